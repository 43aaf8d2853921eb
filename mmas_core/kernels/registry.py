"""The list of all kernels. Other code asks an entry what it needs, and never tests a name.

The asv suite reads this file as text. So write each entry as a plain `Kernel(...)` call, with
literal values for `name`, `is_scalar` and `builds_whole_tours`.
"""

from collections.abc import Callable
from functools import partial

from mmas_core.instances.instance import MAX_CITIES
from mmas_core.kernels import focus, lists, roulette, rows, serial
from mmas_core.kernels.ants.ant_algorithm import AntAlgorithm
from mmas_core.kernels.ants.max_min import MaxMin
from mmas_core.kernels.ants.restarts import AcotspMaxMin, MaxMinWithRestarts
from mmas_core.kernels.focus.focused import Focused
from mmas_core.kernels.kernel import Kernel, PlotStyle
from mmas_core.kernels.lists.list_engine import ListEngine
from mmas_core.kernels.roulette.roulette_engine import RouletteEngine, select_by_wheel
from mmas_core.kernels.rows.row_engine import RowEngine, SelectionRule, scan_rows, select_from_row
from mmas_core.kernels.serial.serial_engine import SerialEngine, select_from_list
from mmas_core.parameters import COLONY_SYSTEM, EVAPORATE_FIRST, VARIANTS

_VROULETTE1_ENGINE = partial(RowEngine, selection=SelectionRule.LARGEST_PRODUCT)
_VROULETTE2_ENGINE = partial(RowEngine, selection=SelectionRule.BINARY_TRIALS)
# These kernels' ants step 16 at a time, so one ant's step cannot change the next ant's weights.
_VROULETTE_VARIANTS = tuple(variant for variant in VARIANTS if variant != COLONY_SYSTEM)

_ENTRIES = (
    Kernel(
        name="vroulette1",
        label="vRoulette-1",
        algorithm=partial(AntAlgorithm, engine=_VROULETTE1_ENGINE, rule=MaxMin),
        variants=_VROULETTE_VARIANTS,
        nanoseconds=rows.nanoseconds,
        # Two operations draw a deviate. The others mask, multiply and keep the largest.
        work=partial(rows.work, operations_per_weight=5),
        select=partial(select_from_row, selection=SelectionRule.LARGEST_PRODUCT),
        scan_rows=partial(scan_rows, selection=SelectionRule.LARGEST_PRODUCT),
        style=PlotStyle("#0173b2", "o"),
    ),
    Kernel(
        name="vroulette2",
        label="vRoulette-2",
        algorithm=partial(AntAlgorithm, engine=_VROULETTE2_ENGINE, rule=MaxMin),
        variants=_VROULETTE_VARIANTS,
        nanoseconds=rows.nanoseconds,
        # Two operations draw a deviate. The others mask, add, hold the trial and keep its winner.
        work=partial(rows.work, operations_per_weight=6),
        select=partial(select_from_row, selection=SelectionRule.BINARY_TRIALS),
        scan_rows=partial(scan_rows, selection=SelectionRule.BINARY_TRIALS),
        style=PlotStyle("#de8f05", "s"),
    ),
    Kernel(
        name="candidates",
        label="candidates",
        algorithm=partial(AntAlgorithm, engine=ListEngine, rule=MaxMin),
        has_matrices=False,
        max_cities=MAX_CITIES,
        bytes_needed=lists.bytes_needed,
        nanoseconds=lists.nanoseconds,
        work=lists.work,
        style=PlotStyle("#029e73", "^"),
    ),
    Kernel(
        name="serial",
        label="serial",
        algorithm=partial(AntAlgorithm, engine=SerialEngine, rule=MaxMinWithRestarts),
        variants=VARIANTS,
        order=EVAPORATE_FIRST,
        is_scalar=True,
        work=serial.work,
        select=select_from_list,
        style=PlotStyle("#949494", "v"),
    ),
    Kernel(
        name="focused",
        label="focused",
        algorithm=Focused,
        has_matrices=False,
        ants_on=focus.ants_on,
        always_searches=True,
        builds_whole_tours=False,
        most_cities_at_a_point=1,
        max_cities=MAX_CITIES,
        bytes_needed=focus.bytes_needed,
        nanoseconds=focus.nanoseconds,
        style=PlotStyle("#cc78bc", "P"),
    ),
    Kernel(
        name="proportional",
        label="proportional",
        algorithm=partial(AntAlgorithm, engine=RouletteEngine, rule=AcotspMaxMin),
        variants=VARIANTS,
        order=EVAPORATE_FIRST,
        bytes_needed=roulette.bytes_needed,
        nanoseconds=roulette.nanoseconds,
        work=roulette.work,
        select=select_by_wheel,
        style=PlotStyle("#d55e00", "X"),
    ),
)

REGISTRY = {kernel.name: kernel for kernel in _ENTRIES}
KERNELS = tuple(REGISTRY)


def kernels_that(is_able: Callable[[Kernel], bool]) -> str:
    """Return the names of the kernels that pass a test, as "a, b or c", for an error message."""
    *others, last = [kernel.name for kernel in _ENTRIES if is_able(kernel)]
    return f"{', '.join(others)} or {last}" if others else last
