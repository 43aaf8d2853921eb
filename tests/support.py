"""Running the command line, and a mock of ACOTSP."""

import csv
import functools
import json
import multiprocessing.forkserver
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

from mmas_bench.cli import main
from mmas_bench.measure.runner import Runner
from mmas_bench.measure.series import new_header
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_core import Colony, Settings
from mmas_core.kernels.registry import REGISTRY
from mmas_profiling.execution import Command
from mmas_profiling.interface import COUNTER_METRICS, Reading
from mmas_profiling.profiler import profile
from oracles import RULES

# What each release wrote. These files are never regenerated.
RELEASED = Path(__file__).parent / "released" / "38cc6fa"
SECOND_RELEASE = RELEASED.with_name("19d13bd")
COMMAND = [sys.executable, "-P", "-m", "mmas_bench"]

# Each command gets a process of its own, forked from one that has done the slow imports.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(["preload"])

# Prints what the wrapper reads, at 10 ms an iteration. `fault` is Python that runs before that.
_MOCK = """#!{python} -S
import os, sys, time
given = dict(zip(sys.argv[1:], sys.argv[2:]))
ants, tours = int(given["-m"]), int(given["-s"])
if ants > {cap} + 1:
    sys.exit("Error: Option `n_ants' out of range [1, %d]" % ({cap} + 1))
if ants > {cap}:
    print("Assertion `n_ants < MAX_ANTS-1' failed.", file=sys.stderr, flush=True)
    os.abort()
echo = dict(
    max_tries=given["-r"], max_tours=tours, max_time="%.2f" % float(given["-t"]), n_ants=ants,
    nn_ants=given["-g"], alpha="%.2f" % float(given["-a"]), beta="%.2f" % float(given["-b"]),
    rho="%.2f" % float(given["-e"]), q_0="%.2f" % float(given.get("-q", 0)), ls_flag=given["-l"],
    elitist_ants=given.get("-c", 0), ras_ranks=given.get("-f", 0),
)
for variant, flag in zip(["as", "eas", "ras", "mmas", "acs"], ["-u", "-v", "-w", "-x", "-z"]):
    echo[variant + "_flag"] = int(flag in given)
seconds = "%f" % ({trails} + 0.01 * (tours // ants))
if given["-l"] == "1":  # the run that times the first trails
    seconds = "%f" % {trails}
elif "DIMENSION : 8\\n" not in open(given["-i"]).read():  # spare the question about the cap
    {fault}
for name, value in echo.items():
    print(name, value, sep="\\t\\t ")
print("Initialization took 0.0010000000 seconds", flush=True)
print("best", 9000000 * {scale}, end=", iteration: 1, time 0.01\\n")
print(" Best Solution in try 0 is", 7654321 * {scale})
print(" t_avgtotal =", seconds)
"""


def mock_acotsp(folder, fault="pass", cap=1022, scale=1, trails=0):
    """`scale` multiplies its lengths, which must not be below the instance's lower bound.

    `trails` is the seconds that it takes to lay its first trails.
    """
    path = folder / "mock acotsp"
    path.write_text(
        _MOCK.format(python=sys.executable, fault=fault, cap=cap, scale=scale, trails=trails)
    )
    path.chmod(0o755)
    return str(path)


def _do_nothing(*_, **__):
    """Stand in for any function, and return None."""


# This patch is for a test that reads only a report's text and tables. The report still builds
# each figure, but matplotlib does not lay it out or save it, which is most of a report's time.
EMPTY_IMAGES = {"matplotlib.figure.Figure.savefig": _do_nothing}
# This patch is for a test that reads no hit ratio. The trace then takes no windows for its model of
# the cache, which are half of a profile's time.
NO_CACHE_MODEL = {"mmas_profiling.trace.l1_geometry": _do_nothing}


