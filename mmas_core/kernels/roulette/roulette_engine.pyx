"""The engine of the kernel `proportional`, whose ants choose their steps as ACOTSP's do.

`DenseEngine` keeps the trails and weights of all edges. This class adds the neighbour lists, in the
layout that roulette.h describes, and the memory in which the threads build tours. An ant adds up
its tour's length as it walks, so the engine needs no matrix of distances.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from mmas_core.kernels.common.geometry cimport Geometry
from mmas_core.kernels.common.native cimport (
    MMAS_LANES, mmas_ant_key, mmas_deviate, mmas_interrupt, mmas_is_interrupted, mmas_seed_lanes,
)
from mmas_core.kernels.dense.dense_engine cimport DenseEngine, mmas_move
from mmas_core.kernels.roulette.native cimport (
    MMAS_BACKWARDS, MMAS_FORWARDS, MMAS_GROUPS_PER_PAGE, MMAS_GUIDE_STRIDE, MMAS_PAGE,
    MMAS_ROULETTE_WALKERS, MMAS_WORD_BITS, MMAS_WORDS_PER_LINE, mmas_colony_system_work, mmas_edge,
    mmas_guide_way, mmas_roulette, mmas_roulette_for, mmas_roulette_functions, mmas_roulette_work,
)

import math

import numpy as np

from mmas_core.kernels.common.arrays import aligned_zeros, padded, row_batches, separate_rows
from mmas_core.kernels.dense.matrices import LAST_RESORT
from mmas_core.parameters import COLONY_SYSTEM, ISAS

ACOTSP_DISTANCE_OFFSET = 0.1  # ACOTSP's heuristic value is 1 / (distance + 0.1)
EDGE_DTYPE = np.dtype([("city", np.int32), ("distance", np.uint32)])  # the struct mmas_edge

cdef int MOST_CITIES_WITHOUT_BOUNDS = 512  # such short rows are quicker to scan whole
cdef int CLAIMS_PER_THREAD = 8  # a thread claims its ants in so many batches, if the load is even
# A failed try of the guide costs time. Trying pays once the safe ranges are this wide on average.
cdef double LEAST_MEAN_SAFE_RANGE = 0.7


@cython.final
cdef class RouletteEngine(DenseEngine):
    """Builds tours by a roulette wheel over neighbour lists, with vector instructions."""

    cdef const mmas_roulette_functions *functions  # the C code of the instruction set
    cdef mmas_roulette roulette  # what the C code reads, with pointers into the arrays below
    cdef Geometry geometry  # the cities' coordinates, or their distance matrix

    cdef const uint16_t[:, ::1] slot_cities  # (cities, slots): the city in each slot of each list
    cdef float[:, ::1] slot_weights  # (cities, slots): the weight of that edge
    cdef const mmas_edge[:, ::1] edges  # (cities, neighbors + 1): the lists by rank
    cdef float[:, ::1] group_bounds  # (cities, groups): the largest weight in each part of a row

    cdef list guide_arrays  # the arrays that describe the guide, which only C code reads
    cdef bint follows_guide  # whether the ants try the guide's safe ranges
    # They do if those ranges are this wide on average. Only tests change it.
    cdef public double least_mean_safe_range

    cdef int[::1] next_ant  # (1,): the first ant that no thread has claimed
    cdef int walkers  # how many ants a thread steps in turn
    cdef float[:, ::1] wheels  # (parts, 16 * slots): the open weights of each walker's list
    cdef float[:, ::1] deviates  # (parts, walkers * steps): the deviates of each walker's tour
    cdef uint16_t[:, ::1] paths  # (parts, walkers * steps): each walker's tour so far
    cdef size_t steps  # the room that a walker has in each of those two
    # (2 * parts * 16, words): each walker's tabu bits. In Ant Colony System, each ant has a row.
    cdef uint64_t[:, ::1] open_bits

    # These serve Ant Colony System.
    cdef uint64_t[::1] keys  # (ants,): each ant's random key
    cdef uint8_t[::1] is_changed  # (cities,): whether a batch of ants has changed each list

    def __init__(self, instance, settings, heuristic=None):
        """Allocate the matrices, the lists and the threads' memory."""
        super().__init__(
            instance,
            settings,
            heuristic,
            distance_offset=ACOTSP_DISTANCE_OFFSET,
            keeps_distances=False,
        )
        self.functions = mmas_roulette_for(self.isa)
        self.geometry = Geometry(instance)
        self.roulette.map = self.geometry.map
        self.set_up_lists(instance)
        self.set_up_guide()
        if self.cities > MOST_CITIES_WITHOUT_BOUNDS:
            groups = ((self.cities - 1) // MMAS_PAGE + 1) * MMAS_GROUPS_PER_PAGE
            self.group_bounds = self.touch_by_part(aligned_zeros(self.cities, groups, np.float32))
            self.roulette.group_bounds = &self.group_bounds[0, 0]
            self.roulette.bounds_stride = groups

        self.next_ant = separate_rows(1, 1, np.intc)[0]
        slots = self.slot_weights.shape[1]
        self.wheels = separate_rows(self.parts, MMAS_ROULETTE_WALKERS * slots, np.float32)
        if settings.variant == COLONY_SYSTEM:
            self.is_changed = np.zeros(self.cities, dtype=np.uint8)
            self.open_bits = tabu_rows(self.ants, self.cities)
            self.keys = np.zeros(self.ants, dtype=np.uint64)
            return
        if settings.local_search:
            self.walkers = 1  # local search takes most of the time, so an even load matters most
        else:
            self.walkers = even_batch_size(math.ceil(self.ants / <double> self.parts))
        # Each part's rows are followed by as many unused ones. A hardware prefetcher follows the
        # walkers from row to row, and would otherwise take the rows of the next part.
        self.open_bits = tabu_rows(2 * self.parts * MMAS_ROULETTE_WALKERS, self.cities)
        self.steps = padded(self.cities + MMAS_GUIDE_STRIDE)
        self.deviates = separate_rows(self.parts, self.walkers * self.steps, np.float32)
        self.paths = separate_rows(self.parts, self.walkers * self.steps, np.uint16)

    cdef set_up_lists(self, instance):
        """Lay out each city's candidates by rank and by slot, without the edges of last resort."""
        candidates = np.asarray(self.candidates)
        heuristic = np.asarray(self.heuristic)
        neighbors = candidates.shape[1]
        edges = np.empty((self.cities, neighbors + 1), dtype=EDGE_DTYPE)
        for rows in row_batches(self.cities):
            own_city = rows[:, None]
            is_listed = heuristic[own_city, candidates[rows]] > LAST_RESORT
            listed = np.hstack([np.where(is_listed, candidates[rows], own_city), own_city])
            edges["city"][rows] = listed
            edges["distance"][rows] = instance.distances(own_city, listed)

        self.edges = edges
        self.slot_cities = cities_by_slot(edges["city"], self.functions.lanes)
        slots = self.slot_cities.shape[1]
        self.slot_weights = self.touch_by_part(aligned_zeros(self.cities, slots, np.float32))
        self.roulette.neighbors = neighbors
        self.roulette.blocks = slots // self.functions.lanes
        self.roulette.edges = &self.edges[0, 0]
        self.roulette.slot_city = &self.slot_cities[0, 0]
        self.roulette.slot_weight = &self.slot_weights[0, 0]

    cdef set_up_guide(self):
        """Allocate the arrays that describe the guide. The update fills them."""
        cdef mmas_guide_way *way
        self.least_mean_safe_range = LEAST_MEAN_SAFE_RANGE
        self.guide_arrays = []
        room = self.cities + 2 * MMAS_GUIDE_STRIDE
        for direction in (MMAS_BACKWARDS, MMAS_FORWARDS):
            way = &self.roulette.ways[direction]
            way.city = <uint16_t *> self.new_guide_array(room, np.uint16) + 1  # index -1 is used
            way.safe_from = <float *> self.new_guide_array(room, np.float32)
            way.safe_to = <float *> self.new_guide_array(room, np.float32)
            way.step_length = <uint32_t *> self.new_guide_array(room, np.uint32)
            way.length_to = <int64_t *> self.new_guide_array(room, np.int64)

        self.roulette.place_of = &self.place_of[0]
        self.roulette.bit_lines = (self.cities - 1) // (MMAS_WORDS_PER_LINE * MMAS_WORD_BITS) + 1
        words = (<size_t> self.cities + 1) * self.roulette.bit_lines * MMAS_WORDS_PER_LINE
        self.roulette.cities_before = <uint64_t *> self.new_guide_array(words, np.uint64)

    cdef void *new_guide_array(self, size, dtype) except NULL:
        """Return the address of so many new zeros, which live as long as the engine does."""
        cdef uint8_t[::1] memory = separate_rows(1, size, dtype, gap_lines=1)[0].view(np.uint8)
        self.guide_arrays.append(memory)
        return &memory[0]

    def update(self, tour, amount, keep, trail_min, trail_max, alpha):
        """Do `Engine.update`, and then the part of the guide's update that parts cannot share."""
        DenseEngine.update(self, tour, amount, keep, trail_min, trail_max, alpha)
        self.follows_guide = False
        if not self.has_local_update and self.mean_safe_range() >= self.least_mean_safe_range:
            self.follows_guide = True
            self.functions.finish_guide(&self.roulette)

    def build_tours(self, iteration):
        """Let every ant build a tour, unless a deadline stops it."""
        self.next_ant[0] = 0
        DenseEngine.build_tours(self, iteration)

    cdef void build_part(self, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Claim ants and build their tours until none is left."""
        if self.has_local_update:
            self.build_together(interrupt)
            return
        cdef mmas_roulette_work work = mmas_roulette_work(
            seed=self.seed,
            iteration=self.iteration,
            ants=self.ants,
            ants_per_claim=max(1, self.ants // (CLAIMS_PER_THREAD * self.parts)),
            next_ant=&self.next_ant[0],
            walkers=self.walkers,
            follows_guide=self.follows_guide,
            tours=&self.tours[0, 0],
            open=&self.open_bits[2 * part * MMAS_ROULETTE_WALKERS, 0],
            open_stride=self.open_bits.shape[1],
            wheels=&self.wheels[part, 0],
            deviates=&self.deviates[part, 0],
            paths=&self.paths[part, 0],
            steps=self.steps,
            interrupt=interrupt,
            finish=finish_walk,
            engine=<void *> self,
            part=part,
        )
        self.functions.walk(&self.roulette, &work)

    cdef void build_together(self, mmas_interrupt *interrupt) noexcept nogil:
        """Build the tours of Ant Colony System, which has only one part."""
        cdef int ant
        cdef mmas_colony_system_work work = mmas_colony_system_work(
            seed=self.seed,
            iteration=self.iteration,
            ants=self.ants,
            greedy_chance=self.greedy_chance,
            local_move=self.local_move,
            tours=&self.tours[0, 0],
            lengths=&self.lengths[0],
            keys=&self.keys[0],
            open=&self.open_bits[0, 0],
            open_stride=self.open_bits.shape[1],
            wheels=&self.wheels[0, 0],
            is_changed=&self.is_changed[0],
            interrupt=interrupt,
        )
        self.visited_together = self.functions.walk_together(&self.roulette, &work)
        if self.visited_together < self.cities:
            return
        for ant in range(self.ants):
            self.finish_measured_tour(ant, self.lengths[ant], 0, interrupt)
            if self.searcher.is_on and mmas_is_interrupted(interrupt):
                return

    cdef double mean_safe_range(self) noexcept nogil:
        """Return the mean chance that an ant's deviate is safe for a step along the guide."""
        cdef const mmas_guide_way *way = &self.roulette.ways[MMAS_FORWARDS]
        cdef int place
        cdef float total = 0
        for place in range(self.cities):
            total += max(<float> 0, way.safe_to[place] - way.safe_from[place])
        return total / self.cities

    cdef void deposit(self, const int32_t[::1] tour, float amount) noexcept nogil:
        """Deposit on a tour, of shape (cities,), and make it the guide. The tour is only read."""
        cdef uint16_t *forwards = self.roulette.ways[MMAS_FORWARDS].city
        cdef uint16_t *backwards = self.roulette.ways[MMAS_BACKWARDS].city
        cdef int last = self.cities - 1
        cdef int place
        DenseEngine.deposit(self, tour, amount)
        for place in range(self.cities):
            forwards[place] = tour[place]
            backwards[last - place] = tour[place]
        (forwards - 1)[0] = tour[last]
        forwards[last + 1] = tour[0]
        self.roulette.matrices = self.matrices()

    cdef void update_rows(self, size_t first_row, size_t end_row) noexcept nogil:
        """Update these rows of the matrices, and the lists of the same cities."""
        self.functions.update(&self.roulette, &self.update_rule, first_row, end_row)

    cdef void move_along(self, const int32_t[::1] tour, mmas_move move) noexcept nogil:
        """Move the trails of a tour, of shape (cities,), in the matrices and on the lists."""
        self.functions.move_tour(&self.roulette, move, &tour[0])


cdef void finish_walk(mmas_roulette_work *work, int ant, int64_t length) noexcept nogil:
    """Take a finished tour from the C code. After local search, check the deadline."""
    (<RouletteEngine> work.engine).finish_measured_tour(ant, length, work.part, work.interrupt)
    if (<RouletteEngine> work.engine).searcher.is_on:
        mmas_is_interrupted(work.interrupt)


cdef even_batch_size(ants):
    """Return how many of these ants to step in turn, so that the last batch is not a small one."""
    batches = math.ceil(ants / MMAS_ROULETTE_WALKERS)
    return math.ceil(ants / batches)


cdef slot_order(neighbors, lanes):
    """Return the slot of each rank, in an array of shape (neighbors,)."""
    lane, block = np.divmod(np.arange(neighbors), math.ceil(neighbors / lanes))
    return block * lanes + lane


cdef cities_by_slot(cities_by_rank, lanes):
    """Return lists of cities as an aligned uint16 array of shape (lists, blocks * lanes).

    `cities_by_rank`, of shape (lists, neighbors + 1), is only read. The last city of each of its
    lists fills the slots that are left over.
    """
    neighbors = cities_by_rank.shape[1] - 1
    slots = math.ceil(neighbors / lanes) * lanes
    by_slot = aligned_zeros(len(cities_by_rank), slots, np.uint16)
    by_slot[:] = cities_by_rank[:, neighbors:]
    by_slot[:, slot_order(neighbors, lanes)] = cities_by_rank[:, :neighbors]
    return by_slot


cdef tabu_rows(rows, cities):
    """Return a uint64 matrix of zeros, whose rows each hold whole pages of tabu bits."""
    words = math.ceil(cities / MMAS_PAGE) * (MMAS_PAGE // MMAS_WORD_BITS)
    return separate_rows(rows, words, np.uint64, gap_lines=0)


def select_by_wheel(const float[::1] row, is_open, isa, Py_ssize_t draws, uint64_t seed):
    """Spin the roulette wheel many times over one row, with every city on the list.

    Parameters
    ----------
    row : float32 array of shape (cities,) or longer, read
        The weight of each city.
    is_open : uint8 array of shape (cities,), read
        1 for each city that may be chosen, and 0 for the others.
    isa : str
        The instruction set.
    draws : int
        How many times to choose.
    seed : int
        The seed of the random numbers.

    Returns
    -------
    int32 array of shape (draws,)
        The chosen cities.
    """
    cdef const mmas_roulette_functions *functions = mmas_roulette_for(ISAS.index(isa))
    cities = len(is_open)

    # Every draw is a step from one further city, which the list's empty entries name.
    edges = np.zeros((1, cities + 1), dtype=EDGE_DTYPE)
    edges["city"] = np.arange(cities + 1)
    cdef const mmas_edge[:, ::1] by_rank = edges
    cdef const uint16_t[:, ::1] slot_cities = cities_by_slot(edges["city"], functions.lanes)
    cdef float[:, ::1] slot_weights = aligned_zeros(1, slot_cities.shape[1], np.float32)
    cdef float[:, ::1] wheel = aligned_zeros(1, slot_cities.shape[1], np.float32)
    slot_weights.base[0, slot_order(cities, functions.lanes)] = row[:cities]

    open_bits = tabu_rows(1, cities + 1)[0]
    flags = np.pad(is_open, (0, open_bits.size * MMAS_WORD_BITS - cities))
    open_bits[:] = np.packbits(flags, bitorder="little").view("<u8")
    cdef const uint64_t[::1] open_words = open_bits

    cdef mmas_roulette roulette
    roulette.map.cities = cities + 1
    roulette.neighbors = cities
    roulette.blocks = slot_cities.shape[1] // functions.lanes
    roulette.edges = &by_rank[0, 0]
    roulette.slot_city = &slot_cities[0, 0]
    roulette.slot_weight = &slot_weights[0, 0]

    cdef uint32_t stream[MMAS_LANES]
    cdef int32_t[::1] chosen = np.empty(draws, dtype=np.int32)
    cdef Py_ssize_t draw
    cdef float deviate
    mmas_seed_lanes(mmas_ant_key(seed, 0, 0), stream)
    for draw in range(draws):
        PyErr_CheckSignals()
        deviate = mmas_deviate(&stream[draw % MMAS_LANES])
        chosen[draw] = functions.spin(&roulette, &open_words[0], deviate, &wheel[0, 0])
    return np.asarray(chosen)
