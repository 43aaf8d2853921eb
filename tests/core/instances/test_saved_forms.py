"""Instances as numpy, pandas, spreadsheets and other solvers save them."""

import csv
import gzip
import io
import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmas_core import KERNELS, InputError, Instance, Settings, load_instance, solve

SAVED = Path(__file__).parent / "saved" / "instances"
EXPECTED = list(csv.DictReader((SAVED / "expected.csv").read_text().splitlines()))
POINTS = [[607.5, 726.25], [30.25, 729.0], [427.5, 468.5], [570.75, 264.5], [881.5, 57.25]]
NAMES = ["North Gate", "Mill", "Upper Long Lane", "Quay", "Old Depot", "Inn", "Well", "Ford"]

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def loaded(folder, content, **options):
    (folder / "p").write_bytes(content.encode() if isinstance(content, str) else content)
    return load_instance(folder / "p", **options)


def lines(form, points=POINTS):
    rows = enumerate(zip(NAMES, points, strict=False), start=1)
    return "".join(form.format(n=n, name=name, x=x, y=y) + "\n" for n, (name, (x, y)) in rows)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


@pytest.mark.parametrize(
    "row", [row for row in EXPECTED if row["length"].isdigit()], ids=lambda row: row["file"]
)
def test_saved_files_give_their_lengths(row):
    warnings.filterwarnings("ignore", ".*starts with #")
    instance = load_instance(SAVED / row["file"], scale=float(row["scale"] or 0) or None)
    assert instance.cities == int(row["cities"])
    assert instance.tour_length(range(instance.cities)) == int(row["length"])


def test_a_third_column_without_a_name_is_z_and_says_so():
    with pytest.warns(UserWarning, match="column 4 is read as z.*header"):
        assert load_instance(SAVED / "demand_column.txt").tour_length(range(12)) == 6091


@pytest.mark.parametrize("shift", [0, 1000])
def test_a_small_instance_that_one_rounded_edge_wrecks_needs_a_scale(shift):
    with pytest.raises(InputError, match="--scale"):
        Instance(np.loadtxt(SAVED / "tiny_distances.txt", skiprows=1) + shift)


@pytest.mark.parametrize(
    "text",
    [
        lines("{n}.0 {x} {y}"),
        lines("{n:.18e},{x:.18e},{y:.18e}"),
        lines("{n}.0;{x};{y}").replace(".", ","),
        lines("{x} {y} {n}"),
        lines("{n},{x},{y},,"),
        lines("{n};;{x};;{y}"),
        "5 2750\n" + lines("{x} {y}"),
        "5,2750.5\n" + lines("{x},{y}"),
        "5 2750\n" + lines("{n} {x} {y}"),
        "5\n2750\n" + lines("{x} {y}"),
        "5 2750\nx y\n" + lines("{x} {y}"),
        "0\t1\n" + lines("{x}\t{y}"),
        "0,1,2\n" + lines("{n},{x},{y}"),
        "0,1,2\n" + lines("{name},{x},{y}"),
        lines("{n} {name} {x} {y}"),
        lines("{x} {y} {name}"),
        lines("{n}7 {name} {x} {y}"),
        "Place name X Y\n" + lines("{name} {x} {y}"),
        "Northing (m),Easting (m),Height\n" + lines("{y},{x},{n}0"),
        "demand;PosX;PosY\n" + lines("{n}0;{x};{y}"),
        "id,x,y,load\n,m,m,kg\n" + lines("{n},{x},{y},7"),
        "id,a,b,weight\n" + lines("{n},{x},{y},7"),
        "# id x y demand\n" + lines("{n} {x} {y} 7"),
        '"x" "y" "load"\n' + lines('"{n}" {x} {y} 7'),
        'place,"x\n(m)",y\n' + lines('"{name}\r\n\r\n# 5, ""rear""",{x},{y}'),
        lines('{name} 5" pipe,{x},{y}'),
        pd.DataFrame(POINTS).to_string(),
        " ".join(str(value) for point in POINTS for value in point),
        npy(POINTS),
        gzip.compress(npy(np.asfortranarray(POINTS, dtype=">f4")), mtime=0),
        npy([POINTS]),
        npy(np.c_[range(5), POINTS][::-1]),
    ],
    ids=lambda text: repr(text[:24]),
)
def test_points_in_any_form_load_without_a_word(tmp_path, text):
    assert loaded(tmp_path, text).points.tolist() == POINTS


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (lines("{name} {x} {y}").replace("Mill", "#4"), "line 2: this line starts with #"),
        (lines("#{n},{x},{y}"), "line 1: this line starts with #"),
        (lines("{name},{x},{y}") + "# Inn,1.5,2.5", "line 6: this line is read as a comment"),
        (
            lines("{name} {x} {y}").replace("Mill", "Pier 39"),
            "line 2: 'Pier 39' is read as a city's name",
        ),
        ("#9 1.5 2.5\n" + lines("{n} {x} {y}"), "line 1: this line is read as a comment"),
        ("a,b,c\n" + lines("{x},{y},7"), "'c' is ignored"),
    ],
)
def test_a_guess_is_announced(tmp_path, text, doubt):
    with pytest.warns(UserWarning, match=doubt):
        assert loaded(tmp_path, text).points.tolist() == POINTS


