# This file declares the attributes and C methods of Job, which job.pyx describes.

from mmas_core.kernels.common.native cimport mmas_interrupt


cdef class Job:
    cdef readonly int items  # the number of items
    cdef int[::1] next_item  # (1,): the first item that no thread has claimed
    cdef int items_per_claim  # how many items a thread claims at once
    cdef bint can_stop  # whether a deadline or a signal leaves the unclaimed items undone

    cdef void open(self, int first_item, int items, int parts) noexcept nogil
    cdef int claimed(self) noexcept nogil
    cdef void work(self, int part, mmas_interrupt *interrupt) noexcept nogil
    cdef void do_item(self, int item, int part, mmas_interrupt *interrupt) noexcept nogil
