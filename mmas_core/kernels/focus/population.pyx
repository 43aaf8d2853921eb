"""The population of tours that the kernel `focused` merges by crossover.

The population has some members and one champion, which is the best tour found before. A founder is
a member that starts as a randomised greedy tour, improved by the local search of the other kernels.

In a generation, each tour takes some edges from its donor. The members' edges are counted, so that
they can favour children that keep rare edges. The champion always takes its shortest children.

This module owns the memory, and crossover.h describes the work. All tours here have the engine's
numbers of the cities.
"""

from libc.math cimport log
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t, uint64_t

from mmas_core.kernels.common.native cimport mmas_first_city, mmas_hash, mmas_interrupt
from mmas_core.kernels.focus.native cimport (
    MMAS_CROSSOVER_ARRAYS, MMAS_GREEDY_ARRAYS, MMAS_WORD_BITS, mmas_cross, mmas_edge_counts,
    mmas_greedy_edge_tour, mmas_member, mmas_relink, mmas_set_bit,
)
from mmas_core.kernels.focus.source_tour cimport SourceTour
from mmas_core.kernels.search.searcher cimport mmas_improve, mmas_search

import numpy as np

from mmas_core.kernels.common.arrays import separate_rows

cdef int64_t UNBUILT = INT64_MAX  # the length of a tour that has yet to be filled
cdef int32_t NO_CITY = -1


