"""Prepares what the kernel `focused` knows of the map: an order of the cities, and their lists.

The cities are renumbered in the order of a k-d tree, so that cities which are near each other are
also near in memory. Each city then gets two neighbour lists, one for the ants and a shorter one for
local search. A list takes the nearest cities in each quadrant first, so that a city at the edge of
a cluster also has neighbours outside that cluster.

The cities of a matrix keep their numbers, and their lists hold simply the nearest cities.
"""

from libc.math cimport fmax, pow
from libc.stdint cimport int32_t

from mmas_core.kernels.common.geometry cimport Geometry
from mmas_core.kernels.common.native cimport mmas_distance, mmas_interrupt, mmas_map
from mmas_core.kernels.focus.native cimport mmas_source
from mmas_core.kernels.search.neighbors cimport (
    Tree, mmas_match, mmas_nearest, mmas_nearest_by_quadrant, mmas_tree,
)
from mmas_core.kernels.search.searcher cimport mmas_neighbor

import numpy as np

from mmas_core.kernels.common.arrays import separate_rows
from mmas_core.kernels.search.nearest import nearest_in_matrix
from mmas_core.kernels.search.searcher import NEIGHBOR_DTYPE

cdef enum:
    NEIGHBORS_PER_QUADRANT = 2
    SEARCH_WIDTH = 8  # a city's neighbours for local search, which leaves room for four quadrants

# The heuristic takes any distance as at least this, so that two cities at one point have a finite
# weight.
cdef double LEAST_DISTANCE = 0.1


