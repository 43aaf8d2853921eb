"""What all engines share: OpenMP threads, clocks, deadline and Ctrl-C. Callers check arguments."""

from cpython.exc cimport PyErr_Occurred
from cython.parallel cimport prange, threadid
from libc.float cimport FLT_MAX
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memset
from openmp cimport omp_get_num_threads, omp_get_wtime
from posix.time cimport CLOCK_THREAD_CPUTIME_ID, clock_gettime, timespec

from mmas_core.kernels.common cimport native
from mmas_core.kernels.common.fallback cimport new_fallback, note_saving

import numpy as np

from mmas_core.errors import InputError
from mmas_core.machine import IS_WAIT_POLICY_SET, thread_stack_bytes
from mmas_core.parameters import ISAS


cdef extern from "Python.h":
    # Declared without `except`, so that a handler's exception waits for the threads to finish.
    int run_signal_handlers "PyErr_CheckSignals"()


cdef extern from "common/team.h" nogil:
    int mmas_startable_threads(int wanted, size_t stack_bytes)

LANES = native.MMAS_LANES
WEIGHT_FLOOR = native.MMAS_WEIGHT_FLOOR
WEIGHT_CEILING = native.MMAS_WEIGHT_CEILING

cdef double SECONDS_BETWEEN_POLLS = 0.05
cdef double GRACE_SECONDS = 0.05  # an iteration that is no longer is never cut short
cdef int PROGRESS_WORDS = 32  # so that no two threads write to one pair of cache lines

cdef int last_team = 1  # the threads of the latest parallel region that had several


def cpu_runs(isa):
    return native.mmas_cpu_runs(ISAS.index(isa))


cdef inline double thread_cpu_seconds() noexcept nogil:
    cdef timespec now
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now)
    return now.tv_sec + 1e-9 * now.tv_nsec


cdef double wall_clock() noexcept nogil:
    return omp_get_wtime()


cdef int poll(mmas_interrupt *interrupt) noexcept nogil:
    if native.mmas_load_int(interrupt.is_raised):
        return True
    if min(interrupt.next_poll, native.mmas_load_double(interrupt.deadline)) == INFINITY:
        return False
    cdef double now = omp_get_wtime()
    if now > interrupt.next_poll:
        with gil:
            if run_signal_handlers():
                native.mmas_store_int(interrupt.is_raised, True)
        interrupt.next_poll = omp_get_wtime() + SECONDS_BETWEEN_POLLS
    # Read again, since a signal's handler may have moved it.
    if now > max(native.mmas_load_double(interrupt.deadline), interrupt.not_before):
        native.mmas_store_int(interrupt.is_raised, True)
    return native.mmas_load_int(interrupt.is_raised)


def threads_to_start(threads):
    """Return how many threads OpenMP must add for such a team. It keeps those of its last team."""
    return max(0, threads - last_team)


cdef check_threads_can_start(int threads):
    """Raise InputError where OpenMP would end the process, for want of a thread."""
    wanted = threads_to_start(threads)
    if wanted == 0:
        return
    missing = wanted - mmas_startable_threads(wanted, thread_stack_bytes())
    if missing:
        raise InputError(
            f"this process can start only {threads - missing} of the {threads} threads, because "
            "of a limit on processes (`ulimit -u`) or on memory (`ulimit -v`): give fewer threads"
        )


