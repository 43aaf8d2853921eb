"""Tables with one distance in each row."""

from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmas_core import InputError, load_instance

PLACES = ["Old Mill", "Stop 2", "Quay", "Stop 10", "Inn", "Elm"]
TRIANGLE = [[0, 500, 700], [500, 0, 300], [700, 300, 0]]

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def loaded(folder, text, **options):
    (folder / "p").write_text(text)
    return load_instance(folder / "p", **options)


@given(
    st.integers(3, 6),
    st.sampled_from(["one way", "both ways", "with diagonal"]),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), (" ", "."), ("|", "."), "json"]),
    st.sampled_from(["from to km", "Origin Destination distance_m", "source_id target_id weight"]),
    st.sampled_from([PLACES, range(6), range(1, 7)]),
    st.tuples(st.booleans(), st.booleans()),
)
def test_a_table_however_saved(tmp_path_factory, cities, kind, marks, header, places, extras):
    random = np.random.default_rng(cities)
    matrix = random.integers(100, 3000, (cities, cities))
    np.fill_diagonal(matrix, 0)
    pairs = list(permutations(range(cities), 2))
    if kind == "one way":
        matrix, pairs = np.minimum(matrix, matrix.T), list(combinations(range(cities), 2))
    if kind == "with diagonal":
        pairs = list(product(range(cities), repeat=2))
    if places != PLACES:
        random.shuffle(pairs)  # Numbered places keep their numbers.
    rows = [(places[a], places[b], matrix[a, b] + 0.25) for a, b in pairs]
    frame, (has_title, has_index) = pd.DataFrame(rows, columns=header.split()), extras
    if marks == "json":
        text = frame.to_json(orient="index" if has_index else "records")
    else:
        text = frame.to_csv(sep=marks[0], decimal=marks[1], index=has_index and marks[0] != " ")
        if has_title:
            text = f"Roads in 2024\n{text}"
    assert loaded(tmp_path_factory.mktemp("pairs"), text).matrix.tolist() == matrix.tolist()


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("A,B,500\nA,C,700\nB,C,300", None),
        ("Stop 1\tStop 2\t500\nStop 1\tStop 3\t700\nStop 2\tStop 3\t300", None),
        ("to, from, km\nB, A, 500\nC, A, 700\nC, B, 300\nC, B, 300", None),
        ("from,to,distance\n,,m\nA,B,500\nA,C,700\nB,C,300", None),
        ("i,j,distance\n1,2,500\n1,3,700\n2,3,300", None),
        ("# from to km\n0.0e+00 1.0e+00 500\n0.0e+00 2.0e+00 700\n1.0e+00 2.0e+00 300", None),
        ("1 2 500\n1 3 700\n2 3 300", "1,2,3"),
        ("from,to,s,m\nA,B,5,500\nA,C,7,700\nB,C,3,300", "m"),
        ("from,to,s,m\nA,B,5,500\nA,C,7,700\nB,C,3,300", "from,to,4"),
        ("m,s,a,b\n500,5,A,B\n700,7,A,C\n300,3,B,C", "a,b,M"),
    ],
)
def test_other_headers_and_chosen_columns(tmp_path, text, columns):
    assert loaded(tmp_path, text, columns=columns).matrix.tolist() == TRIANGLE


def test_a_place_may_start_with_a_hash(tmp_path):
    with pytest.warns(UserWarning, match="line 2: this line starts with #"):
        instance = loaded(tmp_path, "from,to,km\n#1,B,500\n#1,C,700\nB,C,300")
    assert instance.matrix.tolist() == TRIANGLE


def test_decimals_that_could_all_be_thousands_get_a_warning(tmp_path):
    with pytest.warns(
        UserWarning, match=r"line 2: 50\.100 is read as a number with three decimals"
    ):
        instance = loaded(tmp_path, "from;to;km\nA;B;50.100\nA;C;70.100\nB;C;30.100")
    assert instance.tour_length([0, 1, 2]) == 150


def test_inf_forbids_an_edge(tmp_path):
    instance = loaded(tmp_path, "from,to,km\nA,B,5\nA,C,inf\nA,D,7\nB,C,3\nB,D,4\nC,D,9")
    assert np.argwhere(instance.forbidden).tolist() == [[0, 2], [2, 0]]


def test_heights_on_a_grid_are_points(tmp_path):
    text = "".join(f"{x},{y},{50 + x * y}\n" for x, y in product(range(4), repeat=2))
    assert loaded(tmp_path, text, columns="1,2,3", scale=1).rule == "EUC_3D"


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,B,5\nB,C,7\nC,D,3", "the distance from 'A' to 'C' is missing.* give inf"),
        ("A,B,5\nB,A,6\nA,C,7\nB,C,3\nC,B,3", "from 'C' to 'A' is missing. Other pairs differ"),
        ("A,B,5\nA,C,7\nB,C,3\nA,B,6", "line 5: .* from 'A' to 'B' is given twice.* line 2"),
        ("A,B,\nA,C,7\nB,C,3", "line 2: expected two places and a distance"),
        ("A,B,5\nA,C,7,5\nB,C,3", "line 3: expected two places and a distance"),
        ("A,B,5\nA,C,-7\nB,C,3", "line 3: expected a distance from 0"),
        ("A,B,500\nA,C,1.200\nB,C,300", "line 3: 1.200 stands among whole numbers"),
        ("A,B,5 km\nA,C,7 km\nB,C,3 km", "no column has the distances as plain numbers"),
        ("A,B,0.5\nA,C,0.7\nB,C,0.3", "--scale"),
        ("A,B,5", "at least 3 places"),
        ("".join(f"a{n},b{n},5\n" for n in range(50_000)), "from 'a0' to 'a1' is missing"),
    ],
    ids=range(11),
)
def test_a_faulty_table_is_refused_with_the_cause(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path, f"from,to,km\n{rows}")


def test_numbered_places_without_a_header_could_be_points(tmp_path):
    with pytest.raises(InputError, match=r"from/to table .* or x, y and z.* --columns 1,2,3"):
        loaded(tmp_path, "1 2 500\n1 3 700\n2 3 300")
