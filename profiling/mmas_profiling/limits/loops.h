/* Loops whose every instruction is known. `bytes` is a vector's width: 16, 32 or 64, or 4 for a
 * scalar. Each returns its count of vector instructions. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef enum { MULTIPLY_ADDS, INTEGER_ADDS, MIXED, ADDS } arithmetic;

int widest_vector(void);
double read_memory(int bytes, const char *memory, size_t size, size_t passes);
double compute(int bytes, arithmetic kind, size_t turns);
void *follow_pointers(void *at, size_t reads);
