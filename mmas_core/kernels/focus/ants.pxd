# This file declares the attributes and C methods of Ants, which ants.pyx describes.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from mmas_core.kernels.focus.job cimport Job
from mmas_core.kernels.focus.native cimport mmas_change
from mmas_core.kernels.focus.source_tour cimport SourceTour


cdef class Ants(Job):
    cdef SourceTour source_tour  # the tour that the ants change
    cdef int cities  # the number of cities
    cdef int count  # the number of ants in a round
    cdef int isa  # the instruction set, as an index into parameters.ISAS
    cdef uint64_t seed  # the seed of all random streams

    # These serve one round.
    cdef uint64_t iteration  # the number of the round's iteration
    cdef double temperature  # by how much an ant may lengthen the tour
    cdef int attempts  # how many random changes an ant may try
    cdef uint8_t[:, ::1] change_bytes  # (count, sizeof(mmas_change)): the memory of `changes`
    cdef mmas_change *changes  # (count,): the change that each ant offers

    # These are the cities that local search has yet to start from.
    cdef int32_t[::1] unsearched  # (cities,): a circular queue of those cities
    cdef uint8_t[::1] is_unsearched  # (cities,): whether each city is in the queue
    cdef int first_unsearched  # the index at which the queue starts
    cdef int unsearched_count  # how many cities are in the queue
    cdef int searching_ants  # how many of this round's ants take a city from the queue

    # These are None, unless tests want to see each ant's whole tour.
    cdef int32_t[:, ::1] tours  # (count, cities): the tours, by the instance's numbers
    cdef int64_t[::1] lengths  # (count,): the length of each tour

    cdef void queue_every_city(self) noexcept nogil
    cdef void start_round(
        self, uint64_t iteration, double temperature, int attempts, int parts
    ) noexcept nogil
    cdef void note_searches(self) noexcept nogil
    cdef void search_again(self, int city) noexcept nogil