cdef class Engine:
    """Runs the two phases of an iteration, each cut into parts that threads work on."""

    def __init__(self, instance, settings):
        check_threads_can_start(settings.threads)
        self.busy_seconds = np.zeros(settings.threads)
        self.parts = self.threads_granted = settings.threads
        self.cities, self.ants = instance.cities, settings.ants
        self.isa, self.seed = ISAS.index(settings.isa), settings.seed
        self.may_fall_back = self.parts > 1 and not IS_WAIT_POLICY_SET
        self.fallback = new_fallback()
        self.deadline = INFINITY
        self.progress_rows = np.zeros((self.parts, PROGRESS_WORDS), dtype=np.int64)

    def reset_clocks(self):
        cdef int part
        for part in range(self.parts):
            self.progress(part).list_steps = 0
        self.busy_seconds[:] = 0
        self.serial_since, self.serial_seconds = thread_cpu_seconds(), 0

    def touch_by_part(self, zeros):
        """Linux puts a page near the core that first writes to it. Returns the matrix."""
        self.untouched = zeros.view(np.uint8)
        self.run(FIRST_TOUCH)
        return zeros

    def stop_after(self, double seconds):
        """Only the building of tours heeds it."""
        native.mmas_store_double(&self.deadline, omp_get_wtime() + seconds)

    def build_tours(self, uint64_t iteration):
        """Run `build_part` for every part. A deadline may stop it, which sets `is_interrupted`."""
        cdef int part
        self.iteration = iteration
        for part in range(self.parts):
            self.progress(part).tours, self.progress(part).shortest = 0, INT64_MAX
        self.run(CONSTRUCTION)

    def shortest_so_far(self):
        """In the latest iteration: its length, and how many seconds ago it was finished."""
        cdef int part
        cdef int64_t length, shortest = INT64_MAX
        cdef double shortest_at = 0
        for part in range(self.parts):
            length = native.mmas_load_int64(&self.progress(part).shortest)
            if native.mmas_load_int64(&self.progress(part).tours) and length < shortest:
                shortest = length
                shortest_at = native.mmas_load_double(&self.progress(part).shortest_at)
        if shortest == INT64_MAX:
            return None
        return shortest, omp_get_wtime() - shortest_at

    def list_steps(self):
        """Those that weighed a list, since the clocks were reset, if the kernel counts them."""
        return sum([self.progress(part).list_steps for part in range(self.parts)])

    def share_built(self):
        """Of the latest iteration's work."""
        return sum([self.progress(part).tours for part in range(self.parts)]) / self.ants

    def update(
        self, const int32_t[::1] tour, float amount, float keep, float trail_min, float trail_max,
        double alpha,
    ):
        """Deposit on the tour. Then evaporate, clamp and recompute the weights, in one pass."""
        self.rule = mmas_update(keep, trail_min, trail_max, alpha)
        with nogil:
            self.deposit(tour, amount)
        self.check_no_method_is_missing()
        self.run(UPDATE)

    def add_deposit(self, tour, amount):
        """Add `amount` to the trail of each edge of `tour`, an int32 array of shape (cities,).

        This is how several tours deposit in one iteration: all but one come here, and `update`
        must follow. By default it costs a pass over all trails, with no evaporation or limits.
        """
        self.update(tour, amount, 1, 0, FLT_MAX, 0)

    # Every engine provides the methods from here to `update_part`. An engine whose ants do not
    # build whole tours can do without `shortest_tour`.

    def fill_trails(self, float trail):
        """Set every trail to `trail`. `update` must follow, to recompute the weights."""
        self.raise_missing("fill_trails")

    def shortest_tour(self):
        """Return the latest iteration's shortest tour, as a new int32 array, and its length."""
        self.raise_missing("shortest_tour")

    cdef void deposit(self, const int32_t[::1] tour, float amount) noexcept nogil:
        """Deposit on `tour`, or prepare for `update_part` to do so. This runs on one thread."""
        self.missing_method = "deposit"

    cdef void build_part(self, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Build this part's share of the tours. Parts run in parallel."""
        self.missing_method = "build_part"

    cdef void update_part(self, int part) noexcept nogil:
        """Apply `self.rule` to this part's share of the trails. Parts run in parallel."""
        self.missing_method = "update_part"

    cdef int check_no_method_is_missing(self) except -1:
        if self.missing_method != NULL:
            self.raise_missing(self.missing_method.decode())
        return 0

    cdef int raise_missing(self, str method) except -1:
        raise NotImplementedError(f"{type(self).__name__} does not provide {method}")

    cdef void touch_part(self, int part) noexcept nogil:
        cdef size_t row, rows = self.untouched.shape[0]
        for row in range(self.part_start(part, rows), self.part_start(part + 1, rows)):
            memset(&self.untouched[row, 0], 0, self.untouched.shape[1])

    cdef mmas_progress *progress(self, int part) noexcept nogil:
        return <mmas_progress *> &self.progress_rows[part, 0]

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
        global last_team
        cdef int part, threads
        cdef double alone, worked, ended, started = omp_get_wtime()
        self.is_interrupted, self.phase_started = False, started
        self.has_fallen_back = started < self.fallback.alone_until
        threads = 1 if self.has_fallen_back else self.parts
        with nogil:
            # Clocks run only while a thread works: one that spins at a barrier would look busy.
            alone = thread_cpu_seconds() - self.serial_since
            self.busy_seconds[0] += alone
            self.serial_seconds += alone
            worked = self.total_busy_seconds()
            for part in prange(self.parts, num_threads=threads, schedule="static"):
                self.run_part(phase, part, threadid())
            if self.may_fall_back and not self.has_fallen_back:
                worked, ended = self.total_busy_seconds() - worked, omp_get_wtime()
                note_saving(&self.fallback, worked - (ended - started), ended)
            self.serial_since = thread_cpu_seconds()
        if threads > 1:
            last_team = self.threads_granted
        if PyErr_Occurred():  # a signal's handler raised it, as Ctrl-C's does
            return -1
        return self.check_no_method_is_missing()

    cdef void run_part(self, Phase phase, int part, int thread) noexcept nogil:
        cdef double started = thread_cpu_seconds()
        cdef mmas_interrupt interrupt = mmas_interrupt(
            poll, wall_clock, &self.is_interrupted, &self.deadline,
            self.phase_started + GRACE_SECONDS, INFINITY, self.progress(part),
        )
        if thread == 0:  # the caller's, and the only one on which Python runs signal handlers
            interrupt.next_poll = omp_get_wtime() + SECONDS_BETWEEN_POLLS
            if self.threads_granted != omp_get_num_threads() and not self.has_fallen_back:
                self.threads_granted = omp_get_num_threads()
        if phase == CONSTRUCTION:
            self.build_part(part, &interrupt)
        elif phase == UPDATE:
            self.update_part(part)
        else:
            self.touch_part(part)
        self.busy_seconds[thread] += thread_cpu_seconds() - started
