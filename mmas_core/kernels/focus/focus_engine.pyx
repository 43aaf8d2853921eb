"""The memory of the `focused` kernel, which focus.h describes, and its two phases."""

from libc.math cimport fmax, pow
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from openmp cimport omp_get_wtime

from mmas_core.kernels.common.engine cimport Engine
from mmas_core.kernels.common.geometry cimport Geometry
from mmas_core.kernels.common.native cimport (
    MMAS_LANES, mmas_ant_key, mmas_interrupt, mmas_is_interrupted,
)
from mmas_core.kernels.focus.native cimport (
    mmas_ant, mmas_change, mmas_focus_for, mmas_merge, mmas_source,
)

import numpy as np

from mmas_core.kernels.common.arrays import aligned_zeros, padded, separate_rows
from mmas_core.kernels.focus.layout import greedy_edge_tour, renumbered


cdef extern from *:
    int fetch_add "__atomic_fetch_add"(int *counter, int amount, int order) noexcept nogil
    const int RELAXED "__ATOMIC_RELAXED"

cdef int CLAIMS_PER_THREAD = 32


cdef class FocusEngine(Engine):
    cdef mmas_source source
    cdef Geometry geometry
    cdef const int32_t[::1] number_of, city_of  # the instance's number of our city, and back
    cdef object first_tour
    cdef int64_t first_length
    # What `source` points into.
    cdef int32_t[::1] city_at, place_of
    cdef const int32_t[:, ::1] near, search_near
    cdef const uint32_t[:, ::1] search_distances
    cdef float[::1] trail, heuristic, weight
    # An iteration's ants.
    cdef int[::1] next_ant
    cdef uint8_t[:, ::1] change_rows
    cdef mmas_change *changes
    cdef int32_t[::1] scratch
    cdef public double temperature  # set before each iteration
    cdef double merged_at
    cdef int64_t merged_length  # the source's, which another thread may read during a merge
    # The cities that local search has yet to start from: a queue, whose first ones the ants take.
    cdef int32_t[::1] unsearched
    cdef uint8_t[::1] is_unsearched
    cdef int first_unsearched, unsearched_count, searching_ants
    # The depositing tour.
    cdef int32_t[:, ::1] beside
    cdef float amount
    cdef readonly int32_t[:, ::1] tours
    cdef readonly int64_t[::1] lengths

    def __init__(self, instance, settings):
        super().__init__(instance, settings)
        self.geometry = Geometry(instance)
        numbers, (self.near, far), (lists, distances) = renumbered(
            self.geometry, settings.neighbors
        )
        self.number_of, self.city_of = numbers, np.argsort(numbers).astype(np.int32)
        self.search_near, self.search_distances = lists, distances
        self.first_tour = greedy_edge_tour(self.geometry, lists)
        self.greedy_tour = numbers[self.first_tour]
        self.first_length = instance.tour_length(self.greedy_tour)
        self.city_at, self.place_of, self.unsearched = separate_rows(3, self.cities, np.int32)[
            :, :self.cities
        ]
        shape = padded(self.cities), self.near.shape[1]
        self.trail, self.heuristic, self.weight = [
            self.touch_by_part(aligned_zeros(*shape, np.float32)).ravel() for _ in range(3)
        ]
        self.source = mmas_source(
            self.geometry.map, &self.city_at[0], &self.place_of[0], 0, self.near.shape[1],
            self.search_near.shape[1], &self.near[0, 0], &self.weight[0], &self.search_near[0, 0],
            &self.search_distances[0, 0],
        )
        self.set_heuristic(far, settings.beta)
        self.next_ant = separate_rows(1, 1, np.intc)[0]
        self.change_rows = aligned_zeros(self.ants, sizeof(mmas_change), np.uint8)
        self.changes = <mmas_change *> &self.change_rows[0, 0]
        self.scratch = np.zeros(5 * self.cities, dtype=np.int32)
        self.beside = np.zeros((self.cities, 2), dtype=np.int32)
        self.tours = self.lengths = None

    cdef set_heuristic(self, const uint32_t[:, ::1] distances, double beta):
        """Relative to each list's nearest city, which keeps the weights in range."""
        cdef Py_ssize_t city, slot, width = distances.shape[1]
        for city in range(self.cities):
            for slot in range(width):
                self.heuristic[city * width + slot] = pow(
                    fmax(distances[city, 0], 0.1) / fmax(distances[city, slot], 0.1), beta
                )

    def keep_every_tour(self):
        """Fill `tours` and `lengths` from now on, so that tests can see each ant's."""
        self.tours = np.zeros((self.ants, self.cities), dtype=np.int32)
        self.lengths = np.zeros(self.ants, dtype=np.int64)

    @property
    def neighbors(self):
        """This and the next two are by the instance's numbers, for tests."""
        return np.asarray(self.number_of)[np.asarray(self.near)[self.city_of]]

    @property
    def trails(self):
        return np.reshape(self.trail[:self.near.size], (self.cities, -1))[self.city_of]

    @property
    def weights(self):
        return np.reshape(self.weight[:self.near.size], (self.cities, -1))[self.city_of]

    def fill_trails(self, float trail):
        np.asarray(self.trail).fill(trail)

    def reset_source_tour(self):
        """Go back to the greedy tour, with no city searched."""
        cities = np.arange(self.cities)
        np.asarray(self.city_at)[:] = self.first_tour
        np.asarray(self.place_of)[self.first_tour] = cities
        self.source.length = self.first_length
        # So that the ants of one iteration start far apart.
        stride = max(1, self.cities // self.ants)
        np.asarray(self.unsearched)[:] = np.argsort(cities % stride, kind="stable")
        self.is_unsearched = np.ones(self.cities, dtype=np.uint8)
        self.first_unsearched, self.unsearched_count, self.merged_at = 0, self.cities, 0

    def build_tours(self, iteration):
        self.next_ant[0], self.searching_ants = 0, min(self.ants, self.unsearched_count)
        Engine.build_tours(self, iteration)

    cdef void build_part(self, int part, mmas_interrupt *interrupt) noexcept nogil:
        cdef int first, ant, at_once = min(64, 1 + self.ants // (CLAIMS_PER_THREAD * self.parts))
        # Whoever claims an ant finishes it, so a deadline leaves no gaps among the changes.
        while not mmas_is_interrupted(interrupt):
            first = fetch_add(&self.next_ant[0], at_once, RELAXED)
            if first >= self.ants:
                return
            for ant in range(first, min(first + at_once, self.ants)):
                self.walk(ant)
                interrupt.progress.tours += 1

    cdef void walk(self, int number) noexcept nogil:
        cdef mmas_ant ant
        cdef int place, others = self.ants - self.searching_ants
        cdef double spot
        ant.key = mmas_ant_key(self.seed, self.iteration, number)
        ant.only_searches, ant.change = number < self.searching_ants, &self.changes[number]
        ant.tour = NULL if self.tours is None else &self.tours[number, 0]
        if ant.only_searches:
            ant.city = self.unsearched[(self.first_unsearched + number) % self.cities]
        else:  # each in its own stretch of the spatial order, so that they seldom meet
            spot = number - self.searching_ants + (ant.key >> 40) * 2.0**-24
            ant.city = <int> (spot / others * self.cities)
        ant.temperature = self.temperature
        mmas_focus_for(self.isa).walk(&self.source, &ant)
        if ant.tour != NULL:
            for place in range(self.cities):
                ant.tour[place] = self.number_of[ant.tour[place]]
            self.lengths[number] = self.source.length - ant.change.gain

    def shortest_so_far(self):
        """The source tour, which an ant's change only reaches at the iteration's end."""
        return (self.merged_length, omp_get_wtime() - self.merged_at) if self.merged_at else None

    def merge_changes(self):
        """Merge the ants' changes into the source tour. Return a copy of it, and its length."""
        cdef int place, finished = min(self.next_ant[0], self.ants)
        cdef int32_t[::1] tour = np.empty(self.cities, dtype=np.int32)
        with nogil:
            mmas_merge(&self.source, self.changes, finished, &self.scratch[0])
            self.note_searches(min(finished, self.searching_ants))
            for place in range(self.cities):
                tour[place] = self.number_of[self.city_at[place]]
        self.merged_at, self.merged_length = omp_get_wtime(), self.source.length
        return np.asarray(tour), self.source.length

    cdef void note_searches(self, int ants) noexcept nogil:
        """Where a search found something, its cities are searched again."""
        cdef int ant, edge, city
        cdef const mmas_change *change
        for ant in range(ants):
            city, change = self.unsearched[self.first_unsearched], &self.changes[ant]
            self.first_unsearched = (self.first_unsearched + 1) % self.cities
            self.unsearched_count -= 1
            self.is_unsearched[city] = False
            if change.count:
                self.search_again(city)
            for edge in range(change.count if change.is_merged else 0):
                self.search_again(change.removed[edge].origin)
                self.search_again(change.removed[edge].to)

    cdef inline void search_again(self, int city) noexcept nogil:
        if not self.is_unsearched[city]:
            self.is_unsearched[city] = True
            self.unsearched[(self.first_unsearched + self.unsearched_count) % self.cities] = city
            self.unsearched_count += 1

    cdef void deposit(self, const int32_t[::1] tour, float amount) noexcept nogil:
        """Only notes the tour's edges. Each part then deposits on its own cities' lists."""
        cdef int place, city, previous = self.city_of[tour[self.cities - 1]]
        self.amount = amount
        for place in range(self.cities):
            city = self.city_of[tour[place]]
            self.beside[city, 0], self.beside[previous, 1] = previous, city
            previous = city

    cdef void update_part(self, int part) noexcept nogil:
        # In groups of as many cities as a block has lanes, whose lists fill whole blocks.
        cdef size_t city, slot, at, end, group, width = self.source.width
        cdef size_t groups = (self.cities - 1) // MMAS_LANES + 1
        cdef const int32_t *near = self.source.neighbor
        cdef float *trail = &self.trail[0]
        cdef float amount = self.amount
        cdef int32_t previous, following
        for group in range(self.part_start(part, groups), self.part_start(part + 1, groups)):
            end = min((group + 1) * MMAS_LANES, <size_t> self.cities)
            for city in range(group * MMAS_LANES, end):
                previous, following = self.beside[city, 0], self.beside[city, 1]
                for slot in range(city * width, (city + 1) * width):
                    trail[slot] += amount * ((near[slot] == previous) | (near[slot] == following))
            at = group * MMAS_LANES * width
            mmas_focus_for(self.isa).update(
                &self.rule, trail + at, &self.heuristic[at], &self.weight[at],
                (end * width - at - 1) // MMAS_LANES + 1,
            )
