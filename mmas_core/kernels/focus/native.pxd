# This file declares this folder's C headers for Cython. The headers describe each name in full.

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t

from mmas_core.kernels.common.native cimport mmas_interrupt, mmas_map, mmas_update_fn
from mmas_core.kernels.search.neighbors cimport mmas_tree
from mmas_core.kernels.search.searcher cimport mmas_neighbor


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
        const mmas_neighbor *search_neighbor  # (cities, search_width): the lists of local search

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
        int attempts  # how many random changes it may try, until one is worth offering
        double temperature  # the most by which it may lengthen the tour, in neighbour distances
        mmas_change *change  # where it writes its change
        int32_t *tour  # (cities,): where it writes its whole tour, or NULL

    # These are the functions of one instruction set.
    ctypedef struct mmas_focus_functions:
        void (*walk)(const mmas_source *, const mmas_ant *) noexcept nogil  # does one ant's work
        mmas_update_fn update  # evaporates trails, and recomputes weights

    ctypedef struct mmas_stretch:
        pass

    # A plan describes the merged tour, as stretches of the source tour in their new order.
    ctypedef struct mmas_plan:
        int count  # the number of stretches, or 0 if no ant offered a change
        mmas_stretch *stretches  # (cities,)

    const mmas_focus_functions *mmas_focus_for(int isa)
    void mmas_merge(mmas_source *, mmas_change *changes, int count, mmas_plan *, int32_t *scratch)
    void mmas_follow_plan(
        const mmas_plan *, const mmas_source *, int first_place, int end_place, int32_t *city_at
    )


cdef extern from "focus/bits.h" nogil:
    enum:
        MMAS_WORD_BITS  # the cities whose bits share one word

    void mmas_set_bit(uint32_t *words, int number)


cdef extern from "focus/greedy.h" nogil:
    enum:
        MMAS_GREEDY_ARRAYS  # the arrays of shape (cities,) in the scratch space

    int64_t mmas_greedy_edge_tour(
        const mmas_source *, const mmas_tree *, uint64_t key, int32_t *tour, int32_t *scratch
    )


cdef extern from "focus/crossover.h" nogil:
    enum:
        MMAS_CROSSOVER_ARRAYS  # the arrays of shape (cities + 1,) in one thread's scratch space

    # This is one tour of a population.
    ctypedef struct mmas_member:
        int32_t *city_at  # (cities,): the city at each place
        int32_t *place_of  # (cities,): the place of each city
        int32_t *links  # (cities, 2): the two cities beside each city, or -1 in a new tour
        uint32_t *is_stale  # one bit for each city: whether its links may be out of date

    # These count how many tours of a population have each edge of the ants' lists.
    ctypedef struct mmas_edge_counts:
        uint16_t *count  # (cities, width)
        const double *added_entropy  # (tours + 1,): what one more tour adds, by an edge's count

    int64_t mmas_cross(
        const mmas_source *source,
        mmas_member *parent,
        const mmas_member *donor,
        const mmas_edge_counts *counts,
        bint is_thorough,
        uint64_t key,
        int32_t *scratch,
        mmas_interrupt *interrupt,
    )
    void mmas_relink(const mmas_source *source, mmas_member *tour, mmas_edge_counts *counts)
