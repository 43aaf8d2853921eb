"""The population of tours that the kernel `focused` merges by crossover.

The population has some members and one champion, which is the best tour found before. In a
generation, each tour takes some edges from its donor. The members' edges are counted, so that they
can favour children that keep rare edges. The champion always takes its shortest child.

This module owns the memory, and crossover.h describes the work. `FocusEngine` shares the work of a
generation among its threads. All tours here have the engine's numbers of the cities.
"""

from libc.math cimport log
from libc.stdint cimport uint64_t

from mmas_core.kernels.focus.native cimport (
    MMAS_CROSSOVER_ARRAYS, mmas_child, mmas_count_child, mmas_count_tour, mmas_cross,
    mmas_edge_counts, mmas_member, mmas_replace_parent, mmas_source,
)

import numpy as np

from mmas_core.kernels.common.arrays import aligned_zeros, separate_rows


cdef class Population:
    """Holds the tours and their children. population.pxd describes the attributes.

    A generation is `forget_children`, `cross` for each tour, `count_children`, and then
    `replace_parent` for each tour. Different threads may take different tours.
    """

    cdef mmas_member member(self, int number) noexcept nogil:
        """Return pointers to the tour with this number."""
        return mmas_member(city_at=&self.city_at[number, 0], place_of=&self.place_of[number, 0])

    cdef void forget_children(self) noexcept nogil:
        """Leave every tour without a child, in case a deadline keeps it from being crossed."""
        cdef int number
        for number in range(self.size):
            self.children[number].count = 0

    cdef void cross(self, int number, uint64_t key, int part) noexcept nogil:
        """Find the best child of a tour and its donor. No tour is changed."""
        cdef mmas_member parent = self.member(number)
        cdef mmas_member donor = self.member(self.donors[number])
        cdef const mmas_edge_counts *counts = NULL
        if self.keeps_rare_edges and number < self.size - 1:
            counts = &self.counts
        cdef mmas_child *best = &self.children[number]
        mmas_cross(self.source, &parent, &donor, counts, key, best, &self.scratch[part, 0])

    cdef int count_children(self) noexcept nogil:
        """Count the edges of the members' children, and return how many tours have a child."""
        cdef int number
        cdef int children = 0
        cdef mmas_member parent
        for number in range(self.size):
            if self.children[number].count == 0:
                continue
            children += 1
            if number < self.size - 1:
                parent = self.member(number)
                mmas_count_child(self.source, &parent, &self.children[number], &self.counts)
        return children

    cdef void replace_parent(self, int number, int part) noexcept nogil:
        """Replace a tour by its child, if it has one."""
        cdef mmas_member parent = self.member(number)
        cdef const mmas_child *child = &self.children[number]
        if child.count:
            mmas_replace_parent(self.source.map.cities, &parent, child, &self.scratch[part, 0])
            self.lengths[number] -= child.gain


cdef Population new_population(const mmas_source *source, tours, lengths, int parts):
    """Return a population of copies of these tours, of which the last is the champion.

    Parameters
    ----------
    source : pointer
        The distances and the neighbour lists, which must outlive the population.
    tours : list of int32 arrays of shape (cities,), read
        At least two tours.
    lengths : list of int
        The length of each tour.
    parts : int
        The number of threads that may work on the population at once.
    """
    cdef Population population = Population()
    cdef int cities = source.map.cities
    cdef int members = len(tours) - 1
    cdef int number, place, count
    cdef double share
    cdef mmas_member member
    population.source = source
    population.size = len(tours)
    population.city_at = np.array(tours, dtype=np.int32)
    population.place_of = np.empty((len(tours), cities), dtype=np.int32)
    population.lengths = np.array(lengths, dtype=np.int64)

    population.entropy = np.zeros(members + 2)
    for count in range(1, members + 2):
        share = count / <double> members
        population.entropy[count] = -share * log(share)
    population.edge_counts = np.zeros((cities, source.width), dtype=np.uint16)
    population.counts = mmas_edge_counts(
        count=&population.edge_counts[0, 0], entropy=&population.entropy[0]
    )

    for number in range(population.size):
        member = population.member(number)
        for place in range(cities):
            member.place_of[member.city_at[place]] = place
        if number < members:
            mmas_count_tour(source, &member, &population.counts)

    population.child_bytes = aligned_zeros(population.size, sizeof(mmas_child), np.uint8)
    population.children = <mmas_child *> &population.child_bytes[0, 0]
    population.scratch = separate_rows(parts, MMAS_CROSSOVER_ARRAYS * (cities + 1), np.int32)
    return population
