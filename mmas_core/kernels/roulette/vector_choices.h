/* This header has the three choices that walk.h specifies, for both vector instruction sets.
 *
 * The file that includes it defines LANES, the types `floats` and `lane_flags`, and these functions:
 *
 * open_slots(list, block)         Return flags for the open slots in one block of a list.
 * weights_where(flags, weights)   Load one block of weights, with 0 in the lanes without a flag.
 * larger(a, b)                    Return the larger value in each lane.
 * largest_of(values)              Return a vector with the largest of the values in every lane.
 * sums_before(values, &total)     Return, in each lane, the sum of the values in all lower lanes.
 *                                 Put the sum of all the values in every lane of `total`.
 * at_most_where(flags, a, b)      Return a bit for each flagged lane in which a <= b.
 * lanes_at_least(a, b)            Return a bit for each lane in which a >= b.
 * where_larger(a, b, x, y)        Return x in the lanes in which a > b, and y in the others.
 * in_every_lane(value)            Return a vector with this value in every lane.
 * groups_with_open_city(bits)     Return a bit for each group of a page that has an open city.
 * open_part_of(row, bits, block)  Load one block of a group's weights, with 0 for each city that is
 *                                 not open. The weights of those cities are not read.
 *
 * A slot's position is its lane, shifted left, with its block in the low bits. Positions are ordered
 * as ranks are, so the first or last slot of a list is a minimum or a maximum, without a branch. */
#pragma once

#include "roulette.h"

#define BLOCK_BITS 16
#define BEFORE_FIRST_POSITION (-(1 << BLOCK_BITS))
#define AFTER_LAST_POSITION (LANES << BLOCK_BITS)

#define EACH_BLOCK(block, first, end) \
    _Pragma("GCC unroll 4") for (int block = first; block < end; block++)

/* This is one block of a list, as an ant sees it. */
typedef struct {
    lane_flags is_open;
    floats weights; /* 0 for each slot that is not open */
} open_block;

/* Look up which slots of a block are open. */
MMAS_INLINE open_block look_up(mmas_list_view list, int block)
{
    const lane_flags is_open = open_slots(list, block);
    return (open_block){is_open, weights_where(is_open, list.weight + block * LANES)};
}

/* A choice makes two passes over a list. The first pass keeps the blocks of a usual list in `kept`,
 * and the second looks up only the further blocks of a longer one again. */
MMAS_INLINE open_block first_pass(mmas_list_view list, int block, open_block *kept)
{
    const open_block found = look_up(list, block);
    if (block < USUAL_BLOCKS)
        kept[block] = found;
    return found;
}

MMAS_INLINE open_block second_pass(mmas_list_view list, int block, const open_block *kept)
{
    return block < USUAL_BLOCKS ? kept[block] : look_up(list, block);
}

/* Return the later of a position and the last one in a block's mask, which may be empty. */
MMAS_INLINE int later_position(int position, unsigned mask, int block)
{
    const int last_lane = 30 - __builtin_clz(mask << 1 | 1); /* -1 for an empty mask */
    const int last = last_lane * (1 << BLOCK_BITS) + block;
    return last > position ? last : position;
}

/* Return the earlier of a position and the first one in a block's mask, which may be empty. */
MMAS_INLINE int earlier_position(int position, unsigned mask, int block)
{
    const int first_lane = __builtin_ctz(mask | 1u << LANES);
    const int first = first_lane * (1 << BLOCK_BITS) + block;
    return first < position ? first : position;
}

/* Return the slot at a position, or MMAS_NO_SLOT if all the masks were empty. */
MMAS_INLINE int slot_at(int position)
{
    const int block = position & ((1 << BLOCK_BITS) - 1);
    const int slot = block * LANES + (position >> BLOCK_BITS);
    return (unsigned)position < AFTER_LAST_POSITION ? slot : MMAS_NO_SLOT;
}

MMAS_INLINE int spin(mmas_list_view list, float deviate)
{
    open_block kept[USUAL_BLOCKS];
    floats lane_sums = first_pass(list, 0, kept).weights;
    EACH_BLOCK(block, 1, list.blocks) lane_sums += first_pass(list, block, kept).weights;
    floats total;
    floats starts = sums_before(lane_sums, &total);
    const floats stop = total * deviate;

    int position = BEFORE_FIRST_POSITION;
    EACH_BLOCK(block, 0, list.blocks) {
        const open_block slots = second_pass(list, block, kept);
        position = later_position(position, at_most_where(slots.is_open, starts, stop), block);
        starts += slots.weights;
    }
    return slot_at(position);
}

MMAS_INLINE int heaviest_slot(mmas_list_view list)
{
    open_block kept[USUAL_BLOCKS];
    floats heaviest = first_pass(list, 0, kept).weights;
    EACH_BLOCK(block, 1, list.blocks) {
        heaviest = larger(heaviest, first_pass(list, block, kept).weights);
    }
    heaviest = largest_of(heaviest);

    int position = AFTER_LAST_POSITION;
    EACH_BLOCK(block, 0, list.blocks) {
        const open_block slots = second_pass(list, block, kept);
        const unsigned tied = at_most_where(slots.is_open, heaviest, slots.weights);
        position = earlier_position(position, tied, block);
    }
    return slot_at(position);
}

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
            floats in_group = open_part_of(row + group * MMAS_GROUP, bits + group, 0);
            EACH_BLOCK(block, 1, MMAS_GROUP / LANES) {
                in_group =
                    larger(in_group, open_part_of(row + group * MMAS_GROUP, bits + group, block));
            }
            its_group = where_larger(in_group, heaviest, in_every_lane((float)-group), its_group);
            heaviest = larger(heaviest, in_group);
        }
    }

    const floats top = largest_of(heaviest);
    const floats groups_with_top = where_larger(top, heaviest, in_every_lane(-INFINITY), its_group);
    const int group = -(int)largest_of(groups_with_top)[0];
    unsigned tied = 0;
    EACH_BLOCK(block, 0, MMAS_GROUP / LANES) {
        const floats weights = open_part_of(row + group * MMAS_GROUP, bits + group, block);
        tied |= lanes_at_least(weights, top) << block * LANES;
    }
    return group * MMAS_GROUP + __builtin_ctz(tied);
}
