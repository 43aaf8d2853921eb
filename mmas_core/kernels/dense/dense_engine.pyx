"""The base class of the engines that keep whole matrices of trails, weights and distances.

It does everything but choose the ants' steps. One thread deposits on the edges of a tour. The
threads then share the rows of the matrices, and each evaporates its rows' trails and recomputes
their weights in a single pass. Every ant's tour is kept, so the shortest is picked afterwards.
"""

from mmas_core.kernels.common.native cimport MMAS_LANES, mmas_note_tour
from mmas_core.kernels.search.searcher cimport mmas_improve, mmas_search

import numpy as np

from mmas_core.kernels.common.arrays import aligned_zeros, padded
from mmas_core.kernels.dense.matrices import fill_matrices
from mmas_core.kernels.search.nearest import nearest_neighbor_tour


# The header describes the function.
cdef extern from "dense/deposits.h" nogil:
    void add_tour_to_rows(
        float *trails,
        size_t stride,
        unsigned first_row,
        unsigned end_row,
        const uint16_t *tour,
        unsigned cities,
        float forwards,
        float backwards,
    )


cdef class DenseEngine(Engine):
    """An engine with whole matrices. dense_engine.pxd describes the attributes.

    A subclass sets `update_blocks`, and provides `build_part`. That writes each ant's tour to
    `tours`, and then calls `finish_tour`.
    """

    def __init__(
        self, instance, settings, heuristic=None, *, distance_offset=0, keeps_distances=True
    ):
        """Allocate the matrices, and compute the distances, candidates and heuristic values.

        Parameters
        ----------
        instance, settings
            These are as in `Engine`.
        heuristic : float64 array of shape (cities, cities), read, optional
            A user's heuristic values, in place of the inverse distances.
        distance_offset : float
            This is added to each distance before it is inverted.
        keeps_distances : bool
            If false, the subclass measures its own tours, and calls `finish_measured_tour`.
        """
        super().__init__(instance, settings)
        self.is_symmetric = instance.is_symmetric
        row_width = padded(self.cities)
        self.blocks = row_width // MMAS_LANES
        # `touch_by_part` puts each row near the thread that will update it.
        powers = self.touch_by_part(aligned_zeros(self.cities, row_width, np.float32))
        weights = self.touch_by_part(aligned_zeros(self.cities, row_width, np.float32))
        self.trails = self.touch_by_part(aligned_zeros(self.cities, row_width, np.float32))
        self.heuristic = powers
        self.weights = weights

        if keeps_distances:
            distances = aligned_zeros(self.cities, self.cities, np.uint32)
            self.distances = distances
        else:
            # The distances borrow the memory of the weights, which the first update overwrites.
            distances = weights.view(np.uint32)[:, :self.cities]
            self.distances = None
        self.candidates = fill_matrices(
            instance, settings, heuristic, distance_offset, distances=distances, powers=powers
        )
        self.greedy_tour = nearest_neighbor_tour(distances)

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

    def keep_every_tour(self):
        """Do nothing, since this engine always fills `tours` and `lengths`."""

    def share_built(self):
        """Return the share of the latest iteration's construction that was done, from 0 to 1."""
        if self.has_local_update and self.visited_together < self.cities:
            return self.visited_together / <double> self.cities
        return Engine.share_built(self)

    def add_deposit(self, const int32_t[::1] tour, float amount):
        """Add `amount` to the trails of a tour, which takes no pass over the whole matrix.

        `tour`, of shape (cities,), holds the cities in order, and is only read.
        """
        self.add_to_trails(tour, amount)

    def add_deposits(self, const float[::1] amounts):
        """Have the next call of `update` let the ants deposit on their latest tours.

        `amounts`, of shape (ants,), has what each ant adds to each of its edges, and is only read.
        """
        self.amounts = amounts
        self.has_amounts = True

    def update(self, tour, amount, keep, trail_min, trail_max, alpha):
        """Do `Engine.update`, with any deposits that `add_deposits` has asked for."""
        try:
            Engine.update(self, tour, amount, keep, trail_min, trail_max, alpha)
        finally:
            self.has_amounts = False

    def set_local_update(self, float greedy_chance, float share, float target):
        """Make the ants those of Ant Colony System, in an engine that was set up for that variant.

        An ant takes the edge of largest weight with the probability `greedy_chance`. Each step
        moves its edge's trail by `share` of the way to `target`.
        """
        self.has_local_update = True
        self.greedy_chance = greedy_chance
        self.local_move = mmas_move(share=share, target=target)

    def move_trails(self, const int32_t[::1] tour, float share, float target):
        """Move the trails of a tour by `share` of the way to `target`, and update their weights.

        `tour`, of shape (cities,), is only read. `target` must not exceed `trail_ceiling`.
        """
        self.move_along(tour, mmas_move(share=share, target=target))
        self.note_places(tour, target)

    cdef mmas_matrices matrices(self) noexcept nogil:
        """Return the matrices for C code, with the scale of the latest update."""
        return mmas_matrices(
            trails=&self.trails[0, 0],
            weights=&self.weights[0, 0],
            heuristic=&self.heuristic[0, 0],
            stride=self.trails.shape[1],
            to_relative=<float> 1 / self.update_rule.trail_max,
            alpha=self.update_rule.alpha,
            is_symmetric=self.is_symmetric,
        )

    cdef void move_along(self, const int32_t[::1] tour, mmas_move move) noexcept nogil:
        """Move the trail of each edge of a tour, of shape (cities,). The tour is only read."""
        cdef mmas_matrices matrices = self.matrices()
        cdef int place
        cdef int previous = tour[self.cities - 1]
        for place in range(self.cities):
            mmas_move_trail(&matrices, move, previous, tour[place])
            previous = tour[place]

    cdef void add_to_trails(self, const int32_t[::1] tour, float amount) noexcept nogil:
        """Add `amount` to the trail of each edge of a tour.

        `tour`, of shape (cities,), holds the cities in order, and is only read.
        """
        cdef int place, city
        cdef int previous = tour[self.cities - 1]
        for place in range(self.cities):
            city = tour[place]
            self.trails[previous, city] += amount
            if self.is_symmetric:
                self.trails[city, previous] += amount
            previous = city

    cdef void add_ants_to_rows(self, size_t first_row, size_t end_row) noexcept nogil:
        """Add every ant's deposit to some rows of the trails.

        Each trail gets its deposits in the order of the ants, so its sum does not depend on the
        threads.
        """
        cdef float *trails = &self.trails[0, 0]
        cdef float forwards
        cdef int ant
        for ant in range(self.ants):
            forwards = self.amounts[ant]
            if forwards != 0:
                add_tour_to_rows(
                    trails,
                    self.trails.shape[1],
                    first_row,
                    end_row,
                    &self.tours[ant, 0],
                    self.cities,
                    forwards,
                    forwards if self.is_symmetric else 0,
                )

    cdef void deposit(self, const int32_t[::1] tour, float amount) noexcept nogil:
        """Deposit on a tour, of shape (cities,), and note its places. The tour is only read."""
        self.add_to_trails(tour, amount)
        self.note_places(tour, amount)

    cdef void note_places(self, const int32_t[::1] tour, float amount) noexcept nogil:
        """Note each city's place in a tour that has deposited, and tell local search of the tour.

        `tour`, of shape (cities,), holds the cities in order, and is only read.
        """
        cdef int place
        for place in range(self.cities):
            self.place_of[tour[place]] = place
        self.searcher.settle(self.place_of, amount)

    cdef void update_part(self, int part) noexcept nogil:
        """Update this part's rows, after adding any deposits of all the ants to them."""
        cdef size_t first_row = self.part_start(part, self.cities)
        cdef size_t end_row = self.part_start(part + 1, self.cities)
        if self.has_amounts:
            self.add_ants_to_rows(first_row, end_row)
        self.update_rows(first_row, end_row)

    cdef void update_rows(self, size_t first_row, size_t end_row) noexcept nogil:
        """Evaporate and clamp the trails in some rows, and recompute their weights."""
        if self.update_blocks == NULL:
            self.missing_method = "update_blocks"
            return
        self.update_blocks(
            &self.update_rule,
            &self.trails[first_row, 0],
            &self.heuristic[first_row, 0],
            &self.weights[first_row, 0],
            (end_row - first_row) * self.blocks,
        )

    cdef int64_t improve_tour(self, int ant, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Improve an ant's row of `tours` if local search is on, and return the length saved."""
        cdef uint16_t *tour = &self.tours[ant, 0]
        cdef int place
        cdef mmas_search search
        if self.searcher.prepare(part, &search) == NULL:
            return 0
        # Local search works on 32-bit city numbers, so the tour is copied there and back.
        for place in range(self.cities):
            search.tour[place] = tour[place]
        cdef int64_t gain = mmas_improve(&search, interrupt)
        for place in range(self.cities):
            tour[place] = search.tour[place]
        return gain

    cdef void finish_tour(self, int ant, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Measure an ant's row of `tours`, and go on as `finish_measured_tour` does."""
        cdef const uint16_t *tour = &self.tours[ant, 0]
        cdef size_t place
        cdef size_t cities = self.cities
        cdef size_t previous = tour[cities - 1]
        cdef int64_t length = 0
        for place in range(cities):
            length += self.distances[previous, tour[place]]
            previous = tour[place]
        self.finish_measured_tour(ant, length, part, interrupt)

    cdef void finish_measured_tour(
        self, int ant, int64_t length, int part, mmas_interrupt *interrupt
    ) noexcept nogil:
        """Improve an ant's tour of this length if local search is on, and record the result."""
        length -= self.improve_tour(ant, part, interrupt)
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
