/* What the row engine and its files for each instruction set share. */
#pragma once

#include "common/kernels.h"

#define MMAS_SLOTS 16 /* ants that take a step together */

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

typedef void (*mmas_select_fn)(mmas_batch *batch);

typedef struct {
    mmas_select_fn select[2]; /* by Rule, in row_engine.pyx */
    mmas_update_fn update;
} mmas_row_functions;

MMAS_BY_ISA(mmas_row_functions, mmas_rows)
