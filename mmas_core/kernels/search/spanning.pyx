"""Minimum spanning trees of all cities but the first, where each city adds a penalty to its edges.

Costs are whole numbers, `scale` times the distance plus both penalties, so sums are exact.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport INT64_MAX, int32_t, int64_t

from mmas_core.kernels.common.geometry cimport Geometry
from mmas_core.kernels.common.native cimport mmas_distance

import numpy as np


def tree_over_all_edges(Geometry geometry, int64_t scale, const int64_t[::1] penalties):
    """Its edges as pairs of cities, by Prim's method."""
    cdef int size, place, other, nearest, added = 1, cities = geometry.map.cities
    cdef int64_t cost
    # Row `place` is a city outside the tree and its nearest inside. Rows from `size` on are final.
    cdef int32_t[:, ::1] edges = np.arange(2, cities, dtype=np.int32).repeat(2).reshape(-1, 2)
    cdef int64_t[::1] costs = np.full(cities - 2, INT64_MAX, dtype=np.int64)
    for size in range(cities - 2, 0, -1):
        PyErr_CheckSignals()
        nearest = 0
        for place in range(size):
            other = edges[place, 0]
            cost = scale * mmas_distance(&geometry.map, added, other)
            cost += penalties[added] + penalties[other]
            if cost < costs[place]:
                costs[place], edges[place, 1] = cost, added
            if costs[place] < costs[nearest]:
                nearest = place
        added, costs[nearest] = edges[nearest, 0], costs[size - 1]
        for place in range(2):
            edges[nearest, place], edges[size - 1, place] = (
                edges[size - 1, place], edges[nearest, place]
            )
    return np.asarray(edges)


def tree_among(const int32_t[:, ::1] edges, const int64_t[::1] costs, int cities):
    """The rows of `edges` that it takes, by Borůvka's method. They must connect the cities."""
    cdef int32_t[::1] root = np.arange(cities, dtype=np.int32), cheapest = np.empty_like(root)
    cdef int32_t[::1] crossing = np.arange(edges.shape[0], dtype=np.int32)
    cdef int32_t[::1] taken = np.empty(cities - 2, dtype=np.int32)
    cdef int city, place, edge, first, second, left = edges.shape[0], kept, count = 0
    while left > 0:
        cheapest[:] = -1
        kept = 0
        for place in range(left):  # in rising order, so that ties cannot close a cycle
            edge = crossing[place]
            first, second = root[edges[edge, 0]], root[edges[edge, 1]]
            if first != second:
                crossing[kept] = edge
                kept += 1
                if cheapest[first] < 0 or costs[edge] < costs[cheapest[first]]:
                    cheapest[first] = edge
                if cheapest[second] < 0 or costs[edge] < costs[cheapest[second]]:
                    cheapest[second] = edge
        left = kept
        for city in range(cities):
            edge = cheapest[city]
            if edge >= 0:
                first, second = find(&root[0], edges[edge, 0]), find(&root[0], edges[edge, 1])
                if first != second:
                    root[first], taken[count] = second, edge
                    count += 1
        for city in range(cities):
            root[city] = find(&root[0], city)
    return np.asarray(taken)[:count]


cdef inline int find(int32_t *root, int city) noexcept nogil:
    while root[city] != city:
        root[city] = root[root[city]]
        city = root[city]
    return city
