import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmas_core import InputError, Instance, load_instance

POINTS = [[10.5, 2000], [-300.25, 40], [1500, 0.5]]


def loaded(folder, text, encoding="utf-8", **options):
    (folder / "p.csv").write_text(text, encoding=encoding)
    return load_instance(folder / "p.csv", **options)


@pytest.mark.parametrize(
    "text",
    [
        "10.5,2000\n-300.25,40\n1500,.5",
        "10.5, 2000\r\n\r\n-300.25, 40\r\n1.5e3, 0.5\r\n",
        "  10.5   2000\n -300.25 40\n1500\t0.5\nEOF",
        "3\n10.5 2000\n-300.25 40\n1500 0.5",
        "10,5 2000\n-300,25 40\n1500 0,5",
        "sep=;\nNr;X;Y\n1;10,5;2.000\n2;-300,25;40\n3;1.500,00;0,5\n;;\n",
        "Our depots, 2024\n# surveyed\nname,type,x,y\n"
        "New York,a,10.5,2000\n\"Bonn, DE\",b,-300.25,40\nLyon,,1500,0.5",
        "y,x,demand\n2000,10.5,1\n40,-300.25,2\n0.5,1500,3",
        '"x","y"\n"10,5","2000"\n"-300,25","40"\n"1500","0,5"',
        'x,y\n10.5,"2,000"\n\N{MINUS SIGN}300.25,40\n"1,500.0",0.5',
        ",0,1\n0,10.5,2000\n1,-300.25,40\n2,1500,0.5",
        "3 1500 0.5\n1 10.5 2000\n2 -300.25 40",
        "id\teast\tnorth\n70\t10.5\t2000\n5\t-300.25\t40\n900\t1500\t0.5",
        "A,10.5,2000,\nB,-300.25,40,\nC,1500,0.5,",
    ],
    ids=range(14),
)  # fmt: skip
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_list_however_saved_gives_the_same_points(tmp_path, text, encoding):
    assert loaded(tmp_path, text, encoding).points.tolist() == POINTS


def test_three_axes(tmp_path):
    assert loaded(tmp_path, "x y z\n1 0 0\n21 30 60").distances(0, 1) == 70
    with pytest.warns(UserWarning, match="column 3 is read as z"):
        assert loaded(tmp_path, "0.5 0 0\n20.5 30 60").distances(0, 1) == 70


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n3,nan\n5,6", "line 3: expected 2 finite"),
        ("5.5,6.5\nx,y\n1,2\n3,4\n7,9", "line 2: expected 2 finite"),
        ("1,abc\n3,4\n5,6", "line 1: expected 2 finite"),
        ("1,2\n3,4\n5,6\n7", "line 4: expected 2 finite"),
        ("1,2\n3,5,4\n5,6\n7,8", "line 2: expected 2 finite"),
        ("1 0 0\n2 5 5\n2 9 9", "line 3: city 2 is listed twice, first on line 2"),
        ("1000000000\n0 0\n5 5", "line 1: this line announces 1000000000 cities, but 2"),
        ("10 0 0\n50 5 5\n90 9 9", "line 1: the first column could be a city's number or its x"),
        ("1.5;2\n3,5;4", "line 2: this line has a decimal comma, but line 1"),
        ('"1,500",2\n300,4', "line 1: the comma in 1,500 could be a decimal comma or a thousands"),
        ("A,1,2\nB,30,40\nTotal,31,42", "line 3: this looks like a row of totals"),
        ("id,x,y\n1,1,2\n2,30,40\n,31,42", "line 4: expected a city's number"),
        ("id,x\n1,500\n2,30", "line 2: the column 'id' .* leaves only one"),
        ("1 2 3 4 5\n1 2 3 4 5", "line 1: .* in 5 columns"),
    ],
)
def test_a_broken_or_ambiguous_list_names_file_line_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"p.csv, {message}"):
        loaded(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "0.1,0.2\n0.9,0.3\n0.5,0.8\n0.4,0.4",
        "52.52,13.40\n48.86,2.35\n50.11,8.68\n51.51,-0.13\n52.37,4.90",
        "EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0.1 0.2\n2 0.9 0.3\n3 0.5 0.8",
    ],
)
def test_points_that_rounding_would_wreck_need_a_scale(tmp_path, text):
    with pytest.raises(InputError, match=r"p\.csv: distances are rounded .* --scale 10+ "):
        loaded(tmp_path, text)
    plain, scaled = (loaded(tmp_path, text, scale=scale).points for scale in (1, 1000))
    assert scaled == pytest.approx(1000 * plain)


def test_the_offered_scale_is_enough_and_ordinary_points_need_none():
    points = np.random.default_rng(1).random((500, 2))
    with pytest.raises(InputError, match="--scale") as refusal:
        Instance(points)
    scale = int(str(refusal.value).split("--scale ")[1].split()[0])
    exact = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1).sum()
    assert Instance(points * scale).tour_length(range(500)) / scale == pytest.approx(
        exact, rel=1e-5
    )
    assert Instance(points[:100] * 100).cities == 100


@given(
    st.lists(st.tuples(st.floats(-1e9, 1e9), st.floats(-1e9, 1e9)), min_size=1, max_size=9),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), (" ", ",")]),
    st.booleans(),
    st.booleans(),
)
def test_any_points_read_back_exactly(tmp_path_factory, points, marks, has_header, has_ids):
    rows = [["id", "x", "y"]] * has_header + [[n, *point] for n, point in enumerate(points, 1)]
    lines = [marks[0].join(map(str, row[1 - has_ids :])).replace(".", marks[1]) for row in rows]
    instance = loaded(tmp_path_factory.mktemp("list"), "\n".join(lines), scale=1)
    assert instance.points.tolist() == [list(point) for point in points]


@given(st.text('0123456789.,;"e-\t \nxyn', max_size=40))
def test_any_text_loads_or_is_refused_with_the_files_name(tmp_path_factory, text):
    try:
        outcome = loaded(tmp_path_factory.mktemp("any"), text).distances(0, 0) == 0
    except InputError as error:
        outcome = "p.csv" in str(error)
    assert outcome
