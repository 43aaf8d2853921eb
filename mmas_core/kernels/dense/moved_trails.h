/* This header changes the trail of a single edge, as both updates of Ant Colony System do. */
#pragma once

#include <math.h>

#include "common/kernels.h"

/* These are an engine's matrices. Each has the shape (cities, stride). */
typedef struct {
    float *trails;
    float *weights;
    const float *heuristic; /* each edge's weight without its trail */
    size_t stride;
    float to_relative; /* turns a trail into its share of the upper limit, which weights use */
    double alpha;      /* the exponent of the trail in a weight */
    int is_symmetric;  /* whether the two directions of an edge change together */
} mmas_matrices;

/* This moves a trail by a share of the way towards a target. */
typedef struct {
    float share;
    float target;
} mmas_move;

/* Move the trail from one city to another, in that direction only. Return its new weight. */
static inline float mmas_move_one_way(const mmas_matrices *matrices, mmas_move move, int from,
                                      int to)
{
    const size_t edge = from * matrices->stride + to;
    const float trail = (1 - move.share) * matrices->trails[edge] + move.share * move.target;
    const float relative = trail * matrices->to_relative;
    float weight = matrices->heuristic[edge];
    if (matrices->alpha == 1)
        weight *= relative;
    else
        weight = (float)(weight * pow(relative, matrices->alpha));
    weight = weight > MMAS_WEIGHT_FLOOR ? weight : MMAS_WEIGHT_FLOOR;
    matrices->trails[edge] = trail;
    matrices->weights[edge] = weight;
    return weight;
}

/* Move the trail of an edge, in both directions if the instance is symmetric. */
static inline void mmas_move_trail(const mmas_matrices *matrices, mmas_move move, int from, int to)
{
    mmas_move_one_way(matrices, move, from, to);
    if (matrices->is_symmetric)
        mmas_move_one_way(matrices, move, to, from);
}
