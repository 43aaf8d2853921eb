import json
import os
import subprocess
import sys

import pytest

from mmas_core import KERNELS, Settings, load_instance, solve

pytestmark = pytest.mark.other_process

# Two threads on one core can save no time, as on a host whose other cores are taken.
SCRIPT = """
import json, os, sys
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
from mmas_core import *
settings = Settings(kernel=sys.argv[1], threads=2, isa="portable")
result = solve(load_instance("uniform-60"), settings, iterations=3000)
print(json.dumps([result.tour.tolist(), result.thread_seconds, os.environ.get("GOMP_SPINCOUNT")]))
"""


def crowded(kernel, **variables):
    environment = {name: value for name, value in os.environ.items() if "OMP_" not in name}
    command = [sys.executable, "-P", "-c", SCRIPT, kernel]
    return json.loads(subprocess.check_output(command, env=environment | variables))


@pytest.mark.parametrize("kernel", KERNELS)
def test_threads_that_save_no_time_are_left_idle_and_the_tour_is_the_same(kernel):
    tour, (first, *others), spin_count = crowded(kernel)
    settings = Settings(kernel=kernel, threads=1, isa="portable")
    assert tour == solve(load_instance("uniform-60"), settings, iterations=3000).tour.tolist()
    assert len(others) == (kernel != "serial")
    assert sum(others) < 0.25 * first
    assert spin_count is None


def test_a_chosen_way_of_waiting_keeps_every_thread_at_work():
    _, (first, second), _ = crowded("vroulette1", OMP_WAIT_POLICY="passive")
    assert second > 0.25 * first
