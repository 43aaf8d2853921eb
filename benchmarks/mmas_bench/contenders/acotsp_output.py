"""This module reads what ACOTSP prints: its settings, its progress, its result and its errors."""

import re
from typing import NamedTuple

from mmas_bench.contenders.acotsp_command import options_for
from mmas_bench.contenders.job import Output
from mmas_bench.contenders.outcome import Improvement, no_tour_failure
from mmas_bench.records.record import Measurements
from mmas_bench.records.run import WITH_SET_UP, WITHOUT_SET_UP, Run, RunFailedError
from mmas_bench.records.settings import RunSettings

SET_UP_MARKER = "Initialization took"  # ACOTSP prints this when its set-up is over

# ACOTSP prints its settings, and the times in its progress lines, with two decimals.
_ECHO_TOLERANCE = 0.0051
_ROUNDING_SECONDS = 0.005
_FIRST_VERSION_WITH_SEED = 1.02

# This matches digits with an optional fraction, but no sign, exponent or "nan".
_NUMBER = r"[0-9]+(?:\.[0-9]+)?"
# ACOTSP prints such a line for each better tour: "best 7542, iteration: 12, time 0.03".
_PROGRESS_LINE = (
    rf"^best (?P<length>[0-9]+), iteration: (?P<iteration>[0-9]+), time (?P<seconds>{_NUMBER})"
)


class _ProgressLine(NamedTuple):
    """The line that ACOTSP prints when it has found a better tour."""

    length: int
    iteration: int
    cpu_seconds: float  # as the line says
    arrival_seconds: float  # on the harness's clock, or 0 if the job was not watched


def read_measurements(run: Run, output: Output) -> Measurements:
    """Return what a run of ACOTSP measured. Raise RunFailedError if that cannot be trusted."""
    progress = _progress_lines(output)
    if output.was_stopped and not progress:
        raise no_tour_failure(run.settings.seconds, tour_times=())
    check_echoed_settings(run.settings, output.text)

    if output.was_stopped:  # so it never printed its result and its total time
        length = progress[-1].length
        cpu_seconds = None
    else:
        length = _best_length(output.text)
        cpu_seconds = total_seconds(output.text)
    set_up_seconds = _set_up_seconds(output.text)
    if cpu_seconds == 0:
        raise RunFailedError(
            "the run was too short for ACOTSP's clock, which reported 0 s. Give the study more "
            "iterations"
        )
    if length <= 1:
        raise RunFailedError(
            "ACOTSP stops early at a tour of length 1 or less, so its time cannot be used. Give "
            "the instance a larger `scale`"
        )

    # With local search ACOTSP is given an extra iteration, whose tours do not count.
    iterations = run.settings.iterations
    counted_progress = _within_iterations(progress, iterations)
    if counted_progress and len(counted_progress) < len(progress):
        length = counted_progress[-1].length

    seconds_per_iteration = None
    if cpu_seconds and iterations:
        seconds_per_iteration = cpu_seconds / iterations
    wall_seconds = _wall_seconds_after_set_up(run, output, set_up_seconds)
    if cpu_seconds and not run.clock:
        # In a run of a few milliseconds, taking off the set-up can leave less than the CPU time.
        wall_seconds = max(wall_seconds, cpu_seconds)
    ants = run.settings.resolved().ants
    return Measurements(
        length=length,
        iterations=iterations,  # None under a time budget, where ACOTSP does not print the number
        seconds_per_iteration=seconds_per_iteration,
        improvements=tuple(_improvement(run, line) for line in counted_progress),
        improvement_iterations=tuple(line.iteration for line in counted_progress),
        improvement_tours=tuple(line.iteration * ants for line in counted_progress),
        cpu_seconds=cpu_seconds,
        wall_seconds=wall_seconds,
        set_up_seconds=set_up_seconds if run.clock == WITH_SET_UP else None,
        thread_usage=1.0,  # ACOTSP has one thread
    )


def _progress_lines(output: Output) -> list[_ProgressLine]:
    return [
        _ProgressLine(
            length=int(match["length"]),
            iteration=int(match["iteration"]),
            cpu_seconds=float(match["seconds"]),
            arrival_seconds=output.printed.seconds_at(match.end()),
        )
        for match in re.finditer(_PROGRESS_LINE, output.text, re.MULTILINE)
    ]


