/* This header describes the data of the kernel `focused`, an ant colony inside an iterated local
 * search. docs/kernels.md explains the method at more length.
 *
 * The kernel keeps one tour, the source tour, and a place is an index into that tour. An ant does
 * not build a whole tour. It changes a few edges of the source tour, searches around those edges,
 * and offers the result as a change: a list of edges to remove and a list of edges to add. Once all
 * ants are done, one thread merges their changes into the source tour.
 *
 * ant.h has an ant's work, chain.h its local search, and pieces.h its view of the tour. merge.c
 * merges the changes, and the Cython files own the memory. Cities are numbered in a spatial order,
 * so that cities which are near each other are also near in memory. */
#pragma once

#include "common/kernels.h"
#include "common/map.h"
#include "search/local_search.h"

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
    const int32_t *neighbor; /* (cities, width): where an ant may go from each city */
    const float *weight;     /* (cities, width): the weights of those edges */
    /* (cities, search_width): the lists of local search, nearest first */
    const mmas_neighbor *search_neighbor;
} mmas_source;

/* Return a city's neighbours for local search, of shape (search_width,), nearest first. */
static inline const mmas_neighbor *mmas_search_list(const mmas_source *source, int city)
{
    return source->search_neighbor + (size_t)city * source->search_width;
}

/* An edge is a pair of cities, whose order does not matter. */
typedef struct {
    int32_t from;
    int32_t to;
} mmas_edge;

/* Return a number that identifies the edge between two cities, whichever comes first. */
static inline uint64_t mmas_edge_number(int one, int other)
{
    return one < other ? (uint64_t)one << 32 | other : (uint64_t)other << 32 | one;
}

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
    int attempts;      /* how many random changes it may try, until one is worth offering */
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

/* A stretch is a path of the source tour, and where that path lies in the merged tour. */
typedef struct {
    int32_t new_place; /* its first place in the merged tour; it ends where the next one starts */
    int32_t old_place; /* the place in the source tour from which it is read */
    int32_t direction; /* 1 if it is read forwards from there, and -1 if backwards */
} mmas_stretch;

/* A plan describes the merged tour, as stretches in their new order. */
typedef struct {
    int count;               /* the number of stretches, or 0 if no ant offered a change */
    mmas_stretch *stretches; /* (cities,) */
} mmas_plan;

/* mmas_merge needs this many arrays of shape (cities,) as scratch space. */
#define MMAS_MERGE_ARRAYS 5

/* Go through `changes`, of shape (count,), in order, and merge each that still leaves a single
 * tour. Set each change's `is_merged` and the source's length, and describe the new tour in `plan`.
 * The caller must then write that tour. `scratch` has the shape (MMAS_MERGE_ARRAYS * cities,), and
 * must be all zeros before the first call. */
void mmas_merge(mmas_source *source, mmas_change *changes, int count, mmas_plan *plan,
                int32_t *scratch);

/* Write the planned tour to `city_at`, from `first_place` up to `end_place`. Of the source, this
 * reads only `city_at`, which must be another array. Threads may write different places at once. */
void mmas_follow_plan(const mmas_plan *plan, const mmas_source *source, int first_place,
                      int end_place, int32_t *city_at);
