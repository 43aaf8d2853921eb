/* A k-d tree over points in space, for neighbour lists and the first tour. */
#pragma once

#include <stdint.h>

/* The node of a range of `order` is its middle element. The other arrays are indexed likewise. */
typedef struct {
    int count;
    const double *points; /* count x 3 */
    int32_t *order;
    uint8_t *axis;
    int32_t *remaining; /* points in the node's range that are not yet taken */
    uint8_t *is_taken;
} mmas_tree;

typedef struct {
    double squared;
    int32_t node;
} mmas_found;

void mmas_build_tree(mmas_tree *tree);
/* The `count` nearest other points, nearest first. `heap` has room for `count`. */
void mmas_nearest(const mmas_tree *tree, int point, int count, mmas_found *heap, int32_t *nearest);
/* Likewise within one quadrant, from 0 to 3, of the first two axes. Returns how many it found. */
int mmas_nearest_in_quadrant(const mmas_tree *tree, int point, int quadrant, int count,
                             mmas_found *heap, int32_t *nearest);
/* Takes every point, so it must come last. */
void mmas_greedy_tour(mmas_tree *tree, int32_t *tour);
