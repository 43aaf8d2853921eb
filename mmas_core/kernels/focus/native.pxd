# This file declares focus.h for Cython. The header describes each name in full.

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t

from mmas_core.kernels.common.native cimport mmas_map, mmas_update_fn


cdef extern from "focus/focus.h" nogil:
    enum:
        MMAS_MERGE_ARRAYS  # the arrays of shape (cities,) that `mmas_merge` needs as scratch space

    # This is all that ants read. A place is an index into the source tour, which the ants change.
    ctypedef struct mmas_source:
        mmas_map map  # the number of cities, and their distances
        int32_t *city_at  # (cities,): the city at each place
        int32_t *place_of  # (cities,): the place of each city
        int64_t length  # the length of the source tour
        int width  # the neighbours that each city has for ants to draw from
        int search_width  # the neighbours that each city has for local search
        const int32_t *neighbor  # (cities, width): where an ant may go from each city
        const float *weight  # (cities, width): the weights of those edges
        const int32_t *search_neighbor  # (cities, search_width): the lists of local search
        const uint32_t *search_distance  # (cities, search_width): the distances to those cities

    ctypedef struct mmas_edge:
        int32_t origin "from"  # the city at one end
        int32_t destination "to"  # the city at the other end

    # A change is how one ant's tour differs from the source tour.
    ctypedef struct mmas_change:
        int64_t gain  # how much shorter the ant's tour is, which may be negative
        int32_t count  # the edges in each list below, or 0 if the ant offers no change
        int32_t is_merged  # whether `mmas_merge` has made the change
        mmas_edge *removed  # (count,): the source tour's edges that the ant's tour lacks
        mmas_edge *added  # (count,): the edges that replace them

    # This is one ant's task.
    ctypedef struct mmas_ant:
        uint64_t key  # the key from which its random choices follow
        int city  # the city at which it starts, or near which it starts
        int only_searches  # whether it only searches from `city`, without a random change first
        double temperature  # the most by which it may lengthen the tour, in neighbour distances
        mmas_change *change  # where it writes its change
        int32_t *tour  # (cities,): where it writes its whole tour, or NULL

    # These are the functions of one instruction set.
    ctypedef struct mmas_focus_functions:
        void (*walk)(const mmas_source *, const mmas_ant *) noexcept nogil  # does one ant's work
        mmas_update_fn update  # evaporates trails, and recomputes weights

    const mmas_focus_functions *mmas_focus_for(int isa)
    void mmas_merge(mmas_source *source, mmas_change *changes, int count, int32_t *scratch)


cdef extern from "focus/crossover.h" nogil:
    enum:
        MMAS_CROSSOVER_ARRAYS  # the arrays of shape (cities + 1,) in one thread's scratch space

    # This is one tour of a population.
    ctypedef struct mmas_member:
        int32_t *city_at  # (cities,): the city at each place
        int32_t *place_of  # (cities,): the place of each city

    # A child is its parent's tour, cut into paths and joined in another way.
    ctypedef struct mmas_child:
        int64_t gain  # how much shorter it is than its parent
        int32_t count  # the number of paths, or 0 if there is no child

    # These count how many tours of a population have each edge of the ants' lists.
    ctypedef struct mmas_edge_counts:
        uint16_t *count  # (cities, width)
        const double *entropy  # (tours + 2,): an edge's term in the entropy, by its count

    void mmas_cross(
        const mmas_source *source,
        const mmas_member *parent,
        const mmas_member *donor,
        const mmas_edge_counts *counts,
        uint64_t key,
        mmas_child *best,
        int32_t *scratch,
    )
    void mmas_count_tour(const mmas_source *, const mmas_member *, mmas_edge_counts *)
    void mmas_count_child(
        const mmas_source *, const mmas_member *, const mmas_child *, mmas_edge_counts *
    )
    void mmas_replace_parent(int cities, mmas_member *, const mmas_child *, int32_t *scratch)
