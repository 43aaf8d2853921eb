"""What the rest of the project knows about a kernel. `registry.py` has one of these for each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.instances import Instance
from mmas_core.kernels import dense, serial
from mmas_core.kernels.common.algorithm import Algorithm
from mmas_core.kernels.common.costs import Nanoseconds, ScanWork
from mmas_core.parameters import (
    COLONY_SYSTEM,
    DEPOSIT_FIRST,
    EVAPORATE_FIRST,
    MAX_MIN,
    Parameters,
    Resolved,
)


class PlotStyle(NamedTuple):
    """How figures draw a contender."""

    colour: str
    marker: str  # one of matplotlib's


@dataclass(frozen=True, kw_only=True)
class Kernel:
    """A kernel's algorithm, its defaults, its limits and its costs. Only three fields are required.

    Attributes
    ----------
    name
        What settings, studies and records call the kernel.
    label
        What reports call it.
    algorithm
        Sets up the algorithm for an instance, settings, and a user's heuristic matrix or None.
    variants
        The values of the setting `variant` that it takes.
    has_matrices
        Its engine is a `DenseEngine`. So it keeps a trail for each direction of every edge, and
        takes a user's heuristic and asymmetric instances.
    order
        The order of depositing and evaporating in MAX-MIN Ant System, unless the settings give one.
    ants_on
        Gives the number of ants for some settings and a number of cities.
    is_scalar
        The kernel uses one thread and portable code, whatever the settings ask for.
    always_searches
        The kernel uses local search, whatever the settings ask for.
    builds_whole_tours
        Each ant builds a whole tour. If not, an iteration is far less work than ACOTSP's, and the
        two times per iteration are never compared.
    most_cities_at_a_point
        How many cities at one point its local search copes with. More are merged into one first.
    max_cities
        The largest instance that it takes.
    bytes_needed
        Gives its memory for some settings and a number of cities.
    nanoseconds
        Guesses its speed from the settings, the cities and the iterations.
    work
        Gives the roofline's model of an iteration, from the settings, the cities and the mean of
        `Result.list_steps` per iteration. None leaves the kernel out of the roofline.
    select
        Runs its selection rule alone, for `select_cities`. The arguments are a row of weights, a
        flag for each open city, an instruction set, the number of draws and a seed.
    scan_rows
        Scans random rows of a matrix, to measure what each cache costs. The arguments are the
        matrix, an instruction set and a number of steps. It returns how many vectors it read.
    style
        Its colour and marker in figures. None takes spare ones.
    """

    name: str
    label: str
    algorithm: Callable[[Instance, Resolved, NDArray[np.float64] | None], Algorithm]

    variants: tuple[str, ...] = (MAX_MIN,)
    has_matrices: bool = True
    order: str = DEPOSIT_FIRST
    ants_on: Callable[[Parameters, int], int] = Parameters.ants_on
    is_scalar: bool = False
    always_searches: bool = False
    builds_whole_tours: bool = True

    # The 20 neighbours of the usual local search have room for a few copies. On kroA100, it finds
    # the optimum with five cities at each point, and no longer with ten.
    most_cities_at_a_point: int = 4
    max_cities: int = dense.MAX_CITIES
    bytes_needed: Callable[[Resolved, int], int] = dense.bytes_needed
    nanoseconds: Callable[[Resolved, int, int], Nanoseconds] = serial.nanoseconds
    work: Callable[[Resolved, int, float], ScanWork] | None = None

    select: Callable[[ArrayLike, ArrayLike, str, int, int], NDArray[np.int32]] | None = None
    scan_rows: Callable[[NDArray[np.float32], str, int], int] | None = None
    style: PlotStyle | None = None

    def order_for(self, settings: Parameters) -> str:
        """Return the order of depositing and evaporating, with its default filled in."""
        if settings.order:
            return settings.order
        return self.order if settings.variant == MAX_MIN else EVAPORATE_FIRST

    def has_one_thread(self, settings: Parameters) -> bool:
        """Return whether the kernel uses one thread, however many the settings ask for."""
        return self.is_scalar or settings.variant == COLONY_SYSTEM
