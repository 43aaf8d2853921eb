/* This file compiles the kernel `proportional` in plain C. It provides the functions that walk.h
 * specifies. A block has one lane, so the slots of a list are in the order of their ranks. */
#include "common/update.h"
#include "roulette.h"

#define LANES 1
/* A spin keeps the partial sums of so many slots. It computes those of any later slots again. */
#define KEPT_SUMS 32

/* Return a slot's weight, or 0 if it is not open. A branch on that would often be mispredicted. */
MMAS_INLINE float open_weight(mmas_list_view list, int slot)
{
    union {
        float value;
        uint32_t bits;
    } weight = {list.weight[slot]};
    weight.bits &= -mmas_is_open(list.open, list.city[slot]);
    return weight.value;
}

MMAS_INLINE int spin(mmas_list_view list, float deviate)
{
    const int kept = list.blocks < KEPT_SUMS ? list.blocks : KEPT_SUMS;
    float ends[KEPT_SUMS];
    float total = 0;
    for (int slot = 0; slot < kept; slot++) {
        total += open_weight(list, slot);
        ends[slot] = total;
    }
    float end = total;
    for (int slot = kept; slot < list.blocks; slot++)
        total += open_weight(list, slot);
    if (total == 0)
        return MMAS_NO_SLOT;

    /* The deviate is at most 1 - 2^-24, so the stop is below the total even after rounding. The
     * first slot that ends after the stop is therefore an open one. */
    const float stop = deviate * total;
    int slot = 0;
    for (int earlier = 0; earlier < kept; earlier++)
        slot += ends[earlier] <= stop;
    if (slot < kept)
        return slot;
    for (; end <= stop; slot++)
        end += open_weight(list, slot);
    return slot - 1;
}

MMAS_INLINE int heaviest_slot(mmas_list_view list)
{
    int chosen = MMAS_NO_SLOT;
    float heaviest = 0;
    for (int slot = 0; slot < list.blocks; slot++) {
        const float weight = open_weight(list, slot);
        chosen = weight > heaviest ? slot : chosen;
        heaviest = weight > heaviest ? weight : heaviest;
    }
    return chosen;
}

MMAS_INLINE int heaviest_city(const float *row, const uint64_t *open, int cities)
{
    int chosen = 0;
    float heaviest = 0;
    for (int first = 0; first < cities; first += MMAS_WORD_BITS) {
        for (uint64_t left = open[first / MMAS_WORD_BITS]; left; left &= left - 1) {
            const int city = first + __builtin_ctzll(left);
            chosen = row[city] > heaviest ? city : chosen;
            heaviest = row[city] > heaviest ? row[city] : heaviest;
        }
    }
    return chosen;
}

MMAS_INLINE void set_weight(const uint16_t *slot_city, float *slot_weight, int blocks, int city,
                            float weight)
{
#pragma omp simd
    for (int slot = 0; slot < blocks; slot++)
        slot_weight[slot] = slot_city[slot] == city ? weight : slot_weight[slot];
}

#include "colony_system.h"
#include "weigh.h"

const mmas_roulette_functions mmas_roulette_portable = {
    LANES, walk_roulette, walk_together, update_tour, update_lists, spin_once, update_blocks};
