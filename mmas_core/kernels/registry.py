"""Every kernel. The asv suite reads the entries as text, so keep their keywords plain."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.instances.instance import MAX_CITIES, Instance
from mmas_core.kernels import dense, focus, lists, rows, serial
from mmas_core.kernels.common.engine import Engine
from mmas_core.kernels.common.schedule import Schedule
from mmas_core.kernels.common.work import Work
from mmas_core.kernels.focus.focus_engine import FocusEngine
from mmas_core.kernels.lists.list_engine import ListEngine
from mmas_core.kernels.rows.row_engine import RowEngine, Rule, scan_rows, select_from_row
from mmas_core.kernels.serial.restarts import Restarts
from mmas_core.kernels.serial.serial_engine import SerialEngine, select_from_list
from mmas_core.parameters import DEPOSIT_FIRST, EVAPORATE_FIRST, Resolved


@dataclass(frozen=True, kw_only=True)
class Kernel:
    name: str
    label: str
    engine: Callable[[Instance, Resolved], Engine]
    schedule: type[Schedule] = Schedule
    order: str = DEPOSIT_FIRST  # of its update, unless the settings give one
    bytes_needed: Callable[[Resolved, int], int] = dense.bytes_needed
    max_cities: int = dense.MAX_CITIES
    is_scalar: bool = False  # one thread and portable code, whatever is asked for
    # Only where an ant changes part of a tour, always with local search: how many for some cities.
    partial_ants: Callable[[int], int] | None = None
    # Its rule on one row: weights, a flag for each open city, instruction set, draws and seed.
    select: Callable[[ArrayLike, ArrayLike, str, int, int], NDArray[np.int32]] | None = None
    # Guesses for progress bars and time-outs: a city's set-up, an ant's step and a city's update.
    nanoseconds: Callable[[Resolved, int, int], tuple[float, float, float]] = serial.nanoseconds
    # For the roofline, from the settings, the cities and the engine's `list_steps` an iteration.
    work: Callable[[Resolved, int, float], Work] | None = None
    # Steps on rows at random: a matrix, an instruction set and a count. Returns the vectors read.
    scan_rows: Callable[[NDArray[np.float32], str, int], int] | None = None
    style: tuple[str, str] | None = None  # its colour and matplotlib marker; None takes spare ones


_ENTRIES = (
    Kernel(
        name="vroulette1",
        label="vRoulette-1",
        engine=partial(RowEngine, rule=Rule.LARGEST_PRODUCT),
        select=partial(select_from_row, rule=Rule.LARGEST_PRODUCT),
        nanoseconds=rows.nanoseconds,
        work=partial(rows.work, 5),  # two to draw; multiply, mask and keep the largest
        scan_rows=partial(scan_rows, rule=Rule.LARGEST_PRODUCT),
        style=("#0173b2", "o"),
    ),
    Kernel(
        name="vroulette2",
        label="vRoulette-2",
        engine=partial(RowEngine, rule=Rule.BINARY_TRIALS),
        select=partial(select_from_row, rule=Rule.BINARY_TRIALS),
        nanoseconds=rows.nanoseconds,
        work=partial(rows.work, 6),  # two to draw; mask, add, try and keep the winner
        scan_rows=partial(scan_rows, rule=Rule.BINARY_TRIALS),
        style=("#de8f05", "s"),
    ),
    Kernel(
        name="candidates",
        label="candidates",
        engine=ListEngine,
        bytes_needed=lists.bytes_needed,
        max_cities=MAX_CITIES,
        nanoseconds=lists.nanoseconds,
        work=lists.work,
        style=("#029e73", "^"),
    ),
    Kernel(
        name="serial",
        label="serial",
        engine=SerialEngine,
        schedule=Restarts,
        order=EVAPORATE_FIRST,
        is_scalar=True,
        select=select_from_list,
        work=serial.work,
        style=("#949494", "v"),
    ),
    Kernel(
        name="focused",
        label="focused",
        engine=FocusEngine,
        bytes_needed=focus.bytes_needed,
        max_cities=MAX_CITIES,
        partial_ants=focus.usual_ants,
        nanoseconds=focus.nanoseconds,
        style=("#cc78bc", "P"),
    ),
)

REGISTRY = {kernel.name: kernel for kernel in _ENTRIES}
KERNELS = tuple(REGISTRY)
