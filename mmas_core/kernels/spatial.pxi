# Neighbour lists and a first tour, from a k-d tree.

def search_space(const double[:, ::1] space, int count):
    """Each point's `count` nearest others, nearest first, and a nearest-neighbour tour."""
    cdef Py_ssize_t node, cities = space.shape[0]
    nearest, tour = np.empty((cities, count), dtype=np.int32), np.empty(cities, dtype=np.int32)
    cdef int32_t[:, ::1] nearest_view = nearest, numbers = np.empty((2, cities), dtype=np.int32)
    cdef int32_t[::1] tour_view = tour
    cdef uint8_t[:, ::1] flags = np.empty((2, cities), dtype=np.uint8)
    cdef uint8_t[::1] heap = np.empty(count * sizeof(mmas_found), dtype=np.uint8)
    cdef mmas_tree tree = mmas_tree(
        count=cities, points=&space[0, 0], order=&numbers[0, 0], axis=&flags[0, 0],
        remaining=&numbers[1, 0], is_taken=&flags[1, 0],
    )
    with nogil:
        mmas_build_tree(&tree)
    for node in range(cities):  # in the tree's order, which keeps its branches in the cache
        PyErr_CheckSignals()
        mmas_nearest(
            &tree, tree.order[node], count, <mmas_found *> &heap[0],
            &nearest_view[tree.order[node], 0],
        )
    with nogil:
        mmas_greedy_tour(&tree, &tour_view[0])
    return nearest, tour
