"""This host's ceilings, and what a kernel's step costs as its matrix outgrows each cache."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mmas_bench.measure.turns import take_turns
from mmas_bench.records.record import Limits, Rung
from mmas_core import available_isas
from mmas_core.kernels.common.arrays import aligned_zeros
from mmas_core.kernels.registry import REGISTRY
from mmas_core.machine import ALLOWED_CPUS, usable_cores
from mmas_profiling.interface import Ceilings
from mmas_profiling.limits.ceilings import measure_ceilings, working_sets

# Rows keep one length, so that nothing changes from rung to rung but where they come from.
_ROW_CITIES = 1024
_ROUNDS, _STEPS = 12, 500


def measure_limits() -> Limits:
    return Limits(host_ceilings(), _ladder(min(ALLOWED_CPUS)))


def host_ceilings() -> Ceilings:
    return measure_ceilings(sorted(ALLOWED_CPUS)[: usable_cores()])


@dataclass
class _Steps:
    scan: Callable[[int], int]
    seconds: list[float] = field(default_factory=list)

    @property
    def progress(self) -> float:
        return len(self.seconds) if len(self.seconds) < _ROUNDS else math.inf

    def take_turn(self) -> None:
        self.scan(_STEPS // 2)  # fills the cache
        started = time.perf_counter()
        vectors = self.scan(_STEPS)
        self.seconds.append((time.perf_counter() - started) / vectors)


def _ladder(cpu: int) -> tuple[Rung, ...]:
    isa, sets = available_isas()[0], working_sets([cpu])
    rows = [max(1, each.size // (4 * _ROW_CITIES)) for each in sets]
    matrix = aligned_zeros(max(rows), _ROW_CITIES, np.float32)
    matrix.fill(1)
    sides = {
        (name, isa, each.level, matrix[:count].nbytes): _Steps(partial(scan, matrix[:count], isa))
        for name, kernel in REGISTRY.items()
        if (scan := kernel.scan_rows)
        for each, count in zip(sets, rows, strict=True)
    }
    take_turns(list(sides.values()))
    return tuple(Rung(*key, tuple(side.seconds)) for key, side in sides.items())
