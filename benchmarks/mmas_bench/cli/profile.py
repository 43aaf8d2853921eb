"""`mmas-bench profile`."""

import json
import os
import shutil
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mmas_bench.cli.common import AsJson, fail
from mmas_core import InputError
from mmas_core.errors import check_choice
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
from mmas_profiling.usage import NO_SPINNING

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
    as_json: AsJson = False,
) -> None:
    """They are L1 hit ratio, vectorisation intensity and thread usage."""
    arguments = command or []
    check_choice("counter source", source, ("auto", *SOURCE_NAMES))
    if bool(arguments) == bool(imported):
        raise InputError("give either a command, after --, or --import FILE")
    failure = None
    if imported:
        readings = _import(imported)
    else:
        if not shutil.which(arguments[0]):
            raise InputError(f"{arguments[0]}: no such command, or it is not executable")
        unpin()
        watched = Command(arguments, os.environ | NO_SPINNING, start_after, stop_at)
        stream = sys.stderr.buffer
        try:
            readings = profiler.profile(watched, profiler.choose_sources(source), stream, stream)
        except ProfilingError as error:
            failure = f"{arguments[0]} " * isinstance(error, CommandFailedError) + str(error)
            readings = dict.fromkeys(METRICS, Reading(None, "none", failure))
    if as_json:
        print(json.dumps({metric: asdict(reading) for metric, reading in readings.items()}))
    elif not failure:
        print(*(_describe(metric, reading) for metric, reading in readings.items()), sep="\n")
    if failure:
        fail(failure)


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
