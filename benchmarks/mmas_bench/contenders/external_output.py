"""This module reads the outcome of a run from what a user's program printed and wrote.

Under a time budget, what counts depends on whether the program was *punctual*. A punctual program
ended within the grace period, and its own time, if it reports one, is hardly over the budget.

- A punctual program is taken at its end. What it delivered during the grace period counts as if it
  had come at the deadline.
- Any other program is held to the deadline: only what it had printed or written by then counts.

Under an iteration budget the deadline is infinite, so every program is punctual.
"""

import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from mmas_bench.contenders.job import Output, OutputSnapshot, end_of_grace
from mmas_bench.contenders.outcome import Improvement, Outcome
from mmas_bench.contenders.solver_tours import (
    ScoredTour,
    deadline_of,
    outcome_of_last_tour,
    time_measurements,
)
from mmas_bench.contenders.solvers import TOUR_FILE, Solver
from mmas_bench.records.record import Measurements
from mmas_bench.records.run import Run, RunFailedError
from mmas_core import InputError
from mmas_core.instances.tours import parse_tour

# A program needs a moment to stop. So the time that a punctual program reports may exceed its
# budget by this share, plus these seconds.
_STOPPING_SHARE = 0.02
_STOPPING_SECONDS = 0.005


class _ProgramTiming(NamedTuple):
    """How the end of a program's run stands to its deadline."""

    deadline: float
    reported_seconds: float | None  # the time that the program printed, if any
    is_punctual: bool

    def counted_seconds(self, seconds: float) -> float:
        """Return the time that counts for something that the program delivered at `seconds`."""
        return min(seconds, self.deadline) if self.is_punctual else seconds


class _TimedMatch(NamedTuple):
    """A match of one of the solver's patterns, and when the matching text arrived."""

    arrival_seconds: float
    match: re.Match[str]


class _PrintedNumber(NamedTuple):
    """A length or a time that the program printed, and when it arrived."""

    arrival_seconds: float
    value: float


def read_outcome(solver: Solver, run: Run, output: Output) -> Outcome:
    """Return what a program's run measured. Raise RunFailedError if that cannot be trusted."""
    timing = _read_timing(solver, run, output)
    improvements = _printed_improvements(solver, output, timing)
    wall_seconds = output.wall_seconds
    if not timing.is_punctual:
        wall_seconds = min(wall_seconds, timing.deadline)
    times = time_measurements(run, wall_seconds, timing.reported_seconds)

    if not solver.writes_tour:
        return _outcome_of_printed_lengths(solver, output, timing, times, improvements)

    tours = _scored_tours(run, output, timing)
    if not output.was_stopped:  # a stopped program may have printed a length but not yet its tour
        final_length = _last_number(solver.length, output, "length")
        _check_claims(tours[-1].length, final_length, improvements)
    accepted_until = end_of_grace(timing.deadline) if timing.is_punctual else timing.deadline
    return outcome_of_last_tour(run, times, tours, accepted_until, improvements)


def reaches_target(run: Run, content: bytes) -> bool:
    """Return whether the content of a tour file is a valid tour of the run's target length."""
    try:
        return run.instance.tour_length(_cities_in(run, content)) == run.target_length
    except InputError:  # the file may be half written
        return False


def _read_timing(solver: Solver, run: Run, output: Output) -> _ProgramTiming:
    """Return the time that the program reports, and whether the program was punctual."""
    printed_time = _last_number(solver.time, output, "time")
    reported_seconds = None if printed_time is None else printed_time.value
    if reported_seconds == 0:
        raise RunFailedError(
            "the solver reported a time of 0 s. Give it more iterations, or have it print more "
            "decimals"
        )

    deadline = deadline_of(run)
    ended_within_grace = output.wall_seconds < end_of_grace(deadline)
    allowed_seconds = deadline * (1 + _STOPPING_SHARE) + _STOPPING_SECONDS
    reports_overrun = reported_seconds is not None and reported_seconds > allowed_seconds
    is_punctual = ended_within_grace and not reports_overrun
    return _ProgramTiming(deadline, reported_seconds, is_punctual)


def _printed_improvements(
    solver: Solver, output: Output, timing: _ProgramTiming
) -> list[Improvement]:
    """Return an improvement for each match of the solver's pattern `improvement`.

    An improvement is dated when its line arrived, or at the time in the line if that is later.
    """
    improvements = []
    for arrival_seconds, match in _timed_matches(solver.improvement, output):
        seconds = timing.counted_seconds(arrival_seconds)
        if "seconds" in match.re.groupindex:
            seconds = max(seconds, _parse_number(match["seconds"], "time"))
        improvements.append(Improvement(seconds, _parse_number(match["length"], "length")))
    return improvements


