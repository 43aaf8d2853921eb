# This file declares roulette.h for Cython. The header describes each field and function.

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t

from mmas_core.kernels.common.native cimport mmas_interrupt, mmas_map, mmas_update_fn
from mmas_core.kernels.dense.dense_engine cimport mmas_matrices, mmas_move


cdef extern from "roulette/roulette.h" nogil:
    enum:
        MMAS_ROULETTE_WALKERS
        MMAS_BACKWARDS
        MMAS_FORWARDS
        MMAS_PAGE
        MMAS_WORD_BITS

    ctypedef struct mmas_guide_step:
        float safe_from
        float safe_below

    ctypedef struct mmas_roulette:
        mmas_map map
        mmas_matrices matrices
        int blocks
        const uint16_t *slot_city
        const uint32_t *slot_distance
        float *slot_weight
        const int32_t *city_at
        const int32_t *place_of
        mmas_guide_step *guide_steps[2]

    ctypedef struct mmas_roulette_work:
        uint64_t seed
        uint64_t iteration
        int ants
        int ants_per_claim
        int *next_ant
        int walkers
        int follows_guide
        uint16_t *tours
        uint64_t *open
        size_t open_stride
        float *deviates
        size_t deviates_stride
        mmas_interrupt *interrupt
        void (*finish)(mmas_roulette_work *work, int ant, int64_t length) noexcept nogil
        void *engine
        int part

    ctypedef struct mmas_colony_system_work:
        uint64_t seed
        uint64_t iteration
        int ants
        float greedy_chance
        mmas_move local_move
        uint16_t *tours
        int64_t *lengths
        uint64_t *keys
        uint64_t *open
        size_t open_stride
        mmas_interrupt *interrupt

    ctypedef struct mmas_roulette_functions:
        int lanes
        void (*walk)(const mmas_roulette *, mmas_roulette_work *) noexcept nogil
        int (*walk_together)(const mmas_roulette *, const mmas_colony_system_work *) noexcept nogil
        void (*move_tour)(const mmas_roulette *, mmas_move, const int32_t *) noexcept nogil
        void (*weigh)(const mmas_roulette *, int first_city, int end_city) noexcept nogil
        int (*spin)(const mmas_roulette *, const uint64_t *, int city, float deviate) noexcept nogil
        mmas_update_fn update

    const mmas_roulette_functions *mmas_roulette_for(int isa)