cdef class Layout(Job):
    """The cities' new numbers and their lists. layout.pxd describes the attributes.

    The lists are empty until the threads have done this job, whose items are the cities.

    Parameters
    ----------
    instance : Instance
        The cities.
    settings : Resolved
        These give the length of the ants' lists, beta and the number of threads.
    flat_heuristic : float32 array of shape (at least cities * settings.neighbors,), written
        The array for the weights without their trails.
    """

    def __init__(self, instance, settings, float[::1] flat_heuristic):
        """Renumber the cities, and allocate their lists."""
        cities = instance.cities
        search_width = min(<int> SEARCH_WIDTH, cities - 1)
        self.nearest_count = max(settings.neighbors, search_width)
        self.geometry = Geometry(instance)
        if instance.matrix is None:
            self.tree = Tree(self.geometry.space)
            old_numbers = self.tree.renumber()
            self.geometry.renumber(old_numbers, self.tree.space)
        else:
            old_numbers = np.arange(cities, dtype=np.int32)
            self.nearest_in_matrix = nearest_in_matrix(instance.matrix, self.nearest_count)
        new_numbers = np.empty_like(old_numbers)
        new_numbers[old_numbers] = np.arange(cities)
        self.to_instance = old_numbers
        self.to_engine = new_numbers

        self.ant_lists = np.empty((cities, settings.neighbors), dtype=np.int32)
        self.flat_heuristic = flat_heuristic
        self.search_lists = np.empty((cities, search_width), dtype=NEIGHBOR_DTYPE)
        self.beta = settings.beta
        bytes_per_neighbor = sizeof(mmas_match) + sizeof(mmas_neighbor) + sizeof(int32_t)
        scratch_bytes = self.nearest_count * bytes_per_neighbor
        self.scratch = separate_rows(settings.threads, scratch_bytes, np.uint8)
        self.can_stop = True  # for Ctrl-C, since there is no deadline yet
        self.open(0, cities, settings.threads)

    cdef with_instance_numbers(self, const int32_t *tour):
        """Return a copy of a tour of shape (cities,), with the instance's numbers."""
        cdef int place
        renumbered = np.empty(self.geometry.map.cities, dtype=np.int32)
        cdef int32_t[::1] cities = renumbered
        for place in range(cities.shape[0]):
            cities[place] = self.to_instance[tour[place]]
        return renumbered

    cdef mmas_source source(self, const float *weights):
        """Return what the C code reads, with these weights of the ants' lists and no tour yet."""
        return mmas_source(
            map=self.geometry.map,
            city_at=NULL,
            place_of=NULL,
            length=0,
            width=self.ant_lists.shape[1],
            search_width=self.search_lists.shape[1],
            neighbor=&self.ant_lists[0, 0],
            weight=weights,
            search_neighbor=&self.search_lists[0, 0],
        )

    cdef const mmas_tree *tree_or_null(self) noexcept nogil:
        """Return the k-d tree as the C code takes it, or NULL for a matrix."""
        return NULL if self.tree is None else &self.tree.tree

    cdef void do_item(self, int city, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Fill a city's two lists, and its row of the heuristic."""
        cdef const mmas_map *map = &self.geometry.map
        cdef mmas_match *heap = <mmas_match *> &self.scratch[part, 0]
        cdef mmas_neighbor *ant_list = <mmas_neighbor *> (heap + self.nearest_count)
        cdef int32_t *found = <int32_t *> (ant_list + self.nearest_count)
        cdef const int32_t *nearest = found
        cdef int32_t[SEARCH_WIDTH] preferred
        cdef int preferred_count = 0
        if self.tree is None:
            nearest = &self.nearest_in_matrix[city, 0]
        else:
            mmas_nearest(&self.tree.tree, city, self.nearest_count, heap, found)
            preferred_count = mmas_nearest_by_quadrant(
                &self.tree.tree,
                city,
                NEIGHBORS_PER_QUADRANT,
                nearest,
                self.nearest_count,
                heap,
                preferred,
            )

        cdef mmas_neighbor *search_list = &self.search_lists[city, 0]
        cdef int width = self.search_lists.shape[1]
        fill_list(map, city, preferred, preferred_count, nearest, search_list, width)
        width = self.ant_lists.shape[1]
        if width < SEARCH_WIDTH:
            preferred_count = 0  # a list too short for all four quadrants would favour the first
        fill_list(map, city, preferred, preferred_count, nearest, ant_list, width)

        # A weight is relative to that of the list's nearest city, which keeps the weights in range.
        cdef int slot
        cdef double closeness
        cdef float *heuristic = &self.flat_heuristic[<size_t> city * width]
        cdef double least_distance = fmax(ant_list[0].distance, LEAST_DISTANCE)
        for slot in range(width):
            self.ant_lists[city, slot] = ant_list[slot].city
            closeness = least_distance / fmax(ant_list[slot].distance, LEAST_DISTANCE)
            # With the usual beta, avoiding `pow` saves a twentieth of the set-up.
            heuristic[slot] = closeness * closeness if self.beta == 2 else pow(closeness, self.beta)


cdef void fill_list(
    const mmas_map *map,
    int city,
    const int32_t *preferred,
    int preferred_count,
    const int32_t *nearest,
    mmas_neighbor *neighbors,
    int width,
) noexcept nogil:
    """Fill a city's list with the preferred cities and then the nearest, and sort it by distance.

    Parameters
    ----------
    preferred : int32 array of shape (preferred_count,), read
        The cities that the list takes first. There are at most `width` of them.
    nearest : int32 array of shape (at least width,), read
        The city's nearest other cities, which fill up its list.
    neighbors : mmas_neighbor array of shape (width,), written
        The list.
    """
    cdef int size, slot
    cdef mmas_neighbor neighbor
    for size in range(width):
        if size < preferred_count:
            neighbor.city = preferred[size]
        else:
            while is_among(nearest[0], preferred, preferred_count):
                nearest += 1
            neighbor.city = nearest[0]
            nearest += 1
        neighbor.distance = mmas_distance(map, city, neighbor.city)

        slot = size
        while slot > 0 and neighbors[slot - 1].distance > neighbor.distance:
            neighbors[slot] = neighbors[slot - 1]
            slot -= 1
        neighbors[slot] = neighbor


cdef inline bint is_among(int city, const int32_t *cities, int count) noexcept nogil:
    """Return whether `city` is in `cities`, which has the shape (count,) and is only read."""
    cdef int i
    for i in range(count):
        if cities[i] == city:
            return True
    return False
