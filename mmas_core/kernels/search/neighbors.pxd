# This file declares kdtree.h for Cython, and the attributes of Tree, which neighbors.pyx describes.

from libc.stdint cimport int32_t, uint8_t


# The header describes each field and function.
cdef extern from "search/kdtree.h" nogil:
    ctypedef struct mmas_tree:
        int count
        const double *points
        int32_t *order
        uint8_t *axis
        int32_t *remaining
        uint8_t *is_taken

    ctypedef struct mmas_match:
        double squared_distance
        int32_t node

    void mmas_build_tree(mmas_tree *tree)
    void mmas_nearest(const mmas_tree *, int point, int count, mmas_match *heap, int32_t *nearest)
    int mmas_nearest_by_quadrant(
        const mmas_tree *tree,
        int point,
        int count,
        const int32_t *nearest,
        int nearest_count,
        mmas_match *heap,
        int32_t *found,
    )
    void mmas_greedy_tour(mmas_tree *tree, int32_t *tour)


cdef class Tree:
    cdef mmas_tree tree  # what the C code takes, with pointers into the arrays below
    cdef const double[:, ::1] space  # (cities, 3): the coordinates
    cdef int32_t[::1] order  # (cities,): the city at each node
    cdef int32_t[::1] remaining  # (cities,): the cities in each subtree that no tour has taken
    cdef uint8_t[::1] axis  # (cities,): the axis along which each node splits its subtree
    cdef uint8_t[::1] is_taken  # (cities,): whether a tour has taken each node's city
