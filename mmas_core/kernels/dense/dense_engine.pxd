# This file declares the attributes and C methods of DenseEngine, which dense_engine.pyx describes.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t

from mmas_core.kernels.common.engine cimport Engine
from mmas_core.kernels.common.native cimport mmas_interrupt, mmas_update_fn
from mmas_core.kernels.search.searcher cimport Searcher


# The header describes each field and function.
cdef extern from "dense/moved_trails.h" nogil:
    ctypedef struct mmas_matrices:
        float *trails
        float *weights
        const float *heuristic
        size_t stride
        float to_relative
        double alpha
        int is_symmetric

    ctypedef struct mmas_move:
        float share
        float target

    void mmas_move_trail(const mmas_matrices *matrices, mmas_move move, int origin, int destination)


cdef class DenseEngine(Engine):
    # The rows of the three float matrices are padded to whole blocks of 16, so that each row starts
    # on a cache line.
    cdef readonly float[:, ::1] trails  # (cities, 16 * blocks): each edge's trail
    cdef readonly float[:, ::1] weights  # (cities, 16 * blocks): each edge's weight
    cdef const float[:, ::1] heuristic  # (cities, 16 * blocks): each weight without its trail
    # (cities, cities): each edge's length. None in an engine that measures its own tours.
    cdef const uint32_t[:, ::1] distances
    # (cities, neighbors): the other cities of largest heuristic value, with the largest first.
    cdef readonly const int32_t[:, ::1] candidates
    cdef readonly bint is_symmetric  # whether the two directions of an edge change together

    cdef readonly uint16_t[:, ::1] tours  # (ants, cities): each ant's tour
    cdef readonly int64_t[::1] lengths  # (ants,): the length of each finished tour
    cdef uint8_t[::1] is_finished  # (ants,): whether each ant has finished; a deadline may stop it
    cdef int32_t[::1] place_of  # (cities,): each city's index in the tour that deposited last
    cdef size_t blocks  # the number of blocks in a row of weights
    cdef Searcher searcher  # the memory of local search
    cdef mmas_update_fn update_blocks  # the update loop of update.h, which a subclass must set
    cdef const float[::1] amounts  # (ants,): what each ant deposits in the next update
    cdef bint has_amounts  # whether that update has such deposits

    # These serve Ant Colony System.
    cdef bint has_local_update  # whether each step of an ant changes its edge's trail
    cdef mmas_move local_move  # that change
    cdef float greedy_chance  # q0: the chance that an ant takes the edge of largest weight
    cdef int visited_together  # how many cities each ant has visited in the latest iteration

    cdef mmas_matrices matrices(self) noexcept nogil
    cdef void add_to_trails(self, const int32_t[::1] tour, float amount) noexcept nogil
    cdef void add_ants_to_rows(self, size_t first_row, size_t end_row) noexcept nogil
    cdef void update_rows(self, size_t first_row, size_t end_row) noexcept nogil
    cdef void note_places(self, const int32_t[::1] tour, float amount) noexcept nogil
    cdef void move_along(self, const int32_t[::1] tour, mmas_move move) noexcept nogil
    cdef int64_t improve_tour(self, int ant, int part, mmas_interrupt *interrupt) noexcept nogil
    cdef void finish_tour(self, int ant, int part, mmas_interrupt *interrupt) noexcept nogil
    cdef void finish_measured_tour(
        self, int ant, int64_t length, int part, mmas_interrupt *interrupt
    ) noexcept nogil
