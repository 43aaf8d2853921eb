# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The two parallel phases of an iteration. Callers check the arguments; nothing here does."""

from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from openmp cimport omp_destroy_lock, omp_get_num_threads, omp_get_wtime, omp_init_lock
from posix.time cimport CLOCK_THREAD_CPUTIME_ID, clock_gettime, timespec

from mmas_core.kernels.native cimport *  # no-cython-lint

import numpy as np

include "crew.pxi"
include "sampling.pxi"

LANES = MMAS_LANES
WEIGHT_FLOOR = MMAS_WEIGHT_FLOOR
WEIGHT_CEILING = MMAS_WEIGHT_CEILING

cdef double SECONDS_BETWEEN_SIGNAL_CHECKS = 0.05
cdef int BLOCKS_BETWEEN_CLOCK_READS = 1 << 16
cdef size_t CACHE_LINE = 64


def supports(str isa):
    return mmas_find_isa(isa.encode()) != NULL


cdef mmas_select_fn find_selection(str kernel, str isa):
    cdef const mmas_isa *functions = mmas_find_isa(isa.encode())
    return functions.vroulette1 if kernel == "vroulette1" else functions.vroulette2


cdef inline double thread_cpu_seconds() noexcept nogil:
    cdef timespec now
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now)
    return now.tv_sec + 1e-9 * now.tv_nsec


