# The engine of the `candidates` kernel, which keeps a list for each city and no matrix.

from libc.stdint cimport INT64_MAX

# Few enough to spare the shared counter, and enough to even out the threads.
cdef int CLAIMS_PER_THREAD = 16


cdef class ListEngine(Team):
    cdef readonly object neighbors, trails, weights, tours, lengths
    cdef mmas_lists lists
    cdef const mmas_list_functions *functions
    cdef mmas_shift **shifts
    cdef int *next_ant
    cdef int patches
    cdef float amount

    def __init__(self, geometry, nearest, zeros, *, isa, threads, ants, seed, beta):
        """`zeros` makes an aligned matrix."""
        super().__init__(threads=threads, ants=ants, seed=seed)
        cdef mmas_lists *lists = &self.lists
        cities, count = nearest.shape
        self.functions = mmas_find_isa(isa.encode()).lists
        self.patches = (cities + MMAS_PATCH - 1) // MMAS_PATCH
        lists.map = self.map_of(geometry)
        lists.space = self.borrow(geometry.space)
        lists.beta = beta
        lists.width = (MMAS_LEARNED + count + MMAS_LANES - 1) // MMAS_LANES * MMAS_LANES

        self.neighbors = zeros(cities, lists.width, np.int32)
        self.neighbors[:] = np.arange(cities, dtype=np.int32)[:, None]
        self.neighbors[:, MMAS_LEARNED:MMAS_LEARNED + count] = nearest
        self.trails = zeros(cities, lists.width, np.float32)
        self.weights = zeros(cities, lists.width, np.float32)
        lists.neighbor = <int32_t *> self.borrow(self.neighbors)
        lists.trail = <float *> self.borrow(self.trails)
        lists.weight = <float *> self.borrow(self.weights)
        lists.distance = <uint32_t *> self.borrow(zeros(cities, lists.width, np.uint32))
        lists.heuristic = <float *> self.borrow(zeros(cities, lists.width, np.float32))
        lists.place = <int32_t *> self.borrow(zeros(cities, lists.width, np.int32))
        lists.length = <uint32_t *> self.borrow(zeros(cities, lists.width, np.uint32))
        self.measure_lists(count)
        self.allocate_by_place(cities)

    cdef measure_lists(self, int count):
        cdef mmas_lists *lists = &self.lists
        cdef size_t city, first, slot
        for city in range(<size_t> lists.map.cities):
            PyErr_CheckSignals()
            first = city * lists.width + MMAS_LEARNED
            for slot in range(first, first + count):
                lists.distance[slot] = mmas_distance(&lists.map, city, lists.neighbor[slot])
                lists.heuristic[slot] = mmas_heuristic(
                    lists.distance[first], lists.distance[slot], lists.beta
                )

    cdef allocate_by_place(self, size_t cities):
        cdef mmas_lists *lists = &self.lists
        cdef mmas_shift *shift
        cdef size_t places = (cities // MMAS_PAGE + 2) * MMAS_PAGE, patches = places // MMAS_PATCH
        lists.city_at = <int32_t *> self.allocate(cities * sizeof(int32_t))
        lists.place_of = <int32_t *> self.allocate(cities * sizeof(int32_t))
        lists.walked = <int64_t *> self.allocate(cities * sizeof(int64_t))
        lists.bound = <uint32_t *> self.allocate(
            cities * lists.width // MMAS_LANES * sizeof(uint32_t)
        )
        for way in range(2):
            lists.risk[way] = <uint32_t *> self.allocate(places * sizeof(uint32_t)) + MMAS_STRIDE
        for axis in range(3):
            lists.axis[axis] = <float *> self.allocate(places * sizeof(float))
            lists.low[axis] = <float *> self.allocate(patches * sizeof(float))
            lists.high[axis] = <float *> self.allocate(patches * sizeof(float))

        self.next_ant = <int *> self.allocate(sizeof(int))
        self.shifts = <mmas_shift **> self.allocate(self.shares * sizeof(void *))
        for share in range(self.shares):
            shift = self.shifts[share] = <mmas_shift *> self.allocate(sizeof(mmas_shift))
            shift.seed = self.seed
            shift.ants = self.ants
            shift.ants_at_once = max(1, self.ants // (CLAIMS_PER_THREAD * self.shares))
            shift.next_ant = self.next_ant
            shift.gaps = <uint32_t *> self.allocate(patches * sizeof(uint32_t))
            shift.tour = <int32_t *> self.allocate(cities * sizeof(int32_t))
            shift.best_tour = <int32_t *> self.allocate(cities * sizeof(int32_t))
            for walker in range(MMAS_WALKERS):
                shift.open[walker] = <uint64_t *> self.allocate(places // 8)
                shift.runs[walker] = <int32_t *> self.allocate(2 * cities * sizeof(int32_t))

    def keep_every_tour(self):
        """Fill `tours` and `lengths` from now on, so that tests can see more than the best."""
        self.tours = np.zeros((self.ants, self.lists.map.cities), dtype=np.int32)
        self.lengths = np.zeros(self.ants, dtype=np.int64)
        for share in range(self.shares):
            self.shifts[share].every_tour = <int32_t *> self.borrow(self.tours)
            self.shifts[share].every_length = <int64_t *> self.borrow(self.lengths)

    def fill_trails(self, float trail):
        """And forget the learned edges."""
        cdef size_t city, slot
        for city in range(<size_t> self.lists.map.cities):
            for slot in range(city * self.lists.width, city * self.lists.width + MMAS_LEARNED):
                self.lists.neighbor[slot] = city
                self.lists.heuristic[slot] = 0
        self.trails.fill(trail)
        self.lists.unlisted_trail = trail

    def build_tours(self, uint64_t iteration):
        """Returns the shortest tour and its length."""
        cdef int share
        self.iteration = iteration
        self.next_ant[0] = 0
        self.run(CONSTRUCTION)
        cdef mmas_shift *shift
        cdef mmas_shift *best = self.shifts[0]
        for share in range(1, self.shares):
            shift = self.shifts[share]
            if shift.best_length < best.best_length or (
                shift.best_length == best.best_length and shift.best_ant < best.best_ant
            ):
                best = shift
        tour = np.empty(self.lists.map.cities, dtype=np.int32)
        cdef int32_t[::1] cities = tour
        memcpy(&cities[0], best.best_tour, cities.shape[0] * sizeof(int32_t))
        return tour, best.best_length

    def update(
        self, const int32_t[::1] tour, float amount, float keep, float trail_min, float trail_max,
        double alpha,
    ):
        """Make the tour the guide, deposit on it, then evaporate, clamp and weigh every list."""
        cdef mmas_lists *lists = &self.lists
        cdef int place, cities = tour.shape[0], at = 0, way
        self.rule = mmas_update(keep, trail_min, trail_max, alpha)
        self.amount = amount
        with nogil:
            # Always from the same city and the same way round, so that each thread keeps
            # updating the same lists, which then stay in its cache.
            while tour[at] != 0:
                at += 1
            way = 1 if tour[(at + 1) % cities] < tour[(at + cities - 1) % cities] else cities - 1
            for place in range(cities):
                lists.city_at[place] = tour[at]
                lists.place_of[tour[at]] = place
                at = at + way - cities if at + way >= cities else at + way
            self.mark_settled(lists.place_of if amount > 0 else NULL)
        self.run(UPDATE)
        with nogil:
            for place in range(1, cities):
                lists.walked[place] += lists.walked[place - 1]
        lists.unlisted_trail = min(max(lists.unlisted_trail * keep, trail_min), trail_max)

    cdef void update_share(self, int share) noexcept nogil:
        self.functions.update(
            &self.lists, &self.rule, self.amount, self.share_start(share, self.patches),
            self.share_start(share + 1, self.patches),
        )

    cdef void build_share(self, int share, mmas_watch watch) noexcept nogil:
        cdef mmas_shift *shift = self.shifts[share]
        shift.iteration = self.iteration
        shift.watch = watch
        shift.best_length = INT64_MAX
        shift.search = self.searches[share] if self.searches != NULL else NULL
        # Local search takes most of the time, so there an even load matters more than latency.
        shift.walkers = 1 if shift.search != NULL else max(
            1, min(<int> MMAS_WALKERS, self.ants // self.shares)
        )
        self.functions.walk(&self.lists, shift)
