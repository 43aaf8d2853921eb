"""A user's own Python function."""

import json
import math
import os
import sys
from pathlib import Path

from mmas_bench.contenders import function_worker as worker
from mmas_bench.contenders.interface import Capabilities, Contender
from mmas_bench.contenders.job import FUNCTION_BEGINS, INSTANCE_FILE, Job, Output, Watch
from mmas_bench.contenders.kernels import fixed_environment
from mmas_bench.contenders.outcome import Outcome
from mmas_bench.contenders.process import run_job
from mmas_bench.contenders.returned import Returned
from mmas_bench.contenders.solver_files import SolverFiles
from mmas_bench.contenders.solver_tours import Scored, last_tour, timed
from mmas_bench.contenders.solvers import TOLD, split_function
from mmas_bench.records.record import Program
from mmas_bench.records.run import Run, RunFailedError
from mmas_core import InputError, load_instance
from mmas_profiling.usage import NO_SPINNING

_IMPORT_SECONDS = 120
_ITERATING_SECONDS = 600  # Python can be a thousand times slower than the usual time-out assumes
_MOST_TRACEBACK_CHARACTERS = 10_000


class Function(Contender):
    capabilities = Capabilities()

    def __init__(self, name: str, function: str, folder: Path, budget: str) -> None:
        """`folder` is the study's, and `budget` is `iterations` or `seconds`."""
        place, attribute = split_function(function)
        if place.endswith(".py"):
            place = os.path.abspath(folder / os.path.expanduser(place))
            if not os.path.isfile(place):
                raise InputError(f"solvers.{name}: {place} does not exist")
        self._request = {"function": [place, attribute], "folder": os.path.abspath(folder)}
        try:
            trial = run_job(self._job({}), load_instance("uniform-8"), _IMPORT_SECONDS)
            facts = json.loads(_answers(trial).get(worker.FACTS) or "null")
            if not facts:
                raise RunFailedError("importing it ended the process")
        except RunFailedError as failure:
            detail = f"\n{failure.traceback.rstrip()}" if failure.traceback else ""
            raise InputError(f"solvers.{name}: {failure}{detail}") from failure
        usual = {budget, "seed"}
        if unknown := [each for each in facts["required"] if each not in (budget, *TOLD)]:
            raise InputError(
                f"solvers.{name}: {attribute} needs {unknown[0]}, and the study can give it the "
                f"instance, {budget}, {', '.join(TOLD)}"
            )
        # A parameter with a default is its own business: `alpha` may be a rate of cooling.
        named = usual if facts["takes_any"] else usual & {*facts["named"]}
        self.takes = frozenset([*named, *facts["required"]])
        if budget == "iterations" and budget not in self.takes:
            raise InputError(
                f"solvers.{name}: {attribute} must take iterations, the study's budget"
            )
        # By the name of each setting that the study could give it, and does not.
        self.own_defaults = {
            key: value
            for key, value in facts["defaults"].items()
            if key in TOLD and key not in self.takes
        }
        self.files = SolverFiles(name, folder, map(Path, facts["files"]))
        self.identity: Program | None = {
            "sha256": self.files.digest,
            "function": function,
            "code_sha256": self.files.code_hashes,
        }

    def job(self, run: Run) -> Job:
        settings = run.settings
        call: dict[str, object] = {
            "instance": INSTANCE_FILE,
            "name": run.instance.name,
            "deadline": settings.seconds,
            "arguments": {name: settings.flat()[name] for name in sorted(self.takes)},
        }
        return self._job(call, run)

    def read(self, run: Run, output: Output) -> Outcome:
        answers, deadline = _answers(output), run.settings.seconds or math.inf
        tours = [
            _scored(run, float(name.removeprefix(worker.TOUR)), content)
            for name, content in answers.items()
            if name.startswith(worker.TOUR)
        ]
        seconds = float(answers.get(worker.SECONDS) or output.wall_seconds)
        # One that can only return needs a moment after the deadline. One that yields does not.
        grace = 0 if tours and tours[0].seconds <= deadline else Watch(None, deadline).cutoff
        return last_tour(run, timed(run, min(seconds, grace or deadline)), tours, grace)

    def _job(self, call: dict[str, object], run: Run | None = None) -> Job:
        deadline, is_profiled = run and run.settings.seconds, run and run.kind == "profile"
        environment = fixed_environment(run.settings.threads if run else 1)
        return Job(
            [sys.executable, "-m", worker.__name__, json.dumps(self._request | call)],
            environment | (NO_SPINNING if is_profiled else {}),
            start_after=FUNCTION_BEGINS,
            output_files=worker.ANSWERS,
            watch=Watch(FUNCTION_BEGINS, deadline) if deadline else None,
            patience=_IMPORT_SECONDS if deadline else _ITERATING_SECONDS,
            is_users_solver=True,
        )


def _answers(output: Output) -> dict[str, bytes]:
    answers = {each.name: each.content for each in output.snapshots}
    if fault := answers.get(worker.FAULT):
        reason, traceback = json.loads(fault)
        raise RunFailedError(reason, traceback and traceback[-_MOST_TRACEBACK_CHARACTERS:])
    return answers


def _scored(run: Run, seconds: float, content: bytes) -> Scored:
    returned = Returned.from_bytes(content)
    length = run.score(returned.cities)
    returned.check_claim(run.instance, length)
    return Scored(round(seconds, 6), length, returned.cities)
