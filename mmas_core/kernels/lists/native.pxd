from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from mmas_core.kernels.common.native cimport mmas_interrupt, mmas_map, mmas_update
from mmas_core.kernels.search.searcher cimport mmas_search


cdef extern from "lists/lists.h" nogil:
    enum:
        MMAS_LEARNED, MMAS_STRIDE, MMAS_PATCH, MMAS_WALKERS, MMAS_PAGE

    ctypedef struct mmas_lists:
        mmas_map map
        int width
        double beta
        bint is_flat
        const double *space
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

    ctypedef struct mmas_workspace:
        uint64_t seed, iteration
        int ants, ants_at_once, walkers
        int *next_ant
        uint64_t *open[MMAS_WALKERS]
        int32_t *runs[MMAS_WALKERS]
        uint32_t *gaps
        int32_t *tour
        mmas_search *search
        mmas_interrupt *interrupt
        int32_t *every_tour
        int64_t *every_length
        int32_t *best_tour
        int64_t best_length
        int best_ant

    ctypedef struct mmas_list_functions:
        void (*walk)(const mmas_lists *, mmas_workspace *) noexcept nogil
        void (*update)(const mmas_lists *, const mmas_update *, float, int, int) noexcept nogil

    float mmas_heuristic(double nearest, double distance, double beta)
    const mmas_list_functions *mmas_lists_for(int isa)
