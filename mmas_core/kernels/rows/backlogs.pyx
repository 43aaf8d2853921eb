"""Holds the ants of the vRoulette kernels that wait for their next step.

The cities are cut into tiles whose rows of weights fit in the cache together. Each part, which is
one thread's share of the work, has a backlog with one queue for each tile. An ant waits in the
queue of the tile that it is in.

A thread empties one queue before it starts on another, so that many ants use a tile's rows while
those are in the cache. It then turns to its longest queue. A thread that runs out of ants takes
waiting ones from another thread, since cores do not all run at the same speed.
"""

from openmp cimport omp_destroy_lock, omp_init_lock, omp_set_lock, omp_unset_lock

from mmas_core.kernels.common.native cimport mmas_store_int

import numpy as np

from mmas_core.kernels.common.arrays import separate_rows

QUEUE_DTYPE = np.dtype([("first", np.int32), ("length", np.int32)])  # the struct Queue


cdef class Backlogs:
    """The waiting ants of all parts. backlogs.pxd describes the attributes.

    Before a caller adds an ant, it must set that ant's entry in `tile_of_ant`.
    """

    def __init__(self, int parts, int tiles, int ants):
        """Make an empty backlog for each part."""
        self.backlog_bytes = separate_rows(parts, sizeof(Backlog), np.uint8)
        self.queues = separate_rows(parts, tiles, QUEUE_DTYPE)
        # Each ant's two numbers have a cache line to themselves, since ants move among threads.
        by_ant = separate_rows(ants, 2, np.int32, gap_lines=0)
        self.tile_of_ant = by_ant[:, 0]
        self.next_in_queue = by_ant[:, 1]
        self.parts = parts
        self.tiles = tiles
        for part in range(parts):
            omp_init_lock(&self.of(part).lock)

    def __dealloc__(self):
        """Destroy the locks."""
        for part in range(self.parts):
            omp_destroy_lock(&self.of(part).lock)

    cdef void add(self, int part, int first_ant, int end_ant) noexcept nogil:
        """Add the ants from `first_ant` up to `end_ant` to a part's backlog."""
        cdef int ant
        omp_set_lock(&self.of(part).lock)
        for ant in range(first_ant, end_ant):
            enqueue(self, part, ant)
        omp_unset_lock(&self.of(part).lock)

    cdef int exchange(self, int part, int leaving) noexcept nogil:
        """Add the ant `leaving` to a part's backlog, and return the ant that should walk next.

        `leaving` may be NO_ANT. The result is NO_ANT if no waiting ant was found, even in the
        backlog of another part.
        """
        if leaving == NO_ANT and self.waiting(part) == 0:
            take_from_busiest(self, part)
        omp_set_lock(&self.of(part).lock)
        if leaving != NO_ANT:
            enqueue(self, part, leaving)
        cdef int ant = dequeue(self, part)
        omp_unset_lock(&self.of(part).lock)
        return ant


cdef inline void enqueue(Backlogs backlogs, int part, int ant) noexcept nogil:
    """Put an ant at the front of its tile's queue. The caller must hold the part's lock."""
    cdef Queue *queue = &backlogs.queues[part, backlogs.tile_of_ant[ant]]
    backlogs.next_in_queue[ant] = queue.first
    queue.first = ant
    queue.length += 1
    mmas_store_int(&backlogs.of(part).waiting, backlogs.of(part).waiting + 1)


cdef inline int dequeue(Backlogs backlogs, int part) noexcept nogil:
    """Remove and return a part's next ant, or return NO_ANT if its backlog is empty.

    The caller must hold the part's lock.
    """
    cdef Backlog *backlog = backlogs.of(part)
    cdef Queue *queues = &backlogs.queues[part, 0]
    cdef int tile, ant
    if backlog.waiting == 0:
        return NO_ANT
    if queues[backlog.current_tile].length == 0:  # turn to the longest queue
        for tile in range(backlogs.tiles):
            if queues[tile].length > queues[backlog.current_tile].length:
                backlog.current_tile = tile
    ant = queues[backlog.current_tile].first
    queues[backlog.current_tile].first = backlogs.next_in_queue[ant]
    queues[backlog.current_tile].length -= 1
    mmas_store_int(&backlog.waiting, backlog.waiting - 1)
    return ant


cdef void take_from_busiest(Backlogs backlogs, int part) noexcept nogil:
    """Move half of the ants of the longest backlog to this part's backlog.

    Only one lock is held at a time, so no two threads can deadlock. Between the two locks, the ants
    are kept in a list that is linked through `next_in_queue`.
    """
    cdef int other, ant
    cdef int busiest = part
    cdef int first_taken = NO_ANT
    for other in range(backlogs.parts):
        if backlogs.waiting(other) > backlogs.waiting(busiest):
            busiest = other
    if busiest == part:
        return

    omp_set_lock(&backlogs.of(busiest).lock)
    cdef int ants_to_leave = backlogs.of(busiest).waiting // 2
    while backlogs.of(busiest).waiting > ants_to_leave:
        ant = dequeue(backlogs, busiest)
        backlogs.next_in_queue[ant] = first_taken
        first_taken = ant
    omp_unset_lock(&backlogs.of(busiest).lock)

    omp_set_lock(&backlogs.of(part).lock)
    while first_taken != NO_ANT:
        ant = first_taken
        first_taken = backlogs.next_in_queue[ant]
        enqueue(backlogs, part, ant)
    omp_unset_lock(&backlogs.of(part).lock)
