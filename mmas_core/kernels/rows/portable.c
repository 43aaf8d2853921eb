/* vRoulette-1 and -2 in plain C, close to the paper's Algorithms 1 and 2. The lane loops have no
 * branches, so that the compiler can use the target's baseline vectors (SSE2, NEON). */
#include <string.h>

#include "common/streams.h"
#include "common/update.h"
#include "rows.h"

#define EACH_LANE(lane) for (int lane = 0; lane < MMAS_LANES; lane++)

/* A table, since SSE2 cannot shift each lane by its own count. */
static const int32_t lane_bit[MMAS_LANES] = {1 << 0,  1 << 1,  1 << 2,  1 << 3, 1 << 4,  1 << 5,
                                             1 << 6,  1 << 7,  1 << 8,  1 << 9, 1 << 10, 1 << 11,
                                             1 << 12, 1 << 13, 1 << 14, 1 << 15};

static inline float open_weight(float weight, int32_t open, int lane)
{
    int32_t bits;
    memcpy(&bits, &weight, sizeof bits);
    bits &= -((open & lane_bit[lane]) != 0);
    memcpy(&weight, &bits, sizeof bits);
    return weight;
}

static inline int32_t pick(int32_t held, int32_t challenger, int wins)
{
    return held ^ ((held ^ challenger) & -wins);
}

static int choose_by_product(const float *restrict row, const uint16_t *restrict open, int blocks,
                             uint32_t *restrict stream)
{
    float best[MMAS_LANES] = {0};
    int32_t best_block[MMAS_LANES] = {0};
    for (int block = 0; block < blocks; block++, row += MMAS_LANES) {
#pragma omp simd
        EACH_LANE(lane) {
            stream[lane] *= MMAS_MULTIPLIER;
            /* Never zero, so an open city always beats a tabu one. */
            const float deviate = (float)(int32_t)(stream[lane] >> 1 | 1);
            const float product = open_weight(row[lane], open[block], lane) * deviate;
            best_block[lane] = pick(best_block[lane], block, product > best[lane]);
            best[lane] = best[lane] > product ? best[lane] : product;
        }
    }
    int chosen = 0;
    EACH_LANE(lane) chosen = pick(chosen, lane, best[lane] > best[chosen]);
    return best_block[chosen] * MMAS_LANES + chosen;
}

static int choose_by_trial(const float *restrict row, const uint16_t *restrict open, int blocks,
                           uint32_t *restrict stream)
{
    float total[MMAS_LANES] = {0};
    int32_t city[MMAS_LANES] = {0};
    for (int block = 0; block < blocks; block++, row += MMAS_LANES) {
#pragma omp simd
        EACH_LANE(lane) {
            const float weight = open_weight(row[lane], open[block], lane);
            total[lane] += weight;
            city[lane] = pick(city[lane], block, total[lane] * mmas_deviate(&stream[lane]) < weight);
        }
    }
    EACH_LANE(lane) city[lane] = city[lane] * MMAS_LANES + lane;
    for (int trials = MMAS_LANES / 2; trials > 0; trials /= 2) {
        for (int lane = 0; lane < trials; lane++) {
            const float challenger = total[lane + trials];
            total[lane] += challenger;
            city[lane] = pick(city[lane], city[lane + trials],
                              total[lane] * mmas_deviate(&stream[lane]) < challenger);
        }
    }
    return city[0];
}

static void vroulette1(mmas_batch *batch)
{
    for (int slot = 0; slot < batch->count; slot++)
        batch->city[slot] =
            choose_by_product(batch->row[slot], batch->open[slot], batch->blocks, batch->stream[slot]);
}

static void vroulette2(mmas_batch *batch)
{
    for (int slot = 0; slot < batch->count; slot++)
        batch->city[slot] =
            choose_by_trial(batch->row[slot], batch->open[slot], batch->blocks, batch->stream[slot]);
}

const mmas_row_functions mmas_rows_portable = {{vroulette1, vroulette2}, update_blocks};
