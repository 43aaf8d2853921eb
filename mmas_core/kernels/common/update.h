/* This header has the loop that updates the trails and weights after a deposit.
 *
 * It evaporates each trail, clamps it to the limits, and computes the edge's new weight. Doing all
 * three in one pass reads the memory only once. The loop is plain C: the file of each instruction
 * set includes it, and the compiler vectorises it for that target. */
#pragma once

#include <math.h>

#include "common/kernels.h"

/* This value of `power` says that alpha is not a whole number. */
enum { FRACTIONAL_POWER = -1 };

/* Update `count` edges. `power` is alpha if that is whole, so that multiplications can replace the
 * slow pow. The function is always inlined, so that each constant power gets its own loop. */
static inline __attribute__((always_inline)) void
update_with_power(mmas_update update, int power, float *restrict trails,
                  const float *restrict heuristic, float *restrict weights, size_t count)
{
    /* A weight uses its trail relative to the upper limit. That keeps the weights in range, however
     * long the tours are. */
    const float to_relative = 1.0f / update.trail_max;
    /* Each comparison is written in the form that becomes one vector minimum or maximum. */
    for (size_t i = 0; i < count; i++) {
        float trail = trails[i] * update.keep;
        trail = trail > update.trail_min ? trail : update.trail_min;
        trail = trail < update.trail_max ? trail : update.trail_max;
        trails[i] = trail;

        const float relative = trail * to_relative;
        float weight = heuristic[i];
        if (power == FRACTIONAL_POWER)
            weight = (float)(weight * pow(relative, update.alpha));
        for (int factor = 0; factor < power; factor++)
            weight *= relative;
        weights[i] = weight > MMAS_WEIGHT_FLOOR ? weight : MMAS_WEIGHT_FLOOR;
    }
}

/* Evaporate and clamp the trails of some blocks of edges, and compute their weights.
 *
 * Each array has the shape (blocks * MMAS_LANES,). `trails` is read and written, `heuristic` holds
 * each edge's weight without its trail and is only read, and `weights` is only written. */
static void update_blocks(const mmas_update *update, float *trails, const float *heuristic,
                          float *weights, size_t blocks)
{
    const size_t count = blocks * MMAS_LANES;
    const int power = update->alpha == (int)update->alpha ? (int)update->alpha : FRACTIONAL_POWER;
    /* The loop vectorises only where the power is a constant, so the usual powers have a case. */
    switch (power) {
    case 1: update_with_power(*update, 1, trails, heuristic, weights, count); break;
    case 2: update_with_power(*update, 2, trails, heuristic, weights, count); break;
    case 3: update_with_power(*update, 3, trails, heuristic, weights, count); break;
    default: update_with_power(*update, power, trails, heuristic, weights, count);
    }
}
