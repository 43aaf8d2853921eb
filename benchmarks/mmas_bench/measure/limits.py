"""This module measures the host's limits, for the roofline model.

They are its ceilings on bandwidth and vector rate, and a "ladder": the cost of each kernel's step
as the kernel's matrix outgrows each cache. A rung of the ladder is one kernel at one level of the
memory hierarchy.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mmas_bench.measure.turns import take_turns
from mmas_bench.records.record import Limits, Rung
from mmas_core import available_isas
from mmas_core.kernels.common.arrays import aligned_zeros
from mmas_core.kernels.registry import REGISTRY
from mmas_core.machine import ALLOWED_CPUS, usable_cores
from mmas_profiling.interface import Ceilings
from mmas_profiling.limits.ceilings import measure_ceilings, working_sets

# Rows have the same length on every rung, so that rungs differ only in where the rows come from.
_CITIES_PER_ROW = 1024
_BYTES_PER_ROW = _CITIES_PER_ROW * np.dtype(np.float32).itemsize
_TURNS_PER_RUNG = 12
_TIMED_STEPS = 500
_WARM_UP_STEPS = 250


def measure_limits() -> Limits:
    """Measure and return this host's ceilings and its ladder."""
    return Limits(host_ceilings(), _measure_ladder(min(ALLOWED_CPUS)))


def host_ceilings() -> Ceilings:
    """Measure and return the bandwidths and the vector rate of this host's usable cores."""
    cpus = sorted(ALLOWED_CPUS)[: usable_cores()]
    return measure_ceilings(cpus)


@dataclass
class _RungTimer:
    """This times one kernel's steps on a matrix that fits one level, in turns with other rungs."""

    kernel: str
    isa: str
    level: str
    matrix: NDArray[np.float32]
    scan_rows: Callable[[NDArray[np.float32], str, int], int]  # This is `Kernel.scan_rows`.
    seconds_per_vector: list[float] = field(default_factory=list)  # Each turn adds one value.

    @property
    def progress(self) -> float:
        """The number of turns taken so far, or infinity after the last."""
        turns = len(self.seconds_per_vector)
        return turns if turns < _TURNS_PER_RUNG else math.inf

    def take_turn(self) -> None:
        """Bring the matrix back into the cache, and then time some steps on it."""
        self.scan_rows(self.matrix, self.isa, _WARM_UP_STEPS)
        started = time.perf_counter()
        vectors = self.scan_rows(self.matrix, self.isa, _TIMED_STEPS)
        self.seconds_per_vector.append((time.perf_counter() - started) / vectors)

    def rung(self) -> Rung:
        """Return the times so far, in the form in which a record holds them."""
        seconds = tuple(self.seconds_per_vector)
        return Rung(self.kernel, self.isa, self.level, self.matrix.nbytes, seconds)


def _measure_ladder(cpu: int) -> tuple[Rung, ...]:
    """Return a rung for each kernel that scans rows, at each level of this CPU's memory."""
    isa = available_isas()[0]
    rows_by_level = {
        working_set.level: max(1, working_set.size // _BYTES_PER_ROW)
        for working_set in working_sets([cpu])
    }
    matrix = aligned_zeros(max(rows_by_level.values()), _CITIES_PER_ROW, np.float32)
    matrix.fill(1)

    timers = []
    for name, kernel in REGISTRY.items():
        if kernel.scan_rows:
            for level, rows in rows_by_level.items():
                timers.append(_RungTimer(name, isa, level, matrix[:rows], kernel.scan_rows))
    take_turns(timers)
    return tuple(timer.rung() for timer in timers)
