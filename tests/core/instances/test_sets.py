"""Sets: many instances in one file or folder, and their reference lengths."""

import gzip
import io
import itertools
import math
import pickle
import struct
import tracemalloc
import warnings
import zipfile

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mmas_core import InputError, load_instance
from mmas_core.instances.instance import length_in_own_units
from mmas_core.instances.sets import load_set

pytestmark = pytest.mark.filterwarnings("error")

POINTS = np.random.default_rng(1).random((4, 6, 2)).round(6)
TOUR = [0, 2, 4, 1, 5, 3]
BOX = [[0, 0], [300, 0], [300, 400], [0, 400]]


def load(folder, file, points=None, references=None, scale=None, columns=None):
    return load_set(
        "s", file, folder=folder, points=points, references=references, scale=scale, columns=columns
    )


def exact_length(points, tour):
    return sum(math.dist(points[a], points[b]) for a, b in itertools.pairwise([*tour, tour[0]]))


LENGTHS = [round(exact_length(points, TOUR), 6) for points in POINTS]


def own_lengths(loaded, tour=TOUR):
    return [length_in_own_units(item, item.tour_length(tour)) for item in loaded.instances]


def distances(points):
    return np.linalg.norm(points[:, :, None] - points[:, None], axis=-1)


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def npz(save=np.savez, **arrays):
    stream = io.BytesIO()
    save(stream, **arrays)
    return stream.getvalue()


