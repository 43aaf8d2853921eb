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
    MMAS_BACKWARDS, MMAS_FORWARDS, MMAS_PAGE, MMAS_ROULETTE_WALKERS, MMAS_WORD_BITS,
    mmas_colony_system_work, mmas_guide_step, mmas_roulette, mmas_roulette_for,
    mmas_roulette_functions, mmas_roulette_work,
)

import math

import numpy as np

from mmas_core.kernels.common.arrays import aligned_zeros, padded, row_batches, separate_rows
from mmas_core.kernels.dense.matrices import LAST_RESORT
from mmas_core.parameters import COLONY_SYSTEM, ISAS

ACOTSP_DISTANCE_OFFSET = 0.1  # ACOTSP's heuristic value is 1 / (distance + 0.1)

cdef int CLAIMS_PER_THREAD = 8  # a thread claims its ants in so many batches, if the load is even
# Trying the guide costs time if the try fails. It pays once the safe ranges are this wide on average.
cdef double LEAST_MEAN_SAFE_RANGE = 0.7


@cython.final
cdef class RouletteEngine(DenseEngine):
    """Builds tours by a roulette wheel over neighbour lists, with vector instructions."""

    cdef const mmas_roulette_functions *functions  # the C code of the instruction set
    cdef mmas_roulette roulette  # what the C code reads, with pointers into the arrays below
    cdef Geometry geometry  # the cities' coordinates, or their distance matrix

    # These are the lists, each of shape (cities, slots).
    cdef const uint16_t[:, ::1] slot_cities
    cdef const uint32_t[:, ::1] slot_distances
    cdef float[:, ::1] slot_weights

    cdef int32_t[::1] city_at  # (cities,): the guide, which is the tour that deposited last
    cdef uint8_t[:, ::1] guide_steps  # (2, bytes): for each direction, an mmas_guide_step by place
    # Ants try the guide's safe ranges if those are this wide on average. Only tests change it.
    cdef public double least_mean_safe_range

    cdef int[::1] next_ant  # (1,): the first ant that no thread has claimed
    cdef int walkers  # how many ants a thread steps in turn
    # (parts * walkers, words): each walker's tabu bits. In Ant Colony System, each ant has a row.
    cdef uint64_t[:, ::1] open_bits
    cdef float[:, ::1] deviates  # (parts * walkers, steps): the deviates of each walker's tour
    cdef uint64_t[::1] keys  # (ants,): in Ant Colony System, each ant's random key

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
        self.update_blocks = self.functions.update
        self.geometry = Geometry(instance)
        self.roulette.map = self.geometry.map
        self.set_up_lists(instance)
        self.set_up_guide()

        self.next_ant = separate_rows(1, 1, np.intc)[0]
        if settings.variant == COLONY_SYSTEM:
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
        # An ant that has finished its tour still reads one more deviate.
        self.deviates = separate_rows(
            self.parts * self.walkers, padded(self.cities + 1), np.float32, gap_lines=1
        )

    cdef set_up_lists(self, instance):
        """Lay out each city's candidates in slots. An edge of last resort gets no slot."""
        candidates = np.asarray(self.candidates)
        heuristic = np.asarray(self.heuristic)
        slots_by_rank = slot_order(candidates.shape[1], self.functions.lanes)
        self.roulette.blocks = blocks_for(candidates.shape[1], self.functions.lanes)
        slots = self.roulette.blocks * self.functions.lanes

        slot_cities = aligned_zeros(self.cities, slots, np.uint16)
        slot_distances = aligned_zeros(self.cities, slots, np.uint32)
        for rows in row_batches(self.cities):
            own_city = rows[:, None]
            is_listed = heuristic[own_city, candidates[rows]] > LAST_RESORT
            slot_cities[rows] = own_city
            slot_cities[own_city, slots_by_rank] = np.where(is_listed, candidates[rows], own_city)
            slot_distances[rows] = instance.distances(own_city, slot_cities[rows])

        self.slot_cities = slot_cities
        self.slot_distances = slot_distances
        self.slot_weights = self.touch_by_part(aligned_zeros(self.cities, slots, np.float32))
        self.roulette.slot_city = &self.slot_cities[0, 0]
        self.roulette.slot_distance = &self.slot_distances[0, 0]
        self.roulette.slot_weight = &self.slot_weights[0, 0]

    cdef set_up_guide(self):
        """Allocate the guide and its steps. The update fills them."""
        self.least_mean_safe_range = LEAST_MEAN_SAFE_RANGE
        self.city_at = np.zeros(self.cities, dtype=np.int32)
        self.guide_steps = separate_rows(2, self.cities * sizeof(mmas_guide_step), np.uint8)
        self.roulette.city_at = &self.city_at[0]
        self.roulette.place_of = &self.place_of[0]
        for direction in (MMAS_BACKWARDS, MMAS_FORWARDS):
            self.roulette.guide_steps[direction] = (
                <mmas_guide_step *> &self.guide_steps[direction, 0]
            )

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
            follows_guide=self.mean_safe_range() >= self.least_mean_safe_range,
            tours=&self.tours[0, 0],
            open=&self.open_bits[2 * part * MMAS_ROULETTE_WALKERS, 0],
            open_stride=self.open_bits.shape[1],
            deviates=&self.deviates[part * self.walkers, 0],
            deviates_stride=self.deviates.shape[1],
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
        cdef const mmas_guide_step *steps = self.roulette.guide_steps[MMAS_FORWARDS]
        cdef int place
        cdef float total = 0
        for place in range(self.cities):
            total += max(<float> 0, steps[place].safe_below - steps[place].safe_from)
        return total / self.cities

    cdef void deposit(self, const int32_t[::1] tour, float amount) noexcept nogil:
        """Deposit on a tour, of shape (cities,), and make it the guide. The tour is only read."""
        cdef int place
        DenseEngine.deposit(self, tour, amount)
        for place in range(self.cities):
            self.city_at[place] = tour[place]
        self.roulette.matrices = self.matrices()

    cdef void update_part(self, int part) noexcept nogil:
        """Update this part's rows of the matrices, and then the lists of the same cities."""
        DenseEngine.update_part(self, part)
        self.functions.weigh(
            &self.roulette, self.part_start(part, self.cities), self.part_start(part + 1, self.cities)
        )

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


