"""A user's own program."""

import math
import os
import re
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import asdict, replace

from mmas_bench.contenders.interface import Capabilities, Contender
from mmas_bench.contenders.job import INSTANCE_FILE, Job, Output, Watch
from mmas_bench.contenders.kernels import fixed_environment
from mmas_bench.contenders.outcome import Improvement, Outcome
from mmas_bench.contenders.solver_files import files_of_command
from mmas_bench.contenders.solver_tours import Scored, last_tour, timed
from mmas_bench.contenders.solvers import PLACEHOLDER, TOUR_FILE, Solver
from mmas_bench.records.record import Program
from mmas_bench.records.run import WITH_SET_UP, Run, RunFailedError
from mmas_core import InputError
from mmas_core.instances.tours import parse_tour
from mmas_profiling.usage import NO_SPINNING

# By its own clock, a solver that stops at the deadline may end this much after it.
_STOPPING_SHARE, _STOPPING_SECONDS = 0.02, 0.005
_PLAIN_TERMINAL = {"TERM": "dumb", "NO_COLOR": "1"}


class External(Contender):
    def __init__(self, name: str, solver: Solver, folder: Path) -> None:
        """`folder` is the study's, from which relative paths start."""
        self._solver = solver
        self._words = [w if w in solver.files else _located(w, folder) for w in solver.command]
        if not (executable := shutil.which(self._words[0])):
            raise InputError(f"solvers.{name}: {solver.command[0]} is not an executable file")
        self._words[0] = os.path.abspath(executable)
        self.files = files_of_command(name, folder, self._words, solver.files.values())
        self.identity: Program | None = {
            "sha256": self.files.digest,
            **asdict(solver),
            "code_sha256": self.files.code_hashes,
        }
        self.takes = solver.takes
        self.capabilities = Capabilities(
            marks_set_up=bool(solver.start_after), keeps_deadline="seconds" in solver.takes
        )

    def job(self, run: Run) -> Job:
        settings, solver, watch = run.settings, self._solver, self._watch(run)
        values = settings.flat() | {
            "instance": INSTANCE_FILE,
            "tour": TOUR_FILE,
            "keep": 1 - settings.resolved().rho,
            "local_search": int(settings.resolved().local_search),
        }

        def filled(match: re.Match[str]) -> str:
            value = values.get(match[1], match[0])
            return f"{value:.15g}" if isinstance(value, float) else str(value)

        # Its thread usage can only come from the profiled run, so it must not spin there.
        manner = NO_SPINNING if run.kind == "profile" else _PLAIN_TERMINAL if watch else {}
        return Job(
            [PLACEHOLDER.sub(filled, word) for word in self._words],
            fixed_environment(settings.threads) | manner,
            solver.start_after,
            files={name: PLACEHOLDER.sub(filled, text) for name, text in solver.files.items()},
            output_files=TOUR_FILE if "tour" in self.takes else None,
            watch=watch,
            is_users_solver=True,
        )

    def read(self, run: Run, output: Output) -> Outcome:
        solver, deadline = self._solver, run.settings.seconds or math.inf
        own_seconds = (_last(solver.time, output, "time") or (None, None))[1]
        if own_seconds == 0:
            raise RunFailedError("it reports a time of 0")
        # One that stops by itself at the deadline is taken at its end. Any other is held to it.
        cutoff, by_own_clock = Watch(None, deadline).cutoff, own_seconds or 0
        is_punctual = (
            output.wall_seconds < cutoff
            and by_own_clock <= deadline * (1 + _STOPPING_SHARE) + _STOPPING_SECONDS
        )
        latest = deadline if is_punctual else math.inf
        steps = list(self._steps(output, latest))
        counted_seconds = output.wall_seconds if is_punctual else min(output.wall_seconds, deadline)
        times = timed(run, counted_seconds, own_seconds)
        if "tour" in self.takes:
            tours = list(_scored(run, output, by_own_clock))
            if not output.was_stopped:
                _check_claims(tours[-1].length, _last(solver.length, output, "length"), steps)
            return last_tour(run, times, tours, cutoff if is_punctual else 0, steps)
        claim = _last(solver.length, output, "length", math.inf if is_punctual else deadline)
        if claim and (not steps or steps[-1][1] > claim[1]):
            seen = max(claim[0], by_own_clock)
            steps.append((min(seen, latest), claim[1]))
            times = replace(times, late_seconds=seen - latest if seen > latest else None)
        if not steps:
            raise RunFailedError("unreadable output: it printed no length")
        length = claim[1] if claim else steps[-1][1]
        return Outcome(replace(times, length=length, improvements=tuple(steps)))

    def _watch(self, run: Run) -> Watch | None:
        deadline, solver = run.settings.seconds, self._solver
        if run.kind == "profile" or (solver.time and not deadline):
            return None
        return Watch(
            None if run.clock == WITH_SET_UP else solver.start_after,
            deadline or math.inf,
            terminates="seconds" not in self.takes,
            rewrites=bool(deadline) and "tour" in self.takes,
        )

    def _steps(self, output: Output, latest: float) -> Iterator[Improvement]:
        """Each as the harness saw it, or later if the solver itself says so."""
        for seen, step in _matches(self._solver.improvement, output):
            own = _number(step["seconds"], "time") if "seconds" in step.re.groupindex else 0
            yield max(min(seen, latest), own), _number(step["length"], "length")


