"""The base class of all engines, with the threads, the clocks, the deadline and Ctrl-C.

An engine is the compiled part of a kernel. It holds the trails, and does the two phases of an
iteration: construction, in which ants build tours, and the update of trails and weights.

Each phase is cut into parts, one for each thread that was asked for, and `Engine.run` hands them to
OpenMP. If there are fewer threads, each takes several parts. A subclass provides the work of one
part, which runs without the GIL. A long part must call `mmas_is_interrupted` now and then. That
checks the deadline, and lets Python's signal handlers run.

Nothing here checks its arguments, so the callers must.
"""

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
    # This has no `except` clause, so that a handler's exception waits for the threads to finish.
    int run_signal_handlers "PyErr_CheckSignals"()


cdef extern from "common/team.h" nogil:
    int mmas_startable_threads(int wanted, size_t stack_bytes)

LANES = native.MMAS_LANES
WEIGHT_FLOOR = native.MMAS_WEIGHT_FLOOR
WEIGHT_CEILING = native.MMAS_WEIGHT_CEILING

cdef double SECONDS_BETWEEN_POLLS = 0.05  # for signals, such as Ctrl-C
# The deadline never stops a phase sooner than this, so a short iteration is always finished.
cdef double GRACE_SECONDS = 0.05
# Each part's progress has this many 64-bit words, so that no two threads write to the same pair of
# cache lines.
cdef int PROGRESS_WORDS = 32

cdef int last_team_size = 1  # the threads of the latest parallel region that had several


def cpu_runs(isa):
    """Return whether this CPU can run the instruction set of this name."""
    return native.mmas_cpu_runs(ISAS.index(isa))


cdef inline double thread_cpu_seconds() noexcept nogil:
    """Return the CPU time that the calling thread has used, in seconds."""
    cdef timespec now
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now)
    return now.tv_sec + 1e-9 * now.tv_nsec


cdef double wall_clock() noexcept nogil:
    """Return the wall time in seconds, for C code that is compiled without OpenMP."""
    return omp_get_wtime()


cdef int poll(mmas_interrupt *interrupt) noexcept nogil:
    """Return whether the calling thread must stop. `mmas_is_interrupted` calls this.

    The flag that stops all threads is raised if the deadline has passed, or if a signal's handler
    raises an exception.
    """
    if native.mmas_load_int(interrupt.is_raised):
        return True
    if min(interrupt.next_poll, native.mmas_load_double(interrupt.deadline)) == INFINITY:
        return False  # nothing can come due, so the clock is not read
    cdef double now = omp_get_wtime()
    if now > interrupt.next_poll:
        with gil:
            if run_signal_handlers():
                native.mmas_store_int(interrupt.is_raised, True)
        interrupt.next_poll = omp_get_wtime() + SECONDS_BETWEEN_POLLS
    # The deadline is read again, because a signal's handler may have moved it.
    if now > max(native.mmas_load_double(interrupt.deadline), interrupt.not_before):
        native.mmas_store_int(interrupt.is_raised, True)
    return native.mmas_load_int(interrupt.is_raised)


def threads_to_start(threads):
    """Return how many threads OpenMP must start for a team of this size.

    OpenMP keeps the threads of its last team, so those need not be started again.
    """
    return max(0, threads - last_team_size)


