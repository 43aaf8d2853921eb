"""`mmas-bench profile`."""

import json
import os
import shutil
import sys
from dataclasses import asdict
from pathlib import Path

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
    arguments: list[str],
    source: str,
    start_after: str | None,
    stop_at: str | None,
    imported: Path | None,
    as_json: bool,
) -> str | None:
    """Prints the readings, and returns what failed, if anything did."""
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
        command = Command(arguments, os.environ | NO_SPINNING, start_after, stop_at)
        stream = sys.stderr.buffer
        try:
            readings = profiler.profile(command, profiler.choose_sources(source), stream, stream)
        except ProfilingError as error:
            failure = (
                f"{arguments[0]} {error}" if isinstance(error, CommandFailedError) else str(error)
            )
            readings = dict.fromkeys(METRICS, Reading(None, "none", failure))
    if as_json:
        print(json.dumps({metric: asdict(reading) for metric, reading in readings.items()}))
    elif not failure:
        print(*(_describe(metric, reading) for metric, reading in readings.items()), sep="\n")
    return failure


def _import(path: Path) -> dict[str, Reading]:
    try:
        return import_counters(read_text(path))
    except ProfilingError as error:
        raise InputError(f"{path}: {error}") from error


def _describe(metric: str, reading: Reading) -> str:
    label, style = _FORMATS[metric]
    if reading.value is None:
        return f"{label:<24} missing: {reading.reason}"
    value = f"{reading.value:{style}}"
    if reading.low is not None:
        value += f" (95%: {reading.low:{style}} to {reading.high:{style}})"
    origin = [reading.source + ", modelled" * reading.modelled, reading.note]
    return f"{label:<24} {value}  [{'; '.join(filter(None, origin))}]"
