"""The kernels by instruction set and instance, on every usable core.

Each `version` is set by hand, since asv otherwise drops a benchmark's history whenever its source
changes. Raise it when the benchmark starts to measure something else.
"""

import functools
import math
from statistics import geometric_mean

import numpy as np

import mmas_core

from . import common
from .common import INSTANCES, ISAS, KERNELS, SELECTING_KERNELS, VECTOR_KERNELS
from .studies import Records, run_study, times_of


class _Benchmark:
    version = "1"
    params = (KERNELS, ISAS, INSTANCES)
    param_names = ("kernel", "isa", "instance")
    timeout = 300
    rounds = 1
    number = 1
    warmup_time = 0
    repeat = (5, 100, 0.15)

    def setup(self, kernel: str, isa: str, instance: str) -> None:
        self.settings = common.settings_or_skip(kernel, isa)
        self.instance = common.instance_or_skip(instance)


@functools.cache
def _colony(instance: mmas_core.Instance, settings: mmas_core.Settings) -> mmas_core.Colony:
    """Made once, since asv repeats `setup` for every sample."""
    return mmas_core.Colony(instance, settings)


class Phases(_Benchmark):
    def setup(self, kernel: str, isa: str, instance: str) -> None:
        """Every sample starts at the same age, since an older colony is faster."""
        super().setup(kernel, isa, instance)
        if hasattr(mmas_core.Colony, "reset"):
            self.colony = _colony(self.instance, self.settings)
            self.colony.reset()
        else:
            self.colony = mmas_core.Colony(self.instance, self.settings)
        self.colony.run(4)

    def time_iteration(self, *_: str) -> None:
        self.colony.run(1)

    time_iteration.version = "2"  # type: ignore[attr-defined]

    def time_100_updates(self, *_: str) -> None:
        for _update in range(100):
            self.colony.update()


class Relative:
    """From a study, in which they take turns, so a host that is slow today slows both."""

    version = "1"
    params = (VECTOR_KERNELS, ISAS, ["uniform-318"])
    param_names = _Benchmark.param_names
    timeout = 300
    unit = "ratio"

    def setup_cache(self) -> Records:
        return run_study(baseline="serial", isas=["all"], runs=8, iterations=8, counters="none")

    def track_time_over_serial(self, records: Records, kernel: str, isa: str, _: str) -> float:
        if not (times := times_of(records, kernel, isa)):
            return math.nan
        return geometric_mean(times) / geometric_mean(times_of(records, "serial", "portable"))


class Selection(_Benchmark):
    params = (SELECTING_KERNELS, ISAS, INSTANCES)

    def setup(self, kernel: str, isa: str, instance: str) -> None:
        super().setup(kernel, isa, instance)
        cities = np.arange(self.instance.cities)
        self.weights = 1 / (1 + self.instance.distances(0, cities)) ** 2
        self.visited = cities % 2 == 0

    def time_50000_selections(self, kernel: str, isa: str, _: str) -> None:
        """From a whole row, half of it tabu, on one thread."""
        mmas_core.select_cities(self.weights, self.visited, draws=50_000, kernel=kernel, isa=isa)


class Memory(_Benchmark):
    params = (KERNELS, ISAS, ["uniform-2392"])

    def peakmem_solve(self, *_: str) -> None:
        mmas_core.solve(self.instance, self.settings, iterations=1)


class Quality(_Benchmark):
    params = (KERNELS, ISAS, ["uniform-318", "lin318"])
    unit = "tour length"

    def track_length_after_64_iterations(self, *_: str) -> int:
        return mmas_core.solve(self.instance, self.settings, iterations=64).length
