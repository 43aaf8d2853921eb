/* This header describes the data of the kernel `proportional`, whose ants choose as ACOTSP's do.
 * docs/kernels.md explains the method at more length.
 *
 * An ant spins a roulette wheel over the open (not yet visited) cities on its city's neighbour
 * list. If none is open, it takes the open city of largest weight. The wheel has the neighbours in
 * the order of their rank, and a uniform deviate in [0, 1) says where it stops.
 *
 * A list is stored in blocks of one vector each, and an entry is a slot. Consecutive ranks go down
 * one lane through all the blocks, and then on to the next lane. So adding up the blocks gives each
 * lane a contiguous part of the wheel, and one prefix sum over the lanes serves the whole list.
 *
 * The guide is the tour that deposited last, and a place is a position in the guide. For some range
 * of deviates, the wheel stops at the guide's next city whichever other neighbours are open. An ant
 * whose deviate is in that safe range takes the step without reading the list. This changes no
 * tour.
 *
 * weigh.h fills the lists and the safe ranges, and choices.h chooses from a list. walk.h builds
 * tours, and colony_system.h does so for Ant Colony System. avx512.c, avx2.c and portable.c each
 * compile all of that for one instruction set. roulette_engine.pyx owns the memory. */
#pragma once

#include "common/kernels.h"
#include "common/map.h"
#include "common/tabu.h"
#include "dense/moved_trails.h"

/* One thread steps up to this many ants in turn, to hide latency. They are its walkers. */
#define MMAS_ROULETTE_WALKERS 16

/* An ant tries this many steps along the guide at once. They are a stride. */
#define MMAS_GUIDE_STRIDE 32
#define MMAS_WORDS_PER_LINE 8 /* of tabu bits, in a cache line */

/* This is the edge from a city to one of its neighbours. */
typedef struct {
    int32_t city;
    uint32_t distance;
} mmas_edge;

/* This is the guide in one direction. An index counts the steps from its first city in that
 * direction. Each array has the shape (cities,), and more than a stride of zeros after that. */
typedef struct {
    uint16_t *city;        /* the indices -1 and `cities` repeat the cities at the other end */
    float *safe_from;      /* the safe range of deviates for the step out of each city */
    float *safe_to;        /* the range is empty for an edge that is not on the list */
    uint32_t *step_length; /* the length of that step, unless its safe range is empty */
    int64_t *length_to;    /* the sum of `step_length` before each index */
} mmas_guide_way;

enum { MMAS_BACKWARDS, MMAS_FORWARDS };

/* This is all that the threads share. */
typedef struct {
    mmas_map map;           /* the number of cities, and their distances */
    mmas_matrices matrices; /* the trails and weights of all edges */
    int neighbors;          /* the entries in a list */
    int blocks;             /* the vectors in a list */

    /* These are the lists. An empty entry names the list's own city, which is never open. */
    const uint16_t *slot_city; /* (cities, blocks * lanes) */
    float *slot_weight;        /* (cities, blocks * lanes) */
    const mmas_edge *edges;    /* (cities, neighbors + 1): by rank, with an empty last entry */

    /* (cities, bounds_stride): for each group of a row, a number that none of its weights exceeds.
     * A small instance has NULL here. */
    float *group_bounds;
    size_t bounds_stride; /* the groups in whole pages */

    /* These describe the guide. */
    const int32_t *place_of; /* (cities,): each city's index in the direction forwards */
    mmas_guide_way ways[2];  /* backwards and forwards */
    /* (cities + 1, bit_lines * MMAS_WORDS_PER_LINE): for each place, a bit for each city that has
     * an earlier place. Two rows differ in the cities between their places. */
    uint64_t *cities_before;
    int bit_lines;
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

    uint16_t *tours;    /* (ants, cities): every ant's tour, which the walk writes */
    uint64_t *open;     /* (walkers, open_stride): each walker's tabu bits, in whole pages */
    size_t open_stride; /* in words */
    float *wheels;      /* (walkers, blocks * lanes): scratch space for choices.h */
    /* These have the shape (walkers, steps), where `steps` exceeds the cities by at least a stride
     * and is a multiple of MMAS_LANES. */
    float *deviates; /* a deviate for each step of a walker's tour */
    uint16_t *paths; /* each walker's tour so far */
    size_t steps;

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
    float *wheels;      /* (MMAS_ROULETTE_WALKERS, blocks * lanes): scratch space for choices.h */
    uint8_t *is_changed; /* (cities,): scratch space, for the lists that a batch has changed */
    mmas_interrupt *interrupt;
} mmas_colony_system_work;

/* These are the functions of one instruction set. The headers named above describe them. */
typedef struct {
    int lanes; /* of a block */
    void (*walk)(const mmas_roulette *roulette, mmas_roulette_work *work);
    int (*walk_together)(const mmas_roulette *roulette, const mmas_colony_system_work *work);
    void (*move_tour)(const mmas_roulette *roulette, mmas_move move, const int32_t *tour);
    void (*update)(const mmas_roulette *roulette, const mmas_update *update, int first_city,
                   int end_city);
    void (*finish_guide)(const mmas_roulette *roulette);
    int (*spin)(const mmas_roulette *roulette, const uint64_t *open, float deviate, float *wheel);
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

typedef uint64_t mmas_bit_line __attribute__((vector_size(64), may_alias));

/* These sizes decide the shape of the inner loops. Where they are constants, the loops unroll. */
typedef struct {
    int blocks;
    int tabu_bits; /* the number of cities, or any larger number within the same page */
} list_shape;

/* Return those sizes as they are, for loops that suit any. */
MMAS_INLINE list_shape shape_of(const mmas_roulette *roulette)
{
    return (list_shape){roulette->blocks, roulette->map.cities};
}

/* This calls `function(..., shape)`, with constants in the shape where they are usual ones. */
#define MMAS_WITH_SHAPE(roulette, function, ...)                                            \
    ((roulette)->blocks != USUAL_BLOCKS ? function(__VA_ARGS__, shape_of(roulette))         \
     : (roulette)->map.cities <= MMAS_PAGE / 2                                              \
         ? function(__VA_ARGS__, (list_shape){USUAL_BLOCKS, MMAS_PAGE / 2})                 \
     : (roulette)->map.cities <= MMAS_PAGE                                                  \
         ? function(__VA_ARGS__, (list_shape){USUAL_BLOCKS, MMAS_PAGE})                     \
         : function(__VA_ARGS__, (list_shape){USUAL_BLOCKS, (roulette)->map.cities}))

/* This is one city's list, as one ant sees it. */
typedef struct {
    const uint16_t *city;
    const float *weight;
    const uint64_t *open; /* the ant's tabu bits */
    int tabu_bits;
} mmas_list_view;

/* Return a city's row of `group_bounds`, or NULL if there are none. */
MMAS_INLINE float *bounds_of(const mmas_roulette *roulette, int city)
{
    return roulette->group_bounds ? roulette->group_bounds + city * roulette->bounds_stride : NULL;
}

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
