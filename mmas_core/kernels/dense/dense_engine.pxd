# This file declares the attributes and C methods of DenseEngine, which dense_engine.pyx describes.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t

from mmas_core.kernels.common.engine cimport Engine
from mmas_core.kernels.common.native cimport mmas_interrupt, mmas_update_fn
from mmas_core.kernels.search.searcher cimport Searcher


cdef class DenseEngine(Engine):
    # The rows of the three float matrices are padded to whole blocks of 16, so that each row starts
    # on a cache line.
    cdef readonly float[:, ::1] trails  # (cities, 16 * blocks): each edge's trail
    cdef readonly float[:, ::1] weights  # (cities, 16 * blocks): each edge's weight
    cdef const float[:, ::1] heuristic  # (cities, 16 * blocks): each weight without its trail
    cdef const uint32_t[:, ::1] distances  # (cities, cities): each edge's length
    # (cities, neighbors): each city's nearest other cities, nearest first.
    cdef readonly const int32_t[:, ::1] candidates

    cdef readonly uint16_t[:, ::1] tours  # (ants, cities): each ant's tour
    cdef readonly int64_t[::1] lengths  # (ants,): the length of each finished tour
    cdef uint8_t[::1] is_finished  # (ants,): whether each ant has finished; a deadline may stop it
    cdef int32_t[::1] place_of  # (cities,): each city's index in the tour that deposited last
    cdef size_t blocks  # the number of blocks in a row of weights
    cdef Searcher searcher  # the memory of local search
    cdef mmas_update_fn update_blocks  # the update loop of update.h, which a subclass must set

    cdef void add_to_trails(self, const int32_t[::1] tour, float amount) noexcept nogil
    cdef void finish_tour(self, int ant, int part, mmas_interrupt *interrupt) noexcept nogil
