/* Every instruction of these loops is known. So they serve both to measure the host's ceilings and
 * to check counters. `bytes` is a vector's width: 16, 32 or 64, and at most widest_vector(). */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* MULTIPLY_ADDS and ADDS work on floats. MIXED alternates multiply-adds with integer adds. */
typedef enum { MULTIPLY_ADDS, INTEGER_ADDS, MIXED, ADDS } arithmetic;

/* Returns the width in bytes of the widest vector that the loops can use on this CPU. */
int widest_vector(void);

/* Reads the `size` bytes at `memory`, `passes` times, and returns the number of vector loads.
 * `memory` must be aligned to a vector, and `size` must be a multiple of 16 vectors. */
double read_memory(int bytes, const char *memory, size_t size, size_t passes);

/* Runs `turns` iterations of arithmetic on registers, and returns the number of arithmetic
 * instructions. `bytes` may also be 4, which adds scalar floats whatever `kind` is. */
double compute(int bytes, arithmetic kind, size_t turns);

/* Follows `reads` pointers, each of which holds the address of the next. Returns the address that
 * it has reached. */
void *follow_pointers(void *pointer, size_t reads);
