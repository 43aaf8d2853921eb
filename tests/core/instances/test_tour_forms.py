"""Tours as solvers and scripts print them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmas_core import InputError, load_instance, read_tour

SAVED = Path(__file__).parent / "saved" / "tours"


def joined(tour, separator=" "):
    return separator.join(map(str, tour))


def edges(tour):
    return "".join(f"{a} {b} 700\n" for a, b in zip(tour, [*tour[1:], tour[0]], strict=True))


FORMS = {
    "line": joined,
    "column": lambda tour: joined(tour, "\n"),
    "closed": lambda tour: joined([*tour, tour[0]], ";"),
    "count": lambda tour: f"{len(tour)}\n{joined(tour[:10])} \n{joined(tour[10:])}",
    "length": lambda tour: f"6319.5\n{joined(tour, chr(10))}",
    "length and flag": lambda tour: f"6319 0\n{joined(tour)}",
    "linkern": lambda tour: f"{len(tour)} {len(tour)}\n{edges(tour)}",
    "edges": edges,
    "list": str,
    "labelled list": lambda tour: f"Length: 6319\nBest tour (run 2): {tuple(tour)}",
    "labelled line": lambda tour: f"Tour: {joined(tour)}\nLength: 6319",
    "numpy": lambda tour: str(np.array(tour)),
    "numpy's repr": lambda tour: repr(np.array(tour, dtype=np.int32)),
    "numpy's floats": lambda tour: str(np.array(tour, dtype=float)),
    "numpy's scalars": lambda tour: str(list(np.array(tour))),
    "JSON": lambda tour: json.dumps(tour, indent=2),
    "solve": lambda tour: json.dumps({"length": 6319, "tour": tour}, indent=2),
    "arrows": lambda tour: joined([*tour, tour[0]], " → "),
    "hyphens": lambda tour: joined(tour, "-"),
    "OR-Tools": lambda tour: f"Route for vehicle 0:\n {joined([*tour, tour[0]], ' -> ')}\nCost: 7m",
    "pandas": lambda tour: pd.DataFrame(tour).to_csv(),
    "named": lambda tour: pd.DataFrame({"city": tour, "x": 1.5, "y": 2}).to_csv(sep=";"),
    "by city": lambda tour: (
        pd.DataFrame({"city": tour, "position": range(len(tour))})
        .sort_values("city")
        .to_csv(index=False)
    ),
    "TSPLIB, closed": lambda tour: (
        f"DIMENSION: {len(tour)}\nTOUR_SECTION\n{joined([*tour, tour[0], -1])}"
    ),
}
tours = st.integers(4, 30).flatmap(lambda cities: st.permutations(range(cities)))


def read(folder, text, cities):
    (folder / "tour").write_text(text, encoding="utf-8")
    return read_tour(folder / "tour", cities=cities).tolist()


@pytest.mark.parametrize("line", (SAVED / "expected.csv").read_text().split()[1:])
def test_saved_tours_give_their_lengths(line):
    name, length = line.split(",")
    assert load_instance(SAVED / "twelve.tsp").tour_length(read_tour(SAVED / name)) == int(length)


@pytest.mark.parametrize("form", FORMS)
@given(tours, st.sampled_from([0, 1]))
def test_any_tour_reads_back(tmp_path_factory, form, tour, first):
    text = FORMS[form]([city + first for city in tour])
    assert read(tmp_path_factory.mktemp("tour"), text, len(tour)) == tour


@pytest.mark.parametrize("form", FORMS)
@given(tours, st.sampled_from([0, 1]), st.sampled_from(["lacks", "replaces", "adds"]))
def test_one_that_repeats_or_lacks_a_city_never_scores(tmp_path_factory, form, tour, first, fault):
    broken = {"lacks": [], "replaces": [tour[1]], "adds": [tour[3], tour[1]]}[fault]
    text = FORMS[form]([city + first for city in [*tour[:3], *broken, *tour[4:]]])
    if form == "count" and fault == "lacks" and first:
        text = text.replace(f"{len(tour) - 1}\n", "999\n", 1)  # or the count is the lacking city
    instance = load_instance(f"uniform-{len(tour)}")
    with pytest.raises(InputError):
        instance.tour_length(read(tmp_path_factory.mktemp("tour"), text, len(tour)))


def test_the_count_of_cities_tells_a_count_from_a_first_city(tmp_path):
    assert read(tmp_path, "3\n0\n2\n1", 3) == [0, 2, 1]
    assert read(tmp_path, "3\n0\n2\n1", 4) == read(tmp_path, "3\n0\n2\n1", None) == [3, 0, 2, 1]


def test_numpy_files_and_pandas_bare_header(tmp_path):
    np.save(tmp_path / "tour.npy", [2, 0, 1])
    assert read_tour(tmp_path / "tour.npy").tolist() == [2, 0, 1]
    with pytest.warns(UserWarning, match="line 1: this 0 is read as the column header that pandas"):
        assert read(tmp_path, pd.Series([2, 0, 1]).to_csv(index=False), 3) == [2, 0, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (str(np.arange(2000)), "dots stand for some of its cities"),
        ('{"length": 7}', 'no list under "tour"'),
        ("1\n3\nx\n2", "line 3: a city must be a whole number"),
        ("1 3 2.5", "line 1: a city must be a whole number"),
        (edges([0, 1, 2, 3, 4, 5, 6]).replace("3 4", "4 3"), "line 4: this edge starts at 4"),
        ("1x 2\n-1 3\n-1 4\n", "not '1x'"),
    ],
)
def test_a_faulty_tour_names_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, None)


@given(st.text("0123 ,.\n-[](){}>x:", max_size=30))
def test_any_text_is_a_tour_or_refused(tmp_path_factory, text):
    folder = tmp_path_factory.mktemp("any")
    try:
        tour = read(folder, text, None)
        outcome = sorted(tour) == list(range(len(tour)))
    except InputError as error:
        outcome = str(folder) in str(error)
    assert outcome


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("city,order\n0,0\n1,\n2,1\n3,2", "line 3: the 'order' cell is blank"),
        ("city,order\n0,\n1,\n2,\n3,", "line 2: the 'order' cell is blank"),
        ("order,city\n,0\n0,1\n1,2\n2,3", "line 2: the 'order' cell is blank"),
        ('city;x;order\n1;5;1\n2;6;2\n3;7;3\n4;8;""', "line 5: the 'order' cell is blank"),
        ("order\tcity\n1\t1\n2\t\n3\t2\n4\t3", "line 3: the 'city' cell is blank"),
        ("city order\n0 0\n1\n2 1\n3 2", "line 3: the 'order' cell or another cell is blank"),
    ],
)
def test_a_blank_cell_is_named_as_the_cause(tmp_path, text, cause):
    (tmp_path / "tour").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_tour(tmp_path / "tour")
