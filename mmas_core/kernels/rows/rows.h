/* This header declares the C part of the kernels vRoulette-1 and vRoulette-2, which choose an ant's
 * next city by scanning its whole row of weights. They are Algorithms 1 and 2 of Lloyd and Amos.
 *
 * A city is open until the ant has visited it, and tabu afterwards. A row is read in blocks of 16
 * weights. Each of the 16 lanes keeps one winner among the open cities that pass through it, and
 * the lanes' winners are then merged into one.
 *
 * - vRoulette-1 multiplies each weight by a uniform deviate, and the largest product wins.
 * - vRoulette-2 adds up the weights. Each city challenges its lane's winner in a trial, and wins
 *   with the probability weight / sum so far. Two lanes are merged by a trial between their sums.
 *   In the end, every city has been chosen in proportion to its weight.
 *
 * avx512.c, avx2.c and portable.c each implement both rules. row_engine.pyx moves the ants. */
#pragma once

#include "common/kernels.h"

#define MMAS_SLOTS 16 /* the most ants that take a step together */

/* A batch describes one step of several ants, each of which has a slot. A vector kernel may also
 * scan the slots from `count` on. So those must point at readable memory, and their results mean
 * nothing. */
typedef struct {
    /* Each ant's random state for each lane, which the step advances. */
    _Alignas(64) uint32_t stream[MMAS_SLOTS][MMAS_LANES];
    /* The result: the city that each ant chose. */
    int32_t city[MMAS_SLOTS];
    /* Each ant's weights from its current city: shape (blocks * MMAS_LANES,), 64-byte aligned. */
    const float *row[MMAS_SLOTS];
    /* Each ant's tabu masks, of shape (blocks,), which the step only reads. An open city has a set
     * bit. Visited cities and the padding after the last city have a clear bit. */
    uint16_t *open[MMAS_SLOTS];
    int count;  /* the number of slots in use, which are the first ones */
    int blocks; /* the number of blocks in a row */
} mmas_batch;

/* A function of this type chooses the next city for every ant of a batch. */
typedef void (*mmas_select_fn)(mmas_batch *batch);

/* These are the functions of one instruction set. */
typedef struct {
    mmas_select_fn select[2]; /* vRoulette-1 and -2, indexed by SelectionRule in row_engine.pyx */
    mmas_update_fn update;    /* update_blocks of common/update.h */
} mmas_row_functions;

MMAS_BY_ISA(mmas_row_functions, mmas_rows)