def zipped(name, content, compression=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", compression) as archive:
        archive.writestr(name, content)
    return stream.getvalue()


def npy_header(shape, descr="'<f8'"):
    text = f"{{'descr': {descr}, 'fortran_order': False, 'shape': {shape}}}\n".encode()
    return b"\x93NUMPY\x01\x00" + struct.pack("<H", len(text)) + text


def lines(tour="", delimiter=" ", points=POINTS):
    rows = [[*map(str, member.ravel()), *tour.split()] for member in points]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def tsplib(points):
    rows = "".join(f"{city} {x} {y}\n" for city, (x, y) in enumerate(points, 1))
    return f"DIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{rows}EOF\n"


def save(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return name


WITH_TOURS = lines("output 1 3 5 2 6 4 1")
NUMBERED = np.concatenate([np.tile(np.arange(1, 7)[:, None], (4, 1, 1)), POINTS], axis=2)
COLUMNS = ",".join(map(str, range(12)))
INDEXED = "".join(f"{n},{row}\n" for n, row in enumerate(lines(delimiter=",").split()))

WITHOUT_REFERENCES = {
    "npy": npy(POINTS),
    "gzipped npy": gzip.compress(npy(POINTS)),
    "float32": npy(POINTS.astype("f4")),
    "big-endian, by columns": npy(np.asfortranarray(POINTS.astype(">f8"))),
    "numbered cities": npy(NUMBERED[:, ::-1]),
    "matrices": npy(distances(POINTS)),
    "npz": npz(a=POINTS),
    "npz with other arrays": npz(
        np.savez_compressed, a=POINTS, lengths=LENGTHS, depots=POINTS[:, 0], about=np.array({})
    ),
    "lines": lines(),
    "lines under a title": "TSP6 test set\n" + lines(),
    "lines under a count": "4\n" + lines(),
    "csv": "x1,y1,x2,y2,x3,y3,x4,y4,x5,y5,x6,y6\n" + lines(delimiter=","),
    "pandas": f"{COLUMNS}\n" + lines(delimiter=","),
    "pandas with an index": f",{COLUMNS}\n{INDEXED}",
    "empty tours": lines("output"),
}
WITH_REFERENCES = {
    "closed": WITH_TOURS,
    "open": lines("output 1 3 5 2 6 4"),
    "from 0": lines("output 0 2 4 1 5 3 0"),
    "gzipped": gzip.compress(WITH_TOURS.encode()),
    "windows": WITH_TOURS.replace("\n", " \r\n\r\n").encode("utf-16"),
    "comments": f"# seed 1\nA title\n{WITH_TOURS}# end",
    "padded csv": WITH_TOURS.replace(" ", ",").replace("\n", ",,\n") + ",,,\n",
    "decimal commas": WITH_TOURS.replace(" ", ";").replace(".", ","),
    "tabs": WITH_TOURS.replace(" ", "\t").upper(),
}


@pytest.mark.parametrize("form", [*WITHOUT_REFERENCES, *WITH_REFERENCES])
def test_every_form_gives_the_same_lengths_in_its_own_units(tmp_path, form):
    loaded = load(tmp_path, save(tmp_path, "data", (WITHOUT_REFERENCES | WITH_REFERENCES)[form]))
    assert [instance.name for instance in loaded.instances] == ["s/0", "s/1", "s/2", "s/3"]
    assert {instance.unit for instance in loaded.instances} == {1e-6}
    assert own_lengths(loaded) == pytest.approx(LENGTHS, abs=5e-6)
    assert loaded.references == (own_lengths(loaded) if form in WITH_REFERENCES else None)


def test_lines_may_differ_in_their_cities(tmp_path):
    text = "0 0 30 0 30 40 output 1 2 3 1\n0 0 30 0 30 40 0 40 output 1 3 2 4 1\n"
    assert load(tmp_path, save(tmp_path, "a", text)).references == [120, 180]


def test_as_many_lines_as_numbers_are_not_taken_for_a_matrix(tmp_path):
    points = np.random.default_rng(2).random((12, 6, 2))
    assert len(load(tmp_path, save(tmp_path, "a", lines(points=points))).instances) == 12


def test_a_third_coordinate_is_read_with_one_warning(tmp_path):
    points = np.random.default_rng(2).random((5, 3, 3))
    with pytest.warns(UserWarning, match="read as z") as caught:
        loaded = load(tmp_path, save(tmp_path, "a", npz(a=points)))
    assert len(caught) == 1
    expected = [exact_length(member, [0, 1, 2]) for member in points]
    assert own_lengths(loaded, [0, 1, 2]) == pytest.approx(expected, abs=2e-6)


def test_three_cities_hold_distances_if_they_look_so(tmp_path):
    loaded = load(tmp_path, save(tmp_path, "a", npy([[[0, 3, 4], [3, 0, 5], [4, 5, 0]]] * 2)))
    assert own_lengths(loaded, [0, 1, 2]) == [12, 12]


SIX_BY_SIX = 10 + np.arange(36).reshape(6, 6) + np.diag(9989 - 7 * np.arange(6))


@pytest.mark.parametrize(
    ("content", "length"),
    [
        (tsplib(BOX), 1400),
        ("x,y\n0,0\n300,0\n300,400\n0,400\n", 1400),
        ("id,x,y,a,b,c\n1,0,0,7,7,7\n2,300,0,7,7,7\n3,300,400,7,7,7\n4,0,400,7,7,7\n", 1400),
        (lines(points=SIX_BY_SIX), 11 + 18 + 25 + 32 + 39 + 40),
    ],
)
def test_a_file_with_one_instance_is_a_set_of_one(tmp_path, content, length):
    references = save(tmp_path, "optima", f"other : 5\nbox : {length}\n")
    with pytest.warns(UserWarning, match="only one instance"):
        loaded = load(tmp_path, save(tmp_path, "box.txt", content), references=references)
    [instance] = loaded.instances
    assert (instance.name, loaded.references) == ("s/0", [length])
    assert instance.tour_length(range(instance.cities)) == length


@pytest.mark.parametrize(
    ("text", "warning", "has_references"),
    [
        (lines(points=POINTS[:1]) + WITH_TOURS, "line 1: this line has no tour", False),
        (lines("output 1 2 3 4 5 6 7 8 9 10 11 12 1", " ", POINTS.reshape(2, 12, 2)), "1, 2", True),
    ],
)
def test_doubtful_tours_get_a_warning(tmp_path, text, warning, has_references):
    with pytest.warns(UserWarning, match=warning):
        loaded = load(tmp_path, save(tmp_path, "a", text))
    assert (loaded.references is not None) == has_references
    given_lengths = [3.5] * len(loaded.instances)
    references = save(tmp_path, "b", npy(given_lengths))
    assert load(tmp_path, "a", references=references).references == given_lengths


# Units


@settings(max_examples=60, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.floats(-6, 8), st.floats(-100, 100), st.booleans(), st.integers(0, 99))
def test_a_chosen_scale_keeps_lengths_and_passes_true_references(
    tmp_path, exponent, offset, is_matrix, seed
):
    points = (np.random.default_rng(seed).random((3, 5, 2)) + offset) * 10**exponent
    tours = [[0, *rest] for rest in itertools.permutations(range(1, 5))]
    every_length = [[exact_length(member, tour) for tour in tours] for member in points]
    references = [min(every_length[0]), max(every_length[1]), min(every_length[2])]
    content = npz(a=distances(points) if is_matrix else points, b=references)
    loaded = load(tmp_path, save(tmp_path, "a", content), references="b")
    [unit] = {instance.unit for instance in loaded.instances}
    assert math.log10(unit) == pytest.approx(round(math.log10(unit)))
    assert loaded.references == references
    expected = [lengths[0] for lengths in every_length]
    assert own_lengths(loaded, tours[0]) == pytest.approx(expected, rel=5e-3, abs=0)


def test_whole_coordinates_are_rounded_unless_the_references_are_not(tmp_path):
    triangle = [[0, 0], [100, 0], [0, 100]]
    save(tmp_path, "a", npz(a=[triangle] * 2, whole=[341, 341], exact=[341.42, 341.42]))
    whole = load(tmp_path, "a", references="whole")
    assert (whole.instances[0].unit, own_lengths(whole, [0, 1, 2])) == (1, [341, 341])
    assert own_lengths(load(tmp_path, "a", references="exact"), [0, 1, 2]) == [341.4214] * 2


def test_a_given_scale_multiplies_the_references(tmp_path):
    loaded = load(tmp_path, save(tmp_path, "a", npz(a=POINTS, b=LENGTHS)), "a", "b", scale=1000)
    assert loaded.instances[0].unit == 1
    assert loaded.references == pytest.approx([1000 * length for length in LENGTHS])
    assert own_lengths(loaded) == pytest.approx(loaded.references, abs=3)
    from_tours = load(tmp_path, save(tmp_path, "b", WITH_TOURS), scale=1000)
    assert from_tours.references == own_lengths(loaded)


def test_the_diagonal_and_forbidden_edges_do_not_change_the_scale(tmp_path):
    matrices = distances(POINTS) + np.eye(6) * 1e9
    matrices[:, 0, 1] = np.inf
    loaded = load(tmp_path, save(tmp_path, "a", npz(a=matrices, b=LENGTHS)), references="b")
    assert own_lengths(loaded) == pytest.approx(LENGTHS, abs=5e-6)


# References


def rows(template, header=""):
    return header + "".join(template.format(n, n + 1, x) for n, x in enumerate(LENGTHS))


@pytest.mark.parametrize(
    "content",
    [
        npy(LENGTHS),
        npy(np.array(LENGTHS)[:, None]),
        rows("{2}\n"),
        gzip.compress(rows("{2:e}\n").encode(), mtime=0),
        rows('"{2}",\r\n', "Concorde\nlength\n").encode("utf-8-sig"),
        rows("{2}\n", "0\n"),
        rows("{2}\n").replace(".", ","),
        rows("{0},{2}\n", ",0\n"),
        rows("{1};{2}\n", "instance;length\n").replace(".", ","),
        "".join(reversed(rows("{1} {2}\n").splitlines(keepends=True))),
        rows("{2} "),
        str(LENGTHS),
    ],
)
def test_references_are_read_from_a_file(tmp_path, content):
    save(tmp_path, "a", npz(a=POINTS))
    assert load(tmp_path, "a", references=save(tmp_path, "b", content)).references == LENGTHS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("3\n3\n3\n", "3 references, but the set has 4"),
        (rows("{0},{2}\n") + "4,3.5\n", "5 references, but the set has 4"),
        ("0,3.5\n1,3.5\n3,3.5\n", "no reference for '2'"),
        (npy(np.ones((2, 2))), r"shape \(2, 2\), but the set has 4"),
        ("3\nnan\n3\n3\n", "s/1 is nan"),
        ("3\n3\ninf\n3\n", "s/2 is inf"),
        ("3\n3\n3\n0\n", "s/3 is 0"),
        (npy(-np.array(LENGTHS)), "negate"),
        ("3\nn/a\n3\n3\n3\n", "line 2: cannot read"),
        ("a,6,3.5\n" * 4, "a name and a length"),
        (npy(np.array(LENGTHS) * 1000), "s/0 .* no tour of that instance is longer"),
        ("3\n3\n3\n0.5\n", "s/3 .* no tour of that instance is shorter"),
        (npz(b=LENGTHS), "numpy.save"),
        (pickle.dumps(LENGTHS), "never loaded"),
    ],
)
def test_wrong_references_are_refused(tmp_path, content, cause):
    save(tmp_path, "a", npy(POINTS))
    with pytest.raises(InputError, match=cause):
        load(tmp_path, "a", references=save(tmp_path, "b", content))


