from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t


cdef extern from "kernels.h" nogil:
    enum:
        MMAS_LANES
        MMAS_SLOTS

    const float MMAS_WEIGHT_FLOOR
    const float MMAS_WEIGHT_CEILING

    ctypedef struct mmas_batch:
        uint32_t stream[MMAS_SLOTS][MMAS_LANES]
        int32_t city[MMAS_SLOTS]
        const float *row[MMAS_SLOTS]
        uint16_t *open[MMAS_SLOTS]
        int count
        int blocks

    ctypedef struct mmas_update:
        float keep
        float trail_min
        float trail_max
        double alpha

    ctypedef void (*mmas_select_fn)(mmas_batch *) noexcept nogil
    ctypedef void (*mmas_update_fn)(
        const mmas_update *, float *, const float *, float *, size_t
    ) noexcept nogil

    ctypedef struct mmas_isa:
        mmas_select_fn vroulette1
        mmas_select_fn vroulette2
        mmas_update_fn update
        const mmas_list_functions *lists

    const mmas_isa *mmas_find_isa(const char *name)


cdef extern from "streams.h" nogil:
    uint64_t mmas_ant_key(uint64_t seed, uint64_t iteration, uint64_t ant)
    int mmas_first_city(uint64_t key, int cities)
    void mmas_seed_lanes(uint64_t key, uint32_t *stream)


cdef extern from "serial.h" nogil:
    ctypedef struct mmas_serial:
        int cities
        int list_size
        const int32_t *candidates
        const float *weights
        size_t stride
        uint8_t *open
        double *running

    int mmas_serial_choose(const mmas_serial *serial, int city, uint64_t *stream)
    void mmas_serial_tour(const mmas_serial *serial, uint64_t key, uint16_t *tour)
    mmas_update_fn mmas_serial_update


cdef extern from "map.h" nogil:
    ctypedef int mmas_rule
    const mmas_rule MMAS_EUC, MMAS_CEIL, MMAS_MAN, MMAS_MAX, MMAS_ATT, MMAS_GEO, MMAS_EXPLICIT

    ctypedef struct mmas_map:
        int cities
        mmas_rule rule
        const void *points
        const void *matrix

    ctypedef struct mmas_watch:
        int (*should_stop)(void *context, int thread) noexcept nogil
        void *context
        int thread

    int64_t mmas_distance(const mmas_map *map, int origin, int destination)


cdef extern from "kdtree.h" nogil:
    ctypedef struct mmas_tree:
        int count
        const void *points
        int32_t *order
        uint8_t *axis
        int32_t *remaining
        uint8_t *is_taken

    ctypedef struct mmas_found:
        double squared

    void mmas_build_tree(mmas_tree *tree)
    void mmas_nearest(
        const mmas_tree *tree, int point, int count, mmas_found *heap, int32_t *nearest
    )
    void mmas_greedy_tour(mmas_tree *tree, int32_t *tour)


cdef extern from "local_search.h" nogil:
    ctypedef struct mmas_search:
        mmas_map map
        int list_size
        const void *neighbors
        const int32_t *settled_place
        int32_t *tour
        int32_t *place
        int32_t *queue
        uint8_t *is_queued

    int64_t mmas_improve(mmas_search *search, const mmas_watch *watch)


cdef extern from "lists.h" nogil:
    enum:
        MMAS_LEARNED
        MMAS_STRIDE
        MMAS_PATCH
        MMAS_WALKERS
        MMAS_PAGE

    ctypedef struct mmas_lists:
        mmas_map map
        int width
        double beta
        const void *space
        int32_t *neighbor
        uint32_t *distance
        float *heuristic
        float *trail
        float unlisted_trail
        int32_t *city_at
        int32_t *place_of
        int64_t *walked
        int32_t *place
        float *weight
        uint32_t *length
        uint32_t *bound
        uint32_t *risk[2]
        float *axis[3]
        float *low[3]
        float *high[3]

    ctypedef struct mmas_shift:
        uint64_t seed, iteration
        int ants, ants_at_once, walkers
        int *next_ant
        uint64_t *open[MMAS_WALKERS]
        int32_t *runs[MMAS_WALKERS]
        uint32_t *gaps
        int32_t *tour
        mmas_search *search
        mmas_watch watch
        int32_t *every_tour
        int64_t *every_length
        int32_t *best_tour
        int64_t best_length
        int best_ant

    ctypedef struct mmas_list_functions:
        void (*walk)(const mmas_lists *, mmas_shift *) noexcept nogil
        void (*update)(const mmas_lists *, const mmas_update *, float, int, int) noexcept nogil

    float mmas_heuristic(double nearest, double distance, double beta)
