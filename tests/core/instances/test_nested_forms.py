"""JSON, GeoJSON, and lists as Python and numpy print them."""

import gzip
import json
import math
import pprint
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmas_core import InputError, load_instance

FORMS = Path(__file__).parent / "saved" / "forms"
# Read as text, the first point would pass for pandas' header, and 1.234 for 1234.
POINTS = [[0, 1], [3000, 1.234], [1500, 9000], [7000, 6000], [-200, 2000]]
MATRIX = [[0, 500, 700, 90], [510, 0, 300, 80], [720, 330, 0, 70], [95, 85, 75, 0]]
NAMES = ["V", "W", "X", "Y", "Z"]
DEGREES = [[13.4, 52.52], [2.35, 48.86], [-0.13, 51.51], [4.9, 52.37]]  # longitude first
ORIENTS = ["split", "records", "index", "columns", "values", "table"]

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def loaded(folder, content, **options):
    if not isinstance(content, str | bytes):
        content = json.dumps(content)
    (folder / "p").write_bytes(content.encode() if isinstance(content, str) else content)
    return load_instance(folder / "p", **options)


def feature(position, kind="Point"):
    geometry = {"type": kind, "coordinates": position}
    return {"type": "Feature", "properties": {"x": 1, "y": 2}, "geometry": geometry}


def collection(features, **members):
    return {"type": "FeatureCollection", "features": features, **members}


@pytest.mark.parametrize(
    ("name", "columns", "length"),
    [
        ("pairs_named.tsv", "distance_m", 479212),
        ("nested_matrix.json", None, 19711),
        ("features.geojsonl", None, 1562634),
        ("date_line.csv", None, 2728191),
        ("point_pairs.json", None, 27223),
        ("points.xlsx", None, 41974),
        ("table_reply.json", None, 30500),
    ],
)
def test_saved_files_give_their_lengths(name, columns, length):
    instance = load_instance(FORMS / name, columns=columns)
    assert instance.tour_length(range(instance.cities)) == length


@pytest.mark.parametrize(
    "content",
    [
        POINTS,
        [POINTS],
        [["x", "y"], *POINTS],
        [[name, point] for name, point in zip(NAMES, POINTS, strict=True)],
        [{"y": y, "load": 7, "x": x} for x, y in POINTS],
        [{"name": "a", "at": point} for point in POINTS],
        [{"id": n, "at": {"x": x, "y": y}} for n, (x, y) in enumerate(POINTS)][::-1],
        [{"x": x, "y": y, "tags": {f"tag {x}": 1}} for x, y in POINTS],
        dict(zip(NAMES, POINTS, strict=True)),
        dict(reversed(list(enumerate(POINTS)))),
        {"n": 5, "tour": [0, 1, 2, 3, 4, 0], "result": {"cities": POINTS}},
        {"bounds": [[0, 0], [9, 9]], "points": POINTS},
        {"x": [x for x, _ in POINTS], "y": [y for _, y in POINTS], "tour": [0, 1, 2, 3, 4, 0]},
        *(pd.DataFrame(POINTS, columns=["x", "y"]).to_json(orient=orient) for orient in ORIENTS),
        *(pd.DataFrame(POINTS).to_json(orient=orient) for orient in ORIENTS),
        pd.DataFrame(POINTS, columns=["x", "y"]).to_json(orient="records", lines=True),
        json.dumps(POINTS, indent=2).replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(json.dumps(POINTS).encode("utf-8-sig"), mtime=0),
        "# Our stops\ncities = " + str([tuple(point) for point in POINTS]),
        str([tuple(point) for point in np.array(POINTS)]),
        str(list(np.array(POINTS))),
        pprint.pformat({name: tuple(point) for name, point in zip(NAMES, POINTS, strict=True)}),
    ],
    ids=lambda content: repr(content)[:30],
)
def test_points_however_nested(tmp_path, content):
    assert loaded(tmp_path, content).points.tolist() == POINTS


