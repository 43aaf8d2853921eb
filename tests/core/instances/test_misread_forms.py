"""Files that look like a list of points and are none, and files with too many cities."""

from itertools import combinations, permutations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmas_core import InputError, load_instance, read_tour

FORMS = Path(__file__).parent / "saved" / "forms"
PLACES = ["Alder", "Birch", "Cedar", "Damson", "Elm", "Fir"]

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def loaded(folder, text):
    (folder / "p").write_text(text)
    return load_instance(folder / "p")


def distances(cities):
    upper = np.triu(np.random.default_rng(cities).integers(100, 3000, (cities, cities)), 1)
    upper[0, 1:3] = 1200, 340
    return upper + upper.T


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("pairs_named.tsv", "line 2: .*'distance_m'.* and .*'duration_s'.* --columns 1,2,3"),
        ("thousands.csv", r"line 2: 1\.200 stands among whole numbers.* 1200.* 1\.2000"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_with_line_and_remedy(name, message):
    with pytest.raises(InputError, match=f"{name}, {message}"):
        load_instance(FORMS / name, scale=1)


@given(
    st.integers(3, 6),
    st.sampled_from([combinations, permutations]),
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from([[], ["a", "b", "m", "s"], ["from", "to", "km", "min"]]),
    st.booleans(),
)
def test_a_list_of_pairs_is_never_points(tmp_path_factory, cities, pairs, mark, header, is_named):
    matrix, names = distances(cities), PLACES if is_named else range(1, 7)
    rows = [
        [names[a], names[b], matrix[a, b], 7 * matrix[a, b]] for a, b in pairs(range(cities), 2)
    ]
    text = "\n".join(mark.join(map(str, row)) for row in [header, *rows])
    with pytest.raises(InputError, match=r"p, line \d"):
        loaded(tmp_path_factory.mktemp("pairs"), text)


@pytest.mark.parametrize("cities", [4, 5, 6])
def test_brackets_amid_other_text_are_never_points(tmp_path, cities):
    with pytest.raises(InputError, match="is part of a list in brackets"):
        loaded(tmp_path, "Our roads\n" + "\n".join(map(str, distances(cities).tolist())))


@pytest.mark.parametrize("delimiter", [";", "\t", " "])
@pytest.mark.parametrize("mark", [".", ","])
@pytest.mark.parametrize("columns", [2, 5], ids=["points", "matrix"])
def test_grouped_thousands_are_never_decimals(tmp_path, delimiter, mark, columns):
    rows = distances(5)[:, :columns].tolist()
    text = "\n".join(delimiter.join(f"{n:,}".replace(",", mark) for n in row) for row in rows)
    with pytest.raises(InputError, match=r"line 1: 1.200 stands among whole numbers"):
        loaded(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,demand,population\nA,10,2000\nB,30,400\nC,5,900", "calls a column 'demand'"),
        ("from_id,from,to_id,to,km\n1,Inn,2,A,70\n1,Inn,3,B,90", "names two places.*--columns"),
        ("52.5°N,13.4°E,340,900\n48.9°N,2.4°E,350,20\n50.1°N,8.7°E,1,7", "has a unit or a sign"),
    ],
)
def test_other_cells_that_contradict_the_guess(tmp_path, text, message):
    with pytest.raises(InputError, match=f"line [12]: .*{message}.*names the columns x and y"):
        loaded(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("1 100.125 200.250\n2 700.500 900.125\n3 400.125 1.500", [100.125, 200.25]),
        ("100.1250;200\n700.500;900\n400;150", [100.125, 200]),
        ("from,to,x,y\nA,B,100,200\nB,C,700,900\nC,A,400,150", [100, 200]),
        ("[A],Bonn,100,200\n[B],Bonn,700,900\n[C],Kiel,400,150", [100, 200]),
        ("Bonn,Bonn,100,200\nKiel,Kiel,700,900\nPoll,Bonn,400,150", [100, 200]),
        ("Quay (gate B) 100 200\nMill (old) 700 900\nInn 400 150", [100, 200]),
        ("[ 100 200 ]\n[ 700 900 ]\n[ 400 150 ]", [100, 200]),
    ],
)
def test_lists_that_resemble_them_still_load(tmp_path, text, points):
    assert loaded(tmp_path, text).points[0].tolist() == points


@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("", "1 2\n"),
        ("x,y\n", '"1",2\n'),
        ("", "1 2 "),
        ("EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n", "1 2 3\n"),
    ],
)
def test_too_many_cities_are_refused_before_any_line_is_parsed(tmp_path, monkeypatch, head, line):
    monkeypatch.delattr("mmas_core.instances.formats.read_sheet")
    monkeypatch.delattr("mmas_core.instances.tsplib.read_document")
    with pytest.raises(InputError, match="the limit is 1000000 cities"):
        loaded(tmp_path, head + line * 1_600_000)


def test_a_tour_of_too_many_cities_is_refused_too(tmp_path):
    (tmp_path / "tour").write_text("1\n" * 1_100_000)
    with pytest.raises(InputError, match="the limit is 1000000 cities"):
        read_tour(tmp_path / "tour")
