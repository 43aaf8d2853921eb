/* This header has `heaviest_city` and `safe_steps` of walk.h, for both vector instruction sets.
 *
 * The file that includes it defines what choices.h asks for, and these functions:
 *
 * in_every_lane(value)            Return a vector with this value in every lane.
 * load_floats(values)             Load a vector from any address.
 * where_larger(a, b, x, y)        Return x in the lanes in which a > b, and y in the others.
 * open_lanes(cities, open, bits)  Return a bit for each of a vector of cities that is open.
 * groups_with_open_city(bits)     Return a bit for each group of a page that has an open city.
 * open_part_of(row, bits, block)  Load one block of a group's weights, with 0 for each visited
 *                                 city. The weights of those cities are not read. */
#pragma once

#include "roulette.h"

#define BLOCKS_PER_GROUP (MMAS_GROUP / LANES)

MMAS_INLINE int count_lanes(unsigned lanes) { return __builtin_popcount(lanes); }

/* Each lane keeps its largest weight, and the first group that has it. Groups without an open city
 * are skipped, so that their weights need not be fetched from memory. A group's number is kept as a
 * negative float, so that the largest is the first. */
MMAS_INLINE int heaviest_city(const float *row, const uint64_t *open, int cities)
{
    const mmas_group_bits *bits = (const mmas_group_bits *)open;
    floats heaviest = in_every_lane(0);
    floats its_group = in_every_lane(0);
    for (int first = 0; first * MMAS_GROUP < cities; first += MMAS_GROUPS_PER_PAGE) {
        for (unsigned left = groups_with_open_city(bits + first); left; left &= left - 1) {
            const int group = first + __builtin_ctz(left);
            const float *weights = row + group * MMAS_GROUP;
            floats in_group = open_part_of(weights, bits + group, 0);
            for (int block = 1; block < BLOCKS_PER_GROUP; block++)
                in_group = larger(in_group, open_part_of(weights, bits + group, block));
            its_group = where_larger(in_group, heaviest, in_every_lane((float)-group), its_group);
            heaviest = larger(heaviest, in_group);
        }
    }

    const floats top = largest_of(heaviest);
    const floats groups_with_top = where_larger(top, heaviest, in_every_lane(-INFINITY), its_group);
    const int group = -(int)largest_of(groups_with_top)[0];
    unsigned tied = 0;
    for (int block = 0; block < BLOCKS_PER_GROUP; block++) {
        const floats weights = open_part_of(row + group * MMAS_GROUP, bits + group, block);
        tied |= lanes_at_most(top, weights) << block * LANES;
    }
    return group * MMAS_GROUP + __builtin_ctz(tied);
}

/* All steps of a stride are tested at once, and a bit scan finds the first that fails. */
MMAS_INLINE int safe_steps(const mmas_guide_way *way, int index, const float *deviates,
                           const uint64_t *open, int tabu_bits)
{
    uint64_t safe = 0;
#pragma GCC unroll 4
    for (int step = 0; step < MMAS_GUIDE_STRIDE; step += LANES) {
        const floats deviate = load_floats(deviates + step);
        const unsigned lanes = lanes_at_most(load_floats(way->safe_from + index + step), deviate) &
                               lanes_at_most(deviate, load_floats(way->safe_to + index + step)) &
                               open_lanes(way->city + index + step + 1, open, tabu_bits);
        safe |= (uint64_t)lanes << step;
    }
    return __builtin_ctzll(~safe);
}
