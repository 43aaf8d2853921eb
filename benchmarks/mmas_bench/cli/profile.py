"""This module is the command `mmas-bench profile`."""

import json
import os
import shutil
import sys
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from typer import Argument, Option

from mmas_bench.cli.common import AsJson, fail
from mmas_bench.cli.hot_spots import loop_table, spots_table
from mmas_bench.study.counter_notes import notes_on_distrusted_sources
from mmas_core import InputError
from mmas_core.errors import check_choice
from mmas_core.files import check_destination, write_atomically
from mmas_core.machine import unpin
from mmas_core.text import read_text
from mmas_profiling import profiler
from mmas_profiling.counter_files import import_counters
from mmas_profiling.execution import Command, CommandFailedError
from mmas_profiling.interface import (
    L1_HIT_RATIO,
    METRICS,
    SOURCE_NAMES,
    THREAD_USAGE,
    VECTOR_INTENSITY,
    ProfilingError,
    Reading,
)
from mmas_profiling.spots.samples import AddressSamples
from mmas_profiling.spots.summary import folded_stacks, hot_spots
from mmas_profiling.trace import Trace
from mmas_profiling.usage import NO_SPINNING
from mmas_reports.formats import print_table
from mmas_reports.wording import sentence

if TYPE_CHECKING:
    from mmas_profiling.spots.loop import HotLoop

_LABEL_WIDTH = 24


class _MetricFormat(NamedTuple):
    """This says how a metric is printed."""

    label: str
    number_format: str
    unit: str = ""


_METRIC_FORMATS = {
    L1_HIT_RATIO: _MetricFormat("L1 hit ratio", ".1%"),
    VECTOR_INTENSITY: _MetricFormat("Vectorisation intensity", ".2f", " lanes"),
    THREAD_USAGE: _MetricFormat("Thread usage", ".1%"),
}


class _ProfileOutcome(NamedTuple):
    """This is what came of profiling a command, or of importing counts."""

    readings: dict[str, Reading]  # The keys are metrics.
    samples: AddressSamples  # There are none after an import or a failure.
    failure: str | None = None  # This says why the command could not be profiled.


