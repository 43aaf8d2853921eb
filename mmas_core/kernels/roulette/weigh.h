/* This header copies weights from the matrix into the lists of the kernel `proportional`, and works
 * out the safe ranges along the guide. roulette.h describes both. The file that includes it defines
 * LANES, the lanes of a block. */
#pragma once

#include "roulette.h"

/* A safe range is narrowed by this at each end, which is far more than a spin's rounding errors. */
#define SAFETY_MARGIN 1e-5f

/* Return the step along the guide from `city` to `ahead`, for an ant that has visited `behind`.
 *
 * Let w be the weight of the step. Let B and A be the weights that come before and after it on the
 * wheel, of cities that are open. The wheel stops at the step for deviates from B / (B + w + A) to
 * (B + w) / (B + w + A). The first is largest if A is 0 and all of B is open. The second is smallest
 * if B is 0 and all of A is open. */
static inline mmas_guide_step guide_step(const mmas_roulette *roulette, int city, int ahead,
                                         int behind)
{
    const size_t list = (size_t)city * roulette->blocks * LANES;
    const uint16_t *slot_city = roulette->slot_city + list;
    const float *slot_weight = roulette->slot_weight + list;
    const int slots = roulette->blocks * LANES;

    int found = 0; /* one more than the step's slot */
    for (int slot = 0; slot < slots; slot++)
        found |= slot_city[slot] == ahead ? slot + 1 : 0;
    if (!found)
        return (mmas_guide_step){.safe_from = 1, .safe_below = 0, .city = ahead};
    const int step_slot = found - 1;
    const int step_rank = step_slot % LANES * roulette->blocks + step_slot / LANES;

    float before = 0;
    float after = 0;
#pragma omp simd reduction(+ : before, after)
    for (int slot = 0; slot < slots; slot++) {
        const int rank = (unsigned)slot % LANES * roulette->blocks + (unsigned)slot / LANES;
        const int may_be_open = (slot_city[slot] != behind) & (slot_city[slot] != city);
        const float weight = slot_weight[slot];
        before += may_be_open & (rank < step_rank) ? weight : 0;
        after += may_be_open & (rank > step_rank) ? weight : 0;
    }
    const float weight = slot_weight[step_slot];
    return (mmas_guide_step){
        .safe_from = before / (before + weight) + SAFETY_MARGIN,
        .safe_below = weight / (weight + after) - SAFETY_MARGIN,
        .city = ahead,
        .distance = roulette->slot_distance[list + step_slot],
    };
}

/* Fill the lists of some cities from their rows of weights, and their steps along the guide. */
static void update_lists(const mmas_roulette *roulette, int first_city, int end_city)
{
    const int cities = roulette->map.cities;
    const int slots = roulette->blocks * LANES;
    for (int city = first_city; city < end_city; city++) {
        const float *row = roulette->matrices.weights + city * roulette->matrices.stride;
        const size_t list = (size_t)city * slots;
        for (int slot = 0; slot < slots; slot++)
            roulette->slot_weight[list + slot] = row[roulette->slot_city[list + slot]];
    }
    for (int city = first_city; city < end_city; city++) {
        const int place = roulette->place_of[city];
        const int is_first = place == 0;
        const int is_last = place == cities - 1;
        const int previous = roulette->city_at[is_first ? cities - 1 : place - 1];
        const int next = roulette->city_at[is_last ? 0 : place + 1];
        mmas_guide_step backwards = guide_step(roulette, city, previous, next);
        mmas_guide_step forwards = guide_step(roulette, city, next, previous);
        /* An ant must not follow the guide past either end of its array. */
        if (is_first)
            backwards.safe_below = 0;
        if (is_last)
            forwards.safe_below = 0;
        roulette->guide_steps[MMAS_BACKWARDS][place] = backwards;
        roulette->guide_steps[MMAS_FORWARDS][place] = forwards;
    }
}
