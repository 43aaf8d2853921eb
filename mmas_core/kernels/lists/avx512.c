/* This file compiles the kernel `candidates` for AVX-512F.
 *
 * The kernel itself is in walk.h and the headers that it includes. They need four small functions
 * that work on all lanes of a block at once, which walk.h specifies and this file provides. A block
 * of 16 lanes is one vector, and a mask has one bit for each lane. */
#include "common/avx512.h"
#include "lists.h"
#include "common/streams.h"
#include "common/tabu_avx512.h"

#define A_AND_B_OR_C 0xEA /* the truth table of (a & b) | c, for the ternary logic instruction */

/* Advance 16 random streams, and return their new states. */
static inline __m512i advance(uint32_t *stream)
{
    const __m512i state = _mm512_mullo_epi32(_mm512_load_si512(stream), splat(MMAS_MULTIPLIER));
    _mm512_store_si512(stream, state);
    return state;
}

/* Return a mask of those of 16 values that equal `other`. */
static inline unsigned lanes_equal(const int32_t *values, int32_t other)
{
    return _mm512_cmpeq_epi32_mask(_mm512_loadu_si512(values), splat((uint32_t)other));
}

/* Return a mask of those of 16 values that are below `other`. */
static inline unsigned lanes_below(const uint32_t *values, uint32_t other)
{
    return _mm512_cmplt_epu32_mask(_mm512_loadu_si512(values), splat(other));
}

/* Draw a deviate for each step of a stride, and return a mask of those at most their risk. */
static inline uint32_t risky_steps(uint32_t *stream, const uint32_t *risk)
{
    const uint32_t low = _mm512_cmple_epu32_mask(advance(stream), _mm512_loadu_si512(risk));
    const uint32_t high = _mm512_cmple_epu32_mask(advance(stream + MMAS_LANES),
                                                  _mm512_loadu_si512(risk + MMAS_LANES));
    return high << MMAS_LANES | low;
}

/* Return the bits of the largest weight times deviate among the open places of one block, with its
 * lane in the four lowest bits. The deviate of `risky_place` is scaled by `ceiling`. */
static inline uint32_t largest_product(uint32_t *stream, const float *weights,
                                       const int32_t *places, const uint64_t *open, int cities,
                                       int risky_place, float ceiling)
{
    const __m512i place = _mm512_load_si512(places);
    __m512 deviate = _mm512_cvtepi32_ps(advance(stream));
    deviate =
        _mm512_mask_mul_ps(deviate, _mm512_cmpeq_epi32_mask(place, splat((uint32_t)risky_place)),
                           deviate, _mm512_set1_ps(ceiling));
    const __m512 product =
        _mm512_maskz_mul_ps(are_open(open, cities, place), deviate, _mm512_load_ps(weights));
    const __m512i lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    return _mm512_reduce_max_epu32(_mm512_ternarylogic_epi32(
        _mm512_castps_si512(product), splat(MMAS_PRODUCT_BITS), lanes, A_AND_B_OR_C));
}

#include "walk.h"

const mmas_list_functions mmas_lists_avx512 = {walk_lists, update_lists};
