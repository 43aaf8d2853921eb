"""The source tour of the kernel `focused`, which all ants change, and the merge of their changes.

One thread decides which changes are merged, in time that grows only with the changes. The threads
then share the pass over all cities that writes the new tour. merge.c has both.
"""

from libc.stdint cimport int32_t, int64_t

from mmas_core.kernels.common.native cimport mmas_interrupt
from mmas_core.kernels.focus.layout cimport Layout
from mmas_core.kernels.focus.native cimport (
    MMAS_MERGE_ARRAYS, mmas_change, mmas_follow_plan, mmas_merge, mmas_stretch,
)

import numpy as np

from mmas_core.kernels.common.arrays import separate_rows

cdef int PLACES_PER_ITEM = 1024


cdef class SourceTour(Job):
    """Holds the source tour. source_tour.pxd describes the attributes.

    A merge is `merge`, then this job, whose items are runs of places, and then `finish_merge`.

    Parameters
    ----------
    layout : Layout
        The cities' numbers and lists.
    flat_weights : float32 array, read
        The weights of the ants' lists. The caller must keep this array.
    """

    def __init__(self, Layout layout, const float[::1] flat_weights):
        """Allocate the arrays. `reset` must follow."""
        self.layout = layout
        self.source = layout.source(&flat_weights[0])
        cities = self.source.map.cities
        self.rows = separate_rows(3, cities, np.int32)
        self.source.city_at = &self.rows[0, 0]
        self.source.place_of = &self.rows[1, 0]
        self.next_city_at = &self.rows[2, 0]
        self.stretch_bytes = np.empty(cities * sizeof(mmas_stretch), dtype=np.uint8)
        self.plan.stretches = <mmas_stretch *> &self.stretch_bytes[0]
        self.merge_scratch = np.zeros(MMAS_MERGE_ARRAYS * cities, dtype=np.int32)

    cdef reset(self, tour, int64_t length):
        """Make a tour of this length the source tour. It has the instance's numbers."""
        cdef int place, city
        self.new_tour_array()
        self.tour[:] = tour
        for place in range(self.source.map.cities):
            city = self.layout.to_engine[self.tour_data[place]]
            self.source.city_at[place] = city
            self.source.place_of[city] = place
        self.source.length = length

    cdef bint merge(self, mmas_change *changes, int count, int parts) except -1:
        """Merge `changes`, of shape (count,), and return whether the job has a tour to write."""
        with nogil:
            mmas_merge(&self.source, changes, count, &self.plan, &self.merge_scratch[0])
        if self.plan.count == 0:
            return False
        self.new_tour_array()
        self.open(0, (self.source.map.cities - 1) // PLACES_PER_ITEM + 1, parts)
        return True

    cdef new_tour_array(self):
        """Allocate `tour` anew, because results and the best tour may still refer to the old."""
        self.tour = np.empty(self.source.map.cities, dtype=np.int32)
        cdef int32_t[::1] cities = self.tour
        self.tour_data = &cities[0]

    cdef void do_item(self, int item, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Write one run of places of the merged tour."""
        cdef int place, city
        cdef int first_place = item * PLACES_PER_ITEM
        cdef int end_place = min(first_place + PLACES_PER_ITEM, self.source.map.cities)
        mmas_follow_plan(&self.plan, &self.source, first_place, end_place, self.next_city_at)
        for place in range(first_place, end_place):
            city = self.next_city_at[place]
            self.source.place_of[city] = place
            self.tour_data[place] = self.layout.to_instance[city]

    cdef void finish_merge(self) noexcept nogil:
        """Make the tour that the job has written the source tour."""
        self.source.city_at, self.next_city_at = self.next_city_at, self.source.city_at
