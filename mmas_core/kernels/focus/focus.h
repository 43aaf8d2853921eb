/* What the `focused` kernel's engine and its C files share. Cities are in a spatial order. */
#pragma once

#include "common/kernels.h"
#include "common/map.h"

#define MMAS_MOST_PIECES 128 /* into which one ant may cut the source tour */

/* All that ants read. No ant writes to it, so the threads share it. */
typedef struct {
    mmas_map map;
    int32_t *city_at, *place_of; /* the source tour */
    int64_t length;
    int width, search_width;
    const int32_t *neighbor; /* cities x width: where an ant may go */
    const float *weight;
    const int32_t *search_neighbor; /* cities x search_width, nearest first */
    const uint32_t *search_distance;
} mmas_source;

typedef struct {
    int32_t from, to;
} mmas_edge;

/* How one ant's tour differs from the source. */
typedef struct {
    int64_t gain;
    int32_t count; /* 0 if it has nothing to offer */
    int32_t is_merged;
    mmas_edge removed[MMAS_MOST_PIECES], added[MMAS_MOST_PIECES];
} mmas_change;

typedef struct {
    uint64_t key;
    int city;
    int only_searches;
    double temperature; /* the most that it may lose, in distances to a middling neighbour */
    mmas_change *change;
    int32_t *tour; /* for its whole tour, or NULL */
} mmas_ant;

typedef struct {
    void (*walk)(const mmas_source *source, const mmas_ant *ant);
    mmas_update_fn update;
} mmas_focus_functions;

MMAS_BY_ISA(mmas_focus_functions, mmas_focus)

/* Makes each change that still leaves one tour, in order. `scratch` starts as 5 zeros a city. */
void mmas_merge(mmas_source *source, mmas_change *changes, int count, int32_t *scratch);
