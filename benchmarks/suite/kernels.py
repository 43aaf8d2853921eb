"""These benchmarks measure the kernels by instruction set and instance, on every usable core.

Each `version` is set by hand, since asv otherwise drops a benchmark's history whenever its source
changes. Raise it when the benchmark starts to measure something else.
"""

import functools
import math
from dataclasses import replace
from statistics import geometric_mean

import numpy as np

import mmas_core

from . import common
from .common import (
    INSTANCES,
    ISAS,
    KERNELS,
    PARTIAL_TOUR_KERNELS,
    SELECTING_KERNELS,
    VECTOR_KERNELS,
    asv_attributes,
)
from .studies import Records, run_study, times_of

_ITERATIONS_BEFORE_TIMING = 4


class _Benchmark:
    """The attributes and the set-up that the benchmarks of a single kernel share."""

    version = "1"
    params = (KERNELS, ISAS, INSTANCES)
    param_names = ("kernel", "isa", "instance")
    timeout = 300
    rounds = 1
    number = 1  # one call for each sample, so that `setup` runs before every call
    warmup_time = 0
    repeat = (5, 100, 0.15)  # the fewest samples, the most, and the seconds after which to stop

    def setup(self, kernel: str, isa: str, instance: str) -> None:
        """Choose the settings and load the instance, or skip the benchmark."""
        self.settings = common.settings_or_skip(kernel, isa)
        self.instance = common.instance_or_skip(instance)


@functools.cache
def _shared_colony(instance: mmas_core.Instance, settings: mmas_core.Settings) -> mmas_core.Colony:
    """Return a colony that is made only once, since asv repeats `setup` for every sample."""
    return mmas_core.Colony(instance, settings)


class Phases(_Benchmark):
    """The time of a whole iteration, and of the trail update alone."""

    def setup(self, kernel: str, isa: str, instance: str) -> None:
        """Bring the colony to the same age for every sample, since an older colony is faster."""
        super().setup(kernel, isa, instance)
        if hasattr(mmas_core.Colony, "reset"):
            self.colony = _shared_colony(self.instance, self.settings)
            self.colony.reset()
        else:  # an older commit cannot reset a colony
            self.colony = mmas_core.Colony(self.instance, self.settings)
        self.colony.run(_ITERATIONS_BEFORE_TIMING)

    @asv_attributes(version="2")
    def time_iteration(self, *_: str) -> None:
        """Run the fifth iteration from fresh trails."""
        self.colony.run(1)

    def time_100_updates(self, *_: str) -> None:
        """Update the trails 100 times."""
        for _update in range(100):
            self.colony.update()


class Variants(_Benchmark):
    """The time of the other variants than MAX-MIN Ant System, which have code of their own."""

    params = (["proportional"], ISAS, ["as", "ras", "acs"])
    param_names = ("kernel", "isa", "variant")

    def setup(self, kernel: str, isa: str, variant: str) -> None:
        """Bring the colony to the same age for every sample."""
        super().setup(kernel, isa, INSTANCES[0])
        self.colony = _shared_colony(self.instance, replace(self.settings, variant=variant))
        self.colony.reset()
        self.colony.run(_ITERATIONS_BEFORE_TIMING)

    def time_variant_iteration(self, *_: str) -> None:
        """Run the fifth iteration from fresh trails."""
        self.colony.run(1)


class Relative:
    """Each kernel's time relative to that of `serial`.

    The two take turns in one study, so a host that is slow today slows both. An iteration of
    `focused` is other work than one of `serial`, so its ratio is a yardstick and not a speed-up.
    """

    version = "1"
    params = (VECTOR_KERNELS, ISAS, ["uniform-318"])
    param_names = _Benchmark.param_names
    timeout = 300
    unit = "ratio"

    def setup_cache(self) -> Records:
        """Run the study once. asv passes its records to the benchmark."""
        return run_study(
            kernels=VECTOR_KERNELS,
            baseline="serial",
            isas=["all"],
            runs=8,
            iterations=8,
            counters="none",
        )

    def track_time_over_serial(self, records: Records, kernel: str, isa: str, _: str) -> float:
        """Return the kernel's time per iteration over that of `serial`."""
        times = times_of(records, kernel, isa)
        if not times:
            return math.nan
        return geometric_mean(times) / geometric_mean(times_of(records, "serial", "portable"))


class Selection(_Benchmark):
    """The time of selecting a city alone, on one thread."""

    params = (SELECTING_KERNELS, ISAS, INSTANCES)

    def setup(self, kernel: str, isa: str, instance: str) -> None:
        """Make a row of weights for the first city, and mark every second city as visited."""
        super().setup(kernel, isa, instance)
        cities = np.arange(self.instance.cities)
        self.weights = 1 / (1 + self.instance.distances(0, cities)) ** 2
        self.visited = cities % 2 == 0

    def time_50000_selections(self, kernel: str, isa: str, _: str) -> None:
        """Select a city 50,000 times from a whole row, of which half is tabu."""
        mmas_core.select_cities(self.weights, self.visited, draws=50_000, kernel=kernel, isa=isa)


class Memory(_Benchmark):
    """The peak memory of a process that solves a large instance."""

    params = (KERNELS, ISAS, ["uniform-2392"])

    def peakmem_solve(self, *_: str) -> None:
        """Set a colony up and run one iteration."""
        mmas_core.solve(self.instance, self.settings, iterations=1)


class Quality(_Benchmark):
    """The length of the tours that a kernel finds."""

    params = (KERNELS, ISAS, ["uniform-318", "lin318"])
    unit = "tour length"

    def track_length_after_64_iterations(self, *_: str) -> int:
        """Return the length of the best tour after 64 iterations."""
        return mmas_core.solve(self.instance, self.settings, iterations=64).length


class LargeQuality(Quality):
    """The length of the tours that `focused` finds on an instance that it cannot solve at once.

    On 318 cities even a badly weakened search ends with nearly the same length.
    """

    params = (PARTIAL_TOUR_KERNELS, ISAS, ["uniform-10000"])