def profile(
    command: Annotated[
        list[str] | None,
        Argument(help="The command to profile, with its arguments. Put -- before it."),
    ] = None,
    source: Annotated[
        str,
        Option(
            help="How to measure the L1 hit ratio and the vectorisation intensity: `perf` or "
            "`vtune` (hardware counters), `trace` (sampled instructions and a simulated "
            "cache), or `auto` (the best source that works for each metric)."
        ),
    ] = "auto",
    start_after: Annotated[
        str | None,
        Option(
            metavar="TEXT",
            help="Start measuring when the command prints TEXT on its standard output. "
            "Default: measure from the start, including start-up.",
        ),
    ] = None,
    stop_at: Annotated[
        str | None,
        Option(
            metavar="TEXT",
            help="Stop measuring when the command prints TEXT on its standard output.",
        ),
    ] = None,
    imported: Annotated[
        Path | None,
        Option(
            "--import",
            help="Compute the metrics from this saved output of `perf stat` or VTune, instead "
            "of running a command.",
        ),
    ] = None,
    loop: Annotated[
        bool,
        Option(
            "--loop", help="Also list the instructions of the loop that took the most CPU time."
        ),
    ] = False,
    folded_file: Annotated[
        Path | None,
        Option(
            "--folded",
            help="Write the samples to this file, in the folded format that speedscope and "
            "flamegraph.pl read.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Profile a command or import its counts, and print the metrics and the hot spots."""
    arguments = command or []
    check_choice("counter source", source, ("auto", *SOURCE_NAMES))
    if bool(arguments) == bool(imported):
        raise InputError("give either a command, after --, or --import FILE")
    if loop or folded_file:
        _check_can_sample(is_imported=bool(imported))
    if folded_file:
        check_destination(folded_file, size=0)

    if imported:
        outcome = _import_counts(imported)
    else:
        environment = os.environ | NO_SPINNING
        outcome = _profile_command(Command(arguments, environment, start_after, stop_at), source)

    if as_json:
        _print_json(outcome, with_loop=loop)
    elif not outcome.failure:
        _print_text(outcome, with_loop=loop, is_imported=bool(imported))
    if outcome.failure:
        fail(outcome.failure)
    if folded_file:
        write_atomically(folded_file, folded_stacks(outcome.samples).encode(errors="replace"))


def _check_can_sample(is_imported: bool) -> None:
    """Raise InputError if there will be no samples of the instruction pointer."""
    obstacle = "an imported file has only event counts" if is_imported else Trace().obstacle()
    if obstacle:
        raise InputError(f"--loop and --folded need samples: {obstacle}")


def _import_counts(path: Path) -> _ProfileOutcome:
    try:
        readings = import_counters(read_text(path))
    except ProfilingError as error:
        raise InputError(f"{path}: {error}") from error
    return _ProfileOutcome(readings, AddressSamples())


def _profile_command(command: Command, source: str) -> _ProfileOutcome:
    """Run the command under the profiler. If that fails, every reading gives the reason."""
    program = command.arguments[0]
    if not shutil.which(program):
        raise InputError(f"{program}: no such command, or it is not executable")
    unpin()
    stream = sys.stderr.buffer  # Both of the command's streams go here, apart from the results.
    try:
        counter_sources = profiler.choose_sources(source)
        for note in notes_on_distrusted_sources(counter_sources):
            warnings.warn(sentence(note), stacklevel=1)
        result = profiler.profile(command, counter_sources, stream, stream)
    except CommandFailedError as error:
        return _failed_outcome(f"{program} {error}")
    except ProfilingError as error:
        return _failed_outcome(str(error))
    return _ProfileOutcome(result.readings, result.samples)


def _failed_outcome(failure: str) -> _ProfileOutcome:
    readings = dict.fromkeys(METRICS, Reading(value=None, source="none", reason=failure))
    return _ProfileOutcome(readings, AddressSamples(), failure)


def _print_json(outcome: _ProfileOutcome, with_loop: bool) -> None:
    answer: dict[str, object] = {
        metric: asdict(reading) for metric, reading in outcome.readings.items()
    }
    answer["hot_spots"] = [asdict(spot) for spot in hot_spots(outcome.samples)]
    if with_loop:
        loop = _hottest_loop(outcome.samples)
        answer["hot_loop"] = asdict(loop) if loop else None
    print(json.dumps(answer))


def _print_text(outcome: _ProfileOutcome, with_loop: bool, is_imported: bool) -> None:
    spots = hot_spots(outcome.samples)
    loop = _hottest_loop(outcome.samples) if with_loop else None
    lines = [_describe_reading(metric, reading) for metric, reading in outcome.readings.items()]
    print("\n".join(lines))
    if spots:
        print_table(spots_table(spots, len(outcome.samples.taken)))
    elif not is_imported:
        reason = Trace().obstacle() or "too few samples were taken. Profile a longer run."
        print(f"{'Hot spots':<{_LABEL_WIDTH}} not measured: {reason}")
    if loop:
        print_table(loop_table(loop))


def _hottest_loop(samples: AddressSamples) -> "HotLoop | None":
    # This import is late, because the instruction decoder is installed on x86-64 only.
    from mmas_profiling.spots.loop import hottest_loop

    return hottest_loop(samples)


def _describe_reading(metric: str, reading: Reading) -> str:
    """Return a metric's line, with its value, any confidence interval, and its source."""
    label, number_format, unit = _METRIC_FORMATS[metric]
    if reading.value is None:
        return f"{label:<{_LABEL_WIDTH}} not measured: {reading.reason}"

    value = f"{reading.value:{number_format}}{unit}"
    low = reading.low
    note = reading.note
    without_prefetching = reading.details.get("without_prefetching")
    if without_prefetching is not None:  # A modelled hit ratio is shown as a range.
        value = f"{without_prefetching:{number_format}} to {value}"
        low = reading.details["without_prefetching_low"]
        note = "low value without prefetching, high value with prefetches that are never late"
    if low is not None:
        interval = f"{low:{number_format}} to {reading.high:{number_format}}"
        value += f" (95% confidence interval: {interval})"

    origin = reading.source
    if reading.modelled:
        origin += ", modelled"
    if note:
        origin += f"; {note}"
    return f"{label:<{_LABEL_WIDTH}} {value}  [{origin}]"