@pytest.mark.parametrize(
    "content",
    [
        MATRIX,
        {"code": "Ok", "durations": MATRIX, "sources": [{"location": at} for at in DEGREES]},
        {"data": {"distance_matrix": MATRIX, "time_windows": [[0, 5]] * 4, "depot": 0}},
        dict(zip(NAMES[1:], MATRIX, strict=True)),
        *(
            pd.DataFrame(MATRIX, labels, labels).to_json(orient=orient)
            for orient in ("split", "records", "table")
            for labels in (NAMES[1:], range(4))
        ),
        pd.DataFrame(MATRIX, columns=NAMES[1:]).to_csv(index=False),
        str(np.array(MATRIX, dtype=float)),
        repr(np.array(MATRIX, dtype=np.float32)),
        f"tensor({MATRIX}, device='cuda:0', grad_fn=<SqrtBackward0>)",
        f"data['matrix'] = np.array({str(MATRIX)[:-1]},  # the last row\n])",
    ],
    ids=lambda content: repr(content)[:30],
)
def test_a_matrix_keeps_its_direction(tmp_path, content):
    assert loaded(tmp_path, content).matrix.tolist() == MATRIX


@pytest.mark.parametrize("cities", [3, 4, 5, 40])
@pytest.mark.parametrize(
    "printed",
    [
        lambda matrix: np.array2string(matrix / 1, threshold=10**6),  # This wraps long rows.
        lambda matrix: json.dumps(matrix.tolist(), indent=1),
        lambda matrix: json.dumps([row[: city + 1] for city, row in enumerate(matrix.tolist())]),
        lambda matrix: "\n".join(map(str, matrix.tolist())),
        lambda matrix: ",\n".join(str(tuple(row)) for row in matrix.tolist()),
        lambda matrix: "d = " + str(matrix.tolist()).replace("],", "],\n"),
        lambda matrix: "\n".join(f"{{ {' '.join(map(str, row))} }}" for row in matrix.tolist()),
        lambda matrix: pd.DataFrame(matrix).to_json(),
    ],
)
def test_a_symmetric_matrix_however_printed(tmp_path, printed, cities):
    upper = np.triu(np.random.default_rng(cities).integers(100, 3000, (cities, cities)), 1)
    matrix = upper + upper.T
    assert loaded(tmp_path, printed(matrix)).matrix.tolist() == matrix.tolist()


def test_an_object_of_objects_says_which_keys_are_origins(tmp_path):
    frame = pd.DataFrame(MATRIX, NAMES[:4], NAMES[:4])
    with pytest.warns(UserWarning, match="the outer keys are read as origins"):
        assert loaded(tmp_path, frame.to_json(orient="index")).matrix.tolist() == MATRIX


@pytest.mark.parametrize("infinity", ["Infinity", "inf", '"inf"', "np.inf", "float('inf')"])
def test_infinity_forbids_an_edge(tmp_path, infinity):
    instance = loaded(tmp_path, str(MATRIX).replace("700", infinity))
    assert np.argwhere(instance.forbidden).tolist() == [[0, 2]]


def test_several_tables_are_named_and_columns_chooses(tmp_path):
    stops = [{"east": x, "north": y, "a": y, "b": 2 * x} for x, y in POINTS]
    reply = {"distances": MATRIX, "durations": (2 * np.array(MATRIX)).tolist(), "stops": stops}
    with pytest.raises(InputError, match=r"'distances' and 'durations' could each .* --columns"):
        loaded(tmp_path, reply)
    assert loaded(tmp_path, reply, columns="durations").matrix[0, 1] == 1000
    assert loaded(tmp_path, reply, columns="stops").points.tolist() == POINTS
    assert loaded(tmp_path, reply, columns="stops,b,a").points[1].tolist() == [6000, 1.234]


@pytest.mark.parametrize(
    "content",
    [
        collection([feature(at) for at in DEGREES], bbox=[-1, 48, 14, 53]),
        collection([feature([*at, 340]) for at in DEGREES]),
        collection([feature(DEGREES[0]), feature(DEGREES[1:], "MultiPoint")]),
        collection([feature(at) for at in DEGREES], crs={"properties": {"name": "EPSG:4258"}}),
        [feature(at) for at in DEGREES],
        {"type": "MultiPoint", "coordinates": DEGREES},
        {"data": collection([feature(at) for at in DEGREES])},
        "".join(f"\x1e{json.dumps(feature(at))}\n" for at in DEGREES),
        [{"location": {"lat": north, "lng": east}} for east, north in DEGREES],
        "Latitude;Longitude\n" + "".join(f"{y};{x}\n".replace(".", ",") for x, y in DEGREES),
    ],
    ids=range(10),
)
def test_degrees_lie_on_the_globe_unless_a_scale_is_given(tmp_path, content):
    (east, north), (other_east, other_north) = np.radians(DEGREES[:2])
    cosine = math.sin(north) * math.sin(other_north)
    cosine += math.cos(north) * math.cos(other_north) * math.cos(east - other_east)
    instance = loaded(tmp_path, content)
    assert (instance.rule, instance.cities) == ("GEOM", 4)
    assert instance.distances(0, 1) == int(6378388 * math.acos(cosine) + 1)
    with pytest.warns(UserWarning, match="on a plane"):
        flat = loaded(tmp_path, content, scale=100)
    assert (flat.rule, flat.points.tolist()) == ("EUC_2D", (100 * np.array(DEGREES)).tolist())


