/* The `candidates` kernel's data. docs/kernels.md explains the method.
 *
 * The guide is the tour that deposited last. Ants see cities by their place in it, so that
 * following the guide is a walk through consecutive memory and consecutive tabu bits. */
#pragma once

#include <string.h>

#include "common/kernels.h"
#include "search/local_search.h"

#define MMAS_LEARNED 4  /* the first slots of a list: edges that deposits added to it */
#define MMAS_STRIDE 32  /* steps along the guide that are tried at once */
#define MMAS_PATCH 64   /* places that share a word of tabu bits and a bounding box */
#define MMAS_WALKERS 16 /* ants that one thread steps in turn, to hide latency */
#define MMAS_PAGE 1024  /* tabu bits are allocated in multiples of this, and one line before */
#define MMAS_PRODUCT_BITS 0x7FFFFFF0u /* drops a deviate's sign, and makes room for a lane */
#define MMAS_NEAREST_WEIGHT 0x1p60 /* of a list's nearest city, on the strongest trail */

#define MMAS_CITIES_IN_CACHE 1500 /* with more, a list is worth a prefetch */
/* Left to itself, GCC deletes calls to a function that only prefetches. */
#define MMAS_PREFETCHER static inline __attribute__((always_inline))

typedef struct {
    mmas_map map;
    int width; /* of a list, in whole blocks. An empty slot names the list's own city. */
    double beta;
    const double *space; /* cities x 3, within the unit cube; straight lines rank distances */
    int is_flat;         /* its third axis is 0 throughout */

    /* By city, and slot. */
    int32_t *neighbor;
    uint32_t *distance;
    float *heuristic;
    float *trail;
    float unlisted_trail; /* of an edge that never had a deposit */

    /* The guide. */
    int32_t *city_at;
    int32_t *place_of;
    int64_t *walked; /* its length up to each place */

    /* By block, then place, then lane: most steps read only the first block. */
    int32_t *place;
    float *weight;
    uint32_t *length; /* `distance` again, where it can be fetched without knowing the city */
    uint32_t *bound; /* the bits of the largest product that any later block could give */
    /* Backwards and forwards, by the place that a step leads to, padded by a stride at both ends:
     * the chance, in 2^-32, that the step's own product could be beaten. */
    uint32_t *risk[2];
    float *axis[3];
    float *low[3], *high[3]; /* by patch */
} mmas_lists;

/* One thread's part of an iteration. */
typedef struct {
    uint64_t seed, iteration;
    int ants, ants_at_once, walkers;
    int *next_ant; /* shared among the threads */
    uint64_t *open[MMAS_WALKERS];
    int32_t *runs[MMAS_WALKERS]; /* a tour as pairs of first and last place */
    uint32_t *gaps;              /* by patch */
    int32_t *tour;
    mmas_search *search; /* or NULL */
    mmas_interrupt *interrupt;
    int32_t *every_tour; /* NULL, except in tests */
    int64_t *every_length;

    int32_t *best_tour;
    int64_t best_length;
    int best_ant;
} mmas_workspace;

typedef struct {
    void (*walk)(const mmas_lists *lists, mmas_workspace *work);
    /* Deposits on the guide's edges, then updates. Leaves each edge's length in `walked`. */
    void (*update)(const mmas_lists *lists, const mmas_update *update, float amount, int first_patch,
                   int end_patch);
} mmas_list_functions;

MMAS_BY_ISA(mmas_list_functions, mmas_lists)

static inline size_t block_of(const mmas_lists *lists, int at, unsigned block)
{
    return (size_t)block * lists->map.cities + at;
}

static inline size_t slot_of(const mmas_lists *lists, int at, unsigned slot)
{
    return block_of(lists, at, slot / MMAS_LANES) * MMAS_LANES + slot % MMAS_LANES;
}

static inline uint32_t bits_of(float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* Relative to the list's nearest city, which keeps the weights in range. */
static inline float mmas_heuristic(double nearest, double distance, double beta)
{
    const double closeness = fmax(nearest, 0.1) / fmax(distance, 0.1);
    double heuristic = MMAS_NEAREST_WEIGHT;
    if (beta != (int)beta)
        heuristic *= pow(closeness, beta);
    else
        for (int factor = 0; factor < (int)beta; factor++)
            heuristic *= closeness;
    return (float)fmin(heuristic, MMAS_WEIGHT_CEILING);
}
