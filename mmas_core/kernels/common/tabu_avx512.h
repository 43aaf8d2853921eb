/* This header looks up the tabu bits of 16 cities at once, with AVX-512F. */
#pragma once

#include "common/avx512.h"
#include "common/tabu.h"

#define LOG2_LANE_BITS 5  /* a lane holds 2^5 tabu bits */
#define LANE_BYTES 4
#define MOST_PAGES_TO_PERMUTE 4 /* with more pages of tabu bits, a gather is as fast */

/* Return a vector with `value` in every lane. */
static inline __m512i splat(uint32_t value) { return _mm512_set1_epi32((int)value); }

/* Return, in each lane, one 32-bit word of the page of tabu bits that begins at the city `start`.
 * A page is two vectors, so one permutation reads it, by the five lowest bits of a word number. */
static inline __m512i from_page(const uint64_t *open, int start, __m512i word_numbers)
{
    const __m512i *page = (const __m512i *)(open + start / MMAS_WORD_BITS);
    return _mm512_permutex2var_epi32(page[0], word_numbers, page[1]);
}

/* Return a mask of those of 16 cities whose bit is set in `open`. */
static inline __mmask16 are_open(const uint64_t *open, int cities, __m512i wanted)
{
    const __m512i word_numbers = _mm512_srli_epi32(wanted, LOG2_LANE_BITS);
    __m512i words;
    if (cities > MOST_PAGES_TO_PERMUTE * MMAS_PAGE) {
        words = _mm512_i32gather_epi32(word_numbers, open, LANE_BYTES);
    } else {
        /* A few permutations are faster than a gather. Each page overwrites the lanes whose cities
         * lie in it or beyond it, so every lane ends with the word from its own page. */
        words = from_page(open, 0, word_numbers);
        for (int start = MMAS_PAGE; start < cities; start += MMAS_PAGE)
            words = _mm512_mask_mov_epi32(words,
                                          _mm512_cmpge_epi32_mask(wanted, splat((uint32_t)start)),
                                          from_page(open, start, word_numbers));
    }
    /* A rotation counts modulo 32, so it moves the 1 to the city's bit within its word. */
    return _mm512_test_epi32_mask(words, _mm512_rolv_epi32(splat(1), wanted));
}
