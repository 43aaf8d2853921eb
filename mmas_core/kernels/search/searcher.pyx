"""Owns the memory of the local search that improves each ant's whole tour.

The search itself is `mmas_improve` of local_search.c, which makes 2-opt and 3-opt moves among each
city's nearest neighbours. An engine calls `Searcher.prepare` to get a thread's state for it.

An ant's tour shares most of its edges with the tour that deposited last, which has been searched
already. The engine passes that tour to `Searcher.settle`, and later searches then start only from
the cities that have other edges.
"""

import numpy as np

from mmas_core.kernels.common.arrays import separate_rows
from mmas_core.kernels.search import SEARCH_NEIGHBORS
from mmas_core.kernels.search.neighbors import neighbor_lists

NEIGHBOR_DTYPE = np.dtype([("city", np.int32), ("distance", np.uint32)])  # the struct mmas_neighbor


cdef class Searcher:
    """The neighbour lists and scratch space of local search. searcher.pxd describes them."""

    def __init__(self, instance, settings):
        """Build the neighbour lists and allocate each thread's arrays, if local search is on."""
        self.is_on = settings.local_search
        if not self.is_on:
            return
        self.is_symmetric = instance.is_symmetric
        self.geometry = Geometry(instance)
        list_size = min(SEARCH_NEIGHBORS, instance.cities - 1)
        nearest, _ = neighbor_lists(self.geometry, list_size)

        all_cities = np.arange(instance.cities)
        neighbors = np.empty(nearest.shape, dtype=NEIGHBOR_DTYPE)
        neighbors["city"] = nearest
        for rank in range(list_size):
            neighbors["distance"][:, rank] = instance.distances(all_cities, nearest[:, rank])
        # The lists come in the order of straight lines, which misrank MAN and MAX distances.
        by_distance = neighbors["distance"].argsort(kind="stable")
        self.neighbors = np.take_along_axis(neighbors, by_distance, axis=1)
        del by_distance  # to free its memory before more is allocated

        self.tours = separate_rows(settings.threads, instance.cities, np.int32)
        self.places = separate_rows(settings.threads, instance.cities, np.int32)
        self.queues = separate_rows(settings.threads, instance.cities, np.int32)
        self.is_queued = separate_rows(settings.threads, instance.cities, np.uint8)

    cdef void settle(self, const int32_t[::1] place_of, float amount) noexcept nogil:
        """Take note of the tour that has just deposited, whose edges need no further search.

        Parameters
        ----------
        place_of : int32 array of shape (cities,), read
            Each city's index in that tour. Later searches read it, so the caller must keep it.
        amount : float
            What the tour deposited. The greedy tour deposits 0, and has not been searched.
        """
        if amount > 0:
            self.searched_place = &place_of[0]
        else:
            self.searched_place = NULL

    cdef mmas_search *prepare(self, int part, mmas_search *search) noexcept nogil:
        """Fill in `search` for one part and return it, or return NULL if local search is off."""
        if not self.is_on:
            return NULL
        search[0] = mmas_search(
            map=self.geometry.map,
            is_symmetric=self.is_symmetric,
            list_size=self.neighbors.shape[1],
            neighbors=&self.neighbors[0, 0],
            searched_place=self.searched_place,
            tour=&self.tours[part, 0],
            place=&self.places[part, 0],
            queue=&self.queues[part, 0],
            is_queued=&self.is_queued[part, 0],
        )
        return search
