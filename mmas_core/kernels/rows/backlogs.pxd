from libc.stdint cimport int32_t, uint8_t
from openmp cimport omp_lock_t

from mmas_core.kernels.common.native cimport mmas_load_int


cdef enum:
    NO_ANT = -1


cdef struct Queue:
    int32_t first, length


cdef struct Backlog:
    omp_lock_t lock  # guards the rest and the queues
    int waiting  # written atomically, since any thread may read it without the lock
    int serving  # a tile


cdef class Backlogs:
    cdef int parts, tiles
    cdef uint8_t[:, ::1] memory  # a Backlog for each part: no array can have a lock's type
    cdef Queue[:, ::1] queues  # by part and tile
    cdef int32_t[:] tile_of_ant, next_in_queue

    cdef inline Backlog *of(self, int part) noexcept nogil:
        return <Backlog *> &self.memory[part, 0]

    cdef inline int waiting(self, int part) noexcept nogil:
        return mmas_load_int(&self.of(part).waiting)

    cdef void add(self, int part, int first_ant, int end_ant) noexcept nogil
    cdef int exchange(self, int part, int leaving) noexcept nogil
