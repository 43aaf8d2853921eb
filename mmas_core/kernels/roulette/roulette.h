/* This header describes the data of the kernel `proportional`, whose ants choose as ACOTSP's do.
 * docs/kernels.md explains the method at more length.
 *
 * An ant spins a roulette wheel over the open (not yet visited) cities on its city's neighbour list.
 * If none is open, it takes the open city of largest weight. The wheel has the neighbours in the
 * order of their rank, and a uniform deviate in [0, 1) says where it stops.
 *
 * A list is stored in blocks of one vector each, and an entry is a slot. Consecutive ranks go down
 * one lane through all the blocks, and then on to the next lane. So adding up the blocks gives each
 * lane a contiguous part of the wheel, and one prefix sum over the lanes serves the whole list.
 *
 * The guide is the tour that deposited last, and a place is a position in the guide. For some range
 * of deviates, the wheel stops at the guide's next city whichever other neighbours are open. An ant
 * whose deviate is in that safe range takes the step without reading the list. This changes no tour.
 *
 * weigh.h fills the lists and the safe ranges. walk.h builds tours, and colony_system.h does so for
 * Ant Colony System. avx512.c, avx2.c and portable.c each compile all of that for one instruction
 * set. roulette_engine.pyx owns the memory. */
#pragma once

#include "common/kernels.h"
#include "common/map.h"
#include "common/tabu.h"
#include "dense/moved_trails.h"

/* One thread steps up to this many ants in turn, to hide latency. They are its walkers. */
#define MMAS_ROULETTE_WALKERS 16

/* This is the result of a choice from a list on which no city is open. Any negative slot means so. */
#define MMAS_NO_SLOT (-1)

/* This is one step along the guide, from one place in one direction. */
typedef struct {
    float safe_from; /* the safe range of deviates, which is empty for an edge off the list */
    float safe_below;
    int32_t city;      /* where the step leads */
    uint32_t distance; /* the length of the step, unless the safe range is empty */
} mmas_guide_step;

enum { MMAS_BACKWARDS, MMAS_FORWARDS };

/* This is all that the threads share. */
typedef struct {
    mmas_map map;           /* the number of cities, and their distances */
    mmas_matrices matrices; /* the trails and weights of all edges */
    int blocks;             /* the vectors in a list */

    /* These are the lists, each of shape (cities, blocks * lanes). An empty slot names the list's
     * own city, which is never open. */
    const uint16_t *slot_city;
    const uint32_t *slot_distance;
    float *slot_weight;

    /* These describe the guide, and each has the shape (cities,). */
    const int32_t *city_at;
    const int32_t *place_of;
    mmas_guide_step *guide_steps[2]; /* by place, backwards and forwards */
} mmas_roulette;

/* This is one thread's task in an iteration, and the memory that it works in. */
typedef struct mmas_roulette_work {
    uint64_t seed;      /* the colony's seed */
    uint64_t iteration; /* the number of this iteration */
    int ants;           /* the ants of the whole colony */
    int ants_per_claim; /* how many ants the thread takes from `next_ant` at a time */
    int *next_ant;      /* the first ant that no thread has claimed; the threads share it */
    int walkers;        /* how many ants the thread steps in turn */
    int follows_guide;  /* whether ants try the safe ranges before they read a list */

    uint16_t *tours;        /* (ants, cities): every ant's tour, which the walk writes */
    uint64_t *open;         /* (walkers, open_stride): each walker's tabu bits, in whole pages */
    size_t open_stride;     /* in words */
    float *deviates;        /* (walkers, deviates_stride): a deviate for each step of a tour */
    size_t deviates_stride; /* at least the cities, rounded up to a multiple of MMAS_LANES */

    mmas_interrupt *interrupt; /* tells the thread when to stop, and takes its progress */
    /* The walk calls this with each finished tour's ant and length. */
    void (*finish)(struct mmas_roulette_work *work, int ant, int64_t length);
    void *engine; /* for `finish` */
    int part;     /* for `finish` */
} mmas_roulette_work;

/* This is the task of one iteration of Ant Colony System, in which all ants walk together. */
typedef struct {
    uint64_t seed;
    uint64_t iteration;
    int ants;
    float greedy_chance;  /* q0: the chance that an ant takes the heaviest edge without a spin */
    mmas_move local_move; /* what a step does to its edge's trail */

    uint16_t *tours;    /* (ants, cities): every ant's tour, which the walk writes */
    int64_t *lengths;   /* (ants,): the length of each tour, which the walk writes */
    uint64_t *keys;     /* (ants,): scratch space for each ant's random key */
    uint64_t *open;     /* (ants, open_stride): each ant's tabu bits, in whole pages */
    size_t open_stride; /* in words */
    mmas_interrupt *interrupt;
} mmas_colony_system_work;

/* These are the functions of one instruction set. The headers named above describe them. */
typedef struct {
    int lanes; /* of a block */
    void (*walk)(const mmas_roulette *roulette, mmas_roulette_work *work);
    int (*walk_together)(const mmas_roulette *roulette, const mmas_colony_system_work *work);
    void (*move_tour)(const mmas_roulette *roulette, mmas_move move, const int32_t *tour);
    void (*weigh)(const mmas_roulette *roulette, int first_city, int end_city);
    int (*spin)(const mmas_roulette *roulette, const uint64_t *open, int city, float deviate);
    mmas_update_fn update; /* update_blocks of common/update.h */
} mmas_roulette_functions;

MMAS_BY_ISA(mmas_roulette_functions, mmas_roulette)

#define MMAS_INLINE static inline __attribute__((always_inline))

/* A list of the default 20 neighbours has this many blocks, and gets loops of its own. The file of
 * each instruction set defines LANES, the lanes of a block. */
#define USUAL_BLOCKS ((20 + LANES - 1) / LANES)

/* A row of the matrix is scanned in groups of this many cities. */
#define MMAS_GROUP 32
#define MMAS_GROUPS_PER_PAGE (MMAS_PAGE / MMAS_GROUP)
typedef uint32_t __attribute__((may_alias)) mmas_group_bits; /* the tabu bits of a group */

/* This is one city's list, as one ant sees it. */
typedef struct {
    const uint16_t *city;
    const float *weight;
    int blocks;
    const uint64_t *open; /* the ant's tabu bits */
    int cities;           /* of the instance */
} mmas_list_view;

/* Return 1 if the ant with these tabu bits has yet to visit the city, and otherwise 0. */
MMAS_INLINE unsigned mmas_is_open(const uint64_t *open, unsigned city)
{
    return open[city / MMAS_WORD_BITS] >> city % MMAS_WORD_BITS & 1;
}

/* Mark the city as visited. */
MMAS_INLINE void mmas_close(uint64_t *open, unsigned city)
{
    open[city / MMAS_WORD_BITS] &= ~((uint64_t)1 << city % MMAS_WORD_BITS);
}

/* Mark all cities as open. The bits after the last city are never set. */
static inline void mmas_open_all(uint64_t *open, int cities)
{
    const int whole_words = cities / MMAS_WORD_BITS;
    for (int word = 0; word < whole_words; word++)
        open[word] = ~(uint64_t)0;
    if (cities % MMAS_WORD_BITS)
        open[whole_words] = ((uint64_t)1 << cities % MMAS_WORD_BITS) - 1;
}
