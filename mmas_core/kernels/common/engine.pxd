from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mmas_core.kernels.common.fallback cimport Fallback
from mmas_core.kernels.common.native cimport mmas_interrupt, mmas_progress, mmas_update


cdef enum Phase:
    CONSTRUCTION
    UPDATE
    FIRST_TOUCH


cdef class Engine:
    cdef readonly object greedy_tour
    cdef readonly double[::1] busy_seconds
    cdef readonly int threads_granted
    cdef int parts  # of a phase's work: one for each thread that was asked for
    cdef int cities, ants, isa
    cdef readonly int is_interrupted
    cdef double deadline, phase_started
    cdef int64_t[:, ::1] progress_rows
    cdef uint64_t seed, iteration
    cdef mmas_update rule
    cdef double serial_since
    cdef readonly double serial_seconds  # of CPU time, outside the parallel region
    cdef uint8_t[:, ::1] untouched
    cdef bint may_fall_back, has_fallen_back
    cdef Fallback fallback
    # Code without the GIL cannot raise, so it leaves here the name of a method that a kernel lacks.
    cdef const char *missing_method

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
