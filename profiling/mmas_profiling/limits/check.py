"""This module checks each counter source against programs whose metrics are known.

A counter source is a way to measure the L1 hit ratio or the vector intensity, such as perf.
"""

import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from mmas_profiling.execution import Command
from mmas_profiling.interface import COUNTER_METRICS, CounterSource, ProfilingError, Reading
from mmas_profiling.limits import known
from mmas_profiling.profiler import profile

_NOT_ASKED_FOR = Reading(None, "none", "not asked for")


class ProgramCheck(NamedTuple):
    """A known program, and the readings of its metric by the name of each source."""

    program: known.KnownProgram
    readings: dict[str, Reading]

    def is_wrong(self, source: str) -> bool:
        """Return whether the source gave a value that is outside the expected range."""
        value = self.readings[source].value
        return value is not None and not self.program.low <= value <= self.program.high


def check_sources(sources: Mapping[str, CounterSource]) -> Iterator[ProgramCheck]:
    """Yield the readings of each known program. The program is run once for each source."""
    obstacles = {}
    for name, source in sources.items():
        for metric in COUNTER_METRICS:
            obstacles[name, metric] = source.obstacle(metric)

    for program in known.known_programs():
        readings = {}
        for name, source in sources.items():
            obstacle = obstacles[name, program.metric]
            if obstacle:
                readings[name] = Reading(None, name, obstacle)
            else:
                readings[name] = _measure(program, source)
        yield ProgramCheck(program, readings)


def _measure(program: known.KnownProgram, source: CounterSource) -> Reading:
    """Run the program under the source and return its reading, which is missing if that fails."""
    command = Command(
        arguments=[sys.executable, "-P", "-m", known.__name__, program.name],
        environment=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        start_after=known.START_MARKER,
        stop_at=known.STOP_MARKER,
        expected_seconds=known.REGION_SECONDS,
    )
    chosen: dict[str, CounterSource | Reading] = dict.fromkeys(COUNTER_METRICS, _NOT_ASKED_FOR)
    chosen[program.metric] = source
    with tempfile.TemporaryFile() as output:
        try:
            return profile(command, chosen, output, output).readings[program.metric]
        except ProfilingError as error:
            return Reading(None, source.name, str(error))