cdef class Engine:
    """Builds tours and updates trails in place, in matrices that the caller made."""

    cdef readonly object tours, lengths, busy_seconds
    cdef readonly int team_size
    cdef int shares, ants, tile_size
    cdef uint64_t seed
    cdef bint is_serial
    cdef World world
    cdef mmas_serial serial
    cdef mmas_update_fn update_blocks
    cdef const float[:, ::1] heuristic
    cdef float[:, ::1] trails, weights
    cdef uint16_t *tile_of
    cdef double *busy
    cdef list arrays
    cdef double alone_since, next_signal_check
    cdef bint stopping
    cdef object interruption

    def __init__(self, matrices, tours, *, kernel, isa, threads, seed, tile_size):
        self.arrays = []
        self.heuristic = matrices.heuristic
        self.trails = matrices.trails
        self.weights = matrices.weights
        self.tours = tours
        self.ants, cities = tours.shape
        self.lengths = np.zeros(self.ants, dtype=np.int64)
        self.busy_seconds = np.zeros(threads)
        self.busy = <double *> self.borrow(self.busy_seconds)
        self.shares = self.team_size = threads
        self.seed = seed
        self.tile_size = tile_size
        self.world.cities = cities
        self.world.blocks = self.weights.shape[1] // MMAS_LANES
        self.world.weights = &self.weights[0, 0]
        self.world.distances = <uint32_t *> self.borrow(matrices.distances)
        self.world.tours = <uint16_t *> self.borrow(tours)
        self.world.lengths = <int64_t *> self.borrow(self.lengths)
        self.is_serial = kernel == "serial"
        if self.is_serial:
            self.set_up_serial(matrices.candidates)
        else:
            self.set_up_crews(kernel, isa)

    cdef void *borrow(self, array) except NULL:
        """The array's memory, which stays valid as long as the engine."""
        self.arrays.append(array)
        return <void *> <size_t> array.ctypes.data

    cdef void *allocate(self, size_t size) except NULL:
        """Zeroed cache lines that hold nothing else."""
        cdef size_t start = <size_t> self.borrow(np.zeros(size + 2 * CACHE_LINE, dtype=np.uint8))
        return <void *> (start + CACHE_LINE - start % CACHE_LINE)

    cdef set_up_serial(self, candidates):
        self.update_blocks = mmas_serial_update
        self.serial.cities, self.serial.list_size = candidates.shape
        self.serial.candidates = <int32_t *> self.borrow(candidates)
        self.serial.weights = self.world.weights
        self.serial.stride = self.weights.shape[1]
        self.serial.open = <uint8_t *> self.allocate(self.serial.cities)
        self.serial.running = <double *> self.allocate(self.serial.list_size * sizeof(double))

    cdef set_up_crews(self, str kernel, str isa):
        cdef World *world = &self.world
        cdef size_t masks_per_line = CACHE_LINE // sizeof(uint16_t)
        self.update_blocks = mmas_find_isa(isa.encode()).update
        world.select = find_selection(kernel, isa)
        world.tiles = (world.cities + self.tile_size - 1) // self.tile_size
        self.tile_of = <uint16_t *> self.allocate(world.cities * sizeof(uint16_t))
        world.tile_of = self.tile_of
        world.ants = <Ant *> self.allocate(self.ants * sizeof(Ant))
        # Whole cache lines, since neighbouring ants may walk on different cores.
        world.mask_stride = (world.blocks + masks_per_line - 1) // masks_per_line * masks_per_line
        world.masks = <uint16_t *> self.allocate(self.ants * world.mask_stride * sizeof(uint16_t))
        world.crew_count = self.shares
        world.crews = <Crew *> self.allocate(self.shares * sizeof(Crew))
        for crew in range(self.shares):
            world.crews[crew].queues = <Queue *> self.allocate(world.tiles * sizeof(Queue))

    def reset_clocks(self):
        self.busy_seconds[:] = 0
        self.alone_since = thread_cpu_seconds()

    def build_tours(self, uint64_t iteration, const uint16_t[::1] guide):
        """Fill `tours` and `lengths`. Ants mostly follow `guide`, so tiles are cut from it."""
        cdef int share, crew, position
        self.stopping = False
        self.next_signal_check = omp_get_wtime() + SECONDS_BETWEEN_SIGNAL_CHECKS
        with nogil:
            if self.world.tiles > 1:
                for position in range(guide.shape[0]):
                    self.tile_of[guide[position]] = position // self.tile_size
            for crew in range(self.world.crew_count):
                self.world.crews[crew].waiting = 0
                omp_init_lock(&self.world.crews[crew].lock)
            self.count_time_alone()
            for share in prange(self.shares, num_threads=self.shares, schedule="static"):
                self.build_share(share, threadid(), iteration)
            self.alone_since = thread_cpu_seconds()
            for crew in range(self.world.crew_count):
                omp_destroy_lock(&self.world.crews[crew].lock)
        if self.stopping:
            interruption, self.interruption = self.interruption, None
            raise interruption

    def deposit(self, const uint16_t[::1] tour, float amount):
        cdef int position, city, previous = tour[tour.shape[0] - 1]
        with nogil:
            for position in range(tour.shape[0]):
                city = tour[position]
                self.trails[previous, city] += amount
                self.trails[city, previous] += amount
                previous = city

    def update(self, float keep, float trail_min, float trail_max, double alpha):
        """Evaporate, clamp and recompute the weights, in one pass."""
        cdef int share
        cdef mmas_update update = mmas_update(keep, trail_min, trail_max, alpha)
        with nogil:
            self.count_time_alone()
            for share in prange(self.shares, num_threads=self.shares, schedule="static"):
                self.update_share(share, threadid(), &update)
            self.alone_since = thread_cpu_seconds()

    cdef void count_time_alone(self) noexcept nogil:
        # Clocks run only while a thread works: one that spins at a barrier would look busy.
        self.busy[0] += thread_cpu_seconds() - self.alone_since

    cdef size_t share_start(self, int share, size_t total) noexcept nogil:
        return total * share // self.shares

    cdef void update_share(self, int share, int thread, const mmas_update *update) noexcept nogil:
        cdef double started = thread_cpu_seconds()
        cdef size_t first = self.share_start(share, self.world.cities)
        cdef size_t rows = self.share_start(share + 1, self.world.cities) - first
        self.update_blocks(
            update, &self.trails[first, 0], &self.heuristic[first, 0], &self.weights[first, 0],
            rows * self.world.blocks,
        )
        self.busy[thread] += thread_cpu_seconds() - started

    cdef void build_share(self, int share, int thread, uint64_t iteration) noexcept nogil:
        cdef double started = thread_cpu_seconds()
        if thread == 0:
            # OpenMP may grant fewer threads than were asked for.
            self.team_size = omp_get_num_threads()
        if self.is_serial:
            self.walk_one_by_one(iteration)
        else:
            self.walk_together(share, thread, iteration)
        self.busy[thread] += thread_cpu_seconds() - started

    cdef void walk_one_by_one(self, uint64_t iteration) noexcept nogil:
        cdef int ant
        cdef uint16_t *tour
        for ant in range(self.ants):
            if self.should_stop(0):
                return
            tour = self.world.tours + ant * self.world.cities
            mmas_serial_tour(&self.serial, mmas_ant_key(self.seed, iteration, ant), tour)
            measure_tour(&self.world, ant)

    cdef void walk_together(self, int share, int thread, uint64_t iteration) noexcept nogil:
        cdef World world = self.world
        cdef Crew *crew = &world.crews[share]
        cdef mmas_batch batch
        cdef Slots slots
        cdef int steps
        place_ants(
            &world, crew, self.share_start(share, self.ants),
            self.share_start(share + 1, self.ants), self.seed, iteration,
        )
        fill_slots(&world, crew, &slots, &batch)
        while batch.count > 0 and not self.should_stop(thread):
            steps = BLOCKS_BETWEEN_CLOCK_READS // world.blocks
            while batch.count > 0 and steps > 0:
                take_step(&world, crew, &slots, &batch)
                steps -= 1

    cdef bint should_stop(self, int thread) noexcept nogil:
        # Python runs signal handlers only on the caller's thread, which is thread 0.
        if thread == 0 and not self.stopping and omp_get_wtime() > self.next_signal_check:
            with gil:
                self.run_signal_handlers()
            self.next_signal_check = omp_get_wtime() + SECONDS_BETWEEN_SIGNAL_CHECKS
        return self.stopping

    cdef void run_signal_handlers(self) noexcept:
        try:
            PyErr_CheckSignals()
        except BaseException as interruption:
            self.interruption = interruption
            self.stopping = True
