"""The ants that wait for their next step, in a backlog for each part and a queue for each tile.

A thread serves its longest queue first. One that runs out of ants takes waiting ones from another,
since cores do not all run at one speed.
"""

from openmp cimport omp_destroy_lock, omp_init_lock, omp_set_lock, omp_unset_lock

from mmas_core.kernels.common.native cimport mmas_store_int

import numpy as np

from mmas_core.kernels.common.arrays import separate_rows


cdef class Backlogs:
    """Whoever hands in an ant has set its `tile_of_ant`."""

    def __init__(self, int parts, int tiles, int ants):
        self.memory = separate_rows(parts, sizeof(Backlog), np.uint8)
        self.queues = separate_rows(parts, tiles, "i4, i4")
        self.tile_of_ant, self.next_in_queue = separate_rows(ants, 2, np.int32, gap=0).T[:2]
        self.parts, self.tiles = parts, tiles
        for part in range(parts):
            omp_init_lock(&self.of(part).lock)

    def __dealloc__(self):
        for part in range(self.parts):
            omp_destroy_lock(&self.of(part).lock)

    cdef void add(self, int part, int first_ant, int end_ant) noexcept nogil:
        cdef int ant
        omp_set_lock(&self.of(part).lock)
        for ant in range(first_ant, end_ant):
            enqueue(self, part, ant)
        omp_unset_lock(&self.of(part).lock)

    cdef int exchange(self, int part, int leaving) noexcept nogil:
        """The ant to walk next. Either may be NO_ANT."""
        if leaving == NO_ANT and self.waiting(part) == 0:
            take_from_busiest(self, part)
        omp_set_lock(&self.of(part).lock)
        if leaving != NO_ANT:
            enqueue(self, part, leaving)
        cdef int ant = dequeue(self, part)
        omp_unset_lock(&self.of(part).lock)
        return ant


cdef inline void enqueue(Backlogs backlogs, int part, int ant) noexcept nogil:
    cdef Queue *queue = &backlogs.queues[part, backlogs.tile_of_ant[ant]]
    backlogs.next_in_queue[ant] = queue.first
    queue.first = ant
    queue.length += 1
    mmas_store_int(&backlogs.of(part).waiting, backlogs.of(part).waiting + 1)


cdef inline int dequeue(Backlogs backlogs, int part) noexcept nogil:
    cdef Backlog *backlog = backlogs.of(part)
    cdef Queue *queues = &backlogs.queues[part, 0]
    cdef int tile, ant
    if backlog.waiting == 0:
        return NO_ANT
    if queues[backlog.serving].length == 0:
        for tile in range(backlogs.tiles):
            if queues[tile].length > queues[backlog.serving].length:
                backlog.serving = tile
    ant = queues[backlog.serving].first
    queues[backlog.serving].first = backlogs.next_in_queue[ant]
    queues[backlog.serving].length -= 1
    mmas_store_int(&backlog.waiting, backlog.waiting - 1)
    return ant


cdef void take_from_busiest(Backlogs backlogs, int part) noexcept nogil:
    """Take half of the longest backlog. One lock is held at a time, so no two threads deadlock."""
    cdef int other, ant, busiest = part, taken = NO_ANT
    for other in range(backlogs.parts):
        if backlogs.waiting(other) > backlogs.waiting(busiest):
            busiest = other
    if busiest == part:
        return
    omp_set_lock(&backlogs.of(busiest).lock)
    cdef int leave = backlogs.of(busiest).waiting // 2
    while backlogs.of(busiest).waiting > leave:
        ant = dequeue(backlogs, busiest)
        backlogs.next_in_queue[ant] = taken
        taken = ant
    omp_unset_lock(&backlogs.of(busiest).lock)
    omp_set_lock(&backlogs.of(part).lock)
    while taken != NO_ANT:
        ant, taken = taken, backlogs.next_in_queue[taken]
        enqueue(backlogs, part, ant)
    omp_unset_lock(&backlogs.of(part).lock)