cdef check_threads_can_start(int threads):
    """Raise InputError if a team of this size cannot start. OpenMP would end the process."""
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
    """Runs the two phases of an iteration, each cut into parts that threads work on.

    A subclass sets `greedy_tour`, and provides `fill_trails`, `shortest_tour`, `deposit`,
    `build_part` and `update_part`. engine.pxd describes the attributes.
    """

    def __init__(self, instance, settings):
        """Take over the settings, or raise InputError if their threads cannot be started."""
        check_threads_can_start(settings.threads)
        self.cities = instance.cities
        self.ants = settings.ants
        self.isa = ISAS.index(settings.isa)
        self.seed = settings.seed

        self.parts = settings.threads
        self.threads_granted = settings.threads
        self.busy_seconds = np.zeros(self.parts)
        self.progress_rows = np.zeros((self.parts, PROGRESS_WORDS), dtype=np.int64)
        self.deadline = INFINITY
        # A user who has chosen how threads wait always gets all of them.
        self.may_fall_back = self.parts > 1 and not IS_WAIT_POLICY_SET
        self.fallback = new_fallback()

    def reset_clocks(self):
        """Set `busy_seconds`, `serial_seconds` and the count of list steps to zero."""
        cdef int part
        for part in range(self.parts):
            self.progress(part).list_steps = 0
        self.busy_seconds[:] = 0
        self.serial_since = thread_cpu_seconds()
        self.serial_seconds = 0

    def touch_by_part(self, zeros):
        """Let each part's thread be the first to write to its rows of a matrix, and return it.

        Linux puts a page near the core that first writes to it. So each row ends up near the thread
        that will update it.

        Parameters
        ----------
        zeros : ndarray of shape (rows, columns), written
            A contiguous matrix of zeros that nothing has written to yet. It stays all zeros.
        """
        self.untouched = zeros.view(np.uint8)
        self.run(FIRST_TOUCH)
        return zeros

    def stop_after(self, double seconds):
        """Set the deadline to so many seconds from now. Only the building of tours heeds it."""
        native.mmas_store_double(&self.deadline, omp_get_wtime() + seconds)

    def build_tours(self, uint64_t iteration):
        """Run `build_part` for every part. A deadline may stop it, which sets `is_interrupted`."""
        cdef int part
        self.iteration = iteration
        for part in range(self.parts):
            self.progress(part).tours = 0
            self.progress(part).shortest = INT64_MAX
        self.run(CONSTRUCTION)

    def shortest_so_far(self):
        """Return the length of this iteration's shortest finished tour, and its age in seconds.

        Return None if no ant has finished yet. Another thread may call this during construction.
        """
        cdef int part
        cdef int64_t length
        cdef int64_t shortest = INT64_MAX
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
        """Return how many steps have weighed a candidate list since the clocks were reset.

        The result is 0 for a kernel that does not count those steps.
        """
        return sum([self.progress(part).list_steps for part in range(self.parts)])

    def share_built(self):
        """Return the share of the latest iteration's construction that was done, from 0 to 1."""
        return sum([self.progress(part).tours for part in range(self.parts)]) / self.ants

    def update(
        self,
        const int32_t[::1] tour,
        float amount,
        float keep,
        float trail_min,
        float trail_max,
        double alpha,
    ):
        """Deposit on a tour. Then evaporate, clamp and recompute the weights, in one pass.

        Parameters
        ----------
        tour : int32 array of shape (cities,), read
            The cities of the tour that deposits, in order.
        amount : float
            What is added to the trail of each of the tour's edges. In a symmetric instance,
            that is both directions of each edge.
        keep : float
            The share of each trail that does not evaporate.
        trail_min, trail_max : float
            The limits to which each trail is clamped.
        alpha : float
            The exponent of the trail in a weight.
        """
        self.update_rule = mmas_update(
            keep=keep, trail_min=trail_min, trail_max=trail_max, alpha=alpha
        )
        with nogil:
            self.deposit(tour, amount)
        self.check_no_method_is_missing()
        self.run(UPDATE)

    @property
    def trail_ceiling(self):
        """The upper limit of the trails in the latest update. Weights are relative to it."""
        return self.update_rule.trail_max

    def add_deposit(self, tour, amount):
        """Add `amount` to the trail of each edge of `tour`, an int32 array of shape (cities,).

        This is how several tours deposit in one iteration: all but one come here, and `update`
        must follow. By default it costs a pass over all trails, with no evaporation or limits.
        The tour is only read.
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
        """Deposit on a tour, or prepare for `update_part` to do so. This runs on one thread.

        `tour`, of shape (cities,), holds the cities in order, and is only read.
        """
        self.missing_method = "deposit"

    cdef void build_part(self, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Build this part's share of the tours. Parts run in parallel."""
        self.missing_method = "build_part"

    cdef void update_part(self, int part) noexcept nogil:
        """Apply `self.update_rule` to this part's share of the trails. Parts run in parallel."""
        self.missing_method = "update_part"

    cdef int check_no_method_is_missing(self) except -1:
        """Raise NotImplementedError if code without the GIL has called a method that is missing."""
        if self.missing_method != NULL:
            self.raise_missing(self.missing_method.decode())
        return 0

    cdef int raise_missing(self, str method) except -1:
        """Raise the NotImplementedError for a method that the subclass should have provided."""
        raise NotImplementedError(f"{type(self).__name__} does not provide {method}")

    cdef void touch_part(self, int part) noexcept nogil:
        """Write zeros to this part's share of the rows of `self.untouched`."""
        cdef size_t row
        cdef size_t rows = self.untouched.shape[0]
        for row in range(self.part_start(part, rows), self.part_start(part + 1, rows)):
            memset(&self.untouched[row, 0], 0, self.untouched.shape[1])

    cdef mmas_progress *progress(self, int part) noexcept nogil:
        """Return the struct in which a part reports its progress."""
        return <mmas_progress *> &self.progress_rows[part, 0]

    cdef size_t part_start(self, int part, size_t total) noexcept nogil:
        """Return the first of a part's items, if `total` items are shared evenly among the parts.

        A part's items end where those of the next part start.
        """
        return total * part // self.parts

    cdef double total_busy_seconds(self) noexcept nogil:
        """Return the CPU time that all threads together have worked."""
        cdef int thread
        cdef double total = 0
        for thread in range(self.parts):
            total += self.busy_seconds[thread]
        return total

    cdef int run(self, Phase phase) except -1:
        """Run every part of a phase, and keep the clocks. This is the only parallel region.

        If the threads have lately saved no time, the calling thread runs all parts alone.
        fallback.pxd explains when.
        """
        global last_team_size
        cdef int part, threads
        cdef double serial_work, busy_before, parallel_work, ended
        cdef double started = omp_get_wtime()
        self.is_interrupted = False
        self.phase_started = started
        self.has_fallen_back = started < self.fallback.alone_until
        threads = 1 if self.has_fallen_back else self.parts
        with nogil:
            # A clock runs only while its thread works, or one that spins at a barrier would look
            # busy. All that the calling thread has done since the last phase is serial work.
            serial_work = thread_cpu_seconds() - self.serial_since
            self.busy_seconds[0] += serial_work
            self.serial_seconds += serial_work
            busy_before = self.total_busy_seconds()

            for part in prange(self.parts, num_threads=threads, schedule="static"):
                self.run_part(phase, part, threadid())

            if self.may_fall_back and not self.has_fallen_back:
                parallel_work = self.total_busy_seconds() - busy_before
                ended = omp_get_wtime()
                note_saving(&self.fallback, parallel_work - (ended - started), ended)
            self.serial_since = thread_cpu_seconds()
        if threads > 1:
            last_team_size = self.threads_granted
        if PyErr_Occurred():  # a signal's handler raised an exception, as that of Ctrl-C does
            return -1
        return self.check_no_method_is_missing()

    cdef void run_part(self, Phase phase, int part, int thread) noexcept nogil:
        """Do one part of a phase on the given thread, and add its CPU time to that thread's."""
        cdef double started = thread_cpu_seconds()
        cdef mmas_interrupt interrupt = mmas_interrupt(
            poll=poll,
            clock=wall_clock,
            is_raised=&self.is_interrupted,
            deadline=&self.deadline,
            not_before=self.phase_started + GRACE_SECONDS,
            next_poll=INFINITY,
            progress=self.progress(part),
        )
        # Thread 0 is the calling thread, and the only one on which Python runs signal handlers.
        if thread == 0:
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
