/* This file has vRoulette-1 and -2 in plain C, close to Algorithms 1 and 2 of Lloyd and Amos. Each
 * chooses an ant's next city from a whole row of weights, by a rule that rows.h explains.
 *
 * The loops over the 16 lanes of a block have no branches, so that the compiler can use the vectors
 * that every CPU of the target has (SSE2 or NEON). */
#include <string.h>

#include "common/streams.h"
#include "common/update.h"
#include "rows.h"

#define EACH_LANE(lane) for (int lane = 0; lane < MMAS_LANES; lane++)

/* This is each lane's bit in a tabu mask. It is a table because SSE2 cannot shift each lane by a
 * count of its own. */
static const int32_t lane_bit[MMAS_LANES] = {1 << 0,  1 << 1,  1 << 2,  1 << 3, 1 << 4,  1 << 5,
                                             1 << 6,  1 << 7,  1 << 8,  1 << 9, 1 << 10, 1 << 11,
                                             1 << 12, 1 << 13, 1 << 14, 1 << 15};

/* Return `weight` if the lane's bit is set in the tabu mask `open`, and otherwise 0. The float's
 * bits are masked with all ones or all zeros, which needs no branch. */
static inline float open_weight(float weight, int32_t open, int lane)
{
    int32_t bits;
    memcpy(&bits, &weight, sizeof bits);
    bits &= -((open & lane_bit[lane]) != 0);
    memcpy(&weight, &bits, sizeof bits);
    return weight;
}

/* Return `challenger` if `wins` is 1, and `held` if it is 0, without a branch. */
static inline int32_t pick(int32_t held, int32_t challenger, int wins)
{
    return held ^ ((held ^ challenger) & -wins);
}

/* Return the open city with the largest weight times deviate, which is vRoulette-1's choice. The
 * arguments are those of one slot of a batch. */
static int choose_by_product(const float *restrict row, const uint16_t *restrict open, int blocks,
                             uint32_t *restrict stream)
{
    /* Each lane keeps its largest product, and the block in which that product occurred. */
    float best[MMAS_LANES] = {0};
    int32_t best_block[MMAS_LANES] = {0};
    for (int block = 0; block < blocks; block++, row += MMAS_LANES) {
#pragma omp simd
        EACH_LANE(lane) {
            stream[lane] *= MMAS_MULTIPLIER;
            /* The deviate is never zero, so an open city always beats a tabu one. */
            const float deviate = (float)(int32_t)(stream[lane] >> 1 | 1);
            const float product = open_weight(row[lane], open[block], lane) * deviate;
            best_block[lane] = pick(best_block[lane], block, product > best[lane]);
            best[lane] = best[lane] > product ? best[lane] : product;
        }
    }
    int best_lane = 0;
    EACH_LANE(lane) best_lane = pick(best_lane, lane, best[lane] > best[best_lane]);
    return best_block[best_lane] * MMAS_LANES + best_lane;
}

/* Return an open city in proportion to its weight, which is vRoulette-2's choice. The arguments are
 * those of one slot of a batch. */
static int choose_by_trial(const float *restrict row, const uint16_t *restrict open, int blocks,
                           uint32_t *restrict stream)
{
    /* Each lane adds up its open weights, and each city takes over as the lane's winner with the
     * probability weight / total. During this scan, `winner` holds only the winner's block. */
    float total[MMAS_LANES] = {0};
    int32_t winner[MMAS_LANES] = {0};
    for (int block = 0; block < blocks; block++, row += MMAS_LANES) {
#pragma omp simd
        EACH_LANE(lane) {
            const float weight = open_weight(row[lane], open[block], lane);
            total[lane] += weight;
            winner[lane] =
                pick(winner[lane], block, total[lane] * mmas_deviate(&stream[lane]) < weight);
        }
    }
    EACH_LANE(lane) winner[lane] = winner[lane] * MMAS_LANES + lane;

    /* The upper half of the lanes challenges the lower half, until only lane 0 is left. */
    for (int trials = MMAS_LANES / 2; trials > 0; trials /= 2) {
        for (int lane = 0; lane < trials; lane++) {
            const float challenger = total[lane + trials];
            total[lane] += challenger;
            winner[lane] = pick(winner[lane], winner[lane + trials],
                                total[lane] * mmas_deviate(&stream[lane]) < challenger);
        }
    }
    return winner[0];
}

/* Choose the next city of every ant in the batch by vRoulette-1. */
static void vroulette1(mmas_batch *batch)
{
    for (int slot = 0; slot < batch->count; slot++)
        batch->city[slot] = choose_by_product(batch->row[slot], batch->open[slot], batch->blocks,
                                              batch->stream[slot]);
}

/* Choose the next city of every ant in the batch by vRoulette-2. */
static void vroulette2(mmas_batch *batch)
{
    for (int slot = 0; slot < batch->count; slot++)
        batch->city[slot] = choose_by_trial(batch->row[slot], batch->open[slot], batch->blocks,
                                            batch->stream[slot]);
}

const mmas_row_functions mmas_rows_portable = {{vroulette1, vroulette2}, update_blocks};
