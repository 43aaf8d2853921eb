# This file declares the attributes and C methods of Population, which population.pyx describes.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t

from mmas_core.kernels.focus.native cimport mmas_child, mmas_edge_counts, mmas_member, mmas_source


cdef class Population:
    cdef const mmas_source *source  # the distances and the neighbour lists, which the engine owns
    cdef readonly int size  # the number of tours, with the champion
    cdef readonly int32_t[:, ::1] city_at  # (size, cities): the tours, with the champion last
    cdef int32_t[:, ::1] place_of  # (size, cities): each city's index in each tour
    cdef readonly int64_t[::1] lengths  # (size,): the length of each tour

    cdef readonly uint16_t[:, ::1] edge_counts  # (cities, width): the members that have each edge
    cdef double[::1] entropy  # (size + 1,): an edge's term in the entropy, by its count
    cdef mmas_edge_counts counts  # pointers into those two
    cdef public bint keeps_rare_edges  # whether the members choose their children by entropy

    # These serve one generation.
    cdef public int32_t[::1] donors  # (size,): the donor of each tour; the caller sets them
    cdef uint8_t[:, ::1] child_bytes  # (size, sizeof(mmas_child)): the memory of `children`
    cdef mmas_child *children  # (size,): each tour's best child
    cdef int32_t[:, ::1] scratch  # (parts, any): each part's scratch space

    cdef mmas_member member(self, int number) noexcept nogil
    cdef void forget_children(self) noexcept nogil
    cdef void cross(self, int number, uint64_t key, int part) noexcept nogil
    cdef int count_children(self) noexcept nogil
    cdef void replace_parent(self, int number, int part) noexcept nogil


cdef Population new_population(const mmas_source *source, tours, lengths, int parts)
