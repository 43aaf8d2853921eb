"""Each counter source against programs of known behaviour."""

import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from mmas_profiling.execution import Command
from mmas_profiling.interface import COUNTER_METRICS, ProfilingError, Reading, Source
from mmas_profiling.limits import known
from mmas_profiling.profiler import profile

_UNASKED = dict.fromkeys(COUNTER_METRICS, Reading(None, "none", "not asked for"))


class Checked(NamedTuple):
    program: known.Known
    readings: dict[str, Reading]  # by source

    def is_wrong(self, source: str) -> bool:
        value = self.readings[source].value
        return value is not None and not self.program.low <= value <= self.program.high


def check_sources(sources: Mapping[str, Source]) -> Iterator[Checked]:
    """Each source has a run to itself."""
    obstacles = {(name, m): s.obstacle(m) for name, s in sources.items() for m in COUNTER_METRICS}
    for program in known.known_programs():
        readings = {}
        for name, source in sources.items():
            obstacle = obstacles[name, program.metric]
            readings[name] = Reading(None, name, obstacle) if obstacle else _read(program, source)
        yield Checked(program, readings)


def _read(program: known.Known, source: Source) -> Reading:
    command = Command(
        [sys.executable, "-P", "-m", known.__name__, program.name],
        os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        known.BEGIN,
        known.END,
        known.SECONDS,
    )
    with tempfile.TemporaryFile() as output:
        try:
            chosen: dict[str, Source | Reading] = {**_UNASKED, program.metric: source}
            return profile(command, chosen, output, output).readings[program.metric]
        except ProfilingError as error:
            return Reading(None, source.name, str(error))