def test_projected_geojson_lies_on_a_plane(tmp_path):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::27700"}}
    features = [feature(point) for point in POINTS]
    assert loaded(tmp_path, collection(features, crs=crs)).points.tolist() == POINTS
    with pytest.raises(InputError, match=r"point 3: the latitude 9000 is outside .* --scale 1"):
        loaded(tmp_path, collection(features))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (json.dumps(POINTS)[:-9], "line 1: a bracket is never closed; is the file cut off"),
        ("[[1, 2],\n [3, four]]", "line 2: this is neither JSON nor .* 'four"),
        ("[[1,5 2,5] [3,5 4,5] [7,5 9,5]]", "neither JSON nor"),
        ("[[1, 2], __import__('os').getpid()]", "neither JSON nor"),
        (str(np.zeros((99, 99))), "dots stand for some of its numbers"),
        ([*POINTS, [5, None]], "item 6: expected 2 finite coordinates"),
        ([*POINTS, None], "item 6: expected a list"),
        ([{"x": 1, "y": 2}, {"x": 30, "y": 40}, {"x": 5}], "item 3: expected 2 finite"),
        ({"x": [1, 20, 300, 4000], "y": [5, 6, 7]}, "'y' has 3 values, but 'x' has 4"),
        ('{"A": [1, 2], "B": [30, 4], "A": [5, 60]}', "the key 'A' twice"),
        ("{'A': (1, 2), 'B': (30, 4), 'A': (5, 60)}", "the key 'A' twice"),
        ({"durations": POINTS}, "key 'durations': .* must be square, but this has 5 rows"),
        ({"durations": [*MATRIX[:3], [95, None, 75, 0]]}, "item 4: .* from city 4 to 2 is nan"),
        ({"durations": [[0, "n/a", 7, 9], *MATRIX[1:]]}, "has entries that are not numbers"),
        ([1, 3, 2, 4, 6, 5], "no instance was found"),
        ([POINTS, POINTS], r"2 tables, not one instance.*\[sets\.NAME\]"),
        ([{"n": 5, "best": 7.5 + n, "points": POINTS} for n in range(4)], r"\[sets\.NAME\]"),
        (collection([feature(DEGREES[0]), feature(DEGREES, "LineString")]), "2: .*'LineString'"),
        (collection([{"type": "Feature", "geometry": None}]), "point 1: .* has no geometry"),
        (collection([]), "has no points"),
    ],
    ids=range(20),
)
def test_a_faulty_file_is_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path, content)


@pytest.mark.parametrize("depth", [60, 900, 100_000])
@pytest.mark.parametrize(("opening", "closing"), [("[", "]"), ('{"a":', "}"), ("[(", ")]")])
def test_deep_nesting_is_refused(tmp_path, depth, opening, closing):
    with pytest.raises(InputError, match="nested more deeply than the limit"):
        loaded(tmp_path, opening * depth + "1" + closing * depth)


@pytest.mark.parametrize("point", ["[1,2]", "(1,2)"])
def test_too_many_points_are_refused_before_any_is_parsed(tmp_path, monkeypatch, point):
    monkeypatch.delattr("mmas_core.instances.nested_text._parse_json")
    with pytest.raises(InputError, match="the limit is 1000000 cities"):
        loaded(tmp_path, f"[{f'{point},' * 1_100_000}{point}]")


KEYS = st.sampled_from(["x", "y", "0", "1", "from", "to", "distances", "data", "columns", "type"])
SCALARS = st.none() | st.integers() | st.floats() | KEYS
VALUES = st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner))


@given(VALUES)
def test_a_value_gives_the_same_outcome_as_json_and_as_python_prints_it(tmp_path_factory, value):
    warnings.simplefilter("ignore", UserWarning)
    folder, outcomes = tmp_path_factory.mktemp("any"), set()
    for text in (json.dumps([value]), repr([value])):
        try:
            outcomes.add(loaded(folder, text, scale=1).content_hash)
        except InputError as error:
            outcomes.add(str(error))
    assert len(outcomes) == 1
