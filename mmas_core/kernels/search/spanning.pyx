"""Finds the minimum spanning trees from which bound.py computes the Held-Karp lower bound.

Each tree spans all cities but city 0. Every city has a penalty, and an edge's cost is its scaled
distance plus the penalties of both of its cities. Costs are whole numbers, so sums are exact.

`tree_over_all_edges` considers every pair of cities, and takes quadratic time. `tree_among`
considers only some given edges, and is fast enough for every step of the search for penalties.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport INT64_MAX, int32_t, int64_t

from mmas_core.kernels.common.geometry cimport Geometry
from mmas_core.kernels.common.native cimport mmas_distance

import numpy as np

# These are the columns of the edges in `tree_over_all_edges`.
cdef enum:
    OUTSIDE  # a city that is not yet in the tree
    INSIDE  # the city in the tree to which it has its cheapest edge

cdef enum:
    NO_EDGE = -1


def tree_over_all_edges(Geometry geometry, int64_t scale, const int64_t[::1] penalties):
    """Return a minimum spanning tree of all cities but city 0, by Prim's method.

    The tree grows from city 1, and always adds the city that has the cheapest edge into it.

    Parameters
    ----------
    geometry : Geometry
        The cities.
    scale : int
        The factor by which distances are multiplied.
    penalties : int64 array of shape (cities,), read
        What each city adds to the cost of its edges.

    Returns
    -------
    int32 array of shape (cities - 2, 2)
        The tree's edges, as pairs of cities.
    """
    cdef int cities = geometry.map.cities
    cdef int last_added = 1
    cdef int outside_count, row, last_row, cheapest_row, column, city
    cdef int64_t cost
    # The first `outside_count` rows hold each city outside the tree, with its cheapest edge into
    # the tree so far. The later rows are the tree's edges.
    cdef int32_t[:, ::1] edges = np.arange(2, cities, dtype=np.int32).repeat(2).reshape(-1, 2)
    cdef int64_t[::1] costs = np.full(cities - 2, INT64_MAX, dtype=np.int64)

    for outside_count in range(cities - 2, 0, -1):
        PyErr_CheckSignals()
        # Only the city that was added last can offer a cheaper edge than before.
        cheapest_row = 0
        for row in range(outside_count):
            city = edges[row, OUTSIDE]
            cost = scale * mmas_distance(&geometry.map, last_added, city)
            cost += penalties[last_added] + penalties[city]
            if cost < costs[row]:
                costs[row] = cost
                edges[row, INSIDE] = last_added
            if costs[row] < costs[cheapest_row]:
                cheapest_row = row

        # Add the cheapest edge to the tree, by swapping it with the last row that is outside.
        last_added = edges[cheapest_row, OUTSIDE]
        last_row = outside_count - 1
        costs[cheapest_row] = costs[last_row]
        for column in range(2):
            city = edges[cheapest_row, column]
            edges[cheapest_row, column] = edges[last_row, column]
            edges[last_row, column] = city
    return np.asarray(edges)


def tree_among(const int32_t[:, ::1] edges, const int64_t[::1] costs, int cities):
    """Return a minimum spanning tree that uses only the given edges, by Borůvka's method.

    At first each city is a component of its own. In each round, every component takes its cheapest
    edge to another component, which at least halves their number.

    Parameters
    ----------
    edges : int32 array of shape (edge_count, 2), read
        Pairs of cities. They must connect all cities but city 0, and must not touch city 0.
    costs : int64 array of shape (edge_count,), read
        The cost of each edge.
    cities : int
        The number of cities, including city 0.

    Returns
    -------
    int32 array of shape (cities - 2,)
        The rows of `edges` that are in the tree.
    """
    # A component is known by one of its cities, its root. At the start of each round, `root` leads
    # from every city straight to its root.
    cdef int32_t[::1] root = np.arange(cities, dtype=np.int32)
    cdef int32_t[::1] cheapest_edge = np.empty_like(root)  # by root
    # The first `crossing_count` of these are the edges that may still join two components.
    cdef int32_t[::1] crossing = np.arange(edges.shape[0], dtype=np.int32)
    cdef int crossing_count = edges.shape[0]
    cdef int32_t[::1] tree = np.empty(cities - 2, dtype=np.int32)
    cdef int tree_size = 0
    cdef int city, index, edge, one_root, other_root, kept

    while crossing_count > 0:
        # Find each component's cheapest edge, and drop the edges within a component. The edges stay
        # in rising order, so all components break ties alike, and ties cannot close a cycle.
        cheapest_edge[:] = NO_EDGE
        kept = 0
        for index in range(crossing_count):
            edge = crossing[index]
            one_root = root[edges[edge, 0]]
            other_root = root[edges[edge, 1]]
            if one_root != other_root:
                crossing[kept] = edge
                kept += 1
                if cheapest_edge[one_root] < 0 or costs[edge] < costs[cheapest_edge[one_root]]:
                    cheapest_edge[one_root] = edge
                if cheapest_edge[other_root] < 0 or costs[edge] < costs[cheapest_edge[other_root]]:
                    cheapest_edge[other_root] = edge
        crossing_count = kept

        # Join the components by those edges. Two components may have chosen the same edge.
        for city in range(cities):
            edge = cheapest_edge[city]
            if edge >= 0:
                one_root = find(&root[0], edges[edge, 0])
                other_root = find(&root[0], edges[edge, 1])
                if one_root != other_root:
                    root[one_root] = other_root
                    tree[tree_size] = edge
                    tree_size += 1
        for city in range(cities):
            root[city] = find(&root[0], city)
    return np.asarray(tree)[:tree_size]


cdef inline int find(int32_t *root, int city) noexcept nogil:
    """Return the root of a city's component.

    `root`, of shape (cities,), leads from each city towards its root, and from a root to itself. It
    is read and written: the path from `city` is halved, which speeds up later calls.
    """
    while root[city] != city:
        root[city] = root[root[city]]
        city = root[city]
    return city
