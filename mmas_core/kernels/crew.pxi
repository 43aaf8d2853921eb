# A crew is one thread's ants, and the order in which they take their steps.
#
# Every step reads a whole row of weights, and a large matrix does not fit in the cache. So the
# cities are cut into tiles whose rows do. An ant walks until it leaves its tile, then waits in
# the next tile's queue, and the crew serves the longest queue first. A crew that runs out of ants
# takes waiting ones from another, since cores do not all run at one speed.
#
# Each ant has its own random streams, so none of this changes a tour.

from openmp cimport omp_lock_t, omp_set_lock, omp_unset_lock


cdef enum:
    NO_ANT = -1


cdef struct Ant:
    uint32_t stream[MMAS_LANES]
    int visited
    int next_in_queue


cdef struct Queue:
    int first
    int length


cdef struct Crew:
    # The lock guards the rest. Other crews peek at `waiting` without it, as a hint.
    omp_lock_t lock
    Queue *queues
    int waiting
    int serving
    # Keeps neighbouring crews off each other's cache lines.
    char padding[128]


cdef struct Slots:
    # The ants that are walking: what `mmas_batch` does not hold of them.
    int ant[MMAS_SLOTS]
    int tile[MMAS_SLOTS]
    uint16_t *cursor[MMAS_SLOTS]
    uint16_t *end[MMAS_SLOTS]


cdef struct World:
    size_t cities
    size_t blocks
    int tiles
    int crew_count
    mmas_select_fn select
    const float *weights
    const uint32_t *distances
    const uint16_t *tile_of
    Crew *crews
    # By ant.
    Ant *ants
    uint16_t *masks
    size_t mask_stride
    uint16_t *tours
    int64_t *lengths
    # The thread's own.
    mmas_search *search
    mmas_watch watch


