"""A regular TSPLIB file is read at once. That must give what reading it line by line gives."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmas_core import InputError, load_instance
from mmas_core.instances import tsplib
from mmas_core.instances.tsplib_bulk import read_regular_file

HEADER = "NAME : some\nTYPE : TSP\nDIMENSION : 4\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n"
LINES = "1 0 0\n2 3e1 .5\n 3\t30. +40\n4 -1.25 4E+1\nEOF\n"


def outcome(path):
    try:
        return load_instance(path, scale=1).points.tolist()
    except InputError as error:
        return str(error)


def test_a_regular_file_is_read_at_once():
    regular = read_regular_file(HEADER + LINES)
    assert regular.points.tolist() == [[0, 0], [30, 0.5], [30, 40], [-1.25, 40]]


@given(
    st.integers(0, len(HEADER + LINES)),
    st.integers(0, 3),
    st.text("0123456789.eE+- \t\n#x_", max_size=3) | st.sampled_from(["\nEOF\n", "e999", "3D"]),
)
def test_any_small_damage_gives_the_same_points_or_error(tmp_path_factory, start, cut, inserted):
    text = HEADER + LINES
    path = tmp_path_factory.mktemp("bulk") / "some.tsp"
    path.write_text(text[:start] + inserted + text[start + cut :])
    at_once = outcome(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tsplib, "read_regular_file", lambda text: None)
        assert at_once == outcome(path)
