from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t

from mmas_core.kernels.common.engine cimport Engine
from mmas_core.kernels.common.native cimport mmas_interrupt, mmas_update_fn
from mmas_core.kernels.search.searcher cimport Searcher


cdef class DenseEngine(Engine):
    # Float rows are padded to whole blocks, and each starts on a cache line.
    cdef readonly float[:, ::1] trails, weights
    cdef const float[:, ::1] heuristic
    cdef const uint32_t[:, ::1] distances
    cdef readonly const int32_t[:, ::1] candidates
    cdef readonly uint16_t[:, ::1] tours
    cdef readonly int64_t[::1] lengths
    cdef uint8_t[::1] is_finished  # by ant: a deadline leaves some that are not
    cdef int32_t[::1] place_of  # in the tour that deposited last
    cdef size_t blocks  # in a row
    cdef Searcher searcher
    cdef mmas_update_fn update_blocks  # a kernel sets this

    cdef void add_to_trails(self, const int32_t[::1] tour, float amount) noexcept nogil
    cdef void finish_tour(self, int ant, int part, mmas_interrupt *interrupt) noexcept nogil
