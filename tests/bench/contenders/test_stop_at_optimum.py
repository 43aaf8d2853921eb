"""The study's key `stop_at_optimum`, which ends a run that can improve no further."""

import sys

import pytest

from mmas_bench.measure.runner import Runner
from mmas_bench.measure.series import new_header
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_core import InputError, read_tour
from support import write_study

BERLIN52_OPTIMUM = 7542
WRITES_AND_WAITS = "import sys, time; open(sys.argv[2], 'w').write(sys.argv[3]); time.sleep(99)"


def first_run(study):
    plan = make_plan(load_study(study))
    (record,) = Runner(plan, new_header(plan)).attempt(plan.runs[:1])
    return record.measurements


def berlin_study(folder, tsplib, contender, **keys):
    instances = [str(tsplib("berlin52.tsp"))]
    keys |= {"baseline": "none", "iterations": None, "stop_at_optimum": True}
    return write_study(folder, instances=instances, contenders=[contender], **keys)


def program_that_writes(tour):
    cities = " ".join(str(city + 1) for city in tour)
    command = [sys.executable, "-c", WRITES_AND_WAITS, "{instance}", "{tour}", cities]
    return {"mine": {"command": command}}


def test_a_kernel_stops_at_the_optimum(tmp_path, tsplib):
    run = first_run(berlin_study(tmp_path, tsplib, "focused", seconds=60))
    assert run.length == BERLIN52_OPTIMUM
    assert run.wall_seconds < 60


def test_a_program_is_stopped_once_it_has_written_an_optimal_tour(tmp_path, tsplib):
    solvers = program_that_writes(read_tour(tsplib("berlin52.opt.tour")))
    run = first_run(berlin_study(tmp_path, tsplib, "mine", seconds=60, solvers=solvers))
    assert run.length == BERLIN52_OPTIMUM
    assert run.wall_seconds < 60


def test_a_program_with_a_longer_tour_gets_its_whole_budget(tmp_path, tsplib):
    solvers = program_that_writes(range(52))
    run = first_run(berlin_study(tmp_path, tsplib, "mine", seconds=1, solvers=solvers))
    assert run.length > BERLIN52_OPTIMUM
    assert run.wall_seconds >= 1


def test_it_is_refused_without_a_time_budget(tmp_path):
    with pytest.raises(InputError, match=r"`stop_at_optimum` .* no time budget"):
        load_study(write_study(tmp_path, stop_at_optimum=True))
