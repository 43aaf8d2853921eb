from libc.stdint cimport uint32_t

from mmas_core.kernels.common.native cimport mmas_map


cdef class Geometry:
    cdef mmas_map map
    cdef const double[:, ::1] points  # three axes: what the distance rule measures
    cdef const double[:, ::1] space  # the same in the unit cube; straight lines rank distances
    cdef const uint32_t[:, ::1] matrix  # where there is one, the two above are zeros
