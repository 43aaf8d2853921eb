/* This header describes the data of the crossover with which the kernel `focused` merges tours. It
 * is Nagata and Kobayashi's edge assembly crossover (EAX), with one alternating cycle for a child.
 * docs/kernels.md explains the method at more length.
 *
 * One tour, the parent, takes edges from another, the donor. An alternating cycle is a closed walk
 * that goes by turns along an edge that only the parent has and one that only the donor has. A
 * child is the parent with the cycle's edges exchanged. That may split the tour into several loops,
 * which are then joined at the least cost. The parent's best child replaces it.
 *
 * crossover.c finds the cycles and judges the children, child.h builds one, and population.pyx owns
 * the memory. */
#pragma once

#include "focus.h"

/* A child may cut its parent into this many paths. On thousands of cities, tours differ by cycles
 * of hundreds of edges, and a population that cannot exchange those stalls far from the optimum. */
#define MMAS_MOST_PATHS 1024

/* This is one tour of a population. A place is an index into the tour. */
typedef struct {
    int32_t *city_at;  /* (cities,): the city at each place */
    int32_t *place_of; /* (cities,): the place of each city */
} mmas_member;

/* A child is its parent's tour, cut into paths of consecutive places and joined in another way. The
 * arrays have an entry for each path, in the parent's order. */
typedef struct {
    int64_t gain;  /* how much shorter it is than its parent */
    int32_t count; /* the number of paths, or 0 if there is no child */
    /* A path's first place. The path ends where the next starts, and start[count] is `cities`. */
    int32_t start[MMAS_MOST_PATHS + 1];
    /* The cities outside the path to which the child joins its first and its last place. */
    int32_t below[MMAS_MOST_PATHS];
    int32_t above[MMAS_MOST_PATHS];
} mmas_child;

/* These count how many tours of a population have each edge. An edge is counted in the ants' list
 * of its city of lower number, or else of its other city. An edge on neither list is not counted. */
typedef struct {
    uint16_t *count; /* (cities, source->width): laid out as source->neighbor is */
    /* (tours + 2,): an edge's term in the population's entropy, by its count */
    const double *entropy;
} mmas_edge_counts;

/* One thread's scratch space has this many arrays of shape (cities + 1,). It must be all zeros
 * before the first call. */
#define MMAS_CROSSOVER_ARRAYS 6

/* Try some children of a parent and a donor, and write the best to `best` if any is shorter than
 * the parent. All random choices follow from `key`.
 *
 * With `counts` NULL, the best child is the shortest. Otherwise it is the one that gains the most
 * length for the entropy that it costs, which keeps rare edges in the population for longer. */
void mmas_cross(const mmas_source *source, const mmas_member *parent, const mmas_member *donor,
                const mmas_edge_counts *counts, uint64_t key, mmas_child *best, int32_t *scratch);

/* Count each edge of a tour once more. */
void mmas_count_tour(const mmas_source *source, const mmas_member *tour, mmas_edge_counts *counts);

/* Change the counts as if the child had replaced its parent. Call this before it does. */
void mmas_count_child(const mmas_source *source, const mmas_member *parent, const mmas_child *child,
                      mmas_edge_counts *counts);

/* Write the child's tour over its parent's. */
void mmas_replace_parent(int cities, mmas_member *parent, const mmas_child *child,
                         int32_t *scratch);