def test_a_first_line_among_whole_numbers_is_never_taken_on_trust(tmp_path):
    whole = lines("{x:.0f},{y:.0f}")
    with pytest.raises(InputError, match=r"line 1: this line could be a city, or .* pandas"):
        loaded(tmp_path, "0,1\n" + whole)
    with pytest.warns(UserWarning, match="line 1: this line is read as the number of cities and"):
        assert loaded(tmp_path, "5,2750\n" + whole).cities == 5
    with pytest.warns(UserWarning, match="line 1: this line is read as a city"):
        assert loaded(tmp_path, "5,300\n" + whole).cities == 6
    assert loaded(tmp_path, "x,y\n0,1\n" + whole).cities == 6
    assert loaded(tmp_path, "0 1 2\n" + lines("{n} {x:.0f} {y:.0f}")).cities == 6


@given(
    st.integers(3, 8),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), (" ", "."), ("|", ".")]),
    st.sampled_from([None, "names", "from 0", "from 1"]),
    st.tuples(st.booleans(), st.booleans(), st.booleans()),
    st.sampled_from([int, float]),
)
def test_a_matrix_however_pandas_saves_it(tmp_path_factory, cities, marks, labels, parts, kind):
    upper = np.triu(np.random.default_rng(cities).integers(100, 999, (cities, cities)), 1)
    frame, (has_header, has_index, has_count) = pd.DataFrame(upper + upper.T, dtype=kind), parts
    frame.index = frame.columns = {"names": NAMES, "from 1": range(1, 9)}.get(labels, range(8))[
        :cities
    ]
    text = frame.to_csv(sep=marks[0], decimal=marks[1], header=has_header, index=has_index)
    instance = loaded(tmp_path_factory.mktemp("matrix"), f"{cities}\n" * has_count + text)
    assert instance.matrix.tolist() == (upper + upper.T).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "0\n50 0\n70 30 0",
        ",A,B,C\nA,,50,70\nB,,,30\nC,,,",
        "-;50;70;\n50;-;30;\n70;30;-;",
        ",7,8,9,\n7,0,50,70,\n8,50,0,30,\n9,70,30,0,",
        "from,1,2,3\n1,0,50,70\n2,50,0,30\n3,70,30,0",
        "\tP 1\tP 2\tP 3\nP 1\t0\t50\t70\nP 2\t50\t0\t30\nP 3\t70\t30\t0",
        "9999 50 70\n50 9999 30\n70 30 9999",
        "Old Mill 0 50 70\nQuay 50 0 30\nUpper Long Lane 70 30 0",
        npy([[0, 50, 70], [50, 0, 30], [70, 30, 0]]),
    ],
    ids=range(9),
)
def test_triangles_and_other_diagonals(tmp_path, text):
    assert loaded(tmp_path, text).matrix.tolist() == [[0, 50, 70], [50, 0, 30], [70, 30, 0]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0 50 70\n1 0 30\n2 31 0", "asymmetric matrix of distances, or a numbered list"),
        ("4\n0 50 70\n50 0 30\n70 30 0", "line 1: this line announces 4"),
        ("1 2 3 4 5 6 output 1 2 3 1\n" * 2, "2 instances"),
        ("1 2 3 4 5 6 7 output 1 2 3 1", "pairs of x and y"),
        (npy(np.array([[1, None]], dtype=object)), "never loaded"),
        (npy(POINTS)[:-8], "cut off"),
        (npy(POINTS).replace(b"(5, 2), }" + b" " * 10, b"(50000000000, 2), }"), "cut off"),
        (npy(POINTS)[:30], "damaged"),
        (npy([POINTS, POINTS]), "Save one instance"),
        (b"PK\x03\x04\0", "workbook or an archive"),
    ],
    ids=range(10),
)
def test_a_faulty_file_is_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path, content)


def test_geom_is_the_angle_between_two_vectors_in_every_kernel():
    points = np.random.default_rng(1).uniform([-90, -180], [90, 180], (40, 2))
    instance = Instance(points, rule="GEOM")
    north, east = np.radians(points).T
    vectors = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]

    def length(tour):
        pairs = zip(vectors[tour], vectors[np.roll(tour, 1)], strict=True)
        return sum(int(6378388 * math.acos(a @ b) + 1) for a, b in pairs)

    for kernel in KERNELS:
        result = solve(instance, Settings(kernel=kernel, local_search=True), iterations=2)
        assert result.length == length(result.tour)
