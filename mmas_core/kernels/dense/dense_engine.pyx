"""All of an engine with whole matrices but the building of tours."""

from mmas_core.kernels.common.native cimport MMAS_LANES, mmas_note_tour
from mmas_core.kernels.search.searcher cimport mmas_improve, mmas_search

import numpy as np

from mmas_core.kernels.common.arrays import aligned_zeros, padded
from mmas_core.kernels.dense.matrices import build_matrices
from mmas_core.kernels.search.nearest import nearest_neighbor_tour


cdef class DenseEngine(Engine):
    def __init__(self, instance, settings):
        super().__init__(instance, settings)
        # Each row is near the thread that updates it.
        heuristic, self.trails, self.weights = [
            self.touch_by_part(aligned_zeros(self.cities, padded(self.cities), np.float32))
            for _ in range(3)
        ]
        self.distances, self.candidates = build_matrices(
            instance, settings.neighbors, settings.beta, heuristic
        )
        self.heuristic = heuristic
        self.greedy_tour = nearest_neighbor_tour(np.asarray(self.distances))
        self.blocks = self.heuristic.shape[1] // MMAS_LANES
        self.tours = aligned_zeros(self.ants, self.cities, np.uint16)
        self.lengths = np.zeros(self.ants, dtype=np.int64)
        self.is_finished = np.zeros(self.ants, dtype=np.uint8)
        self.place_of = np.zeros(self.cities, dtype=np.int32)
        self.searcher = Searcher(instance, settings)

    def fill_trails(self, float trail):
        np.asarray(self.trails).fill(trail)

    def build_tours(self, iteration):
        self.is_finished[:] = False
        Engine.build_tours(self, iteration)

    def add_deposit(self, const int32_t[::1] tour, float amount):
        """Add `amount` to the trails of `tour`, which takes no pass over the whole matrix."""
        self.add_to_trails(tour, amount)

    cdef void add_to_trails(self, const int32_t[::1] tour, float amount) noexcept nogil:
        """Add `amount` to the trail of each edge of `tour`, in both directions."""
        cdef int place, city, previous = tour[self.cities - 1]
        for place in range(self.cities):
            city = tour[place]
            self.trails[previous, city] += amount
            self.trails[city, previous] += amount
            previous = city

    cdef void deposit(self, const int32_t[::1] tour, float amount) noexcept nogil:
        cdef int place
        self.add_to_trails(tour, amount)
        for place in range(self.cities):
            self.place_of[tour[place]] = place
        self.searcher.settle(self.place_of, amount)

    cdef void update_part(self, int part) noexcept nogil:
        cdef size_t first = self.part_start(part, self.cities)
        cdef size_t rows = self.part_start(part + 1, self.cities) - first
        if self.update_blocks == NULL:
            self.missing_method = "update_blocks"
            return
        self.update_blocks(
            &self.rule, &self.trails[first, 0], &self.heuristic[first, 0], &self.weights[first, 0],
            rows * self.blocks,
        )

    cdef void finish_tour(self, int ant, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Search it, if that is on, and measure it."""
        cdef uint16_t *tour = &self.tours[ant, 0]
        cdef size_t place, previous, cities = self.cities
        cdef int64_t length = 0
        cdef mmas_search search
        if self.searcher.prepare(part, &search) != NULL:
            for place in range(cities):
                search.tour[place] = tour[place]
            mmas_improve(&search, interrupt)
            for place in range(cities):
                tour[place] = search.tour[place]
        previous = tour[cities - 1]
        for place in range(cities):
            length += self.distances[previous, tour[place]]
            previous = tour[place]
        self.lengths[ant], self.is_finished[ant] = length, True
        mmas_note_tour(interrupt, length)

    def shortest_tour(self):
        cdef Py_ssize_t ant = self.lengths.base.argmin()
        if self.is_interrupted:
            finished = np.flatnonzero(self.is_finished)
            ant = finished[self.lengths.base[finished].argmin()]
        return self.tours.base[ant].astype(np.int32), self.lengths[ant]
