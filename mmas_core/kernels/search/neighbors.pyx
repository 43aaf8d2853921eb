"""Each city's nearest others, nearest first, and a nearest-neighbour tour."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, uint8_t

from mmas_core.kernels.common.geometry cimport Geometry

import numpy as np

from mmas_core.kernels.search.nearest import nearest_in_matrix, nearest_neighbor_tour


cdef extern from "search/kdtree.h" nogil:
    ctypedef struct mmas_tree:
        int count
        const double *points
        int32_t *order
        uint8_t *axis
        int32_t *remaining
        uint8_t *is_taken

    ctypedef struct mmas_found:
        double squared
        int32_t node

    void mmas_build_tree(mmas_tree *tree)
    void mmas_nearest(const mmas_tree *, int point, int count, mmas_found *heap, int32_t *nearest)
    int mmas_nearest_in_quadrant(
        const mmas_tree *, int point, int quadrant, int count, mmas_found *heap, int32_t *nearest
    )
    void mmas_greedy_tour(mmas_tree *tree, int32_t *tour)


def neighbor_lists(Geometry geometry, count):
    if geometry.matrix is None:
        tree = Tree(geometry.space)
        return tree.nearest(count), tree.nearest_neighbor_tour()
    matrix = np.asarray(geometry.matrix)
    return nearest_in_matrix(matrix, count), nearest_neighbor_tour(matrix)


cdef class Tree:
    cdef mmas_tree tree
    cdef const double[:, ::1] space
    cdef int32_t[::1] order, remaining
    cdef uint8_t[::1] axis, is_taken

    def __init__(self, const double[:, ::1] space):
        self.space = space
        self.order, self.remaining = np.empty((2, len(space)), dtype=np.int32)
        self.axis, self.is_taken = np.empty((2, len(space)), dtype=np.uint8)
        self.tree = mmas_tree(
            len(space), &space[0, 0], &self.order[0], &self.axis[0], &self.remaining[0],
            &self.is_taken[0],
        )
        with nogil:
            mmas_build_tree(&self.tree)

    def renumber(self):
        """From now on, cities that are near have near numbers. Returns each one's old number."""
        old = np.array(self.order)
        self.space = np.asarray(self.space)[old]
        self.tree.points = &self.space[0, 0]
        np.asarray(self.order)[:] = np.arange(len(old))
        return old

    def nearest(self, int count):
        cdef int32_t[:, ::1] nearest = np.empty((self.tree.count, count), dtype=np.int32)
        cdef mmas_found[::1] heap = new_heap(count)
        cdef int32_t city
        for city in self.order:  # in the tree's order, which keeps its branches in the cache
            PyErr_CheckSignals()
            mmas_nearest(&self.tree, city, count, &heap[0], &nearest[city, 0])
        return np.asarray(nearest)

    def nearest_by_quadrant(self, int count):
        """`count` in each of the four, with -1 for those that it lacks."""
        cdef int32_t[:, ::1] nearest = np.full((self.tree.count, 4 * count), -1, dtype=np.int32)
        cdef mmas_found[::1] heap = new_heap(count)
        cdef int32_t city, quadrant
        for city in self.order:
            PyErr_CheckSignals()
            for quadrant in range(4):
                mmas_nearest_in_quadrant(
                    &self.tree, city, quadrant, count, &heap[0], &nearest[city, quadrant * count]
                )
        return np.asarray(nearest)

    def nearest_neighbor_tour(self):
        """This uses the tree up."""
        cdef int32_t[::1] tour = np.empty(self.tree.count, dtype=np.int32)
        with nogil:
            mmas_greedy_tour(&self.tree, &tour[0])
        return np.asarray(tour)


cdef new_heap(count):
    return np.empty(count, dtype=np.dtype("f8, i4", align=True))
