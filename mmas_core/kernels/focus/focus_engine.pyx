"""The engine of the kernel `focused`, which holds its trails and shares its jobs among threads.

The engine keeps one tour, the source tour. In a round of the search, each ant offers a change to
that tour, and every change that still leaves a single tour is merged. Trails lie on each city's
edges to its neighbours, and steer the edges that the ants draw. At other times the threads work on
a population of tours. focused.py decides which comes when.

| Module | Its job |
|---|---|
| layout.pyx | Listing each city's neighbours |
| ants.pyx | A round of the ants |
| source_tour.pyx | Writing the merged tour |
| population.pyx | Founding a population, and crossing its tours |

Inside the engine, cities are numbered in a spatial order. Tours that enter or leave it have the
instance's numbers.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t
from openmp cimport omp_get_wtime

from mmas_core.kernels.common.engine cimport CONSTRUCTION, Engine
from mmas_core.kernels.common.native cimport MMAS_LANES, mmas_ant_key, mmas_interrupt
from mmas_core.kernels.focus.ants cimport Ants
from mmas_core.kernels.focus.job cimport Job
from mmas_core.kernels.focus.layout cimport Layout
from mmas_core.kernels.focus.native cimport (
    MMAS_GREEDY_ARRAYS, mmas_focus_for, mmas_greedy_edge_tour,
)
from mmas_core.kernels.focus.population cimport Population
from mmas_core.kernels.focus.source_tour cimport SourceTour

import numpy as np

from mmas_core.kernels.common.arrays import aligned_zeros, padded


cdef class FocusEngine(Engine):
    """Runs rounds of the ants on the source tour, and generations of a population.

    Call `reset_source_tour` before the first round. The arrays below are indexed by the engine's
    city numbers. `width` is the number of neighbours that a city has for ants.
    """

    cdef readonly Layout layout
    cdef SourceTour source_tour
    cdef Ants ant_job
    cdef readonly Population population  # None, except while tours are being founded or crossed
    cdef Job job  # what the threads are working on
    cdef double share_done  # the share of the latest iteration's items that no deadline prevented

    # These describe the edges of the ants' lists. Each is a flattened array of shape (cities,
    # width), with the cities padded to a multiple of 16, so that the update can take whole blocks.
    cdef float[::1] flat_trails  # each edge's trail
    cdef float[::1] flat_weights  # each edge's weight

    # Another thread may read these at any time.
    cdef int64_t latest_length  # the length of the shortest tour that the latest iteration left
    cdef double latest_at  # the wall time at which that iteration ended, or 0 before the first

    # These describe the tour that deposits.
    cdef const int32_t *deposit_city_at  # (cities,): the city at each place
    cdef const int32_t *deposit_place_of  # (cities,): the place of each city
    cdef int32_t[:, ::1] deposit_rows  # (2, cities): their memory, unless it is the source tour
    cdef float deposit_amount  # what `update_part` adds to the trail of each of its edges

    def __init__(self, instance, settings):
        """Renumber the cities, find their neighbours and the first tour, and allocate arrays."""
        super().__init__(instance, settings)
        self.layout = Layout(instance, settings, self.new_edge_array(settings.neighbors))
        self.share(self.layout)
        self.flat_trails = self.new_edge_array(settings.neighbors)
        self.flat_weights = self.new_edge_array(settings.neighbors)
        self.source_tour = SourceTour(self.layout, self.flat_weights)
        self.greedy_tour = self.greedy_edge_tour()
        self.ant_job = Ants(self.source_tour, settings)
        self.deposit_rows = np.zeros((2, self.cities), dtype=np.int32)

    cdef new_edge_array(self, int width):
        """Return a flat float32 array of zeros, with an entry for each edge of the ants' lists.

        Each city's entries lie near the thread that will update them.
        """
        zeros = aligned_zeros(padded(self.cities), width, np.float32)
        return self.touch_by_part(zeros).ravel()

    cdef greedy_edge_tour(self):
        """Return the greedy-edge tour, as an int32 array with the instance's numbers."""
        cdef int32_t[::1] tour = np.empty(self.cities, dtype=np.int32)
        cdef int32_t[::1] scratch = np.empty(MMAS_GREEDY_ARRAYS * self.cities, dtype=np.int32)
        with nogil:
            mmas_greedy_edge_tour(
                &self.source_tour.source, self.layout.tree_or_null(), 0, &tour[0], &scratch[0]
            )
        return self.layout.with_instance_numbers(&tour[0])

    cdef int share(self, Job job) except -1:
        """Let the threads do a job that has been opened.

        A job that cannot stop completes the one before it, and leaves `is_interrupted` as it was.
        """
        was_interrupted = self.is_interrupted
        self.job = job
        try:
            self.run(CONSTRUCTION)
        finally:
            self.job = None  # so that a disbanded population is freed
        if job.can_stop:
            self.share_done = job.claimed() / <double> job.items
        else:
            self.is_interrupted = was_interrupted
        return 0

    cdef void build_part(self, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Do items of the present job."""
        self.job.work(part, interrupt)

    def share_built(self):
        """Return the share of the latest iteration's ants, founders or crossings that was done."""
        return self.share_done

    def shortest_so_far(self):
        """Return the shortest length that the latest iteration left, and its age in seconds.

        Return None before the first iteration. An ant's change does not count until it is merged.
        """
        if self.latest_at == 0:
            return None
        return self.latest_length, omp_get_wtime() - self.latest_at

    cdef int64_t note_length(self, int64_t length) noexcept:
        """Note the length with which an iteration has just ended, and return it."""
        self.latest_length = length
        self.latest_at = omp_get_wtime()
        return length

    def reset_source_tour(self, tour, int64_t length):
        """Make a tour of this length the source tour, and queue every city as unsearched.

        `tour`, of shape (cities,), holds the instance's numbers of the cities, and is only read.
        """
        self.source_tour.reset(tour, length)
        self.ant_job.queue_every_city()
        self.latest_at = 0

    def search(self, uint64_t iteration, double temperature, int attempts):
        """Run a round of the ants, and merge the changes that a deadline did not prevent.

        `mmas_ant` of focus.h explains `temperature` and `attempts`. Return the source tour, as an
        array that is never written again, and its length.
        """
        self.ant_job.start_round(iteration, temperature, attempts, self.parts)
        self.share(self.ant_job)
        if self.source_tour.merge(self.ant_job.changes, self.ant_job.claimed(), self.parts):
            self.share(self.source_tour)
            self.source_tour.finish_merge()
        self.ant_job.note_searches()
        return self.source_tour.tour, self.note_length(self.source_tour.source.length)

    def start_population(self, int founders, tours):
        """Make a population with room for so many founders, followed by these `Tour`s.

        The last of the tours is the champion. Return the population.
        """
        self.population = Population(self.source_tour, founders, tours, self.parts)
        return self.population

    def disband_population(self):
        """Free the population."""
        self.population = None

    def found(self, uint64_t iteration):
        """Fill the tours that the population lacks, and return the least length among them."""
        self.population.start_founding(mmas_ant_key(self.seed, iteration, 0))
        self.share(self.population)
        given_length = np.min(self.population.given_lengths)
        return self.note_length(min(self.population.shortest_length(), given_length))

    def breed(self, uint64_t iteration, bint with_champion):
        """Run one generation. Return the share of tours that it shortened, and the least length.

        The members cross with each other, or else with the champion. If a deadline stops the
        generation, the tours that were not crossed by then stay as they are.
        """
        self.population.start_crossing(mmas_ant_key(self.seed, iteration, 0), with_champion)
        self.share(self.population)
        shortened = self.population.count_shortened()
        if shortened:
            self.population.start_relinking()
            self.share(self.population)
        share = shortened / <double> self.population.size
        return share, self.note_length(self.population.shortest_length())

    def keep_every_tour(self):
        """Fill `tours` and `lengths` from now on, so that tests can see each ant's whole tour."""
        self.ant_job.tours = np.zeros((self.ants, self.cities), dtype=np.int32)
        self.ant_job.lengths = np.zeros(self.ants, dtype=np.int64)

    @property
    def tours(self):
        """Each ant's latest tour, in shape (ants, cities). It is None before `keep_every_tour`."""
        return self.ant_job.tours

    @property
    def lengths(self):
        """The length of each of those tours."""
        return self.ant_job.lengths

    @property
    def neighbors(self):
        """A copy of the ants' lists for tests, in shape (cities, width), by instance numbers."""
        lists = np.asarray(self.layout.ant_lists)[self.layout.to_engine]
        return np.asarray(self.layout.to_instance)[lists]

    @property
    def trails(self):
        """A copy of the trails for tests, laid out as `neighbors` is."""
        return self.by_instance_numbers(self.flat_trails)

    @property
    def weights(self):
        """A copy of the weights for tests, laid out as `neighbors` is."""
        return self.by_instance_numbers(self.flat_weights)

    cdef by_instance_numbers(self, float[::1] flat_values):
        """Return a copy of a flat array of edges, with its rows in the order of the instance.

        `flat_values` is only read. The copy has the shape (cities, width), without the padding.
        """
        rows = np.reshape(flat_values[:self.layout.ant_lists.size], (self.cities, -1))
        return rows[self.layout.to_engine]

    def fill_trails(self, float trail):
        """Set every trail to `trail`. `update` must follow, to recompute the weights."""
        np.asarray(self.flat_trails).fill(trail)

    cdef void deposit(self, const int32_t[::1] tour, float amount) noexcept nogil:
        """Note the edges of a tour. Each part later deposits on the lists of its own cities.

        `tour`, of shape (cities,), holds the instance's city numbers in order, and is only read.
        """
        cdef int place, city
        self.deposit_amount = amount
        if &tour[0] == self.source_tour.tour_data:  # the usual case, which needs no serial pass
            self.deposit_city_at = self.source_tour.source.city_at
            self.deposit_place_of = self.source_tour.source.place_of
            return
        for place in range(self.cities):
            city = self.layout.to_engine[tour[place]]
            self.deposit_rows[0, place] = city
            self.deposit_rows[1, city] = place
        self.deposit_city_at = &self.deposit_rows[0, 0]
        self.deposit_place_of = &self.deposit_rows[1, 0]

    cdef void update_part(self, int part) noexcept nogil:
        """Deposit on the lists of this part's cities, evaporate them, and recompute their weights.

        The cities are taken in groups of 16, because a group's lists fill whole blocks of 16 edges,
        whatever their width. An edge that is on no list gets no deposit.
        """
        cdef size_t group, city, end_city, edge, first_edge
        cdef size_t width = self.source_tour.source.width
        cdef size_t groups = (self.cities - 1) // MMAS_LANES + 1
        cdef const int32_t *neighbors = self.source_tour.source.neighbor
        cdef float *trails = &self.flat_trails[0]
        cdef float amount = self.deposit_amount
        cdef int32_t place, previous, following
        for group in range(self.part_start(part, groups), self.part_start(part + 1, groups)):
            end_city = min((group + 1) * MMAS_LANES, <size_t> self.cities)
            for city in range(group * MMAS_LANES, end_city):
                place = self.deposit_place_of[city]
                previous = self.deposit_city_at[place - 1 if place > 0 else self.cities - 1]
                following = self.deposit_city_at[place + 1 if place + 1 < self.cities else 0]
                # The amount is multiplied by 1 for an edge of the tour, and by 0 for any other.
                # With an `if` instead, the compiler could not vectorise this loop.
                for edge in range(city * width, (city + 1) * width):
                    trails[edge] += amount * (
                        (neighbors[edge] == previous) | (neighbors[edge] == following)
                    )
            first_edge = group * MMAS_LANES * width
            mmas_focus_for(self.isa).update(
                &self.update_rule,
                trails + first_edge,
                &self.layout.flat_heuristic[first_edge],
                &self.flat_weights[first_edge],
                (end_city * width - first_edge - 1) // MMAS_LANES + 1,  # the blocks, rounded up
            )
