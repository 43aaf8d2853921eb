/* The fused evaporate, clamp and weight loop. Each instruction set's file includes it, and the
 * compiler vectorises it for that target. */
#pragma once

#include <math.h>

#include "common/kernels.h"

enum { FRACTIONAL_POWER = -1 };

static inline __attribute__((always_inline)) void
update_with_power(mmas_update update, int power, float *restrict trails,
                  const float *restrict heuristic, float *restrict weights, size_t count)
{
    /* Relative trails keep the weights in range however long the tours are. */
    const float to_relative = 1.0f / update.trail_max;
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

static void update_blocks(const mmas_update *update, float *trails, const float *heuristic,
                          float *weights, size_t blocks)
{
    const size_t count = blocks * MMAS_LANES;
    const int power = update->alpha == (int)update->alpha ? (int)update->alpha : FRACTIONAL_POWER;
    /* The loop vectorises only where the power is a constant. */
    switch (power) {
    case 1: update_with_power(*update, 1, trails, heuristic, weights, count); break;
    case 2: update_with_power(*update, 2, trails, heuristic, weights, count); break;
    case 3: update_with_power(*update, 3, trails, heuristic, weights, count); break;
    default: update_with_power(*update, power, trails, heuristic, weights, count);
    }
}
