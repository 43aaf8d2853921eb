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
    uint8_t *is_taken;    /* whether each node's point has been taken out of the tree */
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

#define MMAS_QUADRANTS 4

/* Write to `found` up to `count` of the points nearest to `point` within each quadrant, and return
 * how many that makes. The quadrants divide the first two axes. A search is cut short if it takes
 * long, so it may miss a point.
 *
 * `nearest`, of shape (nearest_count,), is the result of mmas_nearest for this point. It usually
 * saves the searches. `heap`, of shape (count,), is scratch space, and `found` has the shape
 * (MMAS_QUADRANTS * count,). */
int mmas_nearest_by_quadrant(const mmas_tree *tree, int point, int count, const int32_t *nearest,
                             int nearest_count, mmas_match *heap, int32_t *found);

/* Take a node's point out of the tree, so that `mmas_nearest` no longer finds it. */
void mmas_take_node(mmas_tree *tree, int node);

/* Fill `remaining` again, after the caller has written `is_taken`. */
void mmas_count_remaining(mmas_tree *tree);

/* Write a nearest-neighbour tour to `tour`, of shape (tree->count,). This takes every point out of
 * the tree, so it must be the tree's last use. */
void mmas_greedy_tour(mmas_tree *tree, int32_t *tour);
