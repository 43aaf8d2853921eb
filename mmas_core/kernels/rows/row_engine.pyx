"""The engine of the kernels vRoulette-1 and -2, which decides the order of the ants' steps.

At every step, an ant chooses among all cities that are still open, and so reads a whole row of
weights. The C code of rows.h makes that choice for a batch of up to 16 ants at once. Each of those
ants has a slot in the batch.

A large matrix of weights does not fit in the cache. So the cities are cut into tiles whose rows do.
A tile is a stretch of the tour that deposited last, because the next ants will mostly follow that
tour. An ant keeps its slot until it leaves its tile. It then waits in its new tile's queue, and a
waiting ant takes the slot (see backlogs.pyx). One read of a row from memory thus serves several
ants. Each ant has its own random streams, so none of this changes a tour.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from mmas_core.kernels.common.native cimport (
    MMAS_LANES, mmas_ant_key, mmas_first_city, mmas_interrupt, mmas_is_interrupted,
    mmas_seed_lanes, mmas_update_fn,
)
from mmas_core.kernels.dense.dense_engine cimport DenseEngine
from mmas_core.kernels.rows.backlogs cimport NO_ANT, Backlogs

import numpy as np

from mmas_core import machine
from mmas_core.kernels.common.arrays import separate_rows
from mmas_core.parameters import ISAS


# The header describes each field and function.
cdef extern from "rows/rows.h" nogil:
    enum:
        MMAS_SLOTS

    ctypedef struct mmas_batch:
        uint32_t stream[MMAS_SLOTS][MMAS_LANES]
        int32_t city[MMAS_SLOTS]
        const float *row[MMAS_SLOTS]
        uint16_t *open[MMAS_SLOTS]
        int count
        int blocks

    ctypedef void (*mmas_select_fn)(mmas_batch *) noexcept nogil

    ctypedef struct mmas_row_functions:
        mmas_select_fn select[2]
        mmas_update_fn update

    const mmas_row_functions *mmas_rows_for(int isa)


cpdef enum SelectionRule:
    """The rule by which an ant chooses its next city."""

    LARGEST_PRODUCT  # vRoulette-1, the paper's Algorithm 1: the largest weight times deviate
    BINARY_TRIALS  # vRoulette-2, the paper's Algorithm 2: in proportion to weight


# A thread checks the deadline and Ctrl-C after each of its ants has scanned about this many blocks.
cdef int BLOCKS_BETWEEN_POLLS = 1 << 16

ALL_OPEN = 0xFFFF  # the tabu mask of a block in which no city has been visited


# These are the ants that one thread is stepping. Each array has an entry for each slot.
cdef struct Walkers:
    mmas_batch batch  # what the C code reads and writes
    int ant[MMAS_SLOTS]  # the ant's number
    int tile[MMAS_SLOTS]  # the tile that the ant was in when it got the slot
    uint16_t *next_in_tour[MMAS_SLOTS]  # where the ant's next city goes, in its row of `tours`
    uint16_t *end_of_tour[MMAS_SLOTS]  # the end of that row
    int part  # the part that the thread is working on
    mmas_interrupt *interrupt  # tells the thread when to stop, and takes its progress


cdef inline void make_tabu(uint16_t *masks, size_t city) noexcept nogil:
    """Clear a city's bit in one ant's tabu masks, which have the shape (blocks,)."""
    masks[city // MMAS_LANES] &= ~(1 << (city % MMAS_LANES))


@cython.final
cdef class RowEngine(DenseEngine):
    """Builds tours by scanning a whole row of weights at every step."""

    cdef mmas_select_fn select  # the C function that chooses the next cities of a batch
    cdef int tile_size  # the number of cities in a tile
    cdef uint16_t[::1] tile_of  # (cities,): the tile of each city
    cdef Backlogs backlogs  # the ants that wait for a slot

    # Each ant's entries in these have cache lines to themselves, since ants with neighbouring
    # numbers may walk on different cores. While an ant has a slot, its streams and its count of
    # visited cities are in `Walkers` instead.
    cdef uint32_t[:, ::1] streams  # (ants, 16): the random state of each lane
    cdef uint16_t[:, ::1] masks  # (ants, at least blocks): a set bit for each open city
    cdef int32_t[:] visited  # (ants,): how many cities the ant has visited

    def __init__(self, instance, settings, heuristic=None, *, selection):
        """Allocate the matrices and the ants' state. `selection` is a member of `SelectionRule`."""
        super().__init__(instance, settings, heuristic)
        cdef const mmas_row_functions *functions = mmas_rows_for(self.isa)
        self.select = functions.select[<int> SelectionRule(selection)]
        self.update_blocks = functions.update

        cache_bytes = machine.l2_cache_bytes()
        if self.weights.nbytes <= cache_bytes:
            self.tile_size = self.cities  # queues would cost more than they save
        else:
            # A tile's rows fill half of the L2 cache, which leaves room for the ants' own data.
            bytes_per_row = self.weights.strides[0]
            self.tile_size = max(1, cache_bytes // 2 // bytes_per_row)
        tiles = (self.cities - 1) // self.tile_size + 1
        self.tile_of = np.zeros(self.cities, dtype=np.uint16)
        self.backlogs = Backlogs(self.parts, tiles, self.ants)

        self.streams = separate_rows(self.ants, MMAS_LANES, np.uint32, gap_lines=0)
        self.masks = separate_rows(self.ants, self.blocks, np.uint16, gap_lines=0)
        self.visited = separate_rows(self.ants, 1, np.int32, gap_lines=0)[:, 0]

    def build_tours(self, iteration):
        """Let every ant build a tour, unless a deadline stops it."""
        try:
            DenseEngine.build_tours(self, iteration)
        finally:
            if self.is_interrupted:  # ants are then left in the queues, so those are replaced
                self.backlogs = Backlogs(self.parts, self.backlogs.tiles, self.ants)

    def share_built(self):
        """Return the share of the latest iteration's steps that were taken, from 0 to 1.

        Counting finished tours would not do. All ants advance together, so few of them are finished
        until near the end.
        """
        share_visited = np.asarray(self.visited) / self.cities
        return float(np.where(self.is_finished, 1, share_visited).mean())

    cdef void deposit(self, const int32_t[::1] tour, float amount) noexcept nogil:
        """Deposit on a tour, and cut it into the next iteration's tiles.

        `tour`, of shape (cities,), holds the cities in order, and is only read.
        """
        cdef int place
        DenseEngine.deposit(self, tour, amount)
        for place in range(self.cities):
            self.tile_of[tour[place]] = place // self.tile_size

    cdef void build_part(self, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Start this part's ants, and step ants until none is left or the thread must stop."""
        cdef Walkers walkers
        cdef int slot, steps_until_poll
        memset(&walkers, 0, sizeof(walkers))
        walkers.part = part
        walkers.interrupt = interrupt
        walkers.batch.blocks = self.blocks
        self.place_ants(part)
        self.fill_slots(&walkers)
        while walkers.batch.count > 0 and not mmas_is_interrupted(interrupt):
            steps_until_poll = BLOCKS_BETWEEN_POLLS // self.blocks
            while walkers.batch.count > 0 and steps_until_poll > 0:
                self.take_step(&walkers)
                steps_until_poll -= 1
        # Ants have slots here only after an interrupt. `visited` must tell how far they came.
        for slot in range(walkers.batch.count):
            self.unseat(&walkers, slot)

    cdef void place_ants(self, int part) noexcept nogil:
        """Put each of this part's ants at its random first city, and add it to the backlog."""
        cdef int first_ant = self.part_start(part, self.ants)
        cdef int end_ant = self.part_start(part + 1, self.ants)
        cdef int cities_in_last_block = self.cities - (self.blocks - 1) * MMAS_LANES
        cdef int ant, city
        cdef uint64_t key
        for ant in range(first_ant, end_ant):
            key = mmas_ant_key(self.seed, self.iteration, ant)
            city = mmas_first_city(key, self.cities)
            mmas_seed_lanes(key, &self.streams[ant, 0])
            # Every city starts open, and the padding after the last city starts tabu.
            memset(&self.masks[ant, 0], 0xFF, self.blocks * sizeof(uint16_t))
            self.masks[ant, self.blocks - 1] = (1 << cities_in_last_block) - 1
            make_tabu(&self.masks[ant, 0], city)
            self.tours[ant, 0] = city
            self.visited[ant] = 1
            self.backlogs.tile_of_ant[ant] = self.tile_of[city]
        self.backlogs.add(part, first_ant, end_ant)

    cdef void fill_slots(self, Walkers *walkers) noexcept nogil:
        """Give the slots of an empty batch to waiting ants, as far as there are any."""
        cdef mmas_batch *batch = &walkers.batch
        cdef int _attempt, slot, ant
        for _attempt in range(MMAS_SLOTS):
            ant = self.backlogs.exchange(walkers.part, NO_ANT)
            if ant != NO_ANT:
                self.seat(walkers, batch.count, ant)
                batch.count += 1
        # The C code may scan unused slots too, so they must point at readable memory.
        for slot in range(batch.count, MMAS_SLOTS):
            batch.row[slot] = batch.row[0]
            batch.open[slot] = batch.open[0]

    cdef inline void take_step(self, Walkers *walkers) noexcept nogil:
        """Move every ant of the batch on by one city."""
        cdef mmas_batch *batch = &walkers.batch
        cdef const float *weights = &self.weights[0, 0]
        cdef const uint16_t *tile_of = &self.tile_of[0]
        cdef size_t city
        cdef size_t row_width = self.blocks * MMAS_LANES
        cdef Py_ssize_t slot
        self.select(batch)
        # The slots go from the last to the first, because an emptied slot takes the last slot's
        # ant, which must have moved by then.
        for slot in range(batch.count - 1, -1, -1):
            city = batch.city[slot]
            batch.row[slot] = weights + city * row_width
            make_tabu(batch.open[slot], city)
            walkers.next_in_tour[slot][0] = city
            walkers.next_in_tour[slot] += 1
            if (
                walkers.next_in_tour[slot] == walkers.end_of_tour[slot]
                or tile_of[city] != walkers.tile[slot]
            ):
                self.change_ant(walkers, slot)

    cdef void change_ant(self, Walkers *walkers, int slot) noexcept nogil:
        """Refill a slot whose ant has finished its tour or has left its tile."""
        cdef int ant
        if walkers.next_in_tour[slot] == walkers.end_of_tour[slot]:
            self.finish_tour(walkers.ant[slot], walkers.part, walkers.interrupt)
            ant = self.backlogs.exchange(walkers.part, NO_ANT)
        else:
            # The ant gets its slot back, in its new tile, unless another ant is waiting.
            ant = self.unseat(walkers, slot)
            if self.backlogs.waiting(walkers.part) > 0:
                self.backlogs.tile_of_ant[ant] = self.tile_of[walkers.batch.city[slot]]
                ant = self.backlogs.exchange(walkers.part, ant)
        if ant == NO_ANT:  # the batch shrinks, and the ant in its last slot fills the gap
            walkers.batch.count -= 1
            ant = self.unseat(walkers, walkers.batch.count)
        self.seat(walkers, slot, ant)

    cdef inline void seat(self, Walkers *walkers, int slot, int ant) noexcept nogil:
        """Load an ant's state into a slot of the batch."""
        cdef uint16_t *tour = &self.tours[ant, 0]
        cdef size_t city = tour[self.visited[ant] - 1]
        walkers.ant[slot] = ant
        walkers.tile[slot] = self.tile_of[city]
        walkers.next_in_tour[slot] = tour + self.visited[ant]
        walkers.end_of_tour[slot] = tour + self.cities
        walkers.batch.row[slot] = &self.weights[city, 0]
        walkers.batch.open[slot] = &self.masks[ant, 0]
        memcpy(walkers.batch.stream[slot], &self.streams[ant, 0], MMAS_LANES * sizeof(uint32_t))

    cdef inline int unseat(self, const Walkers *walkers, int slot) noexcept nogil:
        """Save the state of the ant in a slot to `visited` and `streams`, and return that ant."""
        cdef int ant = walkers.ant[slot]
        self.visited[ant] = self.cities - (walkers.end_of_tour[slot] - walkers.next_in_tour[slot])
        memcpy(&self.streams[ant, 0], walkers.batch.stream[slot], MMAS_LANES * sizeof(uint32_t))
        return ant


def select_from_row(
    const float[::1] row, is_open, isa, Py_ssize_t draws, uint64_t seed, selection
):
    """Choose a city from one row of weights many times, by a vRoulette rule.

    A whole batch of 16 ants draws at once. So the draws i, i + 16, i + 32 and so on come from one
    ant's streams, as the steps of a tour do.

    Parameters
    ----------
    row : float32 array of shape (16 * blocks,), read
        The weight of each city, padded to whole blocks and aligned to 64 bytes.
    is_open : uint8 array of shape (cities,), read
        1 for each city that may be chosen, and 0 for the others.
    isa : str
        The instruction set.
    draws : int
        How many times to choose.
    seed : int
        The seed of the random numbers.
    selection : SelectionRule
        The rule.

    Returns
    -------
    int32 array of shape (draws,)
        The chosen cities.
    """
    cdef int rule_number = SelectionRule(selection)
    cdef mmas_select_fn choose = mmas_rows_for(ISAS.index(isa)).select[rule_number]
    cdef Py_ssize_t slot, step
    cdef Py_ssize_t steps = (draws + MMAS_SLOTS - 1) // MMAS_SLOTS
    cdef int32_t[:, ::1] chosen = np.empty((steps, MMAS_SLOTS), dtype=np.int32)

    # Pack the flags into a 16-bit tabu mask for each block. The padding is tabu.
    padded_flags = np.pad(is_open, (0, len(row) - len(is_open)))
    mask_bytes = np.packbits(padded_flags, bitorder="little")
    cdef uint16_t[::1] masks = mask_bytes.view("<u2").astype(np.uint16)

    cdef mmas_batch batch
    batch.count = MMAS_SLOTS
    batch.blocks = masks.shape[0]
    for slot in range(MMAS_SLOTS):
        batch.row[slot] = &row[0]
        batch.open[slot] = &masks[0]
        mmas_seed_lanes(mmas_ant_key(seed, 0, slot), batch.stream[slot])
    for step in range(steps):
        PyErr_CheckSignals()
        choose(&batch)
        memcpy(&chosen[step, 0], batch.city, sizeof(batch.city))
    return np.ravel(chosen)[:draws]


def scan_rows(const float[:, ::1] matrix, isa, Py_ssize_t steps, selection):
    """Scan random rows of a matrix as ants would without tiles, and return the blocks read.

    This is for timing the scan on matrices that fit each level of the cache. Each ant goes on to a
    random row that depends on its last choice, so that the CPU cannot fetch the row any sooner.

    Parameters
    ----------
    matrix : float32 array of shape (rows, 16 * blocks), read
        The weights, aligned to 64 bytes.
    isa : str
        The instruction set.
    steps : int
        How many rows each of the 16 ants of a batch scans.
    selection : SelectionRule
        The rule.
    """
    cdef int rule_number = SelectionRule(selection)
    cdef mmas_select_fn choose = mmas_rows_for(ISAS.index(isa)).select[rule_number]
    cdef uint16_t[::1] masks = np.full(matrix.shape[1] // MMAS_LANES, ALL_OPEN, dtype=np.uint16)
    cdef uint64_t seed = np.random.default_rng().integers(2**63)
    cdef uint64_t key
    cdef Py_ssize_t slot, step

    cdef mmas_batch batch
    batch.count = MMAS_SLOTS
    batch.blocks = masks.shape[0]
    for slot in range(MMAS_SLOTS):
        batch.city[slot] = 0
        batch.open[slot] = &masks[0]
        mmas_seed_lanes(mmas_ant_key(seed, 0, slot), batch.stream[slot])
    for step in range(steps):
        for slot in range(MMAS_SLOTS):
            key = mmas_ant_key(seed, step * MMAS_SLOTS + slot, batch.city[slot])
            batch.row[slot] = &matrix[mmas_first_city(key, matrix.shape[0]), 0]
        choose(&batch)
    return steps * MMAS_SLOTS * batch.blocks