def test_a_reference_below_the_nearest_neighbours_is_refused(tmp_path):
    grid = [[100 * x, 100 * y] for x in range(10) for y in range(10)]
    save(tmp_path, "a", npz(a=[grid], optimal=[10000], short=[8000]))
    assert load(tmp_path, "a", references="optimal").references == [10000]
    with pytest.raises(InputError, match="shorter than 10000"):
        load(tmp_path, "a", references="short")


def test_a_decimal_comma_is_not_taken_for_a_numbering(tmp_path):
    save(tmp_path, "a", npy(POINTS[:2]))
    with pytest.raises(InputError, match="could be a length, or a name and a length"):
        load(tmp_path, "a", references=save(tmp_path, "b", "1,9\n2,5\n"))


# Folders and patterns


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "study [1]"
    save(folder, "data/box10.tsp", tsplib(np.multiply(BOX, 10)))
    save(folder, "data/box2.tsp.gz", gzip.compress(tsplib(np.multiply(BOX, 2)).encode()))
    save(folder, "data/Box3.npy", npy(np.multiply(BOX, 3)))
    save(folder, "data/box2.opt.tour", "1 2 3 4")
    save(folder, "data/best.txt", "TYPE: TOUR\nTOUR_SECTION\n1 2 3 4 -1\n")
    save(folder, "data/.DS_Store", b"\0\0")
    return folder


