# This file declares the attributes and C methods of Engine, which engine.pyx describes.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mmas_core.kernels.common.fallback cimport Fallback
from mmas_core.kernels.common.native cimport mmas_interrupt, mmas_progress, mmas_update


# A phase is a kind of work that the threads share.
cdef enum Phase:
    CONSTRUCTION  # building tours, by `build_part`
    UPDATE  # updating trails and weights, by `update_part`
    FIRST_TOUCH  # writing to a new matrix for the first time, by `touch_part`


cdef class Engine:
    # (cities,), int32: the tour from which the first trails follow. A subclass must set it.
    cdef readonly object greedy_tour
    cdef readonly double[::1] busy_seconds  # (parts,): the CPU time that each thread has worked
    cdef readonly int threads_granted  # the threads that OpenMP gave, at most `parts`
    cdef int parts  # the parts of a phase's work: one for each thread that was asked for
    cdef int cities  # the number of cities
    cdef int ants  # the number of ants in an iteration
    cdef int isa  # the instruction set, as an index into parameters.ISAS
    cdef readonly int is_interrupted  # whether a deadline or a signal stopped the latest phase
    cdef double deadline  # the wall time at which construction stops, or infinity
    cdef double phase_started  # the wall time at which the latest phase started
    cdef int64_t[:, ::1] progress_rows  # (parts, PROGRESS_WORDS): each row holds an mmas_progress
    cdef uint64_t seed  # the seed of all random streams
    cdef uint64_t iteration  # the number of the latest iteration
    cdef mmas_update update_rule  # the evaporation, trail limits and alpha of the latest update
    cdef double serial_since  # the calling thread's CPU time when its serial work last began
    cdef readonly double serial_seconds  # the CPU time that was spent outside the parallel region
    cdef uint8_t[:, ::1] untouched  # (rows, bytes per row): the matrix that `touch_part` writes
    cdef bint may_fall_back  # whether the engine may work on one thread while others save no time
    cdef bint has_fallen_back  # whether the latest phase ran on one thread for that reason
    cdef Fallback fallback  # the state that decides when to fall back
    # Code without the GIL cannot raise, so it leaves here the name of a method that a kernel lacks.
    cdef const char *missing_method

    # Every engine overrides these three.
    cdef void deposit(self, const int32_t[::1] tour, float amount) noexcept nogil
    cdef void build_part(self, int part, mmas_interrupt *interrupt) noexcept nogil
    cdef void update_part(self, int part) noexcept nogil

    cdef int check_no_method_is_missing(self) except -1
    cdef int raise_missing(self, str method) except -1
    cdef void touch_part(self, int part) noexcept nogil
    cdef mmas_progress *progress(self, int part) noexcept nogil
    cdef size_t part_start(self, int part, size_t total) noexcept nogil
    cdef double total_busy_seconds(self) noexcept nogil
    cdef int run(self, Phase phase) except -1
    cdef void run_part(self, Phase phase, int part, int thread) noexcept nogil
