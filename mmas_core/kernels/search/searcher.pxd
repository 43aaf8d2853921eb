from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from mmas_core.kernels.common.geometry cimport Geometry
from mmas_core.kernels.common.native cimport mmas_interrupt, mmas_map


cdef extern from "search/local_search.h" nogil:
    ctypedef struct mmas_neighbor:
        int32_t city
        uint32_t distance

    ctypedef struct mmas_search:
        mmas_map map
        int list_size
        const mmas_neighbor *neighbors
        const int32_t *settled_place
        int32_t *tour
        int32_t *place
        int32_t *queue
        uint8_t *is_queued

    int64_t mmas_improve(mmas_search *search, mmas_interrupt *interrupt)


cdef class Searcher:
    cdef bint is_on
    cdef Geometry geometry
    cdef const mmas_neighbor[:, ::1] neighbors
    cdef const int32_t *settled_place
    cdef int32_t[:, ::1] tours, places, queues  # by part
    cdef uint8_t[:, ::1] is_queued

    cdef void settle(self, const int32_t[::1] place_of, float amount) noexcept nogil
    cdef mmas_search *prepare(self, int part, mmas_search *search) noexcept nogil
