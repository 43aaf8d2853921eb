"""The memory of the `candidates` kernel, which lists.h describes, and its two phases."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint32_t, uint64_t

from mmas_core.kernels.common.engine cimport Engine
from mmas_core.kernels.common.geometry cimport Geometry
from mmas_core.kernels.common.native cimport MMAS_LANES, mmas_distance, mmas_interrupt
from mmas_core.kernels.lists.native cimport (
    MMAS_LEARNED, MMAS_PAGE, MMAS_PATCH, MMAS_STRIDE, MMAS_WALKERS, mmas_heuristic, mmas_lists,
    mmas_lists_for, mmas_workspace,
)
from mmas_core.kernels.search.searcher cimport Searcher, mmas_search

import numpy as np

from mmas_core.kernels.common.arrays import aligned_zeros, padded, separate_rows
from mmas_core.kernels.search.neighbors import neighbor_lists

LEARNED = MMAS_LEARNED

# Few enough to spare the shared counter, and enough to even out the threads.
cdef int CLAIMS_PER_THREAD = 16


cdef class ListEngine(Engine):
    cdef mmas_lists lists
    cdef Geometry geometry
    cdef Searcher searcher
    cdef float amount
    # What `lists` points into.
    cdef readonly int32_t[:, ::1] neighbors
    cdef readonly float[:, ::1] trails, weights
    cdef float[:, ::1] heuristic, axes, lows, highs
    cdef uint32_t[:, ::1] distances, distances_by_place, risks
    cdef int32_t[:, ::1] neighbor_places
    cdef int32_t[::1] city_at, place_of
    cdef int64_t[::1] walked
    cdef uint32_t[::1] bounds
    # What the workspaces point into.
    cdef int[::1] next_ant
    cdef uint64_t[:, ::1] open
    cdef int32_t[:, ::1] runs, tour_pairs
    cdef list tour_arrays  # the rows of `tour_pairs`, which are slow to slice
    cdef uint32_t[:, ::1] gaps
    cdef int64_t[:, ::1] bests  # a length, its ant, and its row of `tour_pairs`
    cdef readonly int32_t[:, ::1] tours
    cdef readonly int64_t[::1] lengths

    def __init__(self, instance, settings):
        super().__init__(instance, settings)
        self.geometry = Geometry(instance)
        self.lists.map, self.lists.space = self.geometry.map, &self.geometry.space[0, 0]
        self.lists.is_flat = not np.any(self.geometry.space[:, 2])
        self.lists.beta, self.lists.width = settings.beta, padded(LEARNED + settings.neighbors)
        nearest, self.greedy_tour = neighbor_lists(self.geometry, settings.neighbors)
        self.set_up_by_city(nearest)
        places = (self.cities // MMAS_PAGE + 2) * MMAS_PAGE
        self.set_up_by_place(places)
        self.next_ant = separate_rows(1, 1, np.intc)[0]
        # Half are unused: a prefetcher follows the walkers on, and would take the next part's.
        self.open = separate_rows(2 * self.parts * MMAS_WALKERS, places // 64, np.uint64, gap=2)
        self.runs = separate_rows(self.parts * MMAS_WALKERS, 2 * self.cities, np.int32)
        self.tour_pairs = separate_rows(2 * self.parts, self.cities, np.int32)
        self.tour_arrays = list(self.tour_pairs.base[:, :self.cities])
        self.gaps = separate_rows(self.parts, places // MMAS_PATCH, np.uint32)
        self.bests = separate_rows(self.parts, 3, np.int64)
        self.tours = self.lengths = None
        self.searcher = Searcher(instance, settings)

    cdef slots(self, dtype):
        return aligned_zeros(self.cities, self.lists.width, dtype)

    cdef set_up_by_city(self, const int32_t[:, ::1] nearest):
        cdef mmas_lists *lists = &self.lists
        cdef int city, slot
        self.neighbors, self.distances = self.slots(np.int32), self.slots(np.uint32)
        self.heuristic, self.trails = self.slots(np.float32), self.slots(np.float32)
        lists.neighbor, lists.distance = &self.neighbors[0, 0], &self.distances[0, 0]
        lists.heuristic, lists.trail = &self.heuristic[0, 0], &self.trails[0, 0]
        for city in range(self.cities):
            PyErr_CheckSignals()
            self.neighbors[city, :] = city
            for slot in range(MMAS_LEARNED, MMAS_LEARNED + nearest.shape[1]):
                self.neighbors[city, slot] = nearest[city, slot - MMAS_LEARNED]
                self.distances[city, slot] = mmas_distance(
                    &lists.map, city, self.neighbors[city, slot]
                )
                self.heuristic[city, slot] = mmas_heuristic(
                    self.distances[city, MMAS_LEARNED], self.distances[city, slot], lists.beta
                )

    cdef set_up_by_place(self, int places):
        cdef mmas_lists *lists = &self.lists
        self.neighbor_places, self.weights = self.slots(np.int32), self.slots(np.float32)
        self.distances_by_place = self.slots(np.uint32)
        self.city_at, self.place_of = separate_rows(2, self.cities, np.int32)
        self.walked = separate_rows(1, self.cities, np.int64)[0]
        self.bounds = separate_rows(1, self.weights.size // MMAS_LANES, np.uint32)[0]
        lists.place, lists.weight = &self.neighbor_places[0, 0], &self.weights[0, 0]
        lists.length, lists.bound = &self.distances_by_place[0, 0], &self.bounds[0]
        lists.city_at, lists.place_of = &self.city_at[0], &self.place_of[0]
        lists.walked = &self.walked[0]
        self.risks = separate_rows(2, places, np.uint32)
        self.axes = separate_rows(3, places, np.float32)
        self.lows = separate_rows(3, places // MMAS_PATCH, np.float32)
        self.highs = separate_rows(3, places // MMAS_PATCH, np.float32)
        for way in range(2):
            lists.risk[way] = &self.risks[way, MMAS_STRIDE]
        for axis in range(3):
            lists.axis[axis] = &self.axes[axis, 0]
            lists.low[axis], lists.high[axis] = &self.lows[axis, 0], &self.highs[axis, 0]

    def keep_every_tour(self):
        """Fill `tours` and `lengths` from now on, so that tests can see more than the best."""
        self.tours = np.zeros((self.ants, self.cities), dtype=np.int32)
        self.lengths = np.zeros(self.ants, dtype=np.int64)

    def fill_trails(self, float trail):
        """And forget the learned edges."""
        cdef int city, slot
        for city in range(self.cities):
            for slot in range(MMAS_LEARNED):
                self.neighbors[city, slot] = city
                self.heuristic[city, slot] = 0
        np.asarray(self.trails).fill(trail)
        self.lists.unlisted_trail = trail

    def build_tours(self, iteration):
        self.next_ant[0] = 0
        Engine.build_tours(self, iteration)

    cdef void build_part(self, int part, mmas_interrupt *interrupt) noexcept nogil:
        cdef mmas_workspace work
        cdef mmas_search search
        cdef int walker
        work.seed, work.iteration, work.interrupt = self.seed, self.iteration, interrupt
        work.ants, work.next_ant = self.ants, &self.next_ant[0]
        work.ants_at_once = max(1, self.ants // (CLAIMS_PER_THREAD * self.parts))
        work.search = self.searcher.prepare(part, &search)
        # Local search takes most of the time, so there an even load matters more than latency.
        work.walkers = 1 if work.search != NULL else max(
            1, min(<int> MMAS_WALKERS, self.ants // self.parts)
        )
        for walker in range(MMAS_WALKERS):
            work.open[walker] = &self.open[2 * part * MMAS_WALKERS + walker, 0]
            work.runs[walker] = &self.runs[part * MMAS_WALKERS + walker, 0]
        work.gaps = &self.gaps[part, 0]
        work.every_tour = NULL if self.tours is None else &self.tours[0, 0]
        work.every_length = NULL if self.tours is None else &self.lengths[0]
        # The walk swaps these two whenever it finds a better tour.
        work.tour, work.best_tour = &self.tour_pairs[2 * part, 0], &self.tour_pairs[2 * part + 1, 0]
        work.best_length, work.best_ant = INT64_MAX, self.ants
        mmas_lists_for(self.isa).walk(&self.lists, &work)
        self.bests[part, 0], self.bests[part, 1] = work.best_length, work.best_ant
        self.bests[part, 2] = 2 * part + (work.best_tour > work.tour)

    def shortest_tour(self):
        cdef int part, best = 0
        for part in range(1, self.parts):  # ties go to the lowest ant, whichever part has it
            lead = self.bests[best, 0] - self.bests[part, 0]
            if lead > 0 or (lead == 0 and self.bests[part, 1] < self.bests[best, 1]):
                best = part
        return self.tour_arrays[self.bests[best, 2]].copy(), self.bests[best, 0]

    def update(self, tour, amount, float keep, float trail_min, float trail_max, alpha):
        cdef int place
        Engine.update(self, tour, amount, keep, trail_min, trail_max, alpha)
        for place in range(1, self.cities):
            self.lists.walked[place] += self.lists.walked[place - 1]
        self.lists.unlisted_trail = min(max(self.lists.unlisted_trail * keep, trail_min), trail_max)

    cdef void deposit(self, const int32_t[::1] tour, float amount) noexcept nogil:
        """Only makes the tour the guide. Each part then deposits on its own stretch of it."""
        cdef int place, way, cities = self.cities, at = 0
        self.amount = amount
        # Always from the same city and the same way round, so that each thread keeps updating the
        # same lists, which then stay in its cache.
        while tour[at] != 0:
            at += 1
        way = 1 if tour[(at + 1) % cities] < tour[(at + cities - 1) % cities] else cities - 1
        for place in range(cities):
            self.city_at[place] = tour[at]
            self.place_of[tour[at]] = place
            at = at + way - cities if at + way >= cities else at + way
        self.searcher.settle(self.place_of, amount)

    cdef void update_part(self, int part) noexcept nogil:
        cdef int patches = (self.cities - 1) // MMAS_PATCH + 1
        mmas_lists_for(self.isa).update(
            &self.lists, &self.rule, self.amount, self.part_start(part, patches),
            self.part_start(part + 1, patches),
        )
