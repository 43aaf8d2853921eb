/* This header declares the local search that improves an ant's whole tour. It makes 2-opt, Or-opt
 * and the other 3-opt moves, with neighbour lists and don't-look bits. local_search.c implements
 * it, and searcher.pyx owns its memory. */
#pragma once

#include "common/kernels.h"
#include "common/map.h"

/* This is one entry of a city's neighbour list. */
typedef struct {
    int32_t city;      /* the neighbour */
    uint32_t distance; /* the distance to it */
} mmas_neighbor;

/* This is the state of one thread's search. A place is an index into a tour. The caller fills
 * `tour`, and only allocates the arrays that follow it. */
typedef struct {
    mmas_map map;                   /* the number of cities, and their distances */
    int is_symmetric;               /* whether a segment may be reversed */
    int list_size;                  /* the number of neighbours that each city has */
    const mmas_neighbor *neighbors; /* (cities, list_size): the neighbours, nearest first */
    /* (cities,): each city's place in a tour that has been searched already, or NULL. The search
     * starts only from the cities that have an edge which is not in that tour. */
    const int32_t *searched_place;
    int32_t *tour;      /* (cities,): the city at each place; the search improves this */
    int32_t *place;     /* (cities,): the place of each city */
    int32_t *queue;     /* (cities,): a circular queue of the cities to search from */
    uint8_t *is_queued; /* (cities,): whether each city is in the queue; 0 is "don't look" */
    int queue_start;    /* the index in `queue` of the next city to search from */
    int queue_length;   /* how many cities are in the queue */
} mmas_search;

/* Improve search->tour in place, and return by how much it became shorter. An interrupt ends the
 * search early, with a valid tour. */
int64_t mmas_improve(mmas_search *search, mmas_interrupt *interrupt);
