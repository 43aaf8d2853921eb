from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t, uint64_t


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
