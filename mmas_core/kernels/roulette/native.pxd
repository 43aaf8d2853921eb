# This file declares roulette.h for Cython. The header describes each field and function.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from mmas_core.kernels.common.native cimport mmas_interrupt, mmas_map, mmas_update
from mmas_core.kernels.dense.dense_engine cimport mmas_matrices, mmas_move


cdef extern from "roulette/roulette.h" nogil:
    enum:
        MMAS_ROULETTE_WALKERS
        MMAS_GUIDE_STRIDE
        MMAS_WORDS_PER_LINE
        MMAS_BACKWARDS
        MMAS_FORWARDS
        MMAS_PAGE
        MMAS_GROUPS_PER_PAGE
        MMAS_WORD_BITS

    ctypedef struct mmas_edge:
        int32_t city
        uint32_t distance

    ctypedef struct mmas_guide_way:
        uint16_t *city
        float *safe_from
        float *safe_to
        uint32_t *step_length
        int64_t *length_to

    ctypedef struct mmas_roulette:
        mmas_map map
        mmas_matrices matrices
        int neighbors
        int blocks
        const uint16_t *slot_city
        float *slot_weight
        const mmas_edge *edges
        float *group_bounds
        size_t bounds_stride
        const int32_t *place_of
        mmas_guide_way ways[2]
        uint64_t *cities_before
        int bit_lines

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
        float *wheels
        float *deviates
        uint16_t *paths
        size_t steps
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
        float *wheels
        uint8_t *is_changed
        mmas_interrupt *interrupt

    ctypedef struct mmas_roulette_functions:
        int lanes
        void (*walk)(const mmas_roulette *, mmas_roulette_work *) noexcept nogil
        int (*walk_together)(const mmas_roulette *, const mmas_colony_system_work *) noexcept nogil
        void (*move_tour)(const mmas_roulette *, mmas_move, const int32_t *) noexcept nogil
        void (*update)(const mmas_roulette *, const mmas_update *, int, int) noexcept nogil
        void (*finish_guide)(const mmas_roulette *) noexcept nogil
        int (*spin)(const mmas_roulette *, const uint64_t *, float deviate, float *) noexcept nogil

    const mmas_roulette_functions *mmas_roulette_for(int isa)
