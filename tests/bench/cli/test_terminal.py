"""The commands on a terminal, and Ctrl-C."""

import contextlib
import json
import os
import pty
import re
import signal
import subprocess

import pytest

from mmas_core import load_instance, read_tour
from support import COMMAND, write_study


@contextlib.contextmanager
def on_terminal(*words):
    """Yields the process, and a function that reads its terminal until a pattern or the end."""
    ours, theirs = pty.openpty()
    options = {"stdout": subprocess.PIPE, "stderr": theirs, "env": os.environ | {"TERM": "xterm"}}
    shown = bytearray()

    def read_until(pattern):
        with contextlib.suppress(OSError):
            while not re.search(pattern, shown):
                shown.extend(os.read(ours, 4096))
        return re.sub(r"\x1b\[[0-9;?]*\w", "", shown.decode(errors="replace"))

    with subprocess.Popen([*COMMAND, *map(str, words)], **options) as process:
        os.close(theirs)
        try:
            yield process, read_until
        finally:
            process.kill()
            os.close(ours)


@pytest.mark.parametrize(
    ("name", "ants", "number"),
    [("uniform-200", 200, signal.SIGTERM), ("uniform-5000", 1_000_000, signal.SIGINT)],
)
def test_solve_shows_its_best_and_a_signal_keeps_it(tmp_path, name, ants, number):
    words = "--kernel", "candidates", "--ants", ants, "--seconds", 600, "--tour", tmp_path / "tour"
    with on_terminal("solve", name, *words, "--json") as (process, read_until):
        shown = re.search(r"of 600 s, best length (\d+)", read_until(rb"best length \d+\D"))
        process.send_signal(number)
        answer = json.loads(process.communicate(timeout=60)[0])
    assert process.returncode == 128 + number
    assert (read_tour(tmp_path / "tour") + 1).tolist() == answer["tour"]
    assert answer["length"] == load_instance(name).tour_length(read_tour(tmp_path / "tour"))
    assert answer["length"] <= int(shown[1])
    assert ants < 1000 or answer["iterations"] == 1


def test_a_studys_bar_counts_from_nothing(tmp_path):
    study = write_study(tmp_path, baseline="serial", runs=2)
    with on_terminal("run", study, "--out", tmp_path, "--no-report") as (_, read_until):
        counts = re.findall(r"(-?\d+)/(\d+) about", read_until(rb"never"))
    assert list(dict.fromkeys(counts)) == [("0", "4"), ("2", "4")]
