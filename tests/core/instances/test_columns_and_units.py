"""Choosing columns, points in the unit square, and files that hold many instances."""

import io
import warnings

import numpy as np
import pytest

from mmas_core import InputError, load_instance
from mmas_core.instances.instance import length_in_own_units
from mmas_core.instances.lookup import load_in_own_units

POINTS = [[607.5, 726.25], [30.25, 729.0], [427.5, 468.5], [570.75, 264.5]]
TSPLIB = "EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 0.3 0\n3 0.3 0.4"

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def saved(folder, content):
    (folder / "p").write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / "p"


def lines(form):
    return "".join(form.format(n=n, x=x, y=y) + "\n" for n, (x, y) in enumerate(POINTS, start=1))


def packed(save, array):
    save(file := io.BytesIO(), array)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("x,y,u,v\n" + lines("1,2,{x},{y}"), "u,v"),
        ("Our stops\nx;y;U;V\n" + lines("1;2;{x};{y}").replace(".", ","), "u, 4"),
        ('"a, m",cost,time\n' + lines("{x},{y},7"), '"a, m",cost'),
        ("# a b c d\n" + lines("7 {y} 9 {x}"), "d,b"),
        ("\n".join(lines("{n} 7 {x} 9 {y}").splitlines()[::-1]), "3,5"),
        (",0,1\n" + lines("{n},{x},{y}"), "0,1"),
        (str([{"x": 1, "y": 2, "at": point} for point in POINTS]), "at.1,at.2"),
        (
            str([{"in": {"at": at, "low": [0, 0], "high": [9, 9]}} for at in POINTS]),
            "in.at.1,in.at.2",
        ),
        (str({"u": [x for x, _ in POINTS], "v": [y for _, y in POINTS], "w": [1]}), "u,v"),
        (packed(np.save, np.c_[[7] * 4, POINTS, [9] * 4]), "2,3"),
    ],
    ids=range(10),
)
def test_chosen_columns_are_the_coordinates(tmp_path, content, columns):
    assert load_instance(saved(tmp_path, content), columns=columns).points.tolist() == POINTS


@pytest.mark.parametrize("columns", ["end_lat,end_lon", "end_lon,end_lat", "3,4"])
def test_chosen_degrees_are_told_apart_by_their_names(tmp_path, columns):
    path = saved(tmp_path, "lat,lon,end_lat,end_lon\n1,2,52,13\n1,2,48,2\n1,2,51,120")
    instance = load_instance(path, columns=columns)
    assert (instance.rule, instance.points.tolist()) == ("GEOM", [[52, 13], [48, 2], [51, 120]])


def test_names_that_are_numbers_win_with_a_warning(tmp_path):
    path = saved(tmp_path, "0,1,2\n" + lines("7.5,{x},{y}"))
    with pytest.warns(UserWarning, match="read as names in the header"):
        assert load_instance(path, columns="1,2").points.tolist() == POINTS


@pytest.mark.parametrize(
    ("content", "columns", "cause"),
    [
        ("a,b,c,d,e\n" + lines("{x},{y},1.5,2,3"), None, r"column 5 \('e'\)\. .* --columns"),
        ("a,b\n" + lines("{x},{y}"), "a,c", r"'c', but .* column 1 \('a'\) and column 2 \('b'\)"),
        (lines("{x},{y}"), "1,3", "no header, so give numbers from 1 to 2"),
        ("a,a,b\n" + lines("{x},{y},7"), "a,b", "have the same name"),
        ("a,b\n" + lines("{x},{y}"), "a,1", "the same column twice"),
        ("a,b\n" + lines("{x},{y}"), "a", "two or three coordinates"),
        ("s,a,b\n" + lines("Inn,{x},{y}"), "s,a", r"column 1 \('s'\) has no numbers"),
        (lines("{x},{y}"), "1,,2", "takes names or numbers"),
        (TSPLIB, "2,3", "a TSPLIB file, which has no columns"),
    ],
    ids=range(9),
)
def test_a_wrong_choice_is_refused_with_the_choices(tmp_path, content, columns, cause):
    with pytest.raises(InputError, match=cause):
        load_instance(saved(tmp_path, content), columns=columns)


@pytest.mark.parametrize("source", ["uniform-9", POINTS])
def test_only_a_file_has_columns(source):
    with pytest.raises(InputError, match="columns"):
        load_instance(source, columns="1,2")


@pytest.mark.parametrize(
    "content",
    [
        "0,0\n0.3,0\n0.3,0.4",
        "x,y,z\n0,0,1\n0.3,0,1\n0.3,0.4,1",
        "0 0 0.3 0 0.3 0.4 output 1 2 3 1",
        "[[0, 0], [0.3, 0], [0.3, 0.4]]",
        packed(np.save, [[0, 0], [0.3, 0], [0.3, 0.4]]),
        TSPLIB,
    ],
    ids=range(6),
)
def test_the_unit_square_needs_no_scale_where_lengths_can_have_decimals(tmp_path, content):
    path = saved(tmp_path, content)
    instance, _ = load_in_own_units(path, None, None)
    assert length_in_own_units(instance, instance.tour_length([0, 1, 2])) == 1.2
    scaled, _ = load_in_own_units(path, 100, None)
    assert length_in_own_units(scaled, scaled.tour_length([0, 1, 2])) == 120
    with pytest.raises(InputError, match="--scale"):
        load_instance(path)


def test_other_small_points_are_not_scaled(tmp_path):
    warnings.filterwarnings("ignore", ".*rounded to whole numbers")
    for text in ("x,y\n0,0\n1,0\n1,1", "lat,lon\n0,0\n0.3,0\n0.3,0.4"):
        assert load_in_own_units(saved(tmp_path, text), None, None)[0].unit == 1
    with pytest.raises(InputError, match="--scale"):
        load_in_own_units(saved(tmp_path, "0,0\n0.3,0\n0.3,1.4"), None, None)


@pytest.mark.parametrize(
    "content",
    [
        packed(np.save, [POINTS, POINTS]),
        packed(np.savez, [POINTS, POINTS]),
        "1 2 3 4 5 6 output 1 2 3 1\n" * 2,
        packed(np.savetxt, np.random.default_rng(1).random((40, 40))),
    ],
    ids=range(4),
)
def test_many_instances_are_pointed_to_sets(tmp_path, content):
    for source in (saved(tmp_path, content), tmp_path, f"{tmp_path}/*"):
        with pytest.raises(InputError, match=r"\[sets\.NAME\]"):
            load_instance(source)
