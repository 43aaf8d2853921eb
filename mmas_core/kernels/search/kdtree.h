/* This header declares a k-d tree over points in space, which gives neighbour lists and a first
 * tour. kdtree.c implements it.
 *
 * The tree has no pointers. A subtree is a range of the array `order`, and its node is the middle
 * index of that range. The node's point splits the others along one axis: no point before it in the
 * range has a larger coordinate, and no point after it has a smaller one. */
#pragma once

#include <stdint.h>

/* The caller sets `count` and `points`, and allocates the other arrays, which are indexed by node
 * and have the shape (count,). */
typedef struct {
    int count;            /* the number of points */
    const double *points; /* (count, 3): their coordinates */
    int32_t *order;       /* the point at each node */
    uint8_t *axis;        /* the axis along which each node splits its subtree */
    int32_t *remaining;   /* how many points in each node's subtree are not yet taken */
    uint8_t *is_taken;    /* whether mmas_greedy_tour has visited each node's point */
} mmas_tree;

/* A match is a point that a search has met. */
typedef struct {
    double squared_distance; /* from the point that is searched around */
    int32_t node;            /* the node that holds the point */
} mmas_match;

/* Build the tree, which fills `order`, `axis`, `remaining` and `is_taken`. */
void mmas_build_tree(mmas_tree *tree);

/* Write the `count` other points that are nearest to `point` to `nearest`, nearest first. `heap` is
 * scratch space. Both have the shape (count,). */
void mmas_nearest(const mmas_tree *tree, int point, int count, mmas_match *heap, int32_t *nearest);

/* Write up to `count` of the points nearest to `point` within one quadrant to `nearest`, in no
 * particular order, and return how many there are. The quadrants divide the first two axes, and are
 * numbered 0 to 3 anticlockwise from the positive one. The search is cut short if it takes long, so
 * it may miss a point. `heap` is scratch space. Both arrays have the shape (count,). */
int mmas_nearest_in_quadrant(const mmas_tree *tree, int point, int quadrant, int count,
                             mmas_match *heap, int32_t *nearest);

/* Write a nearest-neighbour tour to `tour`, of shape (tree->count,). This takes every point out of
 * the tree, so it must be the tree's last use. */
void mmas_greedy_tour(mmas_tree *tree, int32_t *tour);
