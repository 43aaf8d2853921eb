# This file declares the attributes and C methods of Backlogs, which backlogs.pyx describes.

from libc.stdint cimport int32_t, uint8_t
from openmp cimport omp_lock_t

from mmas_core.kernels.common.native cimport mmas_load_int


cdef enum:
    NO_ANT = -1


# A queue holds the ants of one part that wait in one tile, as a linked list.
cdef struct Queue:
    int32_t first  # the ant that leaves next, which is the last that came; unused if `length` is 0
    int32_t length  # the number of ants in the queue


# A backlog is the state of all queues of one part.
cdef struct Backlog:
    omp_lock_t lock  # guards the other fields, and the part's queues
    # The ants in all of the part's queues. It is written atomically, since any thread may read it
    # without the lock.
    int waiting
    int current_tile  # the tile whose queue is being emptied


cdef class Backlogs:
    cdef int parts  # the number of parts, and so of backlogs
    cdef int tiles  # the number of tiles, and so of queues in a backlog
    # (parts, at least sizeof(Backlog)): each part's Backlog, as bytes, because no numpy array can
    # have the type of a lock.
    cdef uint8_t[:, ::1] backlog_bytes
    cdef Queue[:, ::1] queues  # (parts, at least tiles): each part's queue for each tile
    cdef int32_t[:] tile_of_ant  # (ants,): the tile in which each waiting ant is
    cdef int32_t[:] next_in_queue  # (ants,): the ant that follows each ant in its queue

    cdef inline Backlog *of(self, int part) noexcept nogil:
        """Return the backlog of a part."""
        return <Backlog *> &self.backlog_bytes[part, 0]

    cdef inline int waiting(self, int part) noexcept nogil:
        """Return how many ants wait in a part's backlog. This needs no lock."""
        return mmas_load_int(&self.of(part).waiting)

    cdef void add(self, int part, int first_ant, int end_ant) noexcept nogil
    cdef int exchange(self, int part, int leaving) noexcept nogil