def cli(*arguments, cwd=".", env=None, patches=None):
    """Run the command in a process of its own, and return what `subprocess.run` would.

    `patches` maps dotted names to the values that they get in that process. It cannot be combined
    with `env`.
    """
    words = list(map(str, arguments))
    if env:  # libraries read some variables as they load
        assert not patches
        options = {"capture_output": True, "text": True, "timeout": 600, "cwd": cwd, "env": env}
        return subprocess.run([*COMMAND, *words], **options)
    _start_fork_server()
    with tempfile.TemporaryDirectory() as folder:
        streams = Path(folder, "output"), Path(folder, "errors")
        request = words, cwd, dict(os.environ), streams, patches or {}
        process = _PROCESSES.Process(target=_command, args=request)
        process.start()
        process.join(600)
        process.kill()
        return subprocess.CompletedProcess(words, process.exitcode, *map(Path.read_text, streams))


@functools.cache
def _start_fork_server():
    """Start the server with this folder on its path, which it does not take from this process."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=os.pathsep)
        multiprocessing.forkserver.ensure_running()


def _command(words, cwd, environment, streams, patches):
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(cwd)
    for descriptor, path in enumerate(streams, start=1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    for name, value in patches.items():
        pytest.MonkeyPatch().setattr(name, value)
    sys.argv[1:] = words
    main()


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value)


def write_study(folder, **keys):
    defaults = {
        "instances": ["uniform-30"],
        "contenders": ["vroulette1"],
        "threads": [1],
        "runs": 2,
        "iterations": 3,
        "counters": "none",
    }
    lines = [
        f"{key} = {toml(value)}" for key, value in (defaults | keys).items() if value is not None
    ]
    path = folder / "study.toml"
    path.write_text("\n".join(lines))
    return str(path)


def read_records(folder):
    return [json.loads(line) for line in (folder / "runs.jsonl").read_text().splitlines()]


def read_table(folder):
    with (folder / "table1.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def first_records(studies):
    """Do the first run of each study side by side, for runs that mostly wait.

    `studies` maps a key to a study's path, or to a pair of that path and ACOTSP's. The result maps
    the same keys to finished futures of the records, so an exception fails only the test that asks
    for that record. Each run is watched by a process of its own, since threads would hold each
    other up at their deadlines. The runs start one by one, so that their busy moments differ.
    """
    _start_fork_server()
    futures = {}
    with ProcessPoolExecutor(len(studies), _PROCESSES) as pool:
        for key, study in studies.items():
            paths = study if isinstance(study, tuple) else (study,)
            futures[key] = pool.submit(_plan_and_run, dict(os.environ), *paths)
            time.sleep(0.2)
    return futures


def _plan_and_run(environment, study, acotsp=None):
    os.environ.clear()
    os.environ.update(environment)
    return first_record(make_plan(load_study(study), acotsp))


def first_record(plan):
    """Do the plan's first run, and return its record."""
    (record,) = Runner(plan, new_header(plan)).attempt(plan.runs[:1])
    return record


def profiled(arguments, sources, **region):
    """The readings of a command, with the given source for each counter metric."""
    unasked = dict.fromkeys(COUNTER_METRICS, Reading(None, "none", "not asked for"))
    with tempfile.TemporaryFile() as output:
        command = Command(list(map(str, arguments)), **region)
        return profile(command, unasked | sources, output, output).readings


WHOLE_TOUR_KERNELS = [name for name, kernel in REGISTRY.items() if kernel.builds_whole_tours]


def kernels_with_rule(*rules):
    return [name for name in WHOLE_TOUR_KERNELS if _part_of(name, "rule") in rules]


def selection_oracle(kernel):
    """Its exact distribution, which depends on its engine and not on its pheromone rule."""
    by_engine = {_part_of(name, "engine"): oracle for name, oracle in RULES.items()}
    return by_engine[_part_of(kernel, "engine")]


def _part_of(kernel, part):
    return REGISTRY[kernel].algorithm.keywords[part]


def watched(instance, **settings):
    """A colony whose engine shows every ant's tour."""
    colony = Colony(instance, Settings(**settings))
    if hasattr(colony._engine, "keep_every_tour"):
        colony._engine.keep_every_tour()
    return colony


class _EngineView:
    def __init__(self, engine):
        self._engine = engine

    def __getattr__(self, name):
        found = getattr(self._engine, name)
        return found if callable(found) else np.asarray(found)


def engine_of(colony):
    """Its engine, whose memoryviews read as arrays."""
    return _EngineView(colony._engine)


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