@pytest.mark.parametrize("file", ["data", "data/", "data/*", "**/?ox*", "~/data", "~/d*/*"])
def test_files_are_named_and_sorted_naturally(study, monkeypatch, file):
    (study.parent / "home").symlink_to(study)
    monkeypatch.setenv("HOME", str(study.parent / "home"))
    loaded = load(study, file)
    assert [instance.name for instance in loaded.instances] == ["s/box2", "s/Box3", "s/box10"]
    assert own_lengths(loaded, [0, 1, 2, 3]) == [2800, 4200, 14000]


@pytest.mark.parametrize(
    "text",
    [
        "2800\n4200\n14000\n",
        "name,length\nbox10,14000\nbox2,2800\nBox3,4200\nother,1\n",
        "Box3 : 4200\nbox10 : 14000 (EUC_2D)\nbox2 : 2800\n",
        'data/box10.tsp\t14000\n"data\\box2.tsp.gz"\t2800\nBox3.npy\t4200\n',
        "length,name\n14000,box10\n2800,box2\n4200,Box3\n",
        "box10;14\N{NO-BREAK SPACE}000\nbox2;2\N{NO-BREAK SPACE}800\nBox3;4200\n",
        "box10 14000,0\nbox2 2800,0\nBox3 4200,0\n",
    ],
)
def test_references_are_matched_to_files(study, text):
    save(study, "data/optima.csv", text)
    assert load(study, "data", references="./data/optima.csv").references == [2800, 4200, 14000]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("box2,2800\nbox10,14000\n", "no reference for 'Box3'"),
        ("box2,2800\nBox3,4200\nbox10,14000\nbox2,2900\n", "line 4: 'box2' has another length"),
    ],
)
def test_each_file_needs_one_reference(study, text, cause):
    with pytest.raises(InputError, match=cause):
        load(study, "data", references=save(study, "optima", text))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("README.md", "Three boxes.\n", "README.md.*give a pattern"),
        ("more/a.tsp", tsplib(BOX), "more is a folder.*give a pattern"),
        ("box10.csv", "0,0\n3,0\n3,4\n", "both be named 'box10'"),
        ("all.pkl", pickle.dumps(BOX), "never loaded"),
    ],
)
def test_what_is_in_the_way_in_a_folder_is_named(study, name, content, cause):
    save(study, f"data/{name}", content)
    with pytest.raises(InputError, match=cause):
        load(study, "data")


