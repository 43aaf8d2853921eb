/* This header has the trail update of the kernel `candidates`, whose data lists.h describes.
 *
 * The guide is the tour that deposits, and a place is a position in it. The update passes along the
 * guide. At each place it deposits on the city's two guide edges, evaporates the trails of the
 * city's candidate list, and writes out all that the next iteration's ants need at that place: the
 * list's weights, bounds on them, and the risks of the two steps along the guide. A place changes
 * only its own city's list, so threads can update different places at once.
 *
 * The file of each instruction set includes this through walk.h, after it defines lanes_equal. */
#include "lists.h"
#include "common/update.h"

#define PREFETCH_PLACES_AHEAD 6
#define PREFETCHED_BLOCKS 2 /* of a list; a list of the default 20 neighbours has two */

/* Adding this to a float's bits multiplies the float by 2^31, the largest deviate that
 * largest_product draws. A float's exponent starts at bit 23. */
#define TIMES_LARGEST_DEVIATE (31u << 23)

/* Return the slot of `list`, of shape (width,), that holds `city`, or -1 if there is none. A whole
 * block of slots is compared at once. */
static inline int find_slot(const int32_t *list, int width, int city)
{
    for (int start = 0; start < width; start += MMAS_LANES) {
        const unsigned matches = lanes_equal(list + start, city);
        if (matches)
            return start + __builtin_ctz(matches);
    }
    return -1;
}

/* Return the slot of `other` in the list of `city`, and add `other` to the list if it is missing.
 * It then takes an empty learned slot, or else the learned slot with the weakest trail. It never
 * replaces the city `spared`, which is at the end of the city's other guide edge. */
static inline int slot_for(const mmas_lists *lists, int city, int other, int spared)
{
    const size_t row = (size_t)city * lists->width;
    int32_t *list = lists->neighbor + row;
    int slot = find_slot(list, lists->width, other);
    if (slot >= 0)
        return slot;

    /* An empty slot counts as having no trail, so it is taken first. */
    float weakest = INFINITY;
    for (int learned = 0; learned < MMAS_LEARNED; learned++) {
        const float trail = list[learned] == city ? 0 : lists->trail[row + learned];
        if (trail < weakest && list[learned] != spared) {
            weakest = trail;
            slot = learned;
        }
    }
    list[slot] = other;
    lists->distance[row + slot] = (uint32_t)mmas_distance(&lists->map, city, other);
    lists->heuristic[row + slot] = mmas_heuristic(lists->distance[row + MMAS_LEARNED],
                                                  lists->distance[row + slot], lists->beta);
    lists->trail[row + slot] = lists->unlisted_trail;
    return slot;
}

/* Return the risk of a guide edge of this weight, if the heaviest edge off the guide weighs
 * `rival`. It is the chance that weight times a uniform deviate is at most `rival`, in units of
 * 2^-32. */
static inline uint32_t risk_of(float weight, float rival)
{
    return rival >= weight ? UINT32_MAX : (uint32_t)(rival / (double)weight * 0x1p32);
}

/* Deposit `amount` on the two guide edges of the city at `place`, update that city's list, and
 * write the list out by place. */