cdef blocks_for(neighbors, lanes):
    """Return how many blocks a list of so many neighbours needs."""
    return math.ceil(neighbors / lanes)


cdef slot_order(neighbors, lanes):
    """Return the slot of each rank, in an array of shape (neighbors,)."""
    lane, block = np.divmod(np.arange(neighbors), blocks_for(neighbors, lanes))
    return block * lanes + lane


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
    blocks = blocks_for(cities, functions.lanes)
    slots_by_city = slot_order(cities, functions.lanes)

    # Every draw is a step from one further city, which the empty slots name.
    slot_cities = aligned_zeros(1, blocks * functions.lanes, np.uint16)[0]
    slot_cities[:] = cities
    slot_cities[slots_by_city] = np.arange(cities)
    slot_weights = aligned_zeros(1, blocks * functions.lanes, np.float32)[0]
    slot_weights[slots_by_city] = row[:cities]
    open_bits = tabu_rows(1, cities + 1)[0]
    flags = np.pad(is_open, (0, open_bits.size * MMAS_WORD_BITS - cities))
    open_bits[:] = np.packbits(flags, bitorder="little").view("<u8")

    cdef const uint16_t[::1] city_in = slot_cities
    cdef float[::1] weight_in = slot_weights
    cdef const uint64_t[::1] open_words = open_bits
    cdef mmas_roulette roulette
    roulette.map.cities = cities + 1
    roulette.blocks = blocks
    roulette.slot_city = &city_in[0]
    roulette.slot_weight = &weight_in[0]

    cdef uint32_t stream[MMAS_LANES]
    cdef int32_t[::1] chosen = np.empty(draws, dtype=np.int32)
    cdef Py_ssize_t draw
    cdef float deviate
    mmas_seed_lanes(mmas_ant_key(seed, 0, 0), stream)
    for draw in range(draws):
        PyErr_CheckSignals()
        deviate = mmas_deviate(&stream[draw % MMAS_LANES])
        chosen[draw] = city_in[functions.spin(&roulette, &open_words[0], 0, deviate)]
    return np.asarray(chosen)
