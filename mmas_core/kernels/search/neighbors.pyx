"""Each city's nearest others, nearest first, and a nearest-neighbour tour."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, uint8_t

from mmas_core.kernels.common.geometry cimport Geometry

import numpy as np

from mmas_core.kernels.common.arrays import row_batches
from mmas_core.kernels.search.nearest import nearest_in_rows, nearest_neighbor_tour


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
    void mmas_greedy_tour(mmas_tree *tree, int32_t *tour)


def neighbor_lists(Geometry geometry, count):
    if geometry.matrix is None:
        return search_space(geometry.space, count)
    matrix = np.asarray(geometry.matrix)
    nearest = [
        nearest_in_rows(matrix[rows].astype(np.int64), rows, count)
        for rows in row_batches(len(matrix))
    ]
    return np.concatenate(nearest).astype(np.int32), nearest_neighbor_tour(matrix)


def search_space(const double[:, ::1] space, int count):
    cdef Py_ssize_t node, cities = space.shape[0]
    cdef int32_t[:, ::1] nearest = np.empty((cities, count), dtype=np.int32)
    cdef int32_t[::1] tour, order, remaining
    cdef uint8_t[::1] axis, is_taken
    cdef mmas_found[::1] heap = np.empty(count, dtype=np.dtype("f8, i4", align=True))
    tour, order, remaining = [np.empty(cities, dtype=np.int32) for _ in range(3)]
    axis, is_taken = np.empty((2, cities), dtype=np.uint8)
    cdef mmas_tree tree = mmas_tree(
        cities, &space[0, 0], &order[0], &axis[0], &remaining[0], &is_taken[0]
    )
    with nogil:
        mmas_build_tree(&tree)
    for node in range(cities):  # in the tree's order, which keeps its branches in the cache
        PyErr_CheckSignals()
        mmas_nearest(&tree, order[node], count, &heap[0], &nearest[order[node], 0])
    with nogil:
        mmas_greedy_tour(&tree, &tour[0])
    return np.asarray(nearest), np.asarray(tour)
