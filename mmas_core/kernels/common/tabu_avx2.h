/* This header looks up the tabu bits of 8 cities at once, with AVX2. */
#pragma once

#include <immintrin.h>
#include <stdint.h>

#include "common/tabu.h"

#define SIGN_BIT 31
#define LANE_BYTES 4

/* A lane holds 2^5 tabu bits and a vector 2^8, which is four of the 64-bit words of `open`. */
#define LOG2_LANE_BITS 5
#define LOG2_VECTOR_BITS 8
#define VECTOR_BITS (1 << LOG2_VECTOR_BITS)
#define WORDS_PER_VECTOR (VECTOR_BITS / MMAS_WORD_BITS)

/* Return a vector with `value` in every lane. */
static inline __m256i splat(uint32_t value) { return _mm256_set1_epi32((int)value); }

/* Load a vector from any address. */
static inline __m256i load(const void *values) { return _mm256_loadu_si256(values); }

/* Return a mask of the lanes whose sign bit is set. */
static inline unsigned lane_bits(__m256i lanes)
{
    return (unsigned)_mm256_movemask_ps((__m256)lanes);
}

/* Return, in each lane, `if_set` if the given bit of the lane's city is set, and otherwise
 * `if_clear`. A blend looks only at the sign, so the bit is shifted there. */
static inline __m256i either(__m256i if_clear, __m256i if_set, __m256i wanted, int bit)
{
    return (__m256i)_mm256_blendv_ps((__m256)if_clear, (__m256)if_set,
                                     (__m256)_mm256_slli_epi32(wanted, SIGN_BIT - bit));
}

/* Return, in each lane, the 32-bit word that holds the tabu bit of the lane's city, modulo 512.
 * Those 512 bits are two vectors. Both are permuted, and one bit of the city picks the result. */
static inline __m256i among_512(const uint64_t *open, __m256i wanted)
{
    const __m256i word_numbers = _mm256_srli_epi32(wanted, LOG2_LANE_BITS);
    return either(_mm256_permutevar8x32_epi32(load(open), word_numbers),
                  _mm256_permutevar8x32_epi32(load(open + WORDS_PER_VECTOR), word_numbers), wanted,
                  LOG2_VECTOR_BITS);
}

/* Return all ones in the lanes whose city has its bit set in `open`, and 0 in the others. A gather
 * costs as much as several permutations, so it is used only if the bits fill more than four
 * vectors. */
static inline __attribute__((always_inline)) __m256i are_open(const uint64_t *open, int cities,
                                                              __m256i wanted)
{
    __m256i words;
    if (cities <= 2 * VECTOR_BITS) {
        words = among_512(open, wanted);
    } else if (cities <= 4 * VECTOR_BITS) {
        words = either(among_512(open, wanted), among_512(open + 2 * WORDS_PER_VECTOR, wanted),
                       wanted, LOG2_VECTOR_BITS + 1);
    } else {
        words = _mm256_i32gather_epi32((const int *)open, _mm256_srli_epi32(wanted, LOG2_LANE_BITS),
                                       LANE_BYTES);
    }
    /* Shift each city's bit into the sign, by 31 - city % 32, and then spread it over the lane. */
    const __m256i shifts = _mm256_andnot_si256(wanted, splat(SIGN_BIT));
    return _mm256_srai_epi32(_mm256_sllv_epi32(words, shifts), SIGN_BIT);
}
