"""`mmas-bench profile`."""

import json
import os
import shutil
import sys
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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

_FORMATS = {
    L1_HIT_RATIO: ("L1 hit ratio", ".1%"),
    VECTOR_INTENSITY: ("Vectorisation intensity", ".2f"),
    THREAD_USAGE: ("Thread usage", ".1%"),
}


def profile(
    command: Annotated[list[str] | None, Argument(help="The command, after --.")] = None,
    source: Annotated[str, Option(help="auto, perf, vtune or trace.")] = "auto",
    start_after: Annotated[
        str | None, Option(metavar="TEXT", help="Measure from when the command prints this.")
    ] = None,
    stop_at: Annotated[
        str | None, Option(metavar="TEXT", help="Measure until the command prints this.")
    ] = None,
    imported: Annotated[
        Path | None, Option("--import", help="Read a perf stat or VTune file; run nothing.")
    ] = None,
    loop: Annotated[bool, Option("--loop", help="List the hottest loop's instructions.")] = False,
    folded_file: Annotated[
        Path | None,
        Option("--folded", help="Write the samples here, for speedscope or a flame graph."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """They are L1 hit ratio, vectorisation intensity and thread usage. Its hot spots follow."""
    arguments = command or []
    check_choice("counter source", source, ("auto", *SOURCE_NAMES))
    if bool(arguments) == bool(imported):
        raise InputError("give either a command, after --, or --import FILE")
    if (loop or folded_file) and (lack := "--import has none" if imported else Trace().obstacle()):
        raise InputError(f"--loop and --folded need samples: {lack}")
    if folded_file:
        check_destination(folded_file, 0)
    failure, samples = None, AddressSamples()
    if imported:
        readings = _import(imported)
    else:
        if not shutil.which(arguments[0]):
            raise InputError(f"{arguments[0]}: no such command, or it is not executable")
        unpin()
        watched = Command(arguments, os.environ | NO_SPINNING, start_after, stop_at)
        stream = sys.stderr.buffer
        try:
            chosen = profiler.choose_sources(source)
            for note in notes_on_distrusted_sources(chosen):
                warnings.warn(sentence(note), stacklevel=1)
            readings, samples = profiler.profile(watched, chosen, stream, stream)
        except ProfilingError as error:
            failure = f"{arguments[0]} " * isinstance(error, CommandFailedError) + str(error)
            readings = dict.fromkeys(METRICS, Reading(None, "none", failure))
    spots, listed = hot_spots(samples), _loop_in(samples) if loop else None
    if as_json:
        answer: dict[str, object] = {metric: asdict(each) for metric, each in readings.items()}
        answer["hot_spots"] = [asdict(spot) for spot in spots]
        print(json.dumps(answer | ({"hot_loop": listed and asdict(listed)} if loop else {})))
    elif not failure:
        print(*(_describe(metric, reading) for metric, reading in readings.items()), sep="\n")
        if spots:
            print_table(spots_table(spots, len(samples.taken)))
        elif not imported:
            print(f"{'Hot spots':<24} missing: {Trace().obstacle() or 'too few samples'}")
        if listed:
            print_table(loop_table(listed))
    if folded_file and not failure:
        write_atomically(folded_file, folded_stacks(samples).encode(errors="replace"))
    if failure:
        fail(failure)


def _loop_in(samples: AddressSamples) -> "HotLoop | None":
    from mmas_profiling.spots.loop import hottest_loop  # its decoder exists on x86-64 only

    return hottest_loop(samples)


def _import(path: Path) -> dict[str, Reading]:
    try:
        return import_counters(read_text(path))
    except ProfilingError as error:
        raise InputError(f"{path}: {error}") from error


def _describe(metric: str, reading: Reading) -> str:
    label, style = _FORMATS[metric]
    if reading.value is None:
        return f"{label:<24} missing: {reading.reason}"
    value, low, note = f"{reading.value:{style}}", reading.low, reading.note
    if (plain := reading.details.get("without_prefetching")) is not None:
        value, low = f"{plain:{style}} to {value}", reading.details["without_prefetching_low"]
        note = "from no prefetching to a prefetcher that is never late"
    if low is not None:
        value += f" (95%: {low:{style}} to {reading.high:{style}})"
    origin = [reading.source + ", modelled" * reading.modelled, note]
    return f"{label:<24} {value}  [{'; '.join(filter(None, origin))}]"