cdef inline void make_tabu(uint16_t *masks, size_t city) noexcept nogil:
    masks[city // MMAS_LANES] &= ~(1 << (city % MMAS_LANES))


cdef inline size_t city_of(const World *world, int ant) noexcept nogil:
    return world.tours[ant * world.cities + world.ants[ant].visited - 1]


cdef inline void finish_tour(const World *world, int ant) noexcept nogil:
    cdef uint16_t *tour = world.tours + ant * world.cities
    cdef size_t position, previous
    cdef int64_t length = 0
    if world.search != NULL:
        for position in range(world.cities):
            world.search.tour[position] = tour[position]
        mmas_improve(world.search, &world.watch)
        for position in range(world.cities):
            tour[position] = world.search.tour[position]
    previous = tour[world.cities - 1]
    for position in range(world.cities):
        length += world.distances[previous * world.cities + tour[position]]
        previous = tour[position]
    world.lengths[ant] = length


cdef inline void enqueue(const World *world, Crew *crew, int ant) noexcept nogil:
    cdef Queue *queue = &crew.queues[world.tile_of[city_of(world, ant)]]
    world.ants[ant].next_in_queue = queue.first
    queue.first = ant
    queue.length += 1
    crew.waiting += 1


cdef inline int dequeue(const World *world, Crew *crew) noexcept nogil:
    cdef int tile, ant
    if crew.waiting == 0:
        return NO_ANT
    if crew.queues[crew.serving].length == 0:
        for tile in range(world.tiles):
            if crew.queues[tile].length > crew.queues[crew.serving].length:
                crew.serving = tile
    cdef Queue *queue = &crew.queues[crew.serving]
    ant = queue.first
    queue.first = world.ants[ant].next_in_queue
    queue.length -= 1
    crew.waiting -= 1
    return ant


cdef void take_from_busiest(const World *world, Crew *crew) noexcept nogil:
    """Take half of the longest backlog. One lock is held at a time, so no two crews deadlock."""
    cdef Crew *busiest = crew
    cdef int other, ant, taken = NO_ANT
    for other in range(world.crew_count):
        if world.crews[other].waiting > busiest.waiting:
            busiest = &world.crews[other]
    if busiest == crew:
        return
    omp_set_lock(&busiest.lock)
    cdef int leave = busiest.waiting // 2
    while busiest.waiting > leave:
        ant = dequeue(world, busiest)
        world.ants[ant].next_in_queue = taken
        taken = ant
    omp_unset_lock(&busiest.lock)
    omp_set_lock(&crew.lock)
    while taken != NO_ANT:
        ant, taken = taken, world.ants[taken].next_in_queue
        enqueue(world, crew, ant)
    omp_unset_lock(&crew.lock)


cdef inline int next_ant(const World *world, Crew *crew, int leaving) noexcept nogil:
    if leaving == NO_ANT and crew.waiting == 0:
        take_from_busiest(world, crew)
    omp_set_lock(&crew.lock)
    if leaving != NO_ANT:
        enqueue(world, crew, leaving)
    cdef int ant = dequeue(world, crew)
    omp_unset_lock(&crew.lock)
    return ant


cdef inline void seat(
    const World *world, Slots *slots, mmas_batch *batch, int slot, int ant
) noexcept nogil:
    cdef uint16_t *tour = world.tours + ant * world.cities
    cdef size_t city = city_of(world, ant)
    slots.ant[slot] = ant
    slots.tile[slot] = world.tile_of[city]
    slots.cursor[slot] = tour + world.ants[ant].visited
    slots.end[slot] = tour + world.cities
    batch.row[slot] = world.weights + city * world.blocks * MMAS_LANES
    batch.open[slot] = world.masks + ant * world.mask_stride
    memcpy(batch.stream[slot], world.ants[ant].stream, sizeof(batch.stream[slot]))


cdef inline int unseat(
    const World *world, const Slots *slots, const mmas_batch *batch, int slot
) noexcept nogil:
    cdef int ant = slots.ant[slot]
    world.ants[ant].visited = world.cities - (slots.end[slot] - slots.cursor[slot])
    memcpy(world.ants[ant].stream, batch.stream[slot], sizeof(batch.stream[slot]))
    return ant


cdef void place_ants(
    const World *world, Crew *crew, int first, int end, uint64_t seed, uint64_t iteration
) noexcept nogil:
    cdef int ant, city, in_last_block = world.cities - (world.blocks - 1) * MMAS_LANES
    cdef uint64_t key
    cdef uint16_t *masks
    omp_set_lock(&crew.lock)
    memset(crew.queues, 0, world.tiles * sizeof(Queue))
    for ant in range(first, end):
        key = mmas_ant_key(seed, iteration, ant)
        city = mmas_first_city(key, world.cities)
        mmas_seed_lanes(key, world.ants[ant].stream)
        masks = world.masks + ant * world.mask_stride
        memset(masks, 0xFF, world.blocks * sizeof(uint16_t))
        masks[world.blocks - 1] = (1 << in_last_block) - 1
        make_tabu(masks, city)
        world.tours[ant * world.cities] = city
        world.ants[ant].visited = 1
        enqueue(world, crew, ant)
    omp_unset_lock(&crew.lock)


cdef void fill_slots(
    const World *world, Crew *crew, Slots *slots, mmas_batch *batch
) noexcept nogil:
    cdef int slot, ant
    memset(batch, 0, sizeof(mmas_batch))
    batch.blocks = world.blocks
    for slot in range(MMAS_SLOTS):
        ant = next_ant(world, crew, NO_ANT)
        if ant != NO_ANT:
            seat(world, slots, batch, batch.count, ant)
            batch.count += 1
    for slot in range(batch.count, MMAS_SLOTS):
        batch.row[slot] = batch.row[0]
        batch.open[slot] = batch.open[0]


cdef void change_ant(
    const World *world, Crew *crew, Slots *slots, mmas_batch *batch, int slot
) noexcept nogil:
    """Refill a slot whose ant has finished or has left its tile."""
    cdef int ant
    if slots.cursor[slot] == slots.end[slot]:
        finish_tour(world, slots.ant[slot])
        ant = next_ant(world, crew, NO_ANT)
    else:
        ant = unseat(world, slots, batch, slot)
        if crew.waiting > 0:
            ant = next_ant(world, crew, ant)
    if ant == NO_ANT:
        batch.count -= 1
        ant = unseat(world, slots, batch, batch.count)
    seat(world, slots, batch, slot, ant)


cdef inline void take_step(
    const World *world, Crew *crew, Slots *slots, mmas_batch *batch
) noexcept nogil:
    cdef const float *weights = world.weights
    cdef const uint16_t *tile_of = world.tile_of
    cdef size_t city, stride = world.blocks * MMAS_LANES
    cdef Py_ssize_t slot
    world.select(batch)
    # Downwards, since an emptied slot takes the last slot's ant, which must have moved by then.
    for slot in range(batch.count - 1, -1, -1):
        city = batch.city[slot]
        batch.row[slot] = weights + city * stride
        make_tabu(batch.open[slot], city)
        slots.cursor[slot][0] = city
        slots.cursor[slot] += 1
        if slots.cursor[slot] == slots.end[slot] or tile_of[city] != slots.tile[slot]:
            change_ant(world, crew, slots, batch, slot)
