"""Comparing two builds by running them in turns of some milliseconds."""

import contextlib
import math
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from statistics import fmean, median

import numpy as np
from rich.console import Console

from mmas_bench.analysis.entrants import telling_apart
from mmas_bench.analysis.intervals import geometric_mean, trimmed_geometric_mean
from mmas_bench.gate.side import Answer, Side, started
from mmas_bench.gate.verdicts import INCONCLUSIVE, Comparison, Labels, Row, Thresholds
from mmas_bench.measure.durations import default_timeout
from mmas_bench.measure.turns import take_turns
from mmas_bench.records.run import Run, RunFailedError
from mmas_bench.study.cells import cells_for
from mmas_bench.study.keys import ACOTSP, Study
from mmas_bench.study.lineup import kernels_of
from mmas_bench.study.plan import load_instances
from mmas_core import InputError

# Rows without a verdict are looked at again, with half as many rounds more each time. Where a
# colony's memory lands can shift all of its times by a tenth, so later rounds set up several.
_COLONIES_BY_LOOK = (1, 1, 2, 2, 4, 4, 8, 8)
_MOST_SECONDS = 110  # or, for a long study, this many times its first look:
_MOST_FIRST_LOOKS = 3
_TURNS = 4  # pairs of runs on a colony; even, so that each side goes first equally often
_BASE, _NEW = 0, 1


@dataclass(eq=False)
class _Case:
    run: Run
    rounds: int
    file: Path
    combination: str
    time_ratios: list[float] = field(default_factory=list)  # one a round
    length_ratios: list[float] = field(default_factory=list)
    left_out: str | None = None
    has_failed: bool = False  # on the new side

    def is_due(self, look: int) -> bool:
        return not self.left_out and len(self.time_ratios) < self.rounds * 1.5**look

    def row(self, tests: int, thresholds: Thresholds) -> Row:
        settings = self.run.settings
        chosen = settings.isa, settings.threads, settings.neighbors
        labels = Labels(settings.contender, self.run.instance.name, *chosen, self.combination)
        # Trimmed, since now and then a burst of noise hits one side for a whole round.
        speed, length = trimmed_geometric_mean(self.time_ratios), geometric_mean(self.length_ratios)
        return Row(
            labels, speed.runs, speed.widened(tests), length.widened(tests), thresholds, tests
        )


@dataclass
class _Turns:
    """One build's runs of a colony. Each is short enough to be a turn."""

    run: Callable[[], Answer]
    answers: list[Answer] = field(default_factory=list)

    @property
    def progress(self) -> float:
        return len(self.answers) if len(self.answers) < _TURNS else math.inf

    def take_turn(self) -> None:
        self.answers.append(self.run())


def check_study(study: Study) -> None:
    if study.seconds or study.solvers or any(ACOTSP in p.contenders for p in (study, *study.also)):
        raise InputError("to compare revisions, a study needs kernels alone, and iterations")


def compare_builds(
    builds: list[Path], labels: list[str], study: Study, thresholds: Thresholds, console: Console
) -> Comparison:
    with tempfile.TemporaryDirectory(prefix="mmas-bench-") as folder:
        cases = _cases(study, Path(folder))
        tests = 2 * len(cases) * len(_COLONIES_BY_LOOK)
        undecided, began, deadline = cases, time.monotonic(), math.inf
        for look, colonies in enumerate(_COLONIES_BY_LOOK):
            console.print(f"Timing {len(undecided)} rows{' again' * (look > 0)}...")
            while time.monotonic() < deadline and (due := [c for c in undecided if c.is_due(look)]):
                _round(due, builds, labels, colonies)
            if look == 0:
                took = time.monotonic() - began
                deadline = began + max(_MOST_SECONDS, _MOST_FIRST_LOOKS * took)
            rows = {case: case.row(tests, thresholds) for case in cases if not case.left_out}
            undecided = [c for c in undecided if c in rows and INCONCLUSIVE in rows[c].verdicts]
            has_regression = any(row.is_regression for row in rows.values())  # which decides all
            if has_regression or not undecided or time.monotonic() > deadline:
                break
    return Comparison(
        labels[_BASE],
        labels[_NEW],
        thresholds,
        list(rows.values()),
        list(dict.fromkeys(c.left_out for c in cases if c.left_out and not c.has_failed)),
        [case.left_out for case in cases if case.left_out and case.has_failed],
        "compare on a quieter host, or give --study a copy of the study with runs = {runs}",
    )


def _cases(study: Study, folder: Path) -> list[_Case]:
    cases = []
    for number, (source, instance) in enumerate(load_instances(study).by_source.items()):
        numbers = instance.matrix if instance.points is None else instance.points
        np.save(file := folder / f"{number}.npy", np.asarray(numbers))
        cells = cells_for(study, source, instance, kernels_of(study))
        runs = [run for cell in cells for run in cell]
        names = telling_apart([run.settings for run in runs])
        cases += [_Case(run, study.runs_for(source), file, names[run.settings]) for run in runs]
    return cases


def _round(cases: list[_Case], builds: list[Path], labels: list[str], colonies: int) -> None:
    """Fresh processes, since where a process's memory lands shifts all of its times."""
    waiting = list(cases)
    while waiting:  # a crash costs its own row, and new processes do the rest
        threads = max(case.run.settings.threads for case in waiting)
        with contextlib.ExitStack() as stack, contextlib.suppress(RunFailedError):
            sides = [stack.enter_context(started(build, threads)) for build in builds]
            while waiting:
                _measure(waiting.pop(0), sides, labels, colonies)


def _measure(case: _Case, sides: list[Side], labels: list[str], colonies: int) -> None:
    run, number = case.run, len(case.time_ratios)
    settings = replace(run.settings, seed=run.settings.seed + number).for_kernel()
    turn = {"iterations": run.settings.iterations}

    def ask(side: int, request: object) -> Answer:
        try:
            answer = sides[side].ask(request, default_timeout(run))
            if answer.tour is not None:
                run.check_tour(answer.tour, answer.length)
        except RunFailedError as failure:
            where = f"{settings['kernel']} ({settings['isa']}) on {run.instance.name}"
            case.left_out = f"{where} failed in {labels[side]}: {failure}."
            case.has_failed = side == _NEW
            raise
        return answer

    set_up = {"file": str(case.file), "rule": run.instance.rule, "settings": settings}
    logs = []
    for colony in range(number, number + colonies):
        order = [_BASE, _NEW] if colony % 2 else [_NEW, _BASE]
        for side in order:
            if lacking := ask(side, set_up).lacks:
                case.left_out = f"Left out: {labels[side]} has no {lacking[0]}."
                return
        turns = [_Turns(partial(ask, side, turn)) for side in (_BASE, _NEW)]
        take_turns([turns[side] for side in order])
        pairs = list(zip(turns[_BASE].answers, turns[_NEW].answers, strict=True))
        # The median, since a turn that the host interrupts is far off.
        logs.append(median(math.log(new.seconds / base.seconds) for base, new in pairs))
    case.time_ratios.append(math.exp(fmean(logs)))
    case.length_ratios.append(max(pairs[0][_NEW].length, 1) / max(pairs[0][_BASE].length, 1))
