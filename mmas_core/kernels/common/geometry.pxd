# This file declares the attributes of Geometry, which geometry.pyx describes.

from libc.stdint cimport uint32_t

from mmas_core.kernels.common.native cimport mmas_map


cdef class Geometry:
    cdef mmas_map map  # what `mmas_distance` takes; it points into `points` and `matrix`
    # (cities, 3): the coordinates that the distance rule measures. They are zeros for a matrix.
    cdef const double[:, ::1] points
    # (cities, 3): the cities within the unit cube, where straight lines rank their distances. They
    # are zeros for a matrix.
    cdef const double[:, ::1] space
    cdef const uint32_t[:, ::1] matrix  # (cities, cities): the instance's distances, or None
