# focus.h

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from mmas_core.kernels.common.native cimport mmas_map, mmas_update_fn


cdef extern from "focus/focus.h" nogil:
    ctypedef struct mmas_source:
        mmas_map map
        int32_t *city_at
        int32_t *place_of
        int64_t length
        int width, search_width
        const int32_t *neighbor
        const float *weight
        const int32_t *search_neighbor
        const uint32_t *search_distance

    ctypedef struct mmas_edge:
        int32_t origin "from", to

    ctypedef struct mmas_change:
        int64_t gain
        int32_t count, is_merged
        mmas_edge *removed
        mmas_edge *added

    ctypedef struct mmas_ant:
        uint64_t key
        int city, only_searches
        double temperature
        mmas_change *change
        int32_t *tour

    ctypedef struct mmas_focus_functions:
        void (*walk)(const mmas_source *, const mmas_ant *) noexcept nogil
        mmas_update_fn update

    const mmas_focus_functions *mmas_focus_for(int isa)
    void mmas_merge(mmas_source *source, mmas_change *changes, int count, int32_t *scratch)
