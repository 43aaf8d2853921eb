/* This header has an ant's choices from a neighbour list, for the kernel `proportional`.
 *
 * The file that includes it defines LANES, the type `floats` of one block, and these functions:
 *
 * open_weights(list, block)   Load one block of a list's weights, with 0 for each visited city.
 * load_floats(values)         Load a block from any address.
 * larger(a, b)                Return the larger value in each lane.
 * largest_of(values)          Return a block with the largest of the values in every lane.
 * sums_before(values, &total) Return, in each lane, the sum of the values in all lower lanes. Put
 *                             the sum of all the values in every lane of `total`.
 * lanes_at_most(a, b)         Return a bit for each lane in which a <= b.
 * count_lanes(lanes)          Return the number of such bits.
 *
 * A choice has two stages, so that a thread can do each for many ants before it needs the results.
 * `weigh_list` writes the ant's wheel, which is its list's weights with 0 for each visited city.
 * `spin` or `heaviest_rank` then chooses a rank from the wheel. */
#pragma once

#include "roulette.h"

#define EACH_BLOCK(block, first, end) \
    _Pragma("GCC unroll 4") for (int block = first; block < end; block++)

/* Return a city's list, for an ant with these tabu bits. */
MMAS_INLINE mmas_list_view list_of(const mmas_roulette *roulette, list_shape shape, int city,
                                   const uint64_t *open)
{
    const size_t list = (size_t)city * shape.blocks * LANES;
    return (mmas_list_view){roulette->slot_city + list, roulette->slot_weight + list, open,
                            shape.tabu_bits};
}

/* Return the edge of a city's neighbour of this rank. */
MMAS_INLINE mmas_edge edge_of(const mmas_roulette *roulette, int city, int rank)
{
    const int entry = rank < roulette->neighbors ? rank : roulette->neighbors;
    return roulette->edges[(size_t)city * (roulette->neighbors + 1) + entry];
}

/* Write an ant's wheel, which has so many blocks. */
MMAS_INLINE void weigh_list(mmas_list_view list, int blocks, floats *restrict wheel)
{
    EACH_BLOCK(block, 0, blocks) wheel[block] = open_weights(list, block);
}

/* Return the rank at which the wheel stops. That is the number of neighbours whose part of the
 * wheel ends at or before deviate * total weight. If no neighbour is open, it is the number of
 * slots.
 *
 * The lanes add their weights in different orders. So about once in ten million spins, rounding
 * errors give a rank that is not open. The caller must test for that. */
MMAS_INLINE int spin(const floats *wheel, int blocks, float deviate)
{
    floats lane_sums = wheel[0];
    EACH_BLOCK(block, 1, blocks) lane_sums += wheel[block];
    floats total;
    floats ends = sums_before(lane_sums, &total);
    const floats stop = total * deviate;

    int rank = 0;
    EACH_BLOCK(block, 0, blocks) {
        ends += wheel[block];
        rank += count_lanes(lanes_at_most(ends, stop));
    }
    return rank;
}

/* Return the rank of largest weight on the wheel. A tie goes to the lower rank. If no neighbour is
 * open, the result is not open either. */
MMAS_INLINE int heaviest_rank(const floats *wheel, int blocks)
{
    floats heaviest = wheel[0];
    EACH_BLOCK(block, 1, blocks) heaviest = larger(heaviest, wheel[block]);
    heaviest = largest_of(heaviest);

    int first_rank = LANES * blocks;
    EACH_BLOCK(block, 0, blocks) {
        const int lane = __builtin_ctz(lanes_at_most(heaviest, wheel[block]) | 1u << LANES);
        const int rank = lane * blocks + block;
        first_rank = rank < first_rank ? rank : first_rank;
    }
    return first_rank;
}

/* Return the edge that an ant takes if its choice from the wheel is not open. That is to its open
 * neighbour of largest weight, or else to the open city of largest weight, as in ACOTSP. */
MMAS_INLINE mmas_edge heaviest_edge(const mmas_roulette *roulette, const floats *wheel, int rank,
                                    int city, const uint64_t *open)
{
    if (__builtin_expect(rank < roulette->blocks * LANES, 0)) {
        const mmas_edge edge = edge_of(roulette, city, heaviest_rank(wheel, roulette->blocks));
        if (mmas_is_open(open, edge.city))
            return edge;
    }
    const float *row = roulette->matrices.weights + city * roulette->matrices.stride;
    const int next = heaviest_city(row, bounds_of(roulette, city), open, roulette->map.cities);
    return (mmas_edge){next, (uint32_t)mmas_distance(&roulette->map, city, next)};
}

/* Return the open neighbour that one spin chooses from city 0's list, which must have one. */
static int spin_once(const mmas_roulette *roulette, const uint64_t *open, float deviate,
                     float *wheel_memory)
{
    floats *wheel = (floats *)wheel_memory;
    weigh_list(list_of(roulette, shape_of(roulette), 0, open), roulette->blocks, wheel);
    const int city = edge_of(roulette, 0, spin(wheel, roulette->blocks, deviate)).city;
    if (mmas_is_open(open, city))
        return city;
    return edge_of(roulette, 0, heaviest_rank(wheel, roulette->blocks)).city;
}
