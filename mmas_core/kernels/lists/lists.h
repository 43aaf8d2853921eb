/* This header describes the data of the kernel `candidates`: MAX-MIN Ant System with candidate
 * lists and no matrix. docs/kernels.md explains the method at more length.
 *
 * Each city has a list of candidates, and each entry of a list is a slot. An ant takes the open
 * (not yet visited) candidate with the largest product of weight and uniform deviate. If no
 * candidate is open, it takes the nearest open city.
 *
 * The guide is the tour that deposited last, and a place is a position in the guide. Ants of a
 * converged colony mostly follow the guide. So they see cities by their place, which makes
 * following the guide a walk through consecutive memory and consecutive tabu bits. An ant has one
 * tabu bit for each place, and the bit is set while the place is open. The bits are allocated in
 * whole pages, with at least one cache line of zeros before the first.
 *
 * weigh.h updates the trails, and lays out the lists by place. steps.h and nearest.h choose an
 * ant's steps, and walk.h builds tours from those steps. avx512.c, avx2.c and portable.c each
 * compile all of that for one instruction set. list_engine.pyx owns the memory. */
#pragma once

#include <string.h>

#include "common/kernels.h"
#include "common/tabu.h"
#include "search/local_search.h"

/* A list starts with this many learned slots, for edges that had a deposit but were not on the
 * list. The city's nearest neighbours follow, nearest first. */
#define MMAS_LEARNED 4
/* A stride is this many steps along the guide, which an ant tries at once. */
#define MMAS_STRIDE 32
/* A patch is this many consecutive places. They share a word of tabu bits and a bounding box. */
#define MMAS_PATCH 64
/* One thread steps up to this many ants in turn, to hide latency. */
#define MMAS_WALKERS 16

/* These bits of a product are compared. The mask drops the sign, which comes from the deviate, and
 * clears the four lowest bits, which then carry the product's lane. */
#define MMAS_PRODUCT_BITS 0x7FFFFFF0u
/* This is the weight of a list's nearest city if its trail is at the upper limit. */
#define MMAS_NEAREST_WEIGHT 0x1p60
/* The heuristic takes any distance as at least this, so that two cities at one point have a finite
 * weight. */
#define MMAS_LEAST_DISTANCE 0.1

/* The lists of this many cities fit in the cache. With more cities, a list is worth a prefetch. */
#define MMAS_CITIES_IN_CACHE 1500
/* This marks a function that only prefetches. GCC deletes calls to one unless it is inlined. */
#define MMAS_PREFETCHER static inline __attribute__((always_inline))

/* This is all that the threads share. The update writes it, and the ants only read it. In the
 * shapes below, `blocks` is width / MMAS_LANES, and `places` is the number of cities rounded up to
 * whole pages, with at least a page to spare. */
typedef struct {
    mmas_map map; /* the number of cities, and their distances */
    int width;    /* the slots in a list, which are a whole number of blocks */
    double beta;  /* the exponent of the inverse distance in a weight */
    /* (cities, MMAS_AXES): the cities within the unit cube, where straight lines rank distances. */
    const double *space;
    int is_flat; /* whether the third axis of `space` is 0 throughout */

    /* These are the lists by city, each of shape (cities, width). */
    int32_t *neighbor;    /* the city in each slot; an empty slot names the list's own city */
    uint32_t *distance;   /* the distance to that city */
    float *heuristic;     /* the edge's weight without its trail */
    float *trail;         /* the edge's trail */
    float unlisted_trail; /* the trail of any edge that never had a deposit */

    /* These describe the guide, and each has the shape (cities,). */
    int32_t *city_at;         /* the city at each place */
    int32_t *place_of;        /* the place of each city */
    int64_t *guide_length_to; /* the guide's length up to each place */

    /* These are the lists by place, each of shape (blocks, cities, MMAS_LANES). The block comes
     * first, because most steps read only the first block of a list. */
    int32_t *neighbor_place;     /* the place of the city in each slot */
    float *weight;               /* the edge's weight */
    uint32_t *distance_by_place; /* `distance` again, to be fetched without knowing the city */
    /* (blocks, cities): the bits of the largest product that any later block of the list could
     * give, or 0 for the last block. */
    uint32_t *later_bound;

    /* The risk of a step along the guide is the chance that its product is no larger than the
     * weight of the heaviest edge off the guide, so that such an edge could beat it. The unit is
     * 2^-32. risk[0] is for steps backwards, and risk[1] for steps forwards. Each is indexed by the
     * place that the step leads to, and has the shape (cities,) with a stride of padding at both
     * ends. */
    uint32_t *risk[2];

    /* These serve the search for the nearest open city, and have one array for each axis. */
    float *coordinate[MMAS_AXES]; /* (places,): `space` by place */
    float *box_low[MMAS_AXES];    /* (places / MMAS_PATCH,): the least coordinate in each patch */
    float *box_high[MMAS_AXES];   /* (places / MMAS_PATCH,): the greatest one */
} mmas_lists;

