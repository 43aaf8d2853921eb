/* This header keeps a set of cities or places as one bit for each, in an array of 32-bit words. A
 * small set can then be listed in order without a pass over all the cities. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define MMAS_WORD_BITS 32

/* Add a number to the set. */
static inline void mmas_set_bit(uint32_t *words, int number)
{
    words[number / MMAS_WORD_BITS] |= 1u << number % MMAS_WORD_BITS;
}

/* Take the lowest number in one word out of the set, and return it. The word must not be 0. */
static inline int mmas_take_lowest_bit(uint32_t *words, size_t word)
{
    const int bit = __builtin_ctz(words[word]);
    words[word] &= words[word] - 1;
    return (int)word * MMAS_WORD_BITS + bit;
}