def _outcome_of_printed_lengths(
    solver: Solver,
    output: Output,
    timing: _ProgramTiming,
    times: Measurements,
    improvements: list[Improvement],
) -> Outcome:
    """Return the outcome of a program that writes no tour, so that its lengths are not verified.

    Its length is the one that the pattern `length` finds, or else that of its last improvement.
    """
    preferred_until = math.inf if timing.is_punctual else timing.deadline
    final_length = _last_number(solver.length, output, "length", preferred_until)
    if final_length is None:
        if not improvements:
            raise RunFailedError("unreadable output: the solver printed no tour length")
        length = improvements[-1].length
        return Outcome(replace(times, length=length, improvements=tuple(improvements)))

    length = final_length.value
    if not improvements or length < improvements[-1].length:
        # The final length is a further improvement. It is dated when it arrived, or at the time
        # that the program reports if that is later.
        delivered_seconds = max(final_length.arrival_seconds, timing.reported_seconds or 0)
        counted_seconds = timing.counted_seconds(delivered_seconds)
        improvements = [*improvements, Improvement(counted_seconds, length)]
        if delivered_seconds > counted_seconds:
            times = replace(times, late_seconds=delivered_seconds - counted_seconds)
    return Outcome(replace(times, length=length, improvements=tuple(improvements)))


def _scored_tours(run: Run, output: Output, timing: _ProgramTiming) -> list[ScoredTour]:
    """Return the valid tours among the snapshots of the program's tour file.

    A snapshot may have caught the file half written, so an invalid one is passed over. But a
    program that ended by itself must leave a valid tour, and a program that was stopped must have
    written at least one. Otherwise this raises RunFailedError.
    """
    tours = []
    reason = "the solver wrote no tour to the file {tour}"
    is_last_snapshot_valid = False
    for snapshot in output.snapshots:
        try:
            tours.append(_scored_tour(run, snapshot, timing))
            is_last_snapshot_valid = True
        except InputError as error:
            reason = f"invalid tour: {error}"
            is_last_snapshot_valid = False

    if output.was_stopped:
        if not tours:
            raise RunFailedError(f"{reason} before it was stopped")
    elif not is_last_snapshot_valid:
        raise RunFailedError(reason)
    return tours


def _scored_tour(run: Run, snapshot: OutputSnapshot, timing: _ProgramTiming) -> ScoredTour:
    """Return the tour in a snapshot. Raise InputError if it is not a valid tour."""
    cities = _cities_in(run, snapshot.content)
    # The snapshot of a job that was not watched has no time, so the program's own time stands in.
    seconds = snapshot.seconds or timing.reported_seconds or 0
    return ScoredTour(seconds, run.instance.tour_length(cities), cities)


def _cities_in(run: Run, content: bytes) -> NDArray[np.int64]:
    """Return the cities in the content of a tour file. Raise InputError if it holds no tour."""
    with warnings.catch_warnings(action="ignore"):
        return parse_tour(Path(TOUR_FILE), content, run.instance.cities)


def _check_claims(
    tour_length: int, final_length: _PrintedNumber | None, improvements: list[Improvement]
) -> None:
    """Raise RunFailedError if the program printed a length that its final tour contradicts.

    The final length that it printed must be the tour's, and no improvement may be shorter.
    """
    if final_length is not None and final_length.value != tour_length:
        raise _false_length_failure(final_length.value, tour_length)
    for improvement in reversed(improvements):
        if improvement.length < tour_length:
            raise _false_length_failure(improvement.length, tour_length)


def _false_length_failure(claimed_length: float, tour_length: int) -> RunFailedError:
    return RunFailedError(
        f"the reported length is {claimed_length}, but the tour's verified length is {tour_length}"
    )


def _last_number(
    pattern: str | None, output: Output, description: str, preferred_until: float = math.inf
) -> _PrintedNumber | None:
    """Return the number in the last match of a pattern with one group, or None with no pattern.

    Matches that arrived after `preferred_until` are used only if there is no earlier one. If
    nothing matches, raise RunFailedError, unless the program was stopped: it may not have got as
    far as printing the number, so the result is then None.
    """
    matches = list(_timed_matches(pattern, output))
    if not matches:
        if pattern and not output.was_stopped:
            raise RunFailedError(
                "unreadable output: nothing that the solver printed matches the study's pattern "
                f"for {description}"
            )
        return None
    in_time = [timed for timed in matches if timed.arrival_seconds <= preferred_until]
    last = in_time[-1] if in_time else matches[-1]
    return _PrintedNumber(last.arrival_seconds, _parse_number(last.match[1], description))


def _timed_matches(pattern: str | None, output: Output) -> Iterator[_TimedMatch]:
    """Yield the matches on standard error, and then those on standard output.

    With this order, the last match is from standard output whenever that has one.
    """
    if not pattern:
        return
    for stream in (output.errors, output.printed):
        for match in re.finditer(pattern, stream.text, re.MULTILINE):
            yield _TimedMatch(stream.seconds_at(match.end()), match)


def _parse_number(text: str | None, description: str) -> float:
    """Return a printed number, as an int if it is whole.

    Raises RunFailedError unless it is finite and not negative. The text is None if it comes from an
    optional group that did not match.
    """
    try:
        value = float(text or "")
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or value < 0:
        raise RunFailedError(
            f"unreadable output: the pattern for {description} matched {text!r:.40}, which is not "
            "a number of 0 or more"
        )
    return int(value) if value.is_integer() else value
