# What all engines share: the OpenMP team, its clocks, Ctrl-C, memory and local search.

from cython.parallel cimport prange, threadid
from openmp cimport omp_get_num_threads, omp_get_wtime
from posix.time cimport CLOCK_THREAD_CPUTIME_ID, clock_gettime, timespec

cdef double SECONDS_BETWEEN_SIGNAL_CHECKS = 0.05
cdef size_t CACHE_LINE = 64


cdef enum Phase:
    CONSTRUCTION
    UPDATE


cdef inline double thread_cpu_seconds() noexcept nogil:
    cdef timespec now
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now)
    return now.tv_sec + 1e-9 * now.tv_nsec


cdef int team_should_stop(void *team, int thread) noexcept nogil:
    return (<Team> team).should_stop(thread)


cdef class Team:
    cdef readonly object busy_seconds
    cdef readonly int team_size
    cdef int shares, ants
    cdef uint64_t seed, iteration
    cdef mmas_update rule
    cdef mmas_search **searches  # by share; NULL without local search
    cdef double *busy
    cdef list arrays
    cdef double alone_since, next_signal_check
    cdef bint stopping
    cdef object interruption

    def __init__(self, *, threads, ants, seed):
        self.arrays = []
        self.busy_seconds = np.zeros(threads)
        self.busy = <double *> self.borrow(self.busy_seconds)
        self.shares = self.team_size = threads
        self.ants = ants
        self.seed = seed

    def use_local_search(self, geometry, neighbors):
        """`neighbors` holds a city and its distance for each city and rank."""
        cdef mmas_search *search
        cdef mmas_map map = self.map_of(geometry)
        self.searches = <mmas_search **> self.allocate(self.shares * sizeof(void *))
        for share in range(self.shares):
            search = self.searches[share] = <mmas_search *> self.allocate(sizeof(mmas_search))
            search.map = map
            search.list_size = neighbors.shape[1]
            search.neighbors = self.borrow(neighbors)
            search.tour = <int32_t *> self.allocate(map.cities * sizeof(int32_t))
            search.place = <int32_t *> self.allocate(map.cities * sizeof(int32_t))
            search.queue = <int32_t *> self.allocate(map.cities * sizeof(int32_t))
            search.is_queued = <uint8_t *> self.allocate(map.cities)

    def reset_clocks(self):
        self.busy_seconds[:] = 0
        self.alone_since = thread_cpu_seconds()

    cdef mmas_map map_of(self, geometry):
        rules = {
            "EUC": MMAS_EUC, "CEIL": MMAS_CEIL, "MAN": MMAS_MAN, "MAX": MMAS_MAX, "ATT": MMAS_ATT,
            "GEO": MMAS_GEO, "EXPLICIT": MMAS_EXPLICIT,
        }
        cdef mmas_map map
        map.cities = len(geometry.points)
        map.rule = rules[geometry.rule.partition("_")[0]]
        map.points = self.borrow(geometry.points)
        map.matrix = NULL if geometry.matrix is None else self.borrow(geometry.matrix)
        return map

    cdef void *borrow(self, array) except NULL:
        """The array's memory, which stays valid as long as the engine."""
        self.arrays.append(array)
        return <void *> <size_t> array.ctypes.data

    cdef void *allocate(self, size_t size) except NULL:
        """Zeroed cache lines that hold nothing else, with one more before them."""
        cdef size_t start = <size_t> self.borrow(np.zeros(size + 3 * CACHE_LINE, dtype=np.uint8))
        return <void *> (start + 2 * CACHE_LINE - start % CACHE_LINE)

    cdef void mark_settled(self, const int32_t *place_of) noexcept nogil:
        """Tell local search of a tour that it has been over. The greedy first one is no such."""
        cdef int share
        if self.searches != NULL:
            for share in range(self.shares):
                self.searches[share].settled_place = place_of

    cdef int run(self, Phase phase) except -1:
        """The one parallel region."""
        cdef int share
        self.stopping = False
        self.next_signal_check = omp_get_wtime() + SECONDS_BETWEEN_SIGNAL_CHECKS
        with nogil:
            # Clocks run only while a thread works: one that spins at a barrier would look busy.
            self.busy[0] += thread_cpu_seconds() - self.alone_since
            for share in prange(self.shares, num_threads=self.shares, schedule="static"):
                self.work(phase, share, threadid())
            self.alone_since = thread_cpu_seconds()
        if self.stopping:
            interruption, self.interruption = self.interruption, None
            raise interruption
        return 0

    cdef void work(self, Phase phase, int share, int thread) noexcept nogil:
        cdef double started = thread_cpu_seconds()
        if thread == 0 and self.team_size != omp_get_num_threads():
            self.team_size = omp_get_num_threads()  # OpenMP may grant fewer than were asked for
        if phase == CONSTRUCTION:
            self.build_share(share, mmas_watch(team_should_stop, <void *> self, thread))
        else:
            self.update_share(share)
        self.busy[thread] += thread_cpu_seconds() - started

    cdef void build_share(self, int share, mmas_watch watch) noexcept nogil:
        pass

    cdef void update_share(self, int share) noexcept nogil:
        pass

    cdef size_t share_start(self, int share, size_t total) noexcept nogil:
        return total * share // self.shares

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
