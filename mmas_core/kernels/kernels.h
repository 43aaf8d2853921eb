/* What the Cython engine and the per-instruction-set files share. */
#ifndef MMAS_KERNELS_H
#define MMAS_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#define MMAS_LANES 16 /* cities in a block: one tabu mask, one 64-byte line of weights */
#define MMAS_SLOTS 16 /* ants that take a step together */

/* Weights stay in [2^-90, 2^80], so that a kernel can scale them by 2^32 either way, and add up
 * a row, without meeting a denormal or an infinity. */
#define MMAS_WEIGHT_FLOOR 0x1p-90f
#define MMAS_WEIGHT_CEILING 0x1p80f

/* Long rows often come from main memory. Short ones are in the cache, where a prefetch only costs. */
static inline __attribute__((always_inline)) void mmas_prefetch(const float *row, size_t block,
                                                                size_t blocks)
{
    enum { SHORTEST_ROW = 64, BLOCKS_AHEAD = 16 };
    if (blocks >= SHORTEST_ROW)
        __builtin_prefetch(row + (block + BLOCKS_AHEAD) * MMAS_LANES);
}

/* One step of several ants. A vector kernel may also scan the slots past `count`, so those must
 * point at readable memory; their results mean nothing. */
typedef struct {
    _Alignas(64) uint32_t stream[MMAS_SLOTS][MMAS_LANES];
    int32_t city[MMAS_SLOTS];     /* the result */
    const float *row[MMAS_SLOTS]; /* 64-byte aligned */
    uint16_t *open[MMAS_SLOTS];   /* tabu masks: visited cities and padding have a clear bit */
    int count;
    int blocks;
} mmas_batch;

typedef struct {
    float keep; /* 1 - rho */
    float trail_min;
    float trail_max;
    double alpha;
} mmas_update;

typedef void (*mmas_select_fn)(mmas_batch *batch);
typedef void (*mmas_update_fn)(const mmas_update *update, float *trails, const float *heuristic,
                               float *weights, size_t blocks);

typedef struct {
    mmas_select_fn vroulette1;
    mmas_select_fn vroulette2;
    mmas_update_fn update;
    const struct mmas_list_functions *lists;
} mmas_isa;

extern const mmas_isa mmas_avx512, mmas_avx2, mmas_portable;

/* NULL where this build or this CPU lacks the named instruction set. */
const mmas_isa *mmas_find_isa(const char *name);

#endif
