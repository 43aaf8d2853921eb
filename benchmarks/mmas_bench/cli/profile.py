"""This module is the command `mmas-bench profile`."""

import json
import os
import shutil
import sys
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import msgspec
from typer import Argument, Option

from mmas_bench.cli.common import AsJson, fail
from mmas_bench.cli.hot_spots import lines_table, loop_table, spots_table
from mmas_bench.cli.profile_diff import print_diff
from mmas_bench.cli.readings import describe_readings, labelled
from mmas_bench.cli.saved_profiles import ProfiledRun
from mmas_bench.measure.host import describe_host
from mmas_bench.study.counter_notes import notes_on_distrusted_sources
from mmas_core import InputError
from mmas_core.errors import check_choice
from mmas_core.files import check_destination, write_atomically
from mmas_core.machine import unpin
from mmas_core.text import read_text
from mmas_profiling import profiler
from mmas_profiling.counter_files import import_counters
from mmas_profiling.execution import Command, CommandFailedError
from mmas_profiling.interface import METRICS, SOURCE_NAMES, ProfilingError, Reading
from mmas_profiling.spots.samples import AddressSamples
from mmas_profiling.spots.summary import folded_stacks, timed_spots
from mmas_profiling.trace import Trace
from mmas_profiling.usage import NO_SPINNING
from mmas_reports.formats import print_table
from mmas_reports.wording import sentence

if TYPE_CHECKING:
    from mmas_profiling.spots.loop import HotLoop


class _ProfileOutcome(NamedTuple):
    """This is what came of profiling a command, or of importing counts."""

    readings: dict[str, Reading]  # The keys are metrics.
    samples: AddressSamples  # There are none after an import or a failure.
    failure: str | None = None  # This says why the command could not be profiled.
    run: ProfiledRun | None = None  # This too is absent after an import or a failure.


def profile(
    command: Annotated[
        list[str] | None,
        Argument(help="The command to profile, with its arguments. Put -- before it."),
    ] = None,
    source: Annotated[
        str,
        Option(
            help="How to measure the L1 hit ratio and the vectorisation intensity. `perf` and "
            "`vtune` read hardware counters. `trace` needs no counters: it samples instructions "
            "and simulates the cache. `auto` takes the best source that works on this machine."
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
            metavar="FILE",
            help="Run no command, and compute the L1 hit ratio and the vectorisation intensity "
            "from FILE, which is saved output of `perf stat` or VTune.",
        ),
    ] = None,
    diff: Annotated[
        tuple[Path, Path] | None,
        Option(
            metavar="BEFORE.json AFTER.json",
            help="Run no command, and show how each function's CPU time changed between two "
            "profiles. Save each with `mmas-bench profile --json -- COMMAND > FILE`.",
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
            metavar="FILE",
            help="Also write each function's CPU time to FILE, in the folded format that "
            "speedscope and flamegraph.pl read.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Profile a command, import its counts, or compare two saved profiles."""
    arguments = command or []
    check_choice("counter source", source, ("auto", *SOURCE_NAMES))
    if [bool(arguments), bool(imported), bool(diff)].count(True) != 1:
        raise InputError(
            "give either a command to profile (after --), or --import FILE, "
            "or --diff BEFORE.json AFTER.json"
        )
    if diff:
        if loop or folded_file or start_after or stop_at or source != "auto":
            raise InputError("--diff runs no command, so the only other option it takes is --json")
        print_diff(*diff, as_json=as_json)
        return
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
    if is_imported:
        raise InputError("--loop and --folded need samples, and an imported file has none")
    if obstacle := Trace().obstacle():
        raise InputError(
            f"--loop and --folded need samples, which the `trace` source cannot take: {obstacle}"
        )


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
    run = _describe_run(command, result.samples)
    return _ProfileOutcome(result.readings, result.samples, run=run)


def _describe_run(command: Command, samples: AddressSamples) -> ProfiledRun:
    has_time = samples.total_seconds > 0
    return ProfiledRun(
        command=[_printable(word) for word in command.arguments],
        start_after=command.start_after and _printable(command.start_after),
        stop_at=command.stop_at and _printable(command.stop_at),
        host=describe_host(),
        cpu_seconds=samples.total_seconds,
        samples=len(samples.taken),
        effective_samples=samples.effective_size if has_time else 0,
    )


def _printable(word: str) -> str:
    """Return a word of the command line with any bytes that are not UTF-8 escaped, for JSON."""
    return os.fsencode(word).decode(errors="backslashreplace")


def _failed_outcome(failure: str) -> _ProfileOutcome:
    readings = dict.fromkeys(METRICS, Reading(value=None, source="none", reason=failure))
    return _ProfileOutcome(readings, AddressSamples(), failure)


def _print_json(outcome: _ProfileOutcome, with_loop: bool) -> None:
    answer: dict[str, object] = {
        metric: asdict(reading) for metric, reading in outcome.readings.items()
    }
    answer["hot_spots"] = [asdict(spot) for spot in timed_spots(outcome.samples)]
    answer["run"] = msgspec.to_builtins(outcome.run)
    if with_loop:
        loop = _hottest_loop(outcome.samples)
        answer["hot_loop"] = asdict(loop) if loop else None
    print(json.dumps(answer))


def _print_text(outcome: _ProfileOutcome, with_loop: bool, is_imported: bool) -> None:
    samples = outcome.samples
    spots = timed_spots(samples)
    loop = _hottest_loop(samples) if with_loop else None
    print(describe_readings(outcome.readings))
    if spots:
        print_table(spots_table(spots, samples.total_seconds, len(samples.taken)))
    elif not is_imported:
        reason = Trace().obstacle() or "too few samples were taken. Profile a longer run."
        print(labelled("Hot spots", f"not measured: {reason}"))
    if any(spot.lines for spot in spots):
        print_table(lines_table(spots, samples.total_seconds))
    if loop:
        print_table(loop_table(loop))


def _hottest_loop(samples: AddressSamples) -> "HotLoop | None":
    # This import is late, because the instruction decoder is installed on x86-64 only.
    from mmas_profiling.spots.loop import hottest_loop

    return hottest_loop(samples)
