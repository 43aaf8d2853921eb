"""What `focused` starts from: cities in a spatial order, their lists, and a greedy-edge tour."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t, uint32_t

from mmas_core.kernels.common.geometry cimport Geometry
from mmas_core.kernels.common.native cimport mmas_distance

import numpy as np

from mmas_core.kernels.search.nearest import nearest_in_matrix
from mmas_core.kernels.search.neighbors import Tree

SEARCH_WIDTH, IN_A_QUADRANT = 8, 2
GREEDY_WIDTH = 6


def renumbered(Geometry geometry, int width):
    """Returns each city's old number, and the lists of ants and of local search."""
    cdef int cities = geometry.map.cities, search_width = min(SEARCH_WIDTH, cities - 1)
    if geometry.matrix is None:
        tree = Tree(geometry.space)
        geometry.renumber(old := tree.renumber())
        nearest = tree.nearest(max(width, search_width))
        around = tree.nearest_by_quadrant(IN_A_QUADRANT)
    else:
        old = np.arange(cities, dtype=np.int32)
        around = nearest = nearest_in_matrix(np.asarray(geometry.matrix), max(width, search_width))
    # A list too short for every quadrant would favour the first.
    for_ants = lists_of(geometry, around if width >= SEARCH_WIDTH else nearest, nearest, width)
    return old, for_ants, lists_of(geometry, around, nearest, search_width)


cdef lists_of(
    Geometry geometry, const int32_t[:, ::1] around, const int32_t[:, ::1] nearest, int width
):
    """Those around each city, filled up with its nearest, in order of distance; and how far."""
    cdef int32_t[:, ::1] lists = np.empty((len(nearest), width), dtype=np.int32)
    cdef uint32_t[:, ::1] distances = np.empty((len(nearest), width), dtype=np.uint32)
    cdef int city, size, offered, other, at, split = around.shape[1]
    cdef uint32_t distance
    for city in range(nearest.shape[0]):
        size = offered = 0
        while size < width:
            other = around[city, offered] if offered < split else nearest[city, offered - split]
            offered += 1
            at = 0
            while at < size and lists[city, at] != other:
                at += 1
            if other < 0 or at < size:
                continue
            distance = mmas_distance(&geometry.map, city, other)
            while at > 0 and distances[city, at - 1] > distance:
                lists[city, at], distances[city, at] = lists[city, at - 1], distances[city, at - 1]
                at -= 1
            lists[city, at], distances[city, at] = other, distance
            size += 1
    return np.asarray(lists), np.asarray(distances)


def greedy_edge_tour(Geometry geometry, lists):
    """Takes the shortest edges that keep to paths: from the lists, then among the paths' ends."""
    cities = geometry.map.cities
    links, far_end = np.full((cities, 2), -1, dtype=np.int32), np.arange(cities, dtype=np.int32)
    ends, others, paths = far_end.copy(), lists[:, :GREEDY_WIDTH], cities
    while True:
        joined = join_paths(geometry, ends, np.ascontiguousarray(others), links, far_end)
        paths -= joined
        ends = np.flatnonzero(links[:, 1] < 0).astype(np.int32)
        if paths == 1:
            return follow(links, ends[0])
        if joined < paths // 20:  # many equal distances, so that all want the same few
            others = np.column_stack([np.roll(ends, 1), np.roll(ends, 2)])
        else:
            others = ends[nearest_among(geometry, ends, min(GREEDY_WIDTH, len(ends) - 1))]


cdef nearest_among(Geometry geometry, cities, count):
    if geometry.matrix is None:
        return Tree(np.asarray(geometry.space)[cities]).nearest(count)
    return nearest_in_matrix(np.asarray(geometry.matrix)[np.ix_(cities, cities)], count)


cdef int join_paths(
    Geometry geometry, const int32_t[::1] ends, const int32_t[:, ::1] others,
    int32_t[:, ::1] links, int32_t[::1] far_end,
) except -1:
    cdef int64_t[::1] keys = np.empty(others.size, dtype=np.int64)
    cdef int64_t key
    cdef int edge, one, other, first, last, joined = 0, width = others.shape[1]
    for edge in range(keys.shape[0]):  # with its number in the key, ties fall alike on every CPU
        one, other = ends[edge // width], others[edge // width, edge % width]
        keys[edge] = mmas_distance(&geometry.map, one, other) << 30 | edge
    np.asarray(keys).sort()
    PyErr_CheckSignals()
    for key in keys:
        edge = key & (1 << 30) - 1
        one, other = ends[edge // width], others[edge // width, edge % width]
        if links[one, 1] < 0 and links[other, 1] < 0 and far_end[one] != other and one != other:
            links[one, <int> (links[one, 0] >= 0)] = other
            links[other, <int> (links[other, 0] >= 0)] = one
            first, last = far_end[one], far_end[other]
            far_end[first], far_end[last] = last, first
            joined += 1
    return joined


cdef follow(const int32_t[:, ::1] links, int city):
    cdef int32_t[::1] tour = np.empty(len(links), dtype=np.int32)
    cdef int place, previous = -1
    for place in range(tour.shape[0]):
        tour[place] = city
        previous, city = city, links[city, <int> (links[city, 0] == previous)]
    return np.asarray(tour)
