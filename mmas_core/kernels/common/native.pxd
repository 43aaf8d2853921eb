# The headers of this folder.

from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef extern from "common/kernels.h" nogil:
    enum:
        MMAS_LANES

    const float MMAS_WEIGHT_FLOOR, MMAS_WEIGHT_CEILING

    ctypedef struct mmas_update:
        float keep, trail_min, trail_max
        double alpha

    ctypedef void (*mmas_update_fn)(
        const mmas_update *, float *, const float *, float *, size_t
    ) noexcept nogil

    ctypedef struct mmas_progress:
        int64_t tours, shortest
        double shortest_at
        int64_t list_steps

    ctypedef struct mmas_interrupt:
        int (*poll)(mmas_interrupt *) noexcept nogil
        double (*clock)() noexcept nogil
        int *is_raised
        const double *deadline
        double not_before, next_poll
        mmas_progress *progress

    void mmas_note_tour(mmas_interrupt *interrupt, int64_t length)
    bint mmas_is_interrupted(mmas_interrupt *interrupt)
    bint mmas_cpu_runs(int isa)


cdef extern from "common/shared.h" nogil:
    int mmas_load_int(const int *address)
    int64_t mmas_load_int64(const int64_t *address)
    double mmas_load_double(const double *address)
    void mmas_store_int(int *address, int value)
    void mmas_store_double(double *address, double value)


cdef extern from "common/streams.h" nogil:
    uint64_t mmas_ant_key(uint64_t seed, uint64_t iteration, uint64_t ant)
    int mmas_first_city(uint64_t key, int cities)
    void mmas_seed_lanes(uint64_t key, uint32_t *stream)
    float mmas_deviate(uint32_t *stream)


cdef extern from "common/map.h" nogil:
    ctypedef enum mmas_rule:
        MMAS_EUC, MMAS_CEIL, MMAS_MAN, MMAS_MAX, MMAS_ATT, MMAS_GEO, MMAS_GEOM, MMAS_EXPLICIT

    ctypedef struct mmas_map:
        int cities
        mmas_rule rule
        const double *points
        const uint32_t *matrix

    int64_t mmas_distance(const mmas_map *map, int origin, int destination)
