"""Prepares what the kernel `focused` starts from: an order of the cities, their lists, and a tour.

The cities are renumbered in the order of a k-d tree, so that cities which are near each other are
also near in memory. Each city then gets two neighbour lists, one for the ants and a shorter one for
local search. A list takes the nearest cities in each quadrant first, so that a city at the edge of
a cluster also has neighbours outside that cluster.

The first tour is a greedy-edge tour. Every city starts as a path of its own, and the shortest edges
that join the ends of two paths are added until one path is left.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from mmas_core.kernels.common.geometry cimport Geometry
from mmas_core.kernels.common.native cimport mmas_distance, mmas_hash

from typing import NamedTuple

import numpy as np

from mmas_core.kernels.search.nearest import nearest_in_matrix
from mmas_core.kernels.search.neighbors import Tree

SEARCH_WIDTH = 8  # the neighbours that each city has for local search
NEIGHBORS_PER_QUADRANT = 2
GREEDY_WIDTH = 6  # the edges that each end of a path tries in one round of the greedy-edge tour
# A round has stalled if it makes fewer than one join for this many paths that are left.
PATHS_PER_JOIN_WHEN_STALLED = 20

cdef enum:
    NO_CITY = -1
    EDGE_BITS = 30  # the lowest bits of an edge's sort key, which hold the edge's number


class NeighborLists(NamedTuple):
    """A list of neighbours for each city, nearest first."""

    cities: np.ndarray  # int32, (cities, width): the neighbours
    distances: np.ndarray  # uint32, (cities, width): the distances to them


class SpatialLayout(NamedTuple):
    """The cities' new order, and their neighbour lists by the new numbers."""

    old_numbers: np.ndarray  # int32, (cities,): each city's number in the instance
    ant_lists: NeighborLists  # the edges among which ants draw
    search_lists: NeighborLists  # the edges that local search tries


def renumbered(Geometry geometry, int width):
    """Renumber the cities of `geometry` in a spatial order, and return their `SpatialLayout`.

    `width` is the length of the ants' lists. The cities of a matrix keep their numbers, and their
    lists hold simply the nearest cities.
    """
    cdef int cities = geometry.map.cities
    cdef int search_width = min(SEARCH_WIDTH, cities - 1)
    cdef int longer_width = max(width, search_width)
    if geometry.matrix is None:
        tree = Tree(geometry.space)
        old_numbers = tree.renumber()
        geometry.renumber(old_numbers)
        nearest = tree.nearest(longer_width)
        by_quadrant = tree.nearest_by_quadrant(NEIGHBORS_PER_QUADRANT)
    else:
        old_numbers = np.arange(cities, dtype=np.int32)
        nearest = nearest_in_matrix(np.asarray(geometry.matrix), longer_width)
        by_quadrant = nearest

    if width >= SEARCH_WIDTH:
        ant_lists = lists_of(geometry, by_quadrant, nearest, width)
    else:
        # A list that is too short for all four quadrants would favour the first ones.
        ant_lists = lists_of(geometry, nearest, nearest, width)
    search_lists = lists_of(geometry, by_quadrant, nearest, search_width)
    return SpatialLayout(old_numbers, ant_lists, search_lists)


cdef lists_of(
    Geometry geometry, const int32_t[:, ::1] preferred, const int32_t[:, ::1] nearest, int width
):
    """Return `NeighborLists` of `width` cities each: the preferred ones, and then the nearest.

    Parameters
    ----------
    preferred : int32 array of shape (cities, any), read
        The cities that each list takes first. Negative entries are skipped.
    nearest : int32 array of shape (cities, at least width), read
        Each city's nearest other cities, which fill up its list.
    """
    cdef int32_t[:, ::1] lists = np.empty((len(nearest), width), dtype=np.int32)
    cdef uint32_t[:, ::1] distances = np.empty((len(nearest), width), dtype=np.uint32)
    cdef int preferred_count = preferred.shape[1]
    cdef int city, size, tried, neighbor, slot
    cdef uint32_t distance
    for city in range(nearest.shape[0]):
        size = 0
        tried = 0
        while size < width:
            if tried < preferred_count:
                neighbor = preferred[city, tried]
            else:
                neighbor = nearest[city, tried - preferred_count]
            tried += 1
            if neighbor < 0 or is_among(neighbor, &lists[city, 0], size):
                continue

            # Insert the neighbour so that the list stays sorted by distance.
            distance = mmas_distance(&geometry.map, city, neighbor)
            slot = size
            while slot > 0 and distances[city, slot - 1] > distance:
                lists[city, slot] = lists[city, slot - 1]
                distances[city, slot] = distances[city, slot - 1]
                slot -= 1
            lists[city, slot] = neighbor
            distances[city, slot] = distance
            size += 1
    return NeighborLists(np.asarray(lists), np.asarray(distances))


cdef inline bint is_among(int city, const int32_t *cities, int count) noexcept nogil:
    """Return whether `city` is in `cities`, which has the shape (count,) and is only read."""
    cdef int i
    for i in range(count):
        if cities[i] == city:
            return True
    return False


