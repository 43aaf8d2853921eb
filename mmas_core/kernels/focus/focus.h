/* This header describes the data of the kernel `focused`, an ant colony inside an iterated local
 * search. docs/kernels.md explains the method at more length.
 *
 * The kernel keeps one tour, the source tour, and a place is an index into that tour. An ant does
 * not build a whole tour. It changes a few edges of the source tour, searches around those edges,
 * and offers the result as a change: a list of edges to remove and a list of edges to add. Once all
 * ants are done, one thread merges their changes into the source tour.
 *
 * ant.h has an ant's work, chain.h its local search, and pieces.h its view of the tour. merge.c
 * merges the changes, and focus_engine.pyx owns the memory. Cities are numbered in a spatial order,
 * so that cities which are near each other are also near in memory. */
#pragma once

#include "common/kernels.h"
#include "common/map.h"

/* One ant may cut the source tour into this many pieces, and so replace this many edges. */
#define MMAS_MOST_PIECES 128

/* This is all that ants read. No ant writes to it, so the threads share it. */
typedef struct {
    mmas_map map;      /* the number of cities, and their distances */
    int32_t *city_at;  /* (cities,): the city at each place of the source tour */
    int32_t *place_of; /* (cities,): the place of each city */
    int64_t length;    /* the length of the source tour */
    int width;         /* the neighbours that each city has for ants to draw from */
    int search_width;  /* the neighbours that each city has for local search */
    const int32_t *neighbor;         /* (cities, width): where an ant may go from each city */
    const float *weight;             /* (cities, width): the weights of those edges */
    const int32_t *search_neighbor;  /* (cities, search_width): the search's lists, nearest first */
    const uint32_t *search_distance; /* (cities, search_width): the distances to those cities */
} mmas_source;

/* An edge is a pair of cities, whose order does not matter. */
typedef struct {
    int32_t from;
    int32_t to;
} mmas_edge;

/* A change is how one ant's tour differs from the source tour. */
typedef struct {
    int64_t gain;      /* how much shorter the ant's tour is, which may be negative */
    int32_t count;     /* the edges in each list below, or 0 if the ant offers no change */
    int32_t is_merged; /* whether mmas_merge has made the change */
    mmas_edge removed[MMAS_MOST_PIECES]; /* the source tour's edges that the ant's tour lacks */
    mmas_edge added[MMAS_MOST_PIECES];   /* the edges that replace them */
} mmas_change;

/* This is one ant's task. */
typedef struct {
    uint64_t key;      /* the key from which its random choices follow */
    int city;          /* the city at which it starts, or near which it starts */
    int only_searches; /* whether it only searches from `city`, without a random change first */
    /* The most by which it may lengthen the tour. The unit is the distance from its first city to
     * the middle neighbour on that city's list for local search. */
    double temperature;
    mmas_change *change; /* where it writes its change */
    int32_t *tour;       /* (cities,): where it writes its whole tour, or NULL */
} mmas_ant;

/* These are the functions of one instruction set: `walk` of ant.h, which does one ant's work, and
 * update_blocks of common/update.h. */
typedef struct {
    void (*walk)(const mmas_source *source, const mmas_ant *ant);
    mmas_update_fn update;
} mmas_focus_functions;

MMAS_BY_ISA(mmas_focus_functions, mmas_focus)

/* mmas_merge needs this many arrays of shape (cities,) as scratch space. */
#define MMAS_MERGE_ARRAYS 5

/* Go through `changes`, of shape (count,), in order, and make each change to the source tour that
 * still leaves a single tour. Set each change's `is_merged`. `scratch` has the shape
 * (MMAS_MERGE_ARRAYS * cities,), and must be all zeros before the first call. */
void mmas_merge(mmas_source *source, mmas_change *changes, int count, int32_t *scratch);