static inline void update_place(const mmas_lists *lists, const mmas_update *update, float amount,
                                int place)
{
    const int cities = lists->map.cities;
    const int width = lists->width;
    const int blocks = width / MMAS_LANES;
    const int city = lists->city_at[place];
    const int previous = lists->city_at[place ? place - 1 : cities - 1];
    const int next = lists->city_at[place + 1 < cities ? place + 1 : 0];
    const int previous_slot = slot_for(lists, city, previous, next);
    const int next_slot = slot_for(lists, city, next, previous);
    const size_t row = (size_t)city * width;

    lists->trail[row + previous_slot] += amount;
    lists->trail[row + next_slot] += amount;
    lists->guide_length_to[place] = lists->distance[row + previous_slot];

    /* Go through the blocks from the last to the first, so that `heaviest_bits` covers just the
     * later blocks when a block's bound is written. `rival_bits` becomes the heaviest weight off
     * the guide. Both are kept as bits, since positive floats are ordered as their bits are, and
     * integer maxima vectorise. */
    int32_t heaviest_bits = 0;
    int32_t rival_bits = 0;
    for (int block = blocks - 1; block >= 0; block--) {
        const size_t by_city = row + (size_t)block * MMAS_LANES;
        const size_t by_place = block_of(lists, place, block) * MMAS_LANES;
        float *restrict weight = lists->weight + by_place;
        update_blocks(update, lists->trail + by_city, lists->heuristic + by_city, weight, 1);
        for (int lane = 0; lane < MMAS_LANES; lane++)
            lists->neighbor_place[by_place + lane] =
                lists->place_of[lists->neighbor[by_city + lane]];
        memcpy(lists->distance_by_place + by_place, lists->distance + by_city,
               MMAS_LANES * sizeof *lists->distance_by_place);
        lists->later_bound[block_of(lists, place, block)] =
            heaviest_bits ? (uint32_t)heaviest_bits + TIMES_LARGEST_DEVIATE : 0;

        /* Take both maxima over this block. The two guide edges are masked to 0 for the second,
         * since a branch would keep the loop from vectorising. */
#pragma omp simd reduction(max : heaviest_bits, rival_bits)
        for (int lane = 0; lane < MMAS_LANES; lane++) {
            const int slot = block * MMAS_LANES + lane;
            const int32_t bits = (int32_t)bits_of(weight[lane]);
            const int32_t off_guide_bits = bits & -((slot != previous_slot) & (slot != next_slot));
            heaviest_bits = bits > heaviest_bits ? bits : heaviest_bits;
            rival_bits = off_guide_bits > rival_bits ? off_guide_bits : rival_bits;
        }
    }
    float rival;
    memcpy(&rival, &rival_bits, sizeof rival);

    /* At either end of the guide, the adjacent tabu bits do not show whether the far end is still
     * open. So a step from there has the highest risk, and the ant always weighs the list. */
    const int is_end = place == 0 || place == cities - 1;
    lists->risk[0][place - 1] =
        is_end ? UINT32_MAX : risk_of(lists->weight[slot_of(lists, place, previous_slot)], rival);
    lists->risk[1][place + 1] =
        is_end ? UINT32_MAX : risk_of(lists->weight[slot_of(lists, place, next_slot)], rival);
}

/* Prefetch a city's list and coordinates. The guide visits the cities in no order that the hardware
 * could foresee. */
MMAS_PREFETCHER void prefetch_city(const mmas_lists *lists, int city)
{
    const size_t row = (size_t)city * lists->width;
    for (int slot = 0; slot < PREFETCHED_BLOCKS * MMAS_LANES; slot += MMAS_LANES) {
        __builtin_prefetch(lists->neighbor + row + slot);
        __builtin_prefetch(lists->distance + row + slot);
        __builtin_prefetch(lists->heuristic + row + slot);
        __builtin_prefetch(lists->trail + row + slot);
    }
    __builtin_prefetch(lists->space + MMAS_AXES * city);
}

/* Deposit `amount` on the guide's edges and update the lists, for the places in the patches from
 * `first_patch` up to `end_patch`. The caller has written the new guide to city_at and place_of.
 * This leaves in guide_length_to only the length of the edge into each place, and the caller must
 * add those up once all threads are done. */
static void update_lists(const mmas_lists *lists, const mmas_update *update, float amount,
                         int first_patch, int end_patch)
{
    for (int patch = first_patch; patch < end_patch; patch++) {
        const int start = patch * MMAS_PATCH;
        const int end =
            start + MMAS_PATCH < lists->map.cities ? start + MMAS_PATCH : lists->map.cities;
        for (int place = start; place < end; place++) {
            if (lists->map.cities > MMAS_CITIES_IN_CACHE &&
                place + PREFETCH_PLACES_AHEAD < lists->map.cities)
                prefetch_city(lists, lists->city_at[place + PREFETCH_PLACES_AHEAD]);
            update_place(lists, update, amount, place);
        }
        /* Copy the patch's coordinates into the guide's order, and find its bounding box. */
        for (int axis = 0; axis < MMAS_AXES; axis++) {
            float low = INFINITY;
            float high = -INFINITY;
            for (int place = start; place < end; place++) {
                const float value = (float)lists->space[MMAS_AXES * lists->city_at[place] + axis];
                lists->coordinate[axis][place] = value;
                low = value < low ? value : low;
                high = value > high ? value : high;
            }
            lists->box_low[axis][patch] = low;
            lists->box_high[axis][patch] = high;
        }
    }
}
