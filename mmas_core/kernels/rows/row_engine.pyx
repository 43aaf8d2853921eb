"""The order in which a thread's ants take their steps.

Every step reads a whole row of weights, and a large matrix does not fit in the cache. So the cities
are cut into tiles whose rows do. An ant walks until it leaves its tile, and then waits in the next
tile's queue. Each ant has its own random streams, so none of this changes a tour.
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


cdef extern from "rows/rows.h" nogil:
    enum:
        MMAS_SLOTS

    ctypedef struct mmas_batch:
        uint32_t stream[MMAS_SLOTS][MMAS_LANES]
        int32_t city[MMAS_SLOTS]
        const float *row[MMAS_SLOTS]
        uint16_t *open[MMAS_SLOTS]
        int count, blocks

    ctypedef void (*mmas_select_fn)(mmas_batch *) noexcept nogil

    ctypedef struct mmas_row_functions:
        mmas_select_fn select[2]
        mmas_update_fn update

    const mmas_row_functions *mmas_rows_for(int isa)


cpdef enum Selection:
    LARGEST_PRODUCT  # the paper's Algorithm 1
    BINARY_TRIALS  # Algorithm 2


cdef int BLOCKS_BETWEEN_POLLS = 1 << 16


cdef struct Walkers:
    # The ants that one thread is stepping, by slot.
    mmas_batch batch
    int ant[MMAS_SLOTS]
    int tile[MMAS_SLOTS]
    uint16_t *cursor[MMAS_SLOTS]
    uint16_t *end[MMAS_SLOTS]
    int part
    mmas_interrupt *interrupt


cdef inline void make_tabu(uint16_t *masks, size_t city) noexcept nogil:
    masks[city // MMAS_LANES] &= ~(1 << (city % MMAS_LANES))


@cython.final
cdef class RowEngine(DenseEngine):
    cdef mmas_select_fn select
    cdef int tile_size
    cdef uint16_t[::1] tile_of
    cdef Backlogs backlogs
    # By ant, on cache lines of its own, since neighbouring ants may walk on different cores.
    cdef uint32_t[:, ::1] streams
    cdef uint16_t[:, ::1] masks
    cdef int32_t[:] visited

    def __init__(self, instance, settings, selection):
        super().__init__(instance, settings)
        self.select = mmas_rows_for(self.isa).select[<int> Selection(selection)]
        self.update_blocks = mmas_rows_for(self.isa).update
        # Rows that fill half of the L2 cache, which leaves room for the ants' own data.
        self.tile_size = max(1, machine.l2_cache_bytes() // 2 // self.weights.strides[0])
        if self.weights.nbytes <= machine.l2_cache_bytes():  # queues would cost more than they save
            self.tile_size = self.cities
        self.tile_of = np.zeros(self.cities, dtype=np.uint16)
        self.backlogs = Backlogs(self.parts, (self.cities - 1) // self.tile_size + 1, self.ants)
        self.streams = separate_rows(self.ants, MMAS_LANES, np.uint32, gap=0)
        self.masks = separate_rows(self.ants, self.blocks, np.uint16, gap=0)
        self.visited = separate_rows(self.ants, 1, np.int32, gap=0)[:, 0]

    def build_tours(self, iteration):
        try:
            DenseEngine.build_tours(self, iteration)
        finally:
            if self.is_interrupted:  # which leaves ants waiting
                self.backlogs = Backlogs(self.parts, self.backlogs.tiles, self.ants)

    def share_built(self):
        """All ants advance together, so few are finished until near the end."""
        return float(np.where(self.is_finished, 1, np.asarray(self.visited) / self.cities).mean())

    cdef void deposit(self, const int32_t[::1] tour, float amount) noexcept nogil:
        cdef int place
        DenseEngine.deposit(self, tour, amount)
        for place in range(self.cities):  # the next ants will mostly follow this tour
            self.tile_of[tour[place]] = place // self.tile_size

    cdef void build_part(self, int part, mmas_interrupt *interrupt) noexcept nogil:
        cdef Walkers walkers
        cdef int slot, steps
        memset(&walkers, 0, sizeof(walkers))
        walkers.part, walkers.interrupt, walkers.batch.blocks = part, interrupt, self.blocks
        self.place_ants(part)
        self.fill_slots(&walkers)
        while walkers.batch.count > 0 and not mmas_is_interrupted(interrupt):
            steps = BLOCKS_BETWEEN_POLLS // self.blocks
            while walkers.batch.count > 0 and steps > 0:
                self.take_step(&walkers)
                steps -= 1
        for slot in range(walkers.batch.count):
            self.unseat(&walkers, slot)  # so that `visited` tells how far a stopped ant came

    cdef void place_ants(self, int part) noexcept nogil:
        cdef int first = self.part_start(part, self.ants)
        cdef int end = self.part_start(part + 1, self.ants)
        cdef int ant, city, in_last_block = self.cities - (self.blocks - 1) * MMAS_LANES
        cdef uint64_t key
        for ant in range(first, end):
            key = mmas_ant_key(self.seed, self.iteration, ant)
            city = mmas_first_city(key, self.cities)
            mmas_seed_lanes(key, &self.streams[ant, 0])
            memset(&self.masks[ant, 0], 0xFF, self.blocks * sizeof(uint16_t))
            self.masks[ant, self.blocks - 1] = (1 << in_last_block) - 1
            make_tabu(&self.masks[ant, 0], city)
            self.tours[ant, 0] = city
            self.visited[ant] = 1
            self.backlogs.tile_of_ant[ant] = self.tile_of[city]
        self.backlogs.add(part, first, end)

    cdef void fill_slots(self, Walkers *walkers) noexcept nogil:
        cdef mmas_batch *batch = &walkers.batch
        cdef int _slot, slot, ant
        for _slot in range(MMAS_SLOTS):
            ant = self.backlogs.exchange(walkers.part, NO_ANT)
            if ant != NO_ANT:
                self.seat(walkers, batch.count, ant)
                batch.count += 1
        for slot in range(batch.count, MMAS_SLOTS):
            batch.row[slot] = batch.row[0]
            batch.open[slot] = batch.open[0]

    cdef inline void take_step(self, Walkers *walkers) noexcept nogil:
        cdef mmas_batch *batch = &walkers.batch
        cdef const float *weights = &self.weights[0, 0]
        cdef const uint16_t *tile_of = &self.tile_of[0]
        cdef size_t city, stride = self.blocks * MMAS_LANES
        cdef Py_ssize_t slot
        self.select(batch)
        # Downwards, since an emptied slot takes the last slot's ant, which must have moved by then.
        for slot in range(batch.count - 1, -1, -1):
            city = batch.city[slot]
            batch.row[slot] = weights + city * stride
            make_tabu(batch.open[slot], city)
            walkers.cursor[slot][0] = city
            walkers.cursor[slot] += 1
            if walkers.cursor[slot] == walkers.end[slot] or tile_of[city] != walkers.tile[slot]:
                self.change_ant(walkers, slot)

    cdef void change_ant(self, Walkers *walkers, int slot) noexcept nogil:
        """Refill a slot whose ant has finished or has left its tile."""
        cdef int ant
        if walkers.cursor[slot] == walkers.end[slot]:
            self.finish_tour(walkers.ant[slot], walkers.part, walkers.interrupt)
            ant = self.backlogs.exchange(walkers.part, NO_ANT)
        else:
            ant = self.unseat(walkers, slot)
            if self.backlogs.waiting(walkers.part) > 0:
                self.backlogs.tile_of_ant[ant] = self.tile_of[walkers.batch.city[slot]]
                ant = self.backlogs.exchange(walkers.part, ant)
        if ant == NO_ANT:
            walkers.batch.count -= 1
            ant = self.unseat(walkers, walkers.batch.count)
        self.seat(walkers, slot, ant)

    cdef inline void seat(self, Walkers *walkers, int slot, int ant) noexcept nogil:
        cdef uint16_t *tour = &self.tours[ant, 0]
        cdef size_t city = tour[self.visited[ant] - 1]
        walkers.ant[slot] = ant
        walkers.tile[slot] = self.tile_of[city]
        walkers.cursor[slot] = tour + self.visited[ant]
        walkers.end[slot] = tour + self.cities
        walkers.batch.row[slot] = &self.weights[city, 0]
        walkers.batch.open[slot] = &self.masks[ant, 0]
        memcpy(walkers.batch.stream[slot], &self.streams[ant, 0], MMAS_LANES * sizeof(uint32_t))

    cdef inline int unseat(self, const Walkers *walkers, int slot) noexcept nogil:
        cdef int ant = walkers.ant[slot]
        self.visited[ant] = self.cities - (walkers.end[slot] - walkers.cursor[slot])
        memcpy(&self.streams[ant, 0], walkers.batch.stream[slot], MMAS_LANES * sizeof(uint32_t))
        return ant


def select_from_row(
    const float[::1] row, is_open, isa, Py_ssize_t draws, uint64_t seed, selection
):
    """Draws i, i + 16, i + 32... come from one ant's streams, as the steps of a tour do."""
    cdef mmas_select_fn choose = mmas_rows_for(ISAS.index(isa)).select[<int> Selection(selection)]
    cdef Py_ssize_t slot, step, steps = (draws + MMAS_SLOTS - 1) // MMAS_SLOTS
    cdef int32_t[:, ::1] chosen = np.empty((steps, MMAS_SLOTS), dtype=np.int32)
    bits = np.packbits(np.pad(is_open, (0, len(row) - len(is_open))), bitorder="little")
    cdef uint16_t[::1] masks = bits.view("<u2").astype(np.uint16)
    cdef mmas_batch batch
    batch.count, batch.blocks = MMAS_SLOTS, masks.shape[0]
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
    """As ants would without tiles: each goes on to a row that depends on its choice, at random."""
    cdef mmas_select_fn choose = mmas_rows_for(ISAS.index(isa)).select[<int> Selection(selection)]
    cdef uint16_t[::1] masks = np.full(matrix.shape[1] // MMAS_LANES, 0xFFFF, dtype=np.uint16)
    cdef uint64_t key, seed = np.random.default_rng().integers(2**63)
    cdef Py_ssize_t slot, step
    cdef mmas_batch batch
    batch.count, batch.blocks = MMAS_SLOTS, masks.shape[0]
    for slot in range(MMAS_SLOTS):
        batch.city[slot], batch.open[slot] = 0, &masks[0]
        mmas_seed_lanes(mmas_ant_key(seed, 0, slot), batch.stream[slot])
    for step in range(steps):
        for slot in range(MMAS_SLOTS):
            key = mmas_ant_key(seed, step * MMAS_SLOTS + slot, batch.city[slot])
            batch.row[slot] = &matrix[mmas_first_city(key, matrix.shape[0]), 0]
        choose(&batch)
    return steps * MMAS_SLOTS * batch.blocks
