"""The ants of the kernel `focused`, each of which offers a change to the source tour.

An ant changes a few of that tour's edges, and searches around them. The ants only read the source
tour, so they run in parallel. This module says where each ant starts, and ant.h has its work.

Local search can still improve a new source tour. So every city starts in a queue of unsearched
cities. While that queue is not empty, ants take a city from it and only search from there.
"""

from libc.stdint cimport uint64_t

from mmas_core.kernels.common.native cimport mmas_ant_key, mmas_interrupt
from mmas_core.kernels.focus.native cimport mmas_ant, mmas_change, mmas_focus_for
from mmas_core.kernels.focus.source_tour cimport SourceTour

import numpy as np

from mmas_core.kernels.common.arrays import aligned_zeros
from mmas_core.parameters import ISAS


cdef class Ants(Job):
    """The job whose items are the ants of one round. ants.pxd describes the attributes.

    A round is `start_round`, this job, the merge of `changes`, and then `note_searches`.
    """

    def __init__(self, SourceTour source_tour, settings):
        """Allocate the ants' changes and the queue."""
        self.source_tour = source_tour
        self.cities = source_tour.source.map.cities
        self.count = settings.ants
        self.isa = ISAS.index(settings.isa)
        self.seed = settings.seed
        self.can_stop = True
        self.change_bytes = aligned_zeros(self.count, sizeof(mmas_change), np.uint8)
        self.changes = <mmas_change *> &self.change_bytes[0, 0]
        self.unsearched = np.zeros(self.cities, dtype=np.int32)
        self.is_unsearched = np.zeros(self.cities, dtype=np.uint8)
        self.tours = None
        self.lengths = None

    cdef void queue_every_city(self) noexcept nogil:
        """Fill the queue of unsearched cities.

        The queue passes over the spatial order several times, in steps of `stride` cities. So the
        ants of one round start far apart.
        """
        cdef int first_city, city
        cdef int stride = max(1, self.cities // self.count)
        self.first_unsearched = 0
        self.unsearched_count = 0
        self.is_unsearched[:] = False
        for first_city in range(stride):
            city = first_city
            while city < self.cities:
                self.search_again(city)
                city += stride

    cdef void start_round(
        self, uint64_t iteration, double temperature, int attempts, int parts
    ) noexcept nogil:
        """Prepare the job for so many parts."""
        self.iteration = iteration
        self.temperature = temperature
        self.attempts = attempts
        self.searching_ants = min(self.count, self.unsearched_count)
        self.open(0, self.count, parts)

    cdef void do_item(self, int number, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Do the work of the ant with this number, which writes its entry of `changes`."""
        cdef mmas_ant ant
        cdef int place
        cdef int drawing_ants = self.count - self.searching_ants
        cdef double random_fraction, stretches_before
        ant.key = mmas_ant_key(self.seed, self.iteration, number)
        ant.only_searches = number < self.searching_ants
        ant.change = &self.changes[number]
        ant.tour = NULL if self.tours is None else &self.tours[number, 0]
        if ant.only_searches:
            ant.city = self.unsearched[(self.first_unsearched + number) % self.cities]
        else:
            # Each of these ants starts at a random city in its own stretch of the spatial order, so
            # that their changes seldom meet.
            random_fraction = (ant.key >> 40) * 2.0**-24  # the key's top 24 bits, in [0, 1)
            stretches_before = number - self.searching_ants + random_fraction
            ant.city = <int> (stretches_before / drawing_ants * self.cities)
        ant.temperature = self.temperature
        ant.attempts = self.attempts

        mmas_focus_for(self.isa).walk(&self.source_tour.source, &ant)

        if ant.tour != NULL:
            for place in range(self.cities):
                ant.tour[place] = self.source_tour.layout.to_instance[ant.tour[place]]
            self.lengths[number] = self.source_tour.source.length - ant.change.gain

    cdef void note_searches(self) noexcept nogil:
        """Take the cities that this round's ants searched from off the queue, after the merge.

        A city whose search found a change is queued again. If that change was merged, so are the
        cities at the ends of its edges.
        """
        cdef int ant, edge, city
        cdef const mmas_change *change
        for ant in range(min(self.claimed(), self.searching_ants)):
            city = self.unsearched[self.first_unsearched]
            change = &self.changes[ant]
            self.first_unsearched = (self.first_unsearched + 1) % self.cities
            self.unsearched_count -= 1
            self.is_unsearched[city] = False
            if change.count:
                self.search_again(city)
            if change.is_merged:
                for edge in range(change.count):
                    self.search_again(change.removed[edge].origin)
                    self.search_again(change.removed[edge].destination)

    cdef void search_again(self, int city) noexcept nogil:
        """Add a city to the end of the queue of unsearched cities, unless it is there already."""
        if not self.is_unsearched[city]:
            self.is_unsearched[city] = True
            self.unsearched[(self.first_unsearched + self.unsearched_count) % self.cities] = city
            self.unsearched_count += 1
