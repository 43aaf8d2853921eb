"""The engine of the kernel `candidates`: MAX-MIN Ant System with candidate lists and no matrix.

Each city has a list of slots, which hold a few learned edges and then its nearest neighbours. Only
those edges have trails of their own. An ant takes the open candidate with the largest weight times
deviate, or the nearest open city if no candidate is open.

The guide is the tour that deposited last, and a place is a position in it. The lists are kept
twice. The lists by city last from one iteration to the next. From them, each update writes the
lists by place, which ants read in order as they follow the guide.

This module owns the memory, and shares out the work among the threads. The work itself is C:
lists.h describes the data, weigh.h has the update, and walk.h builds the tours.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint32_t, uint64_t

from mmas_core.kernels.common.engine cimport Engine
from mmas_core.kernels.common.geometry cimport Geometry
from mmas_core.kernels.common.native cimport MMAS_AXES, MMAS_LANES, mmas_distance, mmas_interrupt
from mmas_core.kernels.lists.native cimport (
    MMAS_LEARNED, MMAS_PAGE, MMAS_PATCH, MMAS_STRIDE, MMAS_WALKERS, MMAS_WORD_BITS, mmas_heuristic,
    mmas_lists, mmas_lists_for, mmas_workspace,
)
from mmas_core.kernels.search.searcher cimport Searcher, mmas_search

import numpy as np

from mmas_core.kernels.common.arrays import aligned_zeros, padded, separate_rows
from mmas_core.kernels.search.neighbors import neighbor_lists

LEARNED = MMAS_LEARNED

# A thread claims its ants in about this many batches. That is few enough to spare the shared
# counter, and enough to even out the threads.
cdef int CLAIMS_PER_THREAD = 16

# These are the columns of `ListEngine.bests`, which describe one part's shortest tour.
cdef enum:
    BEST_LENGTH  # the tour's length
    BEST_ANT  # the ant that built it
    BEST_ROW  # the row of `tour_pairs` that holds it
    BEST_COLUMNS  # the number of these columns


cdef class ListEngine(Engine):
    """Builds tours from candidate lists, and keeps only each thread's shortest tour.

    In the shapes below, `width` is the slots in a list and `blocks` is width / 16. `places` is the
    cities rounded up to whole pages of 1024, with a page to spare, and `patches` is places / 64.
    Rows that come from `separate_rows` have further padding, which the shapes leave out.
    """

    cdef mmas_lists lists  # what the C code reads, with pointers into the arrays below
    cdef Geometry geometry  # the cities' coordinates, or their distance matrix
    cdef Searcher searcher  # the memory of local search
    cdef float deposit_amount  # what `update_part` adds to the trail of each edge of the guide

    # These are the lists by city. Each has the shape (cities, width).
    cdef readonly int32_t[:, ::1] neighbors  # the city in each slot, or the list's own if empty
    cdef uint32_t[:, ::1] distances  # the distance to that city
    cdef float[:, ::1] heuristic  # the edge's weight without its trail
    cdef readonly float[:, ::1] trails  # the edge's trail

    # These describe the guide. Each has the shape (cities,).
    cdef int32_t[::1] city_at  # the city at each place
    cdef int32_t[::1] place_of  # the place of each city
    cdef int64_t[::1] guide_length_to  # the guide's length up to each place

    # These are the lists by place. Each is allocated as (cities, width), but the C code uses it in
    # the shape (blocks, cities, 16).
    cdef int32_t[:, ::1] neighbor_places  # the place of the city in each slot
    cdef readonly float[:, ::1] weights  # the edge's weight
    cdef uint32_t[:, ::1] distances_by_place  # the edge's length

    cdef uint32_t[::1] later_bounds  # (blocks * cities,): the most that later blocks could give
    cdef uint32_t[:, ::1] risks  # (2, places): each guide step's risk, backwards and forwards
    cdef float[:, ::1] coordinates  # (3, places): the coordinates of the city at each place
    cdef float[:, ::1] box_lows  # (3, patches): the least coordinates in each patch
    cdef float[:, ::1] box_highs  # (3, patches): the greatest coordinates in each patch

    # The threads work in these. A walker is one of the 16 ants that a thread steps in turn.
    cdef int[::1] next_ant  # (1,): the first ant that no thread has claimed
    cdef uint64_t[:, ::1] open_bits  # (2 * parts * 16, places / 64): each walker's tabu bits
    cdef int32_t[:, ::1] segments  # (parts * 16, 2 * cities): each walker's tour so far
    cdef uint32_t[:, ::1] box_distances  # (parts, patches): scratch space for nearest.h
    cdef int32_t[:, ::1] tour_pairs  # (2 * parts, cities): each part's best tour, and a spare row
    cdef list tour_arrays  # the rows of `tour_pairs` as numpy arrays, since slicing them is slow
    cdef int64_t[:, ::1] bests  # (parts, BEST_COLUMNS): each part's best length, ant and row

    # These are None until `keep_every_tour` is called.
    cdef readonly int32_t[:, ::1] tours  # (ants, cities): each ant's tour
    cdef readonly int64_t[::1] lengths  # (ants,): the length of each tour

    def __init__(self, instance, settings):
        """Find each city's nearest neighbours and the greedy tour, and allocate all arrays."""
        super().__init__(instance, settings)
        self.geometry = Geometry(instance)
        self.lists.map = self.geometry.map
        self.lists.space = &self.geometry.space[0, 0]
        self.lists.is_flat = not np.any(self.geometry.space[:, 2])
        self.lists.beta = settings.beta
        self.lists.width = padded(LEARNED + settings.neighbors)

        nearest, self.greedy_tour = neighbor_lists(self.geometry, settings.neighbors)
        # The C code reads whole pages, and a stride beyond either end of the guide.
        places = (self.cities // MMAS_PAGE + 2) * MMAS_PAGE
        self.set_up_by_city(nearest)
        self.set_up_by_place(places)
        self.set_up_workspaces(places)
        self.tours = None
        self.lengths = None
        self.searcher = Searcher(instance, settings)

    cdef slots(self, dtype):
        """Return a new array of zeros of shape (cities, width), with an entry for every slot."""
        return aligned_zeros(self.cities, self.lists.width, dtype)

    cdef set_up_by_city(self, const int32_t[:, ::1] nearest):
        """Allocate the lists by city, and put each city's nearest neighbours on its list.

        Parameters
        ----------
        nearest : int32 array of shape (cities, neighbors), read
            Each city's nearest other cities, nearest first.
        """
        cdef mmas_lists *lists = &self.lists
        cdef int city, rank, slot, neighbor
        self.neighbors = self.slots(np.int32)
        self.distances = self.slots(np.uint32)
        self.heuristic = self.slots(np.float32)
        self.trails = self.slots(np.float32)
        lists.neighbor = &self.neighbors[0, 0]
        lists.distance = &self.distances[0, 0]
        lists.heuristic = &self.heuristic[0, 0]
        lists.trail = &self.trails[0, 0]

        for city in range(self.cities):
            PyErr_CheckSignals()
            self.neighbors[city, :] = city  # this marks every slot as empty
            for rank in range(nearest.shape[1]):
                slot = MMAS_LEARNED + rank
                neighbor = nearest[city, rank]
                self.neighbors[city, slot] = neighbor
                self.distances[city, slot] = mmas_distance(&lists.map, city, neighbor)
                self.heuristic[city, slot] = mmas_heuristic(
                    self.distances[city, MMAS_LEARNED], self.distances[city, slot], lists.beta
                )

    cdef set_up_by_place(self, int places):
        """Allocate the guide and all arrays that are laid out along it. The update fills them."""
        cdef mmas_lists *lists = &self.lists
        self.neighbor_places = self.slots(np.int32)
        self.weights = self.slots(np.float32)
        self.distances_by_place = self.slots(np.uint32)
        lists.neighbor_place = &self.neighbor_places[0, 0]
        lists.weight = &self.weights[0, 0]
        lists.distance_by_place = &self.distances_by_place[0, 0]

        self.city_at, self.place_of = separate_rows(2, self.cities, np.int32)
        self.guide_length_to = separate_rows(1, self.cities, np.int64)[0]
        lists.city_at = &self.city_at[0]
        lists.place_of = &self.place_of[0]
        lists.guide_length_to = &self.guide_length_to[0]

        self.later_bounds = separate_rows(1, self.weights.size // MMAS_LANES, np.uint32)[0]
        lists.later_bound = &self.later_bounds[0]
        self.risks = separate_rows(2, places, np.uint32)
        for direction in range(2):
            lists.risk[direction] = &self.risks[direction, MMAS_STRIDE]  # after a stride of padding

        patches = places // MMAS_PATCH
        self.coordinates = separate_rows(MMAS_AXES, places, np.float32)
        self.box_lows = separate_rows(MMAS_AXES, patches, np.float32)
        self.box_highs = separate_rows(MMAS_AXES, patches, np.float32)
        for axis in range(MMAS_AXES):
            lists.coordinate[axis] = &self.coordinates[axis, 0]
            lists.box_low[axis] = &self.box_lows[axis, 0]
            lists.box_high[axis] = &self.box_highs[axis, 0]

    cdef set_up_workspaces(self, int places):
        """Allocate the arrays in which the threads build tours."""
        walkers = self.parts * MMAS_WALKERS
        self.next_ant = separate_rows(1, 1, np.intc)[0]
        # Each part's rows are followed by as many unused ones. A hardware prefetcher follows the
        # walkers from row to row, and would otherwise take the rows of the next part.
        self.open_bits = separate_rows(
            2 * walkers, places // MMAS_WORD_BITS, np.uint64, gap_lines=2
        )
        self.segments = separate_rows(walkers, 2 * self.cities, np.int32)
        self.tour_pairs = separate_rows(2 * self.parts, self.cities, np.int32)
        self.tour_arrays = list(self.tour_pairs.base[:, :self.cities])
        self.box_distances = separate_rows(self.parts, places // MMAS_PATCH, np.uint32)
        self.bests = separate_rows(self.parts, BEST_COLUMNS, np.int64)

    def keep_every_tour(self):
        """Fill `tours` and `lengths` from now on. Otherwise only the best tour is kept."""
        if self.tours is not None:
            return
        self.tours = np.zeros((self.ants, self.cities), dtype=np.int32)
        self.lengths = np.zeros(self.ants, dtype=np.int64)

    def fill_trails(self, float trail):
        """Set every trail to `trail`, and forget the learned edges. `update` must follow."""
        cdef int city, slot
        for city in range(self.cities):
            for slot in range(MMAS_LEARNED):
                self.neighbors[city, slot] = city
                self.heuristic[city, slot] = 0
        np.asarray(self.trails).fill(trail)
        self.lists.unlisted_trail = trail

    def build_tours(self, iteration):
        """Let every ant build a tour, unless a deadline stops it."""
        self.next_ant[0] = 0
        Engine.build_tours(self, iteration)

    cdef void build_part(self, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Claim ants and build their tours until none is left. Note the shortest in `bests`."""
        cdef mmas_workspace work
        cdef mmas_search search
        cdef int walker
        work.seed = self.seed
        work.iteration = self.iteration
        work.interrupt = interrupt
        work.ants = self.ants
        work.next_ant = &self.next_ant[0]
        work.ants_per_claim = max(1, self.ants // (CLAIMS_PER_THREAD * self.parts))
        work.search = self.searcher.prepare(part, &search)
        if work.search != NULL:
            # Local search takes most of the time, so an even load matters more than latency.
            work.walkers = 1
        else:
            work.walkers = max(1, min(<int> MMAS_WALKERS, self.ants // self.parts))

        for walker in range(MMAS_WALKERS):
            work.open[walker] = &self.open_bits[2 * part * MMAS_WALKERS + walker, 0]
            work.segments[walker] = &self.segments[part * MMAS_WALKERS + walker, 0]
        work.box_distances = &self.box_distances[part, 0]
        if self.tours is None:
            work.every_tour = NULL
            work.every_length = NULL
        else:
            work.every_tour = &self.tours[0, 0]
            work.every_length = &self.lengths[0]
        work.tour = &self.tour_pairs[2 * part, 0]
        work.best_tour = &self.tour_pairs[2 * part + 1, 0]
        work.best_length = INT64_MAX
        work.best_ant = self.ants

        mmas_lists_for(self.isa).walk(&self.lists, &work)

        self.bests[part, BEST_LENGTH] = work.best_length
        self.bests[part, BEST_ANT] = work.best_ant
        # The walk swaps the part's two rows whenever it finds a better tour.
        if work.best_tour > work.tour:
            self.bests[part, BEST_ROW] = 2 * part + 1
        else:
            self.bests[part, BEST_ROW] = 2 * part

    def shortest_tour(self):
        """Return the latest iteration's shortest tour, as a new int32 array, and its length.

        A tie goes to the ant with the lowest number, whichever part built its tour.
        """
        cdef int part
        cdef int best_part = 0
        cdef int64_t shorter_by
        cdef bint has_lower_ant
        for part in range(1, self.parts):
            shorter_by = self.bests[best_part, BEST_LENGTH] - self.bests[part, BEST_LENGTH]
            has_lower_ant = self.bests[part, BEST_ANT] < self.bests[best_part, BEST_ANT]
            if shorter_by > 0 or (shorter_by == 0 and has_lower_ant):
                best_part = part
        cdef int64_t row = self.bests[best_part, BEST_ROW]
        return self.tour_arrays[row].copy(), self.bests[best_part, BEST_LENGTH]

    def update(self, tour, amount, float keep, float trail_min, float trail_max, alpha):
        """Do `Engine.update`, and then the two steps of the update that parts cannot share."""
        cdef int place
        cdef float evaporated
        Engine.update(self, tour, amount, keep, trail_min, trail_max, alpha)
        # The parts have left each place with the length of the edge into it. Add those up.
        for place in range(1, self.cities):
            self.lists.guide_length_to[place] += self.lists.guide_length_to[place - 1]
        evaporated = self.lists.unlisted_trail * keep
        self.lists.unlisted_trail = min(max(evaporated, trail_min), trail_max)

    cdef void deposit(self, const int32_t[::1] tour, float amount) noexcept nogil:
        """Make a tour the guide. Each part later deposits on its own stretch of the guide.

        `tour`, of shape (cities,), holds the cities in order, and is only read.
        """
        cdef int place, step
        cdef int cities = self.cities
        cdef int index = 0
        self.deposit_amount = amount
        # The guide always starts at city 0, and goes on to the lower of that city's two neighbours.
        # So each thread keeps updating the same lists, which then stay in its cache.
        while tour[index] != 0:
            index += 1
        if tour[(index + 1) % cities] < tour[(index + cities - 1) % cities]:
            step = 1
        else:
            step = cities - 1  # which is one step backwards, modulo the cities
        for place in range(cities):
            self.city_at[place] = tour[index]
            self.place_of[tour[index]] = place
            index += step
            if index >= cities:
                index -= cities
        self.searcher.settle(self.place_of, amount)

    cdef void update_part(self, int part) noexcept nogil:
        """Deposit on this part's patches of the guide, and update the lists of their cities."""
        cdef int patches = (self.cities - 1) // MMAS_PATCH + 1
        mmas_lists_for(self.isa).update(
            &self.lists,
            &self.update_rule,
            self.deposit_amount,
            self.part_start(part, patches),
            self.part_start(part + 1, patches),
        )
