"""The memory that local search works in."""

import numpy as np

from mmas_core.kernels.common.arrays import separate_rows
from mmas_core.kernels.search import SEARCH_NEIGHBORS
from mmas_core.kernels.search.neighbors import neighbor_lists


cdef class Searcher:
    def __init__(self, instance, settings):
        self.is_on = settings.local_search
        if not self.is_on:
            return
        self.geometry = Geometry(instance)
        nearest, _ = neighbor_lists(self.geometry, min(SEARCH_NEIGHBORS, instance.cities - 1))
        cities = np.arange(instance.cities)
        pairs = np.empty(nearest.shape, dtype=[("city", np.int32), ("distance", np.uint32)])
        pairs["city"] = nearest
        for rank, column in enumerate(nearest.T):
            pairs["distance"][:, rank] = instance.distances(cities, column)
        # Straight lines misrank MAN and MAX distances.
        self.neighbors = np.take_along_axis(pairs, pairs["distance"].argsort(kind="stable"), axis=1)
        shape = settings.threads, instance.cities
        self.tours, self.places, self.queues = [separate_rows(*shape, np.int32) for _ in range(3)]
        self.is_queued = separate_rows(*shape, np.uint8)

    cdef void settle(self, const int32_t[::1] place_of, float amount) noexcept nogil:
        """A tour that deposits has been searched. The greedy one, which deposits 0, has not."""
        self.settled_place = &place_of[0] if amount > 0 else NULL

    cdef mmas_search *prepare(self, int part, mmas_search *search) noexcept nogil:
        """Fills in and returns `search`, or NULL where local search is off."""
        if not self.is_on:
            return NULL
        search[0] = mmas_search(
            self.geometry.map, self.neighbors.shape[1], &self.neighbors[0, 0], self.settled_place,
            &self.tours[part, 0], &self.places[part, 0], &self.queues[part, 0],
            &self.is_queued[part, 0],
        )
        return search