def _within_iterations(
    progress: list[_ProgressLine], iterations: int | None
) -> list[_ProgressLine]:
    """Return the lines of the first `iterations` iterations, or all of them for None or 0."""
    if not iterations:
        return progress
    return [line for line in progress if line.iteration <= iterations]


def _improvement(run: Run, line: _ProgressLine) -> Improvement:
    """Return a progress line's length, with the time at which it counts.

    Under an iteration budget, that is the time in the line. Under a time budget, it is when the
    line arrived, unless the time in the line is later by more than its rounding can explain.
    """
    if not run.clock:
        return Improvement(line.cpu_seconds, line.length)
    seconds = max(line.arrival_seconds, line.cpu_seconds - _ROUNDING_SECONDS)
    return Improvement(seconds, line.length)


def _wall_seconds_after_set_up(run: Run, output: Output, set_up_seconds: float) -> float:
    """Return the wall time from the end of the set-up to the end of the run, or to its deadline."""
    wall_seconds = output.wall_seconds
    if run.clock and run.settings.seconds:
        wall_seconds = min(wall_seconds, run.settings.seconds)
    if run.clock == WITHOUT_SET_UP:  # the clock started only when the set-up was over
        return wall_seconds
    return max(0, wall_seconds - set_up_seconds)


def check_echoed_settings(settings: RunSettings, text: str) -> None:
    """Raise RunFailedError unless ACOTSP echoes the settings that it was given."""
    # ACOTSP names its flags as we name the variants. Only one variant has the option `q_0`.
    expected: dict[str, float] = {"q_0": 0, f"{settings.resolved().variant}_flag": 1}
    expected |= {option.name: option.value for option in options_for(settings)}
    for name, value in expected.items():
        echoed = _find_number(rf"^{name}\s+({_NUMBER})", text, f"value for its setting {name}")
        if abs(echoed - value) > _ECHO_TOLERANCE:
            raise RunFailedError(
                f"ACOTSP ran with {name} {echoed:g}, not the {value:g} that it was given"
            )


def total_seconds(text: str) -> float:
    """Return the CPU time that ACOTSP reports. Raise RunFailedError if it printed none."""
    return _find_number(rf"t_avgtotal = ({_NUMBER})", text, "total time")


def _best_length(text: str) -> int:
    return int(_find_number(r"Best Solution in try 0 is ([0-9]+)", text, "best length"))


def _set_up_seconds(text: str) -> float:
    return _find_number(rf"{SET_UP_MARKER} ({_NUMBER}) seconds", text, "set-up time")


def _find_number(pattern: str, text: str, description: str) -> float:
    """Return the number in the pattern's group, from the first match that ends a line."""
    match = re.search(rf"{pattern}\s*$", text, re.MULTILINE)
    if not match:
        raise RunFailedError(f"unreadable output: ACOTSP printed no {description}")
    return float(match[1])


def fewer_ants_to_try(ants: int, text: str) -> int | None:
    """Return the next number of ants to try, or None if ACOTSP did not refuse `ants` as too many.

    ACOTSP refuses in two ways. Its check of the option states the range that it allows. That range
    is one too wide, and its highest number fails an assertion instead.
    """
    stated_range = re.search(r"n_ants' out of range \[1, (?P<highest>[0-9]+)\]", text)
    if stated_range:
        return int(stated_range["highest"])
    if "n_ants < MAX_ANTS" in text:
        return ants - 1
    return None


def describe_banner(text: str) -> str | None:
    """Return which version or fork of ACOTSP printed this text, or None if no banner is known."""
    fork = re.search(r"ACO algorithms for the \w+, version (?P<version>[0-9.]+)", text)
    if fork:
        return f"the fork ACOTSPQAP {fork['version']}, which takes other options"
    original = re.search(r"ACO algorithms for the TSP, v(?P<version>[0-9]+\.[0-9]+)", text)
    if not original:
        return None
    version = original["version"]
    if float(version) < _FIRST_VERSION_WITH_SEED:
        return f"ACOTSP {version}, which has no --seed"
    return f"ACOTSP {version}"
