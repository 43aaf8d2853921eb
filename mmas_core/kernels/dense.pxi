# The engine of the kernels that keep whole matrices: vroulette1, vroulette2 and serial.

from openmp cimport omp_destroy_lock, omp_init_lock

cdef int BLOCKS_BETWEEN_CLOCK_READS = 1 << 16


cdef class DenseEngine(Team):
    cdef readonly object tours, lengths, trails, weights, candidates
    cdef int tile_size
    cdef bint is_serial
    cdef World world
    cdef mmas_serial serial
    cdef mmas_update_fn update_blocks
    cdef const float[:, ::1] heuristic
    cdef float[:, ::1] trail_view, weight_view
    cdef uint16_t *tile_of
    cdef int32_t *place_of

    def __init__(self, matrices, tours, *, kernel, isa, threads, seed, tile_size):
        super().__init__(threads=threads, ants=len(tours), seed=seed)
        self.heuristic = matrices.heuristic
        self.trail_view = self.trails = matrices.trails
        self.weight_view = self.weights = matrices.weights
        self.candidates = matrices.candidates
        self.tours = tours
        self.lengths = np.zeros(self.ants, dtype=np.int64)
        self.tile_size = tile_size
        self.world.cities = tours.shape[1]
        self.world.blocks = self.weights.shape[1] // MMAS_LANES
        self.world.weights = &self.weight_view[0, 0]
        self.world.distances = <uint32_t *> self.borrow(matrices.distances)
        self.world.tours = <uint16_t *> self.borrow(tours)
        self.world.lengths = <int64_t *> self.borrow(self.lengths)
        self.tile_of = <uint16_t *> self.allocate(self.world.cities * sizeof(uint16_t))
        self.world.tile_of = self.tile_of
        self.place_of = <int32_t *> self.allocate(self.world.cities * sizeof(int32_t))
        self.is_serial = kernel == "serial"
        if self.is_serial:
            self.set_up_serial()
        else:
            self.set_up_crews(kernel, isa)

    cdef set_up_serial(self):
        self.update_blocks = mmas_serial_update
        self.serial.cities, self.serial.list_size = self.candidates.shape
        self.serial.candidates = <int32_t *> self.borrow(self.candidates)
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
        world.ants = <Ant *> self.allocate(self.ants * sizeof(Ant))
        # Whole cache lines, since neighbouring ants may walk on different cores.
        world.mask_stride = (world.blocks + masks_per_line - 1) // masks_per_line * masks_per_line
        world.masks = <uint16_t *> self.allocate(self.ants * world.mask_stride * sizeof(uint16_t))
        world.crew_count = self.shares
        world.crews = <Crew *> self.allocate(self.shares * sizeof(Crew))
        for crew in range(self.shares):
            world.crews[crew].queues = <Queue *> self.allocate(world.tiles * sizeof(Queue))

    def fill_trails(self, float trail):
        self.trails.fill(trail)

    def build_tours(self, uint64_t iteration):
        """Returns the shortest tour and its length."""
        cdef int crew
        self.iteration = iteration
        for crew in range(self.world.crew_count):
            self.world.crews[crew].waiting = 0
            omp_init_lock(&self.world.crews[crew].lock)
        try:
            self.run(CONSTRUCTION)
        finally:
            for crew in range(self.world.crew_count):
                omp_destroy_lock(&self.world.crews[crew].lock)
        ant = self.lengths.argmin()
        return self.tours[ant].astype(np.int32), self.world.lengths[ant]

    def update(
        self, const int32_t[::1] tour, float amount, float keep, float trail_min, float trail_max,
        double alpha,
    ):
        """Deposit on the tour. Then evaporate, clamp and recompute the weights, in one pass."""
        cdef int place, city, previous = tour[tour.shape[0] - 1]
        self.rule = mmas_update(keep, trail_min, trail_max, alpha)
        with nogil:
            for place in range(tour.shape[0]):
                city = tour[place]
                self.trail_view[previous, city] += amount
                self.trail_view[city, previous] += amount
                previous = city
                # The next ants will mostly follow this tour, so tiles are cut from it.
                self.tile_of[city] = place // self.tile_size
                self.place_of[city] = place
            self.mark_settled(self.place_of if amount > 0 else NULL)
        self.run(UPDATE)

    cdef void update_share(self, int share) noexcept nogil:
        cdef size_t first = self.share_start(share, self.world.cities)
        cdef size_t rows = self.share_start(share + 1, self.world.cities) - first
        self.update_blocks(
            &self.rule, &self.trail_view[first, 0], &self.heuristic[first, 0],
            &self.weight_view[first, 0], rows * self.world.blocks,
        )

    cdef void build_share(self, int share, mmas_watch watch) noexcept nogil:
        cdef World world = self.world
        world.search = self.searches[share] if self.searches != NULL else NULL
        world.watch = watch
        if self.is_serial:
            self.walk_one_by_one(&world)
        else:
            self.walk_together(&world, share)

    cdef void walk_one_by_one(self, const World *world) noexcept nogil:
        cdef int ant
        for ant in range(self.ants):
            if self.should_stop(0):
                return
            mmas_serial_tour(
                &self.serial, mmas_ant_key(self.seed, self.iteration, ant),
                world.tours + ant * world.cities,
            )
            finish_tour(world, ant)

    cdef void walk_together(self, const World *world, int share) noexcept nogil:
        cdef Crew *crew = &world.crews[share]
        cdef mmas_batch batch
        cdef Slots slots
        cdef int steps
        place_ants(
            world, crew, self.share_start(share, self.ants),
            self.share_start(share + 1, self.ants), self.seed, self.iteration,
        )
        fill_slots(world, crew, &slots, &batch)
        while batch.count > 0 and not self.should_stop(world.watch.thread):
            steps = BLOCKS_BETWEEN_CLOCK_READS // world.blocks
            while batch.count > 0 and steps > 0:
                take_step(world, crew, &slots, &batch)
                steps -= 1