def greedy_edge_tour(Geometry geometry, neighbors, uint64_t random_key=0):
    """Return a greedy-edge tour, as an int32 array of shape (cities,).

    Paths are joined in rounds. The first round tries the edges to each city's neighbours, and each
    later round tries the edges among the ends of the paths that are left.

    Parameters
    ----------
    geometry : Geometry
        The cities.
    neighbors : int32 array of shape (cities, any), read
        Each city's neighbours, nearest first.
    random_key : int
        Unless it is 0, each edge counts as longer by a random share, which follows from this key.
    """
    cities = geometry.map.cities
    links = np.full((cities, 2), NO_CITY, dtype=np.int32)
    far_end = np.arange(cities, dtype=np.int32)
    ends = np.arange(cities, dtype=np.int32)
    partners = neighbors[:, :GREEDY_WIDTH]
    paths = cities
    while True:
        partners = np.ascontiguousarray(partners)
        joins = join_paths(geometry, ends, partners, links, far_end, random_key)
        paths -= joins
        ends = np.flatnonzero(links[:, 1] == NO_CITY).astype(np.int32)
        if paths == 1:
            return follow(links, ends[0])
        if joins < paths // PATHS_PER_JOIN_WHEN_STALLED:
            # With many equal distances, all ends want the same few partners. So each end tries the
            # two ends before it instead.
            partners = np.column_stack([np.roll(ends, 1), np.roll(ends, 2)])
        else:
            partners_per_end = min(GREEDY_WIDTH, len(ends) - 1)
            partners = ends[nearest_among(geometry, ends, partners_per_end)]


cdef nearest_among(Geometry geometry, cities, count):
    """Return, for each of some cities, the `count` nearest others among them.

    `cities` is an int32 array of shape (n,), which is only read. The result has the shape
    (n, count), and holds indices into `cities`.
    """
    if geometry.matrix is None:
        points = np.asarray(geometry.space)[cities]
        return Tree(points).nearest(count)
    distances = np.asarray(geometry.matrix)[np.ix_(cities, cities)]
    return nearest_in_matrix(distances, count)


cdef int join_paths(
    Geometry geometry,
    const int32_t[::1] ends,
    const int32_t[:, ::1] partners,
    int32_t[:, ::1] links,
    int32_t[::1] far_end,
    uint64_t random_key,
) except -1:
    """Try some edges from the shortest on, and add each that joins two paths. Return how many do.

    Parameters
    ----------
    ends : int32 array of shape (n,), read
        The cities at the ends of the paths.
    partners : int32 array of shape (n, width), read
        The cities to which each end may be joined.
    links : int32 array of shape (cities, 2), read and written
        The cities to which each city is joined, or NO_CITY. The first column is filled first.
    far_end : int32 array of shape (cities,), read and written
        For each end of a path, the path's other end.
    random_key : int
        As for `greedy_edge_tour`.
    """
    cdef int64_t[::1] keys = np.empty(partners.size, dtype=np.int64)
    cdef int64_t key, length
    cdef int width = partners.shape[1]
    cdef int joins = 0
    cdef int edge, one, other, one_far_end, other_far_end

    # An edge's number is its index in the flattened `partners`. That number is part of its key, so
    # that ties are broken alike on every CPU.
    for edge in range(keys.shape[0]):
        one = ends[edge // width]
        other = partners[edge // width, edge % width]
        length = mmas_distance(&geometry.map, one, other)
        if random_key:
            length = lengthened(length, one, other, random_key)
        keys[edge] = (length << EDGE_BITS) | edge
    np.asarray(keys).sort()
    PyErr_CheckSignals()

    for key in keys:
        edge = key & ((1 << EDGE_BITS) - 1)
        one = ends[edge // width]
        other = partners[edge // width, edge % width]
        if links[one, 1] != NO_CITY or links[other, 1] != NO_CITY:
            continue  # one of the cities is no longer an end
        if far_end[one] == other or one == other:
            continue  # the edge would close a cycle
        add_link(&links[one, 0], other)
        add_link(&links[other, 0], one)
        one_far_end = far_end[one]
        other_far_end = far_end[other]
        far_end[one_far_end] = other_far_end
        far_end[other_far_end] = one_far_end
        joins += 1
    return joins


cdef inline int64_t lengthened(int64_t length, int one, int other, uint64_t key) noexcept nogil:
    """Return an edge's length plus a random share of it, which is the same in both directions."""
    cdef uint64_t edge = <uint64_t> min(one, other) << 32 | max(one, other)
    cdef double share = (mmas_hash(key ^ edge) >> 11) * 2.0**-53  # in [0, 1)
    return length + <int64_t> (share * length)


cdef inline void add_link(int32_t *links, int city) noexcept nogil:
    """Write `city` to the first free entry of one city's `links`, which have the shape (2,)."""
    if links[0] == NO_CITY:
        links[0] = city
    else:
        links[1] = city


cdef follow(const int32_t[:, ::1] links, int city):
    """Return the cities of the one path that is left, in order from its end `city`.

    `links`, of shape (cities, 2), holds the cities to which each city is joined, and is only read.
    The result is an int32 array of shape (cities,).
    """
    cdef int32_t[::1] tour = np.empty(len(links), dtype=np.int32)
    cdef int previous = NO_CITY
    cdef int place, following
    for place in range(tour.shape[0]):
        tour[place] = city
        following = links[city, 0]
        if following == previous:
            following = links[city, 1]
        previous = city
        city = following
    return np.asarray(tour)
