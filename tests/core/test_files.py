import os
import resource
import stat

import pytest

from mmas_core import read_tour, write_tour
from mmas_core.files import check_destination


@pytest.fixture
def full_disk():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def attempt(action):
        resource.setrlimit(resource.RLIMIT_FSIZE, (200, limits[1]))
        try:
            action()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    return attempt


def test_a_failed_write_names_the_file_and_leaves_the_old_tour(tmp_path, full_disk):
    write_tour([2, 0, 1], path := tmp_path / "best.tour")
    for action in (lambda: write_tour(range(999), path), lambda: check_destination(path, 999)):
        with pytest.raises(OSError, match=r"best\.tour"):
            full_disk(action)
        assert read_tour(path).tolist() == [2, 0, 1]
        assert os.listdir(tmp_path) == ["best.tour"]


def test_a_link_and_its_files_mode_stay(tmp_path):
    (real := tmp_path / "real").touch(0o640)
    (link := tmp_path / "link").symlink_to(real)
    write_tour([2, 0, 1], link)
    assert link.is_symlink()
    assert (read_tour(real).tolist(), stat.S_IMODE(real.stat().st_mode)) == ([2, 0, 1], 0o640)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_tour([2, 0, 1], pipe)
        assert "3\n1\n2\n-1" in reader.read()
