"""What all engines share: the OpenMP threads, their clocks, and Ctrl-C. Callers check arguments."""

from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY
from openmp cimport omp_get_num_threads, omp_get_wtime
from posix.time cimport CLOCK_THREAD_CPUTIME_ID, clock_gettime, timespec

from mmas_core.kernels.common cimport native
from mmas_core.kernels.common.fallback cimport new_fallback, note_saving

import numpy as np

from mmas_core.machine import IS_WAITING_CHOSEN
from mmas_core.parameters import ISAS


cdef extern from "Python.h":
    # Declared without `except`, so that a handler's exception waits for the threads to finish.
    int run_signal_handlers "PyErr_CheckSignals"()

LANES = native.MMAS_LANES
WEIGHT_FLOOR = native.MMAS_WEIGHT_FLOOR
WEIGHT_CEILING = native.MMAS_WEIGHT_CEILING

cdef double SECONDS_BETWEEN_POLLS = 0.05


def cpu_runs(isa):
    return native.mmas_cpu_runs(ISAS.index(isa))


cdef inline double thread_cpu_seconds() noexcept nogil:
    cdef timespec now
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now)
    return now.tv_sec + 1e-9 * now.tv_nsec


cdef int poll_signals(mmas_interrupt *interrupt) noexcept nogil:
    if interrupt.next_poll < INFINITY and omp_get_wtime() > interrupt.next_poll:
        if not interrupt.is_raised[0]:
            with gil:
                interrupt.is_raised[0] = run_signal_handlers() != 0
        interrupt.next_poll = omp_get_wtime() + SECONDS_BETWEEN_POLLS
    return interrupt.is_raised[0]


cdef class Engine:
    """Runs the two phases of an iteration, each cut into parts that threads work on."""

    def __init__(self, instance, settings):
        self.busy_seconds = np.zeros(settings.threads)
        self.parts = self.threads_granted = settings.threads
        self.cities, self.ants = instance.cities, settings.ants
        self.isa, self.seed = ISAS.index(settings.isa), settings.seed
        self.may_fall_back = self.parts > 1 and not IS_WAITING_CHOSEN
        self.fallback = new_fallback()

    def reset_clocks(self):
        self.busy_seconds[:] = 0
        self.alone_since = thread_cpu_seconds()

    def build_tours(self, uint64_t iteration):
        """Returns the shortest tour and its length."""
        self.iteration = iteration
        self.run(CONSTRUCTION)
        return self.shortest_tour()

    def update(
        self, const int32_t[::1] tour, float amount, float keep, float trail_min, float trail_max,
        double alpha,
    ):
        """Deposit on the tour. Then evaporate, clamp and recompute the weights, in one pass."""
        self.rule = mmas_update(keep, trail_min, trail_max, alpha)
        with nogil:
            self.deposit(tour, amount)
        self.run(UPDATE)

    cdef void deposit(self, const int32_t[::1] tour, float amount) noexcept nogil:
        pass

    cdef void build_part(self, int part, mmas_interrupt *interrupt) noexcept nogil:
        pass

    cdef void update_part(self, int part) noexcept nogil:
        pass

    cdef size_t part_start(self, int part, size_t total) noexcept nogil:
        return total * part // self.parts

    cdef double total_busy_seconds(self) noexcept nogil:
        cdef int thread
        cdef double total = 0
        for thread in range(self.parts):
            total += self.busy_seconds[thread]
        return total

    cdef int run(self, Phase phase) except -1:
        """The one parallel region."""
        cdef int part, threads
        cdef double worked, ended, started = omp_get_wtime()
        self.is_interrupted = False
        self.has_fallen_back = started < self.fallback.alone_until
        threads = 1 if self.has_fallen_back else self.parts
        with nogil:
            # Clocks run only while a thread works: one that spins at a barrier would look busy.
            self.busy_seconds[0] += thread_cpu_seconds() - self.alone_since
            worked = self.total_busy_seconds()
            for part in prange(self.parts, num_threads=threads, schedule="static"):
                self.run_part(phase, part, threadid())
            if self.may_fall_back and not self.has_fallen_back:
                worked, ended = self.total_busy_seconds() - worked, omp_get_wtime()
                note_saving(&self.fallback, worked - (ended - started), ended)
            self.alone_since = thread_cpu_seconds()
        return -1 if self.is_interrupted else 0

    cdef void run_part(self, Phase phase, int part, int thread) noexcept nogil:
        cdef double started = thread_cpu_seconds()
        cdef mmas_interrupt interrupt = mmas_interrupt(poll_signals, &self.is_interrupted, INFINITY)
        if thread == 0:  # the caller's, and the only one on which Python runs signal handlers
            interrupt.next_poll = omp_get_wtime() + SECONDS_BETWEEN_POLLS
            if self.threads_granted != omp_get_num_threads() and not self.has_fallen_back:
                self.threads_granted = omp_get_num_threads()
        if phase == CONSTRUCTION:
            self.build_part(part, &interrupt)
        else:
            self.update_part(part)
        self.busy_seconds[thread] += thread_cpu_seconds() - started
