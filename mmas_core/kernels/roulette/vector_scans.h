/* This header has `heaviest_city` and `safe_steps` of walk.h, for both vector instruction sets.
 *
 * The file that includes it defines what choices.h asks for, and these functions:
 *
 * in_every_lane(value)            Return a vector with this value in every lane.
 * where_larger(a, b, x, y)        Return x in the lanes in which a > b, and y in the others.
 * open_lanes(cities, open, bits)  Return a bit for each of a vector of cities that is open.
 * groups_with_open_city(bits)     Return a bit for each group of a page that has an open city.
 * open_part_of(row, bits, block)  Load one block of a group's weights, with 0 for each visited
 *                                 city. The weights of those cities are not read. */
#pragma once

#include "roulette.h"

#define BLOCKS_PER_GROUP (MMAS_GROUP / LANES)
#define MOST_PAGES 64 /* of tabu bits, since cities have 16-bit numbers */

MMAS_INLINE int count_lanes(unsigned lanes) { return __builtin_popcount(lanes); }

/* Return, in each lane, the largest of the values in one group whose bits are set. */
MMAS_INLINE floats largest_in_group(const float *values, const mmas_group_bits *bits, int group)
{
    floats largest = open_part_of(values + group * MMAS_GROUP, bits + group, 0);
    for (int block = 1; block < BLOCKS_PER_GROUP; block++)
        largest = larger(largest, open_part_of(values + group * MMAS_GROUP, bits + group, block));
    return largest;
}

/* Return the index of the largest value whose bit is set, or the first of several. Only some groups
 * are read: `groups` has a word for each of so many pages, with a bit for each group to read.
 *
 * Each lane keeps its largest value, and the first group that has it. A group's number is kept as a
 * negative float, so that the largest is the first. */
MMAS_INLINE int index_of_largest(const float *values, const mmas_group_bits *bits,
                                 const mmas_group_bits *groups, int pages)
{
    floats largest = in_every_lane(0);
    floats its_group = in_every_lane(0);
    for (int page = 0; page < pages; page++) {
        for (unsigned left = groups[page]; left; left &= left - 1) {
            const int group = page * MMAS_GROUPS_PER_PAGE + __builtin_ctz(left);
            const floats in_group = largest_in_group(values, bits, group);
            its_group = where_larger(in_group, largest, in_every_lane((float)-group), its_group);
            largest = larger(largest, in_group);
        }
    }

    const floats top = largest_of(largest);
    const floats groups_with_top = where_larger(top, largest, in_every_lane(-INFINITY), its_group);
    const int group = -(int)largest_of(groups_with_top)[0];
    unsigned tied = 0;
    for (int block = 0; block < BLOCKS_PER_GROUP; block++) {
        const floats part = open_part_of(values + group * MMAS_GROUP, bits + group, block);
        tied |= lanes_at_most(top, part) << block * LANES;
    }
    return group * MMAS_GROUP + __builtin_ctz(tied);
}

/* The rows of a large matrix come from main memory, so this reads as few groups as it can. It skips
 * those without an open city. With bounds, it first tries the group of largest bound, and then also
 * skips the groups whose bounds are below the weight that it found there. */
MMAS_INLINE int heaviest_city(const float *row, const float *bounds, const uint64_t *open,
                              int cities)
{
    const mmas_group_bits *bits = (const mmas_group_bits *)open;
    const int pages = (cities + MMAS_PAGE - 1) / MMAS_PAGE;
    mmas_group_bits groups[MOST_PAGES];
    for (int page = 0; page < pages; page++)
        groups[page] = groups_with_open_city(bits + page * MMAS_GROUPS_PER_PAGE);

    if (bounds) {
        /* A page's bounds are scanned as a group of weights is, with `groups` for its bits. */
        const uint64_t every_page = ~(uint64_t)0 >> (MOST_PAGES - pages);
        const mmas_group_bits pages_to_read[] = {(uint32_t)every_page, every_page >> MMAS_GROUP};
        const int first_try = index_of_largest(bounds, groups, pages_to_read, 2);
        const floats found = largest_of(largest_in_group(row, bits, first_try));
        for (int page = 0; page < pages; page++) {
            unsigned may_reach_it = 0;
            for (int group = 0; group < MMAS_GROUPS_PER_PAGE; group += LANES) {
                const floats bound = load_floats(bounds + page * MMAS_GROUPS_PER_PAGE + group);
                may_reach_it |= lanes_at_most(found, bound) << group;
            }
            groups[page] &= may_reach_it;
        }
    }
    return index_of_largest(row, bits, groups, pages);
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
