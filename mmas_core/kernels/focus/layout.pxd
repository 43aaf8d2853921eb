# This file declares the attributes and C methods of Layout, which layout.pyx describes.

from libc.stdint cimport int32_t, uint8_t

from mmas_core.kernels.common.geometry cimport Geometry
from mmas_core.kernels.focus.job cimport Job
from mmas_core.kernels.focus.native cimport mmas_source
from mmas_core.kernels.search.neighbors cimport Tree, mmas_tree
from mmas_core.kernels.search.searcher cimport mmas_neighbor


cdef class Layout(Job):
    cdef Geometry geometry  # the cities' coordinates, or their distance matrix
    cdef Tree tree  # the k-d tree of the cities, or None for a matrix
    # (cities,): the instance's number for each of the engine's
    cdef readonly const int32_t[::1] to_instance
    cdef const int32_t[::1] to_engine  # (cities,): the engine's number for each of the instance's

    # The job fills these.
    cdef int32_t[:, ::1] ant_lists  # (cities, width): where an ant may go from each city
    cdef float[::1] flat_heuristic  # for each edge of those lists, its weight without its trail
    cdef mmas_neighbor[:, ::1] search_lists  # (cities, up to 8): the lists of local search

    # These serve only the job.
    cdef double beta  # the exponent of the inverse distance in a weight
    cdef int nearest_count  # the length of the longer of a city's two lists
    cdef const int32_t[:, ::1] nearest_in_matrix  # (cities, nearest_count), or None for points
    cdef uint8_t[:, ::1] scratch  # (parts, any): each part's scratch space

    cdef with_instance_numbers(self, const int32_t *tour)
    cdef mmas_source source(self, const float *weights)
    cdef const mmas_tree *tree_or_null(self) noexcept nogil
