/* This header declares the greedy-edge tour, from which the kernel `focused` starts its search and
 * each founder of a population. greedy.c implements it. */
#pragma once

#include "focus.h"
#include "search/kdtree.h"

/* mmas_greedy_edge_tour needs this many arrays of shape (cities,) as scratch space. */
#define MMAS_GREEDY_ARRAYS 9

/* Write a greedy-edge tour to `tour`, of shape (cities,), and return its length.
 *
 * `tree` must hold every city at the node of its own number, and is only read. It is NULL if the
 * cities have no coordinates. Unless `key` is 0, each edge counts as longer by a random share,
 * which follows from the key. */
int64_t mmas_greedy_edge_tour(const mmas_source *source, const mmas_tree *tree, uint64_t key,
                              int32_t *tour, int32_t *scratch);
