"""The base class of the jobs that the threads of the kernel `focused` share.

A job consists of numbered items, such as the ants of an iteration or the tours of a population.
Items differ in the time that they take, so each thread claims the next few when it is free. An item
must give the same result whichever thread does it, and in whichever order.
"""

from mmas_core.kernels.common.native cimport mmas_interrupt, mmas_is_interrupted

import numpy as np

from mmas_core.kernels.common.arrays import separate_rows


# This is the compiler's atomic addition, which returns the counter's value from before.
cdef extern from *:
    int fetch_add "__atomic_fetch_add"(int *counter, int amount, int order) noexcept nogil
    const int RELAXED "__ATOMIC_RELAXED"

# A thread claims its items in about this many batches, unless those would be too large.
cdef int CLAIMS_PER_THREAD = 64
cdef int MOST_ITEMS_PER_CLAIM = 64


cdef class Job:
    """Work that `FocusEngine.share` hands to the threads. A subclass provides `do_item`."""

    def __cinit__(self):
        """Give the counter a cache line of its own, since every thread writes to it."""
        self.next_item = separate_rows(1, 1, np.intc, gap_lines=1)[0]

    cdef void open(self, int first_item, int items, int parts) noexcept nogil:
        """Prepare for so many parts to do the items from `first_item` up to `items`."""
        self.items = items
        self.next_item[0] = first_item
        self.items_per_claim = min(
            MOST_ITEMS_PER_CLAIM, 1 + (items - first_item) // (CLAIMS_PER_THREAD * parts)
        )

    cdef int claimed(self) noexcept nogil:
        """Return the first item that has not been claimed. All before it have been done."""
        return min(self.next_item[0], self.items)

    cdef void work(self, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Claim items and do them, until none is left or the thread must stop."""
        cdef int first_item, item
        # A thread finishes every item that it claims, so a deadline leaves no gaps.
        while not (self.can_stop and mmas_is_interrupted(interrupt)):
            first_item = fetch_add(&self.next_item[0], self.items_per_claim, RELAXED)
            if first_item >= self.items:
                return
            for item in range(first_item, min(first_item + self.items_per_claim, self.items)):
                self.do_item(item, part, interrupt)

    cdef void do_item(self, int item, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Do one item. `part` says whose scratch space to use."""
