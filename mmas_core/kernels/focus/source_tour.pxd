# This file declares the attributes and C methods of SourceTour, which source_tour.pyx describes.

from libc.stdint cimport int32_t, int64_t, uint8_t

from mmas_core.kernels.focus.job cimport Job
from mmas_core.kernels.focus.layout cimport Layout
from mmas_core.kernels.focus.native cimport mmas_change, mmas_plan, mmas_source


cdef class SourceTour(Job):
    cdef mmas_source source  # what the C code reads, with pointers into `rows` and the layout
    cdef Layout layout
    cdef int32_t[:, ::1] rows  # (3, at least cities): the tour, its places, and the next tour
    cdef int32_t *next_city_at  # (cities,): the row into which the job writes the merged tour
    cdef object tour  # int32 array of shape (cities,): the tour, with the instance's numbers
    cdef int32_t *tour_data  # the memory of that array

    cdef mmas_plan plan  # the merged tour that the job is to write
    cdef uint8_t[::1] stretch_bytes  # the memory of the plan's stretches
    cdef int32_t[::1] merge_scratch  # (MMAS_MERGE_ARRAYS * cities,)

    cdef reset(self, tour, int64_t length)
    cdef bint merge(self, mmas_change *changes, int count, int parts) except -1
    cdef void finish_merge(self) noexcept nogil
    cdef new_tour_array(self)
