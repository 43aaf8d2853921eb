/* This file compiles the kernel `proportional` in plain C. It provides the functions that
 * choices.h, walk.h and colony_system.h specify. A block has one lane, so a slot is the same as a
 * rank. */
#include "roulette.h"

#define LANES 1

typedef float floats;

/* The weight is masked, because a branch on its tabu bit would often be mispredicted. */
MMAS_INLINE floats open_weights(mmas_list_view list, int slot)
{
    union {
        float value;
        uint32_t bits;
    } weight = {list.weight[slot]};
    weight.bits &= -mmas_is_open(list.open, list.city[slot]);
    return weight.value;
}

MMAS_INLINE floats load_floats(const float *values) { return *values; }

MMAS_INLINE floats larger(floats a, floats b) { return a > b ? a : b; }

MMAS_INLINE floats largest_of(floats values) { return values; }

MMAS_INLINE floats sums_before(floats values, floats *total)
{
    *total = values;
    return 0;
}

MMAS_INLINE unsigned lanes_at_most(floats a, floats b) { return a <= b; }

MMAS_INLINE int count_lanes(unsigned lanes) { return (int)lanes; }

MMAS_INLINE int safe_steps(const mmas_guide_way *way, int index, const float *deviates,
                           const uint64_t *open, int tabu_bits)
{
    (void)tabu_bits;
    int steps = 0;
    while (steps < MMAS_GUIDE_STRIDE && way->safe_from[index + steps] <= deviates[steps] &&
           deviates[steps] <= way->safe_to[index + steps] &&
           mmas_is_open(open, way->city[index + steps + 1]))
        steps++;
    return steps;
}

MMAS_INLINE int heaviest_city(const float *row, const float *bounds, const uint64_t *open,
                              int cities)
{
    int chosen = 0;
    float heaviest = 0;
    for (int first = 0; first < cities; first += MMAS_GROUP) {
        if (bounds && bounds[first / MMAS_GROUP] <= heaviest)
            continue;
        const uint64_t word = open[first / MMAS_WORD_BITS];
        const uint32_t group_bits = (uint32_t)(word >> first % MMAS_WORD_BITS);
        for (uint32_t left = group_bits; left; left &= left - 1) {
            const int city = first + __builtin_ctz(left);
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
    LANES, walk_roulette, walk_together, update_tour, update_rows, update_guide, spin_once,
};
