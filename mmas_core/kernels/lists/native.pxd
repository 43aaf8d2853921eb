# This file declares lists.h for Cython. The header describes each name in full.
#
# The guide is the tour that deposited last, and a place is a position in it. In the shapes below,
# `blocks` is width / 16, `places` is the cities rounded up to whole pages with a page to spare, and
# `patches` is places / MMAS_PATCH.

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from mmas_core.kernels.common.native cimport MMAS_AXES, mmas_interrupt, mmas_map, mmas_update
from mmas_core.kernels.search.searcher cimport mmas_search


cdef extern from "lists/lists.h" nogil:
    enum:
        MMAS_LEARNED  # the slots at the start of a list, for edges that deposits added
        MMAS_STRIDE  # the steps along the guide that an ant tries at once
        MMAS_WORD_BITS  # the tabu bits in a word
        MMAS_PATCH  # the places that share a word of tabu bits and a bounding box
        MMAS_PAGE  # tabu bits are allocated in multiples of this
        MMAS_WALKERS  # the most ants that one thread steps in turn

    # This is all that the threads share.
    ctypedef struct mmas_lists:
        mmas_map map  # the number of cities, and their distances
        int width  # the slots in a list
        double beta  # the exponent of the inverse distance in a weight
        bint is_flat  # whether the third axis of `space` is 0 throughout
        const double *space  # (cities, 3): the cities within the unit cube
        int32_t *neighbor  # (cities, width): the city in each slot
        uint32_t *distance  # (cities, width): the distance to that city
        float *heuristic  # (cities, width): the edge's weight without its trail
        float *trail  # (cities, width): the edge's trail
        float unlisted_trail  # the trail of any edge that never had a deposit
        int32_t *city_at  # (cities,): the city at each place
        int32_t *place_of  # (cities,): the place of each city
        int64_t *guide_length_to  # (cities,): the guide's length up to each place
        int32_t *neighbor_place  # (blocks, cities, 16): the place of the city in each slot
        float *weight  # (blocks, cities, 16): the edge's weight
        uint32_t *distance_by_place  # (blocks, cities, 16): the edge's length
        uint32_t *later_bound  # (blocks, cities): the largest product that later blocks could give
        uint32_t *risk[2]  # (cities,) for each direction: the chance that a guide step is beaten
        float *coordinate[MMAS_AXES]  # (places,) for each axis: `space` by place
        float *box_low[MMAS_AXES]  # (patches,) for each axis: the least coordinate in a patch
        float *box_high[MMAS_AXES]  # (patches,) for each axis: the greatest coordinate in a patch

    # This is one thread's task in an iteration, the memory that it works in, and its result.
    ctypedef struct mmas_workspace:
        uint64_t seed  # the colony's seed
        uint64_t iteration  # the number of this iteration
        int ants  # the ants of the whole colony
        int ants_per_claim  # how many ants the thread takes from `next_ant` at a time
        int walkers  # how many ants it steps in turn
        int *next_ant  # the first ant that no thread has claimed
        uint64_t *open[MMAS_WALKERS]  # (places / 64,) for each walker: its tabu bits
        int32_t *segments[MMAS_WALKERS]  # (2 * cities,) for each walker: its tour so far
        uint32_t *box_distances  # (patches,): scratch space for finding the nearest open city
        int32_t *tour  # (cities,): room to write out a finished tour
        mmas_search *search  # the thread's local search, or NULL if that is off
        mmas_interrupt *interrupt  # tells the thread when to stop, and takes its progress
        int32_t *every_tour  # (ants, cities): every ant's tour; NULL if not kept
        int64_t *every_length  # (ants,): the lengths of those tours; NULL if not kept
        int32_t *best_tour  # (cities,): the thread's shortest tour
        int64_t best_length  # the length of that tour
        int best_ant  # the ant that built it

    # These are the functions of one instruction set.
    ctypedef struct mmas_list_functions:
        # This builds one thread's tours.
        void (*walk)(const mmas_lists *lists, mmas_workspace *work) noexcept nogil
        # This deposits on the guide, and updates the lists in some patches.
        void (*update)(
            const mmas_lists *lists,
            const mmas_update *update,
            float amount,
            int first_patch,
            int end_patch,
        ) noexcept nogil

    float mmas_heuristic(double nearest, double distance, double beta)
    const mmas_list_functions *mmas_lists_for(int isa)