def test_files_in_the_unit_square_keep_their_units(tmp_path):
    for index, points in enumerate(POINTS):
        save(tmp_path, f"data/{index}.npy", npy(points))
    loaded = load(tmp_path, "data", references=save(tmp_path, "b", rows("{0},{2}\n")))
    assert loaded.references == LENGTHS
    assert own_lengths(loaded) == pytest.approx(LENGTHS, abs=5e-6)


def test_a_warning_is_issued_once_and_fractional_references_end_the_rounding(tmp_path):
    for name in "abc":
        save(tmp_path, f"data/{name}.csv", "x,y\n0,0\n1,1\n2,0\n")
    with pytest.warns(UserWarning, match="rounded.*3 files") as caught:
        assert own_lengths(load(tmp_path, "data"), [0, 1, 2]) == [4] * 3
    assert len(caught) == 1
    loaded = load(tmp_path, "data", references=save(tmp_path, "b", "4.83\n" * 3))
    assert own_lengths(loaded, [0, 1, 2]) == pytest.approx([2 + 2 * math.sqrt(2)] * 3, abs=1e-4)


# Refusals


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


WITH_NAN = POINTS.copy()
WITH_NAN[2, 3, 1] = np.nan
REFUSED = {
    "pickle": (pickle.dumps(Trap()), "never loaded.*numpy.save"),
    "old pickle": (pickle.dumps(Trap(), protocol=0), "never loaded.*numpy.save"),
    "torch": (zipped("a/data.pkl", pickle.dumps(Trap())), "never loaded.*numpy.save"),
    "objects": (npy(np.array([Trap()])), "never loaded.*numpy.save"),
    "objects in npz": (npz(a=np.array([Trap()]), b=LENGTHS), "never loaded.*numpy.save"),
    "two batches": (npz(a=POINTS, b=distances(POINTS)), "'a', 'b'. Name one of them with `points`"),
    "no batch": (npz(a=LENGTHS, b=LENGTHS), "none of the arrays 'a', 'b'"),
    "transposed": (npy(POINTS.transpose(0, 2, 1)), "transpose"),
    "flat": (npy(POINTS.reshape(4, 12)), r"reshape\(4, -1, 2\)"),
    "flat and square": (npy(np.tile(POINTS.reshape(4, 12), (3, 1))), "reshape"),
    "no instances": (npy(POINTS[:0]), "empty"),
    "nan": (npy(WITH_NAN), "instance 2.*finite"),
    "signalling nan": (npy_header((1, 3, 2), "'<f2'") + b"\x01\x7c" * 6, "instance 0.*finite"),
    "negative distance": (npy(-distances(POINTS)), "instance 0.*must be from 0"),
    "no scale fits": (npy(np.stack([POINTS[0] * 1e8, POINTS[1] / 100])), "no scale"),
    "cut npy": (npy(POINTS)[:-8], "cut off"),
    "cut npz": (npz(a=POINTS)[:-30], "cut off"),
    "cut tour": (WITH_TOURS[:-6], "line 4: .* has 4 cities"),
    "cut before the tour": (WITH_TOURS[:-22], "line 4: .*cut off"),
    "cut line": (lines(points=POINTS[:3]) + lines(points=POINTS[3:, :4]), "line 4: .*cut off"),
    "repeated city": (lines("output 1 3 3 2 6 4 1"), "line 1: .*each city from 1 to 6 once"),
    "odd count": ("0.5 " + WITH_TOURS, "line 1: .*13 numbers"),
    "word in the first line": ("n/a n/a " + lines(), "line 1: .*'n/a'"),
    "spreadsheet error": (lines() + "#N/A 0 " + lines(), "line 5: .*'#n/a'"),
    "nan in a line": (lines(points=WITH_NAN), "line 3: .*finite"),
    "numbered lines": (INDEXED, "first column numbers the lines"),
    "thousands": ("0 0 1.200 0 900 400\n0 0 30 0 30 40\n", "thousands"),
    "tour of length 0": ("5 5 5 5 5 5 output 1 2 3 1\n", "s/0 is 0"),
    "bzip2": (zipped("a.npy", npy(POINTS), zipfile.ZIP_BZIP2), "compression"),
    "many instances": (npy_header((100_001, 3, 2)), "more than 100000 instances"),
    "many lines": ("0 0 3 0 3 4\n" * 100_001, "more than 100000 instances"),
    "many cities": (npy_header((1, 1_000_001, 2)), "limit is 1000000"),
    "lying header": (zipped("a.npy", npy_header((100_000, 1000, 1000))), "too short"),
    "negative shape": (npy_header((-1, -6, 2)), "empty"),
    "true as a length": (npy_header((True, 3, 2)) + bytes(48), "header is damaged"),
    "unhashable header": (npy_header("{[]: 1}"), "header is damaged"),
    "empty type": (npy_header((1, 3, 2), "()"), "header is damaged"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_faulty_file_is_refused_with_the_cause(tmp_path, fault):
    content, cause = REFUSED[fault]
    with pytest.raises(InputError, match=cause):
        load(tmp_path, save(tmp_path, "data.pkl", content))


@pytest.mark.parametrize("fault", ["true as a length", "unhashable header", "empty type"])
def test_a_damaged_header_is_refused_in_a_single_instance_too(tmp_path, fault):
    content, cause = REFUSED[fault]
    (tmp_path / "points.npy").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        load_instance(tmp_path / "points.npy")


@pytest.mark.parametrize(
    ("file", "options", "cause"),
    [
        ("a.npz", {"points": "c"}, "no array 'c'. The arrays are 'a', 'b'"),
        ("a.npz", {"references": "c"}, "neither a file nor one of the arrays 'a', 'b'"),
        ("a.npz", {"references": "a"}, r"array 'a': the references have shape \(4, 6, 2\)"),
        ("a.txt", {"points": "a"}, "no .npz file"),
        ("a.txt", {"columns": "x,y"}, "no columns"),
        ("a.txt", {"references": "b"}, "No such file"),
        ("a.txt", {"scale": 0}, "scale must be"),
        ("b.txt", {}, "No such file"),
        ("*.tsp", {}, "no instance files"),
        ("", {}, "no path"),
    ],
)
def test_a_faulty_option_is_refused_with_the_cause(tmp_path, file, options, cause):
    save(tmp_path, "a.npz", npz(a=POINTS, b=LENGTHS))
    save(tmp_path, "a.txt", WITH_TOURS)
    with pytest.raises(InputError, match=cause):
        load(tmp_path, file, **options)


@pytest.mark.parametrize(("claimed_size", "cause"), [(None, "64 MiB"), (1000, "damaged")])
def test_a_zip_bomb_is_not_unpacked(tmp_path, claimed_size, cause):
    content = bytearray(zipped("a.npy", npy_header((5000, 1000, 2)) + bytes(5000 * 16_000)))
    if claimed_size:
        struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, claimed_size)
    save(tmp_path, "a", content)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            load(tmp_path, "a")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 66 * 2**20  # Reading any file reserves 64 MiB, which it does not touch.


@settings(max_examples=150, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from([npy(POINTS), npz(a=POINTS, b=LENGTHS), WITH_TOURS.encode()]),
    st.lists(st.tuples(st.integers(0, 999), st.binary(max_size=2)), max_size=3),
)
def test_a_damaged_file_is_read_or_refused(tmp_path, content, changes):
    for place, replacement in changes:
        start = place % len(content)
        content = content[:start] + replacement + content[start + 1 :]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            loaded = load(tmp_path, save(tmp_path, "a", content))
        except InputError:
            return
    assert all(0 < length < math.inf for length in loaded.references or [])