cdef class Population(Job):
    """Holds the tours, which are the items of its jobs. population.pxd describes the attributes.

    Each `start_` method opens one job. Founding is repeated until no tour is missing. After
    that, a generation is a job of crossing followed by a job of relinking.

    Parameters
    ----------
    owner : SourceTour
        This gives the distances and the neighbour lists. Its tour is not used.
    founders : int
        The number of members that are to be built.
    tours : list of Tour
        Further members, with the instance's numbers, and last of all the champion.
    parts : int
        The number of threads that may work on the population at once.
    """

    def __init__(self, SourceTour owner, int founders, tours, int parts):
        """Allocate the tours. The job of founding fills them."""
        self.owner = owner
        self.source = &owner.source
        self.layout = owner.layout
        self.parts = parts
        self.size = founders + len(tours)
        self.founders = founders
        self.given_tours = np.array([tour.cities for tour in tours], dtype=np.int32)
        self.given_lengths = np.array([tour.length for tour in tours], dtype=np.int64)

        cities = self.source.map.cities
        self.city_at = np.empty((self.size, cities), dtype=np.int32)
        self.place_of = np.empty((self.size, cities), dtype=np.int32)
        self.links = np.empty((self.size, 2 * cities), dtype=np.int32)
        self.is_stale = separate_rows(self.size, cities // MMAS_WORD_BITS + 1, np.uint32, 1)
        self.lengths = np.full(self.size, UNBUILT, dtype=np.int64)
        self.ring = np.zeros(self.size, dtype=np.int32)
        self.donors = np.zeros(self.size, dtype=np.int32)
        self.gains = np.zeros(self.size, dtype=np.int64)
        arrays = max(<int> MMAS_CROSSOVER_ARRAYS, <int> MMAS_GREEDY_ARRAYS)
        self.scratch = separate_rows(parts, arrays * (cities + 1), np.int32)

        members = self.size - 1
        self.added_entropy = np.zeros(self.size + 1)
        for count in range(self.size + 1):
            self.added_entropy[count] = entropy(count + 1, members) - entropy(count, members)
        self.edge_counts = np.zeros((cities, self.source.width), dtype=np.uint16)
        self.counts = mmas_edge_counts(
            count=&self.edge_counts[0, 0], added_entropy=&self.added_entropy[0]
        )

    def shortest_tour(self):
        """Return the shortest tour, as a new array with the instance's numbers."""
        return self.layout.with_instance_numbers(&self.city_at[self.shortest(), 0])

    cpdef int missing_tours(self):
        """Return how many tours the job of founding has yet to fill. It fills them in order."""
        cdef int filled = 0
        while filled < self.size and self.lengths[filled] != UNBUILT:
            filled += 1
        return self.size - filled

    cdef mmas_member member(self, int number) noexcept nogil:
        """Return pointers to the tour with this number."""
        return mmas_member(
            city_at=&self.city_at[number, 0],
            place_of=&self.place_of[number, 0],
            links=&self.links[number, 0],
            is_stale=&self.is_stale[number, 0],
        )

    cdef void start_founding(self, uint64_t key):
        """Open the job that fills the missing tours."""
        self.stage = FOUNDING
        self.key = key
        self.can_stop = True
        self.open(self.size - self.missing_tours(), self.size, self.parts)

    cdef void start_crossing(self, uint64_t key, bint with_champion) noexcept nogil:
        """Choose each tour's donor, and open the job that crosses the tours.

        The members form a random ring, in which each takes edges from the next, unless they all
        take them from the champion. The champion takes edges from a random member.
        """
        cdef int number, other
        cdef int champion = self.size - 1
        for number in range(champion):  # this is Fisher and Yates's shuffle
            other = mmas_first_city(mmas_hash(key - 1 - number), number + 1)
            self.ring[number] = self.ring[other]
            self.ring[other] = number
        for number in range(champion):
            other = champion if with_champion else self.ring[(number + 1) % champion]
            self.donors[self.ring[number]] = other
        self.donors[champion] = self.ring[0]

        self.stage = CROSSING
        self.key = key
        self.keeps_rare_edges = not with_champion
        self.gains[:] = 0
        self.can_stop = True
        self.open(0, self.size, self.parts)

    cdef void start_relinking(self) noexcept nogil:
        """Open the job that lets the donors and the counts catch up with the crossed tours."""
        self.stage = RELINKING
        self.can_stop = False
        self.open(0, self.size, self.parts)

    cdef void do_item(self, int number, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Do the present stage's work on one tour."""
        if self.stage == FOUNDING and number < self.founders:
            self.found(number, part, interrupt)
        elif self.stage == FOUNDING:
            self.copy_given_tour(number)
        elif self.stage == CROSSING:
            self.cross(number, part, interrupt)
        else:
            self.relink(number)

    cdef void found(self, int number, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Build one founder. An interrupt ends its local search early."""
        cdef mmas_member founder = self.member(number)
        cdef int32_t *scratch = &self.scratch[part, 0]
        cdef uint64_t key = mmas_hash(self.key + number) | 1  # a key of 0 would not randomise
        cdef int64_t length = mmas_greedy_edge_tour(
            self.source, self.layout.tree_or_null(), key, founder.city_at, scratch
        )
        cdef mmas_search search = mmas_search(
            map=self.source.map,
            is_symmetric=True,
            list_size=self.source.search_width,
            neighbors=self.source.search_neighbor,
            searched_place=NULL,
            tour=founder.city_at,
            place=founder.place_of,
            queue=scratch,
            is_queued=<uint8_t *> (scratch + self.source.map.cities),
        )
        self.lengths[number] = length - mmas_improve(&search, interrupt)
        self.admit(number)

    cdef void copy_given_tour(self, int number) noexcept nogil:
        """Fill one of the tours that follow the founders."""
        cdef int place
        cdef int given = number - self.founders
        for place in range(self.source.map.cities):
            self.city_at[number, place] = self.layout.to_engine[self.given_tours[given, place]]
        self.lengths[number] = self.given_lengths[given]
        self.admit(number)

    cdef void admit(self, int number) noexcept nogil:
        """Work out a new tour's places and links from its cities, and count its edges."""
        cdef int place
        cdef mmas_member tour = self.member(number)
        for place in range(self.source.map.cities):
            tour.place_of[tour.city_at[place]] = place
            tour.links[2 * place] = NO_CITY
            tour.links[2 * place + 1] = NO_CITY
            mmas_set_bit(tour.is_stale, place)
        self.relink(number)

    cdef void cross(self, int number, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Replace one tour by its best children with its donor."""
        cdef mmas_member parent = self.member(number)
        cdef mmas_member donor = self.member(self.donors[number])
        cdef const mmas_edge_counts *counts = NULL
        if self.keeps_rare_edges and number < self.size - 1:
            counts = &self.counts
        cdef uint64_t key = mmas_hash(self.key + number)
        cdef int32_t *scratch = &self.scratch[part, 0]
        cdef int64_t gain = mmas_cross(
            self.source, &parent, &donor, counts, self.is_thorough, key, scratch, interrupt
        )
        self.gains[number] = gain
        self.lengths[number] -= gain

    cdef void relink(self, int number) noexcept nogil:
        """Bring one tour's links up to date. The champion's edges are not counted."""
        cdef mmas_member tour = self.member(number)
        mmas_relink(self.source, &tour, &self.counts if number < self.size - 1 else NULL)

    cdef int count_shortened(self) noexcept nogil:
        """Return how many tours the latest generation shortened."""
        cdef int number
        cdef int shortened = 0
        for number in range(self.size):
            if self.gains[number] > 0:
                shortened += 1
        return shortened

    cdef int shortest(self) noexcept nogil:
        """Return the number of the shortest tour."""
        cdef int number
        cdef int shortest = 0
        for number in range(1, self.size):
            if self.lengths[number] < self.lengths[shortest]:
                shortest = number
        return shortest

    cdef int64_t shortest_length(self) noexcept nogil:
        """Return the length of the shortest tour that has been filled, or else UNBUILT."""
        return self.lengths[self.shortest()]


cdef double entropy(int count, int members) noexcept nogil:
    """Return the term in a population's entropy of an edge that `count` of its members have."""
    cdef double share = count / <double> members
    return -share * log(share) if count else 0