/* This is one thread's task in an iteration, the memory that it works in, and its result. A walker
 * is one of the ants that the thread is stepping at the moment. */
typedef struct {
    uint64_t seed;      /* the colony's seed */
    uint64_t iteration; /* the number of this iteration */
    int ants;           /* the ants of the whole colony */
    int ants_per_claim; /* how many ants the thread takes from `next_ant` at a time */
    int walkers;        /* how many ants it steps in turn, at most MMAS_WALKERS */
    int *next_ant;      /* the first ant that no thread has claimed; the threads share it */

    uint64_t *open[MMAS_WALKERS]; /* (places / MMAS_WORD_BITS,): each walker's tabu bits */
    /* (2 * cities,): each walker's tour so far. A segment is a part of the tour that follows the
     * guide, in either direction, and is stored as its first and its last place. */
    int32_t *segments[MMAS_WALKERS];
    uint32_t *box_distances;   /* (places / MMAS_PATCH,): scratch space for nearest.h */
    int32_t *tour;             /* (cities,): room to write out a finished tour, as cities */
    mmas_search *search;       /* the thread's local search, or NULL if that is off */
    mmas_interrupt *interrupt; /* tells the thread when to stop, and takes its progress */
    int32_t *every_tour;       /* (ants, cities): every ant's tour; NULL if not kept */
    int64_t *every_length;     /* (ants,): the lengths of those tours; NULL if not kept */

    int32_t *best_tour;  /* (cities,): the thread's shortest tour; it swaps arrays with `tour` */
    int64_t best_length; /* the length of that tour */
    int best_ant;        /* the ant that built it */
} mmas_workspace;

/* These are the functions of one instruction set: walk_lists of walk.h, which builds tours, and
 * update_lists of weigh.h, which deposits on the guide and updates some patches. */
typedef struct {
    void (*walk)(const mmas_lists *lists, mmas_workspace *work);
    void (*update)(const mmas_lists *lists, const mmas_update *update, float amount,
                   int first_patch, int end_patch);
} mmas_list_functions;

MMAS_BY_ISA(mmas_list_functions, mmas_lists)

/* Return the index of one block of a place's list, in an array of shape (blocks, cities). */
static inline size_t block_of(const mmas_lists *lists, int place, unsigned block)
{
    return (size_t)block * lists->map.cities + place;
}

/* Return the index of one slot of a place's list, in the lists by place. */
static inline size_t slot_of(const mmas_lists *lists, int place, unsigned slot)
{
    return block_of(lists, place, slot / MMAS_LANES) * MMAS_LANES + slot % MMAS_LANES;
}

/* Return the bits of a float. Floats that are not negative are ordered as their bits are. */
static inline uint32_t bits_of(float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* Return an edge's weight without its trail, which is proportional to distance^-beta. It is taken
 * relative to `nearest`, the distance to the list's nearest city, which keeps the weights in range.
 * A whole beta uses multiplications, and not pow. */
static inline float mmas_heuristic(double nearest, double distance, double beta)
{
    const double closeness =
        fmax(nearest, MMAS_LEAST_DISTANCE) / fmax(distance, MMAS_LEAST_DISTANCE);
    double heuristic = MMAS_NEAREST_WEIGHT;
    if (beta != (int)beta) {
        heuristic *= pow(closeness, beta);
    } else {
        for (int factor = 0; factor < (int)beta; factor++)
            heuristic *= closeness;
    }
    return (float)fmin(heuristic, MMAS_WEIGHT_CEILING);
}
