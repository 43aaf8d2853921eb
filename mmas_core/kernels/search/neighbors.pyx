"""Finds each city's nearest neighbours, and a nearest-neighbour tour.

Cities with coordinates are put into a k-d tree, which kdtree.c builds and searches. "Nearest" then
means by straight line. For an instance that has only a distance matrix, nearest.py reads that.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t

from mmas_core.kernels.common.geometry cimport Geometry

import numpy as np

from mmas_core.kernels.search.nearest import nearest_in_matrix, nearest_neighbor_tour

# This is the struct mmas_match.
MATCH_DTYPE = np.dtype([("squared_distance", np.float64), ("node", np.int32)], align=True)


def neighbor_lists(Geometry geometry, count):
    """Return each city's `count` nearest other cities, and a nearest-neighbour tour.

    Returns
    -------
    nearest : int32 array of shape (cities, count)
        Each city's neighbours, nearest first.
    tour : int32 array of shape (cities,)
        The tour that always goes on to the nearest unvisited city.
    """
    if geometry.matrix is None:
        tree = Tree(geometry.space)
        return tree.nearest(count), tree.nearest_neighbor_tour()
    matrix = np.asarray(geometry.matrix)
    return nearest_in_matrix(matrix, count), nearest_neighbor_tour(matrix)


cdef class Tree:
    """A k-d tree over cities. neighbors.pxd describes the attributes.

    A subtree is a range of the array `order`, and its node is the middle index of that range.

    Parameters
    ----------
    space : float64 array of shape (cities, 3), read
        The cities' coordinates. The tree keeps this array, and does not copy it.
    """

    def __init__(self, const double[:, ::1] space):
        """Build the tree."""
        cities = len(space)
        self.space = space
        self.order = np.empty(cities, dtype=np.int32)
        self.remaining = np.empty(cities, dtype=np.int32)
        self.axis = np.empty(cities, dtype=np.uint8)
        self.is_taken = np.empty(cities, dtype=np.uint8)
        self.tree = mmas_tree(
            count=cities,
            points=&space[0, 0],
            order=&self.order[0],
            axis=&self.axis[0],
            remaining=&self.remaining[0],
            is_taken=&self.is_taken[0],
        )
        with nogil:
            mmas_build_tree(&self.tree)

    def renumber(self):
        """Number the cities by their nodes from now on, so that near cities have near numbers.

        Return each city's old number, as an int32 array of shape (cities,).
        """
        old_numbers = np.array(self.order)
        self.space = np.asarray(self.space)[old_numbers]
        self.tree.points = &self.space[0, 0]
        np.asarray(self.order)[:] = np.arange(len(old_numbers))
        return old_numbers

    def nearest(self, int count):
        """Return each city's `count` nearest other cities, nearest first.

        The result is an int32 array of shape (cities, count).
        """
        cdef int32_t[:, ::1] nearest = np.empty((self.tree.count, count), dtype=np.int32)
        cdef mmas_match[::1] heap = new_heap(count)
        cdef int32_t city
        # Taking the cities in the tree's order keeps the branches that they search in the cache.
        for city in self.order:
            PyErr_CheckSignals()
            mmas_nearest(&self.tree, city, count, &heap[0], &nearest[city, 0])
        return np.asarray(nearest)

    def nearest_neighbor_tour(self):
        """Return a nearest-neighbour tour, as an int32 array of shape (cities,).

        This takes every city out of the tree, so it must be the tree's last use.
        """
        cdef int32_t[::1] tour = np.empty(self.tree.count, dtype=np.int32)
        with nogil:
            mmas_greedy_tour(&self.tree, &tour[0])
        return np.asarray(tour)


cdef new_heap(count):
    """Return scratch space for a search for `count` cities: an array of so many mmas_match."""
    return np.empty(count, dtype=MATCH_DTYPE)
