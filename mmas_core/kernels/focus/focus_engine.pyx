"""The engine of the kernel `focused`, an ant colony inside an iterated local search.

The engine keeps one tour, the source tour. In an iteration, each ant changes a few of that tour's
edges, searches around them, and offers the result as a change. The ants only read the source tour,
so they run in parallel. `merge_changes` then makes every change that still leaves a single tour.
Trails lie on each city's edges to its neighbours, and steer the edges that the ants draw.

The source tour starts as a greedy-edge tour, which local search can still improve. So every city
starts in a queue of unsearched cities. While that queue is not empty, ants take a city from it and
only search from there.

The engine also lends its threads to a `Population`, whose generations `breed` runs.

Inside the engine, cities are numbered in a spatial order. Tours that enter or leave it have the
instance's numbers.

This module owns the memory, and shares out the work among the threads. The work itself is C:
focus.h describes the data, ant.h has an ant's work, and merge.c merges the changes.
"""

from libc.math cimport fmax, pow
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from openmp cimport omp_get_wtime

from mmas_core.kernels.common.engine cimport UPDATE, Engine
from mmas_core.kernels.common.geometry cimport Geometry
from mmas_core.kernels.common.native cimport (
    MMAS_LANES, mmas_ant_key, mmas_distance, mmas_interrupt, mmas_is_interrupted,
)
from mmas_core.kernels.focus.native cimport (
    MMAS_MERGE_ARRAYS, mmas_ant, mmas_change, mmas_focus_for, mmas_merge, mmas_source,
)
from mmas_core.kernels.focus.population cimport Population, new_population

import numpy as np

from mmas_core.kernels.common.arrays import aligned_zeros, padded, separate_rows
from mmas_core.kernels.focus.layout import greedy_edge_tour, renumbered


# This is the compiler's atomic addition, which returns the counter's value from before.
cdef extern from *:
    int fetch_add "__atomic_fetch_add"(int *counter, int amount, int order) noexcept nogil
    const int RELAXED "__ATOMIC_RELAXED"

# A thread claims its ants in about this many batches, unless those would be too large.
cdef int CLAIMS_PER_THREAD = 32

cdef enum:
    MOST_ANTS_PER_CLAIM = 64

# The heuristic takes any distance as at least this, so that two cities at one point have a finite
# weight.
cdef double LEAST_DISTANCE = 0.1

# These are the columns of `FocusEngine.deposit_neighbors`.
cdef enum:
    PREVIOUS
    NEXT


