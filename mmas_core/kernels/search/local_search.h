/* 2-opt, Or-opt and the other 3-opt moves, with neighbour lists and don't-look bits. */
#pragma once

#include "common/kernels.h"
#include "common/map.h"

typedef struct {
    int32_t city;
    uint32_t distance;
} mmas_neighbor;

/* One for each thread. */
typedef struct {
    mmas_map map;
    int list_size;
    const mmas_neighbor *neighbors; /* cities x list_size, nearest first */
    /* Each city's place in a tour that has been searched already, or NULL. Only cities with an
     * edge that is not in that tour start out to be looked at. */
    const int32_t *settled_place;
    int32_t *tour;
    int32_t *place;
    int32_t *queue;
    uint8_t *is_queued; /* clear is "don't look" */
    int head, waiting;
} mmas_search;

/* Improves search->tour, and returns by how much. */
int64_t mmas_improve(mmas_search *search, mmas_interrupt *interrupt);
