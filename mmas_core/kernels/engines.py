"""Making a kernel's engine, and knowing beforehand how much memory it takes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mmas_core.instances import Instance
from mmas_core.kernels._engine import LEARNED, DenseEngine, ListEngine
from mmas_core.kernels.geometry import geometry_of, neighbor_lists, search_neighbors
from mmas_core.kernels.matrices import aligned_zeros, build_matrices, nearest_neighbor_tour, padded
from mmas_core.machine import l2_cache_bytes

SEARCH_NEIGHBORS = 20


@dataclass(frozen=True, kw_only=True)
class Resolved:
    """Settings as they come out for one instance on this machine."""

    kernel: str
    isa: str
    threads: int
    ants: int
    neighbors: int
    alpha: float
    beta: float
    rho: float
    deposit: str
    local_search: bool
    seed: int


def bytes_needed(settings: Resolved, cities: int) -> int:
    searching = (40 * SEARCH_NEIGHBORS + 13 * settings.threads) * settings.local_search
    if settings.kernel == "candidates":
        lists = 4 * (7 * padded(settings.neighbors + LEARNED) + settings.neighbors)
        return cities * (lists + 130 + 138 * settings.threads + searching)
    matrices = 4 * (3 * padded(cities) + cities + settings.neighbors)
    tour_masks_and_streams = 2 * cities + padded(cities) // 8 + 140
    return cities * (matrices + searching) + settings.ants * tour_masks_and_streams


def make_engine(
    instance: Instance, settings: Resolved
) -> tuple[DenseEngine | ListEngine, NDArray[np.int32]]:
    """The engine, and a nearest-neighbour tour."""
    geometry = geometry_of(instance)
    engine: DenseEngine | ListEngine
    if settings.kernel == "candidates":
        nearest, greedy = neighbor_lists(geometry, settings.neighbors)
        engine = ListEngine(
            geometry,
            nearest,
            aligned_zeros,
            isa=settings.isa,
            threads=settings.threads,
            ants=settings.ants,
            seed=settings.seed,
            beta=settings.beta,
        )
    else:
        matrices = build_matrices(instance, settings.neighbors, settings.beta)
        greedy = nearest_neighbor_tour(matrices.distances)
        engine = DenseEngine(
            matrices,
            aligned_zeros(settings.ants, instance.cities, np.uint16),
            kernel=settings.kernel,
            isa=settings.isa,
            threads=settings.threads,
            seed=settings.seed,
            # Rows that fill half of the L2 cache, which leaves room for the ants' own data.
            tile_size=max(1, l2_cache_bytes() // 2 // (4 * padded(instance.cities))),
        )
    if settings.local_search:
        engine.use_local_search(geometry, search_neighbors(instance, geometry, SEARCH_NEIGHBORS))
    return engine, greedy
