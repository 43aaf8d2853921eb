# This file declares local_search.h for Cython, and the attributes and C methods of Searcher, which
# searcher.pyx describes.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from mmas_core.kernels.common.geometry cimport Geometry
from mmas_core.kernels.common.native cimport mmas_interrupt, mmas_map


cdef extern from "search/local_search.h" nogil:
    # This is one entry of a city's neighbour list.
    ctypedef struct mmas_neighbor:
        int32_t city  # the neighbour
        uint32_t distance  # the distance to it

    # This is the state of one thread's search. A place is an index into a tour.
    ctypedef struct mmas_search:
        mmas_map map  # the number of cities, and their distances
        int is_symmetric  # whether a segment may be reversed
        int list_size  # the number of neighbours that each city has
        const mmas_neighbor *neighbors  # (cities, list_size): the neighbours, nearest first
        const int32_t *searched_place  # (cities,): each city's place in a searched tour, or NULL
        int32_t *tour  # (cities,): the tour that is improved
        int32_t *place  # (cities,): each city's place in that tour
        int32_t *queue  # (cities,): the cities to search from
        uint8_t *is_queued  # (cities,): whether each city is in the queue

    int64_t mmas_improve(mmas_search *search, mmas_interrupt *interrupt)


cdef class Searcher:
    cdef bint is_on  # whether local search is on; if not, nothing below is allocated
    cdef bint is_symmetric  # whether the instance is
    cdef Geometry geometry  # the cities' coordinates, or their distance matrix
    cdef const mmas_neighbor[:, ::1] neighbors  # (cities, list_size): the lists, nearest first
    # (cities,): each city's place in a tour that has been searched already, or NULL if there is no
    # such tour. The engine owns this array.
    cdef const int32_t *searched_place

    # Each of these has the shape (parts, at least cities), and a row is one part's scratch space.
    cdef int32_t[:, ::1] tours  # the tour that is being improved
    cdef int32_t[:, ::1] places  # each city's place in that tour
    cdef int32_t[:, ::1] queues  # the cities to search from
    cdef uint8_t[:, ::1] is_queued  # whether each city is in the queue

    cdef void settle(self, const int32_t[::1] place_of, float amount) noexcept nogil
    cdef mmas_search *prepare(self, int part, mmas_search *search) noexcept nogil