cdef class FocusEngine(Engine):
    """Lets ants propose changes to one source tour, and merges those changes.

    An iteration is `build_tours`, `merge_changes` and `update`. Call `reset_source_tour` before the
    first. The arrays below are indexed by the engine's city numbers, and hold those numbers, unless
    their comment says otherwise. `width` is the number of neighbours that a city has for ants.
    """

    cdef mmas_source source  # what the C code reads, with pointers into the arrays below
    cdef Geometry geometry  # the cities' coordinates, or their distance matrix
    # (cities,): the instance's number for each of the engine's
    cdef readonly const int32_t[::1] to_instance
    cdef const int32_t[::1] to_engine  # (cities,): the engine's number for each of the instance's

    # `source` points into these.
    cdef int32_t[::1] city_at  # (cities,): the source tour
    cdef int32_t[::1] place_of  # (cities,): each city's index in the source tour
    cdef const int32_t[:, ::1] ant_neighbors  # (cities, width): where an ant may go from each city
    cdef const int32_t[:, ::1] search_neighbors  # (cities, up to 8): the lists of local search
    cdef const uint32_t[:, ::1] search_distances  # (cities, up to 8): the distances to those cities

    # These describe the edges of `ant_neighbors`. Each is a flattened array of shape (cities,
    # width), with the cities padded to a multiple of 16, so that the update can take whole blocks.
    cdef float[::1] flat_trails  # each edge's trail
    cdef float[::1] flat_heuristic  # each edge's weight without its trail
    cdef float[::1] flat_weights  # each edge's weight

    # These serve one iteration's ants.
    cdef int[::1] next_ant  # (1,): the first ant that no thread has claimed
    cdef uint8_t[:, ::1] change_bytes  # (ants, sizeof(mmas_change)): the memory of `changes`
    cdef mmas_change *changes  # (ants,): the change that each ant offers
    cdef int32_t[::1] merge_scratch  # (MMAS_MERGE_ARRAYS * cities,): scratch space for the merge
    cdef public double temperature  # by how much an ant may lengthen the tour; the caller sets it
    cdef double merged_at  # the wall time at which the latest merge ended, or 0 before the first
    cdef int64_t merged_length  # the length after it, which another thread may read during a merge

    # These are the cities that local search has yet to start from.
    cdef int32_t[::1] unsearched  # (cities,): a circular queue of those cities
    cdef uint8_t[::1] is_unsearched  # (cities,): whether each city is in the queue
    cdef int first_unsearched  # the index at which the queue starts
    cdef int unsearched_count  # how many cities are in the queue
    cdef int searching_ants  # how many of this iteration's ants take a city from the queue

    # These describe the tour that deposits.
    cdef int32_t[:, ::1] deposit_neighbors  # (cities, 2): the cities before and after each city
    cdef float deposit_amount  # what `update_part` adds to the trail of each of its edges

    cdef readonly Population population  # None, except while tours are being crossed

    # These are None until `keep_every_tour` is called.
    cdef readonly int32_t[:, ::1] tours  # (ants, cities): the tours, by the instance's numbers
    cdef readonly int64_t[::1] lengths  # (ants,): the length of each tour

    def __init__(self, instance, settings):
        """Renumber the cities, find their neighbours and the first tour, and allocate arrays."""
        super().__init__(instance, settings)
        self.geometry = Geometry(instance)
        layout = renumbered(self.geometry, settings.neighbors)
        self.to_instance = layout.old_numbers
        self.to_engine = np.argsort(layout.old_numbers).astype(np.int32)
        self.ant_neighbors = layout.ant_lists.cities
        self.search_neighbors = layout.search_lists.cities
        self.search_distances = layout.search_lists.distances

        first_tour = greedy_edge_tour(self.geometry, layout.search_lists.cities)
        self.greedy_tour = layout.old_numbers[first_tour]

        rows = separate_rows(3, self.cities, np.int32)[:, :self.cities]
        self.city_at = rows[0]
        self.place_of = rows[1]
        self.unsearched = rows[2]
        self.flat_trails = self.new_edge_array()
        self.flat_heuristic = self.new_edge_array()
        self.flat_weights = self.new_edge_array()
        self.source = mmas_source(
            map=self.geometry.map,
            city_at=&self.city_at[0],
            place_of=&self.place_of[0],
            length=0,
            width=self.ant_neighbors.shape[1],
            search_width=self.search_neighbors.shape[1],
            neighbor=&self.ant_neighbors[0, 0],
            weight=&self.flat_weights[0],
            search_neighbor=&self.search_neighbors[0, 0],
            search_distance=&self.search_distances[0, 0],
        )
        self.set_heuristic(layout.ant_lists.distances, settings.beta)

        self.next_ant = separate_rows(1, 1, np.intc)[0]
        self.change_bytes = aligned_zeros(self.ants, sizeof(mmas_change), np.uint8)
        self.changes = <mmas_change *> &self.change_bytes[0, 0]
        self.merge_scratch = np.zeros(MMAS_MERGE_ARRAYS * self.cities, dtype=np.int32)
        self.deposit_neighbors = np.zeros((self.cities, 2), dtype=np.int32)
        self.tours = None
        self.lengths = None

    cdef new_edge_array(self):
        """Return a flat float32 array of zeros, with an entry for each edge of the ants' lists.

        Each city's entries lie near the thread that will update them.
        """
        zeros = aligned_zeros(padded(self.cities), self.ant_neighbors.shape[1], np.float32)
        return self.touch_by_part(zeros).ravel()

    cdef set_heuristic(self, const uint32_t[:, ::1] distances, double beta):
        """Compute each edge's weight without its trail, which is proportional to distance^-beta.

        The values are relative to each list's nearest city, which keeps the weights in range.

        Parameters
        ----------
        distances : uint32 array of shape (cities, width), read
            The length of each edge of the ants' lists.
        beta : float
            The exponent of the inverse distance.
        """
        cdef Py_ssize_t city, slot
        cdef Py_ssize_t width = distances.shape[1]
        cdef double nearest, closeness
        for city in range(self.cities):
            nearest = fmax(distances[city, 0], LEAST_DISTANCE)
            for slot in range(width):
                closeness = nearest / fmax(distances[city, slot], LEAST_DISTANCE)
                self.flat_heuristic[city * width + slot] = pow(closeness, beta)

    def keep_every_tour(self):
        """Fill `tours` and `lengths` from now on, so that tests can see each ant's whole tour."""
        self.tours = np.zeros((self.ants, self.cities), dtype=np.int32)
        self.lengths = np.zeros(self.ants, dtype=np.int64)

    @property
    def neighbors(self):
        """A copy of the ants' lists for tests, in shape (cities, width), by instance numbers."""
        lists = np.asarray(self.ant_neighbors)[self.to_engine]
        return np.asarray(self.to_instance)[lists]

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
        rows = np.reshape(flat_values[:self.ant_neighbors.size], (self.cities, -1))
        return rows[self.to_engine]

    def fill_trails(self, float trail):
        """Set every trail to `trail`. `update` must follow, to recompute the weights."""
        np.asarray(self.flat_trails).fill(trail)

    def reset_source_tour(self, tour, int64_t length):
        """Make a tour of this length the source tour, and queue every city as unsearched.

        `tour`, of shape (cities,), holds the instance's numbers of the cities, and is only read.
        """
        self.set_source_tour(np.asarray(self.to_engine)[tour], length)

    def start_from_random_tour(self, uint64_t key):
        """Make a greedy-edge tour over randomly lengthened edges the source tour."""
        cdef int32_t[::1] tour = greedy_edge_tour(
            self.geometry, np.asarray(self.search_neighbors), key | 1
        )
        cdef int place
        cdef int64_t length = mmas_distance(&self.source.map, tour[self.cities - 1], tour[0])
        for place in range(1, self.cities):
            length += mmas_distance(&self.source.map, tour[place - 1], tour[place])
        self.set_source_tour(np.asarray(tour), length)

    cdef set_source_tour(self, renumbered_tour, int64_t length):
        """Do the work of `reset_source_tour`, for a tour with the engine's numbers."""
        all_cities = np.arange(self.cities)
        np.asarray(self.city_at)[:] = renumbered_tour
        np.asarray(self.place_of)[renumbered_tour] = all_cities
        self.source.length = length
        self.merged_at = 0

        # The queue passes over the spatial order several times, in steps of `stride` cities. So the
        # ants of one iteration start far apart.
        stride = max(1, self.cities // self.ants)
        np.asarray(self.unsearched)[:] = np.argsort(all_cities % stride, kind="stable")
        self.is_unsearched = np.ones(self.cities, dtype=np.uint8)
        self.first_unsearched = 0
        self.unsearched_count = self.cities

    def build_tours(self, iteration):
        """Let every ant propose a change to the source tour, unless a deadline stops it."""
        self.next_ant[0] = 0
        self.searching_ants = min(self.ants, self.unsearched_count)
        Engine.build_tours(self, iteration)

    cdef void build_part(self, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Claim ants and do their work, until none is left or the thread must stop."""
        if self.population is not None:
            self.cross_tours(part, interrupt)
            return
        cdef int first_ant, ant
        cdef int ants_per_claim = min(
            <int> MOST_ANTS_PER_CLAIM, 1 + self.ants // (CLAIMS_PER_THREAD * self.parts)
        )
        # A thread finishes every ant that it claims, so a deadline leaves no gaps in `changes`.
        while not mmas_is_interrupted(interrupt):
            first_ant = fetch_add(&self.next_ant[0], ants_per_claim, RELAXED)
            if first_ant >= self.ants:
                return
            for ant in range(first_ant, min(first_ant + ants_per_claim, self.ants)):
                self.walk(ant)
                interrupt.progress.tours += 1

    cdef void walk(self, int number) noexcept nogil:
        """Do the work of the ant with this number, which writes its entry of `changes`."""
        cdef mmas_ant ant
        cdef int place
        cdef int drawing_ants = self.ants - self.searching_ants
        cdef double random_fraction, stretches_before
        ant.key = mmas_ant_key(self.seed, self.iteration, number)
        ant.only_searches = number < self.searching_ants
        ant.change = &self.changes[number]
        ant.tour = NULL if self.tours is None else &self.tours[number, 0]
        if ant.only_searches:
            ant.city = self.unsearched[(self.first_unsearched + number) % self.cities]
        else:
            # Each of these ants starts at a random city in its own stretch of the spatial order, so
            # that their changes seldom meet.
            random_fraction = (ant.key >> 40) * 2.0**-24  # the key's top 24 bits, in [0, 1)
            stretches_before = number - self.searching_ants + random_fraction
            ant.city = <int> (stretches_before / drawing_ants * self.cities)
        ant.temperature = self.temperature

        mmas_focus_for(self.isa).walk(&self.source, &ant)

        if ant.tour != NULL:
            for place in range(self.cities):
                ant.tour[place] = self.to_instance[ant.tour[place]]
            self.lengths[number] = self.source.length - ant.change.gain

    def shortest_so_far(self):
        """Return the source tour's length after the latest merge, and that merge's age in seconds.

        Return None before the first merge. An ant's change does not count until it is merged.
        """
        if self.merged_at == 0:
            return None
        return self.merged_length, omp_get_wtime() - self.merged_at

    def merge_changes(self):
        """Merge the ants' changes into the source tour, and return that tour's length."""
        cdef int finished_ants = min(self.next_ant[0], self.ants)
        with nogil:
            mmas_merge(&self.source, self.changes, finished_ants, &self.merge_scratch[0])
            self.note_searches(min(finished_ants, self.searching_ants))
        self.merged_at = omp_get_wtime()
        self.merged_length = self.source.length
        return self.source.length

    def source_tour(self):
        """Return the source tour, as a new array with the instance's numbers, and its length."""
        return self.with_instance_numbers(self.city_at), self.source.length

    cdef with_instance_numbers(self, const int32_t[::1] cities):
        """Return a copy of a tour of shape (cities,), with the instance's numbers."""
        cdef int place
        cdef int32_t[::1] tour = np.empty(self.cities, dtype=np.int32)
        for place in range(self.cities):
            tour[place] = self.to_instance[cities[place]]
        return np.asarray(tour)

    def found_population(self, tours):
        """Make a population of these `Tour`s, with the last as its champion, and return it."""
        to_engine = np.asarray(self.to_engine)
        renumbered_tours = [to_engine[tour.cities] for tour in tours]
        lengths = [tour.length for tour in tours]
        self.population = new_population(&self.source, renumbered_tours, lengths, self.parts)
        return self.population

    def disband_population(self):
        """Free the population, so that the threads work for the ants again."""
        self.population = None

    def breed(self, iteration):
        """Run one generation, and return how many tours it shortened and the shortest length.

        If a deadline stops it, only the tours that were crossed by then are replaced.
        """
        self.next_ant[0] = 0
        self.population.forget_children()
        Engine.build_tours(self, iteration)
        was_interrupted = self.is_interrupted
        children = self.population.count_children()
        if children:
            self.run(UPDATE)
        self.is_interrupted = was_interrupted
        self.merged_length = np.min(self.population.lengths)
        self.merged_at = omp_get_wtime()
        return children, self.merged_length

    def shortest_member(self):
        """Return the population's shortest tour, as a new array with the instance's numbers."""
        cdef int shortest = np.argmin(self.population.lengths)
        return self.with_instance_numbers(self.population.city_at[shortest])

    def share_built(self):
        """Return the share of the latest iteration's ants or crossings that was done."""
        share_of_ants = Engine.share_built(self)
        if self.population is None:
            return share_of_ants
        return share_of_ants * self.ants / self.population.size

    cdef void cross_tours(self, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Claim tours and cross them, until none is left or the thread must stop."""
        cdef int number
        while not mmas_is_interrupted(interrupt):
            number = fetch_add(&self.next_ant[0], 1, RELAXED)
            if number >= self.population.size:
                return
            self.population.cross(number, mmas_ant_key(self.seed, self.iteration, number), part)
            interrupt.progress.tours += 1

    cdef void replace_parents(self, int part) noexcept nogil:
        """Replace this part's share of the population's tours by their children."""
        cdef int number
        cdef int size = self.population.size
        for number in range(self.part_start(part, size), self.part_start(part + 1, size)):
            self.population.replace_parent(number, part)

    cdef void note_searches(self, int ants) noexcept nogil:
        """Take the cities that the first `ants` ants searched from off the queue.

        A city whose search found a change is queued again. If that change was merged, so are the
        cities at the ends of its edges.
        """
        cdef int ant, edge, city
        cdef const mmas_change *change
        for ant in range(ants):
            city = self.unsearched[self.first_unsearched]
            change = &self.changes[ant]
            self.first_unsearched = (self.first_unsearched + 1) % self.cities
            self.unsearched_count -= 1
            self.is_unsearched[city] = False
            if change.count:
                self.search_again(city)
            if change.is_merged:
                for edge in range(change.count):
                    self.search_again(change.removed[edge].origin)
                    self.search_again(change.removed[edge].destination)

    cdef inline void search_again(self, int city) noexcept nogil:
        """Add a city to the end of the queue of unsearched cities, unless it is there already."""
        if not self.is_unsearched[city]:
            self.is_unsearched[city] = True
            self.unsearched[(self.first_unsearched + self.unsearched_count) % self.cities] = city
            self.unsearched_count += 1

    cdef void deposit(self, const int32_t[::1] tour, float amount) noexcept nogil:
        """Note the edges of a tour. Each part later deposits on the lists of its own cities.

        `tour`, of shape (cities,), holds the instance's city numbers in order, and is only read.
        """
        cdef int place, city
        cdef int previous = self.to_engine[tour[self.cities - 1]]
        self.deposit_amount = amount
        for place in range(self.cities):
            city = self.to_engine[tour[place]]
            self.deposit_neighbors[city, PREVIOUS] = previous
            self.deposit_neighbors[previous, NEXT] = city
            previous = city

    cdef void update_part(self, int part) noexcept nogil:
        """Deposit on the lists of this part's cities, evaporate them, and recompute their weights.

        The cities are taken in groups of 16, because a group's lists fill whole blocks of 16 edges,
        whatever their width. An edge that is on no list gets no deposit.

        While there is a population, this updates its tours instead.
        """
        if self.population is not None:
            self.replace_parents(part)
            return
        cdef size_t group, city, end_city, edge, first_edge
        cdef size_t width = self.source.width
        cdef size_t groups = (self.cities - 1) // MMAS_LANES + 1
        cdef const int32_t *neighbors = self.source.neighbor
        cdef float *trails = &self.flat_trails[0]
        cdef float amount = self.deposit_amount
        cdef int32_t previous, following
        for group in range(self.part_start(part, groups), self.part_start(part + 1, groups)):
            end_city = min((group + 1) * MMAS_LANES, <size_t> self.cities)
            for city in range(group * MMAS_LANES, end_city):
                previous = self.deposit_neighbors[city, PREVIOUS]
                following = self.deposit_neighbors[city, NEXT]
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
                &self.flat_heuristic[first_edge],
                &self.flat_weights[first_edge],
                (end_city * width - first_edge - 1) // MMAS_LANES + 1,  # the blocks, rounded up
            )
