"""The base class of the engines that keep whole matrices of trails, weights and distances.

It does everything but choose the ants' steps. One thread deposits on the edges of a tour. The
threads then share the rows of the matrices, and each evaporates its rows' trails and recomputes
their weights in a single pass. Every ant's tour is kept, so the shortest is picked afterwards.
"""

from mmas_core.kernels.common.native cimport MMAS_LANES, mmas_note_tour
from mmas_core.kernels.search.searcher cimport mmas_improve, mmas_search

import numpy as np

from mmas_core.kernels.common.arrays import aligned_zeros, padded
from mmas_core.kernels.dense.matrices import build_matrices
from mmas_core.kernels.search.nearest import nearest_neighbor_tour


cdef class DenseEngine(Engine):
    """An engine with whole matrices. dense_engine.pxd describes the attributes.

    A subclass sets `update_blocks`, and provides `build_part`. That writes each ant's tour to
    `tours`, and then calls `finish_tour`.
    """

    def __init__(self, instance, settings):
        """Allocate the matrices, and compute the distances, candidates and heuristic values."""
        super().__init__(instance, settings)
        row_width = padded(self.cities)
        self.blocks = row_width // MMAS_LANES
        # `touch_by_part` puts each row near the thread that will update it.
        heuristic = self.touch_by_part(aligned_zeros(self.cities, row_width, np.float32))
        self.trails = self.touch_by_part(aligned_zeros(self.cities, row_width, np.float32))
        self.weights = self.touch_by_part(aligned_zeros(self.cities, row_width, np.float32))
        self.distances, self.candidates = build_matrices(
            instance, settings.neighbors, settings.beta, heuristic
        )
        self.heuristic = heuristic
        self.greedy_tour = nearest_neighbor_tour(np.asarray(self.distances))

        self.tours = aligned_zeros(self.ants, self.cities, np.uint16)
        self.lengths = np.zeros(self.ants, dtype=np.int64)
        self.is_finished = np.zeros(self.ants, dtype=np.uint8)
        self.place_of = np.zeros(self.cities, dtype=np.int32)
        self.searcher = Searcher(instance, settings)

    def fill_trails(self, float trail):
        """Set every trail to `trail`. `update` must follow, to recompute the weights."""
        np.asarray(self.trails).fill(trail)

    def build_tours(self, iteration):
        """Let every ant build a tour, unless a deadline stops it."""
        self.is_finished[:] = False
        Engine.build_tours(self, iteration)

    def add_deposit(self, const int32_t[::1] tour, float amount):
        """Add `amount` to the trails of a tour, which takes no pass over the whole matrix.

        `tour`, of shape (cities,), holds the cities in order, and is only read.
        """
        self.add_to_trails(tour, amount)

    cdef void add_to_trails(self, const int32_t[::1] tour, float amount) noexcept nogil:
        """Add `amount` to the trail of each edge of a tour, in both directions.

        `tour`, of shape (cities,), holds the cities in order, and is only read.
        """
        cdef int place, city
        cdef int previous = tour[self.cities - 1]
        for place in range(self.cities):
            city = tour[place]
            self.trails[previous, city] += amount
            self.trails[city, previous] += amount
            previous = city

    cdef void deposit(self, const int32_t[::1] tour, float amount) noexcept nogil:
        """Deposit on a tour, and tell local search that the tour's edges need no further search.

        `tour`, of shape (cities,), holds the cities in order, and is only read.
        """
        cdef int place
        self.add_to_trails(tour, amount)
        for place in range(self.cities):
            self.place_of[tour[place]] = place
        self.searcher.settle(self.place_of, amount)

    cdef void update_part(self, int part) noexcept nogil:
        """Evaporate and clamp the trails in this part's rows, and recompute their weights."""
        cdef size_t first_row = self.part_start(part, self.cities)
        cdef size_t rows = self.part_start(part + 1, self.cities) - first_row
        if self.update_blocks == NULL:
            self.missing_method = "update_blocks"
            return
        self.update_blocks(
            &self.update_rule,
            &self.trails[first_row, 0],
            &self.heuristic[first_row, 0],
            &self.weights[first_row, 0],
            rows * self.blocks,
        )

    cdef void finish_tour(self, int ant, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Improve an ant's row of `tours` if local search is on, and record the tour's length."""
        cdef uint16_t *tour = &self.tours[ant, 0]
        cdef size_t place, previous
        cdef size_t cities = self.cities
        cdef int64_t length = 0
        cdef mmas_search search
        if self.searcher.prepare(part, &search) != NULL:
            # Local search works on 32-bit city numbers, so the tour is copied there and back.
            for place in range(cities):
                search.tour[place] = tour[place]
            mmas_improve(&search, interrupt)
            for place in range(cities):
                tour[place] = search.tour[place]

        previous = tour[cities - 1]
        for place in range(cities):
            length += self.distances[previous, tour[place]]
            previous = tour[place]
        self.lengths[ant] = length
        self.is_finished[ant] = True
        mmas_note_tour(interrupt, length)

    def shortest_tour(self):
        """Return the latest iteration's shortest tour, as a new int32 array, and its length."""
        # The `base` of a memoryview is the numpy array behind it.
        cdef Py_ssize_t ant = self.lengths.base.argmin()
        if self.is_interrupted:  # the lengths of unfinished ants are left from earlier iterations
            finished = np.flatnonzero(self.is_finished)
            ant = finished[self.lengths.base[finished].argmin()]
        return self.tours.base[ant].astype(np.int32), self.lengths[ant]
