# This file declares the attributes and C methods of Population, which population.pyx describes.

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t

from mmas_core.kernels.common.native cimport mmas_interrupt
from mmas_core.kernels.focus.job cimport Job
from mmas_core.kernels.focus.layout cimport Layout
from mmas_core.kernels.focus.native cimport mmas_edge_counts, mmas_member, mmas_source
from mmas_core.kernels.focus.source_tour cimport SourceTour


# A stage says what the job does with each tour.
cdef enum Stage:
    FOUNDING
    CROSSING
    RELINKING


cdef class Population(Job):
    cdef SourceTour owner  # the owner of `source`
    cdef const mmas_source *source  # the distances and the neighbour lists
    cdef Layout layout  # the cities' numbers and their k-d tree
    cdef int parts  # the number of threads that may work on the population at once
    cdef readonly int size  # the number of tours, with the champion, which is the last
    cdef int founders  # the number of founders, which are the first tours
    cdef int32_t[:, ::1] given_tours  # (size - founders, cities): the others, by instance numbers
    cdef int64_t[::1] given_lengths  # (size - founders,): their lengths

    # These hold the tours, as mmas_member describes them.
    cdef readonly int32_t[:, ::1] city_at  # (size, cities)
    cdef int32_t[:, ::1] place_of  # (size, cities)
    cdef int32_t[:, ::1] links  # (size, 2 * cities)
    cdef uint32_t[:, ::1] is_stale  # (size, any)
    cdef readonly int64_t[::1] lengths  # (size,): the length of each tour

    cdef readonly uint16_t[:, ::1] edge_counts  # (cities, width): the members that have each edge
    cdef double[::1] added_entropy  # (size + 1,): what one more tour adds, by an edge's count
    cdef mmas_edge_counts counts  # pointers into those two

    # These serve one job.
    cdef Stage stage
    cdef uint64_t key  # the key from which the job's random choices follow
    cdef public bint is_thorough  # whether crossings try every cycle; the caller sets this
    cdef bint keeps_rare_edges  # whether the members choose their children by entropy
    cdef int32_t[::1] ring  # (size,): scratch space for a random order of the members
    cdef int32_t[::1] donors  # (size,): the donor of each tour
    cdef int64_t[::1] gains  # (size,): by how much the latest generation shortened each tour
    cdef int32_t[:, ::1] scratch  # (any, any): the scratch space of each part that has work

    cdef mmas_member member(self, int number) noexcept nogil
    cpdef int missing_tours(self)
    cdef void start_founding(self, uint64_t key)
    cdef void start_crossing(self, uint64_t key, bint with_champion) noexcept nogil
    cdef void start_relinking(self) noexcept nogil
    cdef void found(self, int number, int part, mmas_interrupt *interrupt) noexcept nogil
    cdef void cross(self, int number, int part, mmas_interrupt *interrupt) noexcept nogil
    cdef void copy_given_tour(self, int number) noexcept nogil
    cdef void admit(self, int number) noexcept nogil
    cdef void relink(self, int number) noexcept nogil
    cdef int count_shortened(self) noexcept nogil
    cdef int shortest(self) noexcept nogil
    cdef int64_t shortest_length(self) noexcept nogil