def _scored(run: Run, output: Output, by_own_clock: float) -> Iterator[Scored]:
    """A file that was caught while it was being written is passed over."""
    fault, has_tour = "it wrote no tour to {tour}", False
    for handed in output.snapshots:
        try:
            with warnings.catch_warnings(action="ignore"):
                tour = parse_tour(Path(TOUR_FILE), handed.content, run.instance.cities)
            length = run.instance.tour_length(tour)
        except InputError as error:
            fault, has_tour = f"invalid tour: {error}", has_tour and output.was_stopped
            continue
        has_tour = True
        yield Scored(handed.seconds or by_own_clock, length, tour)
    if not has_tour:
        raise RunFailedError(fault + " before it was stopped" * output.was_stopped)


def _check_claims(length: int, claim: Improvement | None, steps: list[Improvement]) -> None:
    shorter = [said for _, said in steps if said < length]
    if claimed := [claim[1]] if claim and claim[1] != length else shorter:
        raise RunFailedError(f"it claims length {claimed[-1]} for a tour of {length}")


def _located(word: str, folder: Path) -> str:
    """Runs happen in a temporary folder, so files beside the study need their full path."""
    expanded = os.path.expanduser(os.path.expandvars(word))
    return os.path.abspath(folder / expanded) if os.path.isfile(folder / expanded) else expanded


def _matches(pattern: str | None, output: Output) -> Iterator[tuple[float, re.Match[str]]]:
    """With the time at which each came. Standard output has the last word."""
    for printed in (output.errors, output.printed) if pattern else ():
        for match in re.finditer(pattern or "", printed.text, re.MULTILINE):
            yield printed.seconds_at(match.end()), match


def _last(
    pattern: str | None, output: Output, what: str, by: float = math.inf
) -> tuple[float, float] | None:
    """When it came, and the number. One that was stopped may not have got to print it."""
    if found := list(_matches(pattern, output)):
        seen, match = ([each for each in found if each[0] <= by] or found)[-1]
        return seen, _number(match[1], what)
    if pattern and not output.was_stopped:
        raise RunFailedError(f"unreadable output: nothing matches the pattern for {what}")
    return None


def _number(text: str | None, what: str) -> float:
    try:
        value = float(text or "")
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise RunFailedError(f"unreadable output: {what} is {text!r:.40}")
    return int(value) if value.is_integer() else value
