/* This file compiles the kernel `candidates` for AVX2.
 *
 * The kernel itself is in walk.h and the headers that it includes. They need four small functions
 * that work on all lanes of a block at once, which walk.h specifies and this file provides. A block
 * of 16 lanes is two vectors, its halves, and a mask has one bit for each lane. */
#include <immintrin.h>

#include "lists.h"
#include "common/streams.h"
#include "common/tabu_avx2.h"

#define WIDTH 8 /* the lanes of a vector */
#define EACH_HALF(half) _Pragma("GCC unroll 2") for (int half = 0; half < 2; half++)

#define ALL_LANES 0xFFFF /* the mask of a whole block */

/* Return a mask of the lanes in which a <= b, as unsigned integers. AVX2 has no such comparison,
 * but it has an unsigned minimum. */
static inline unsigned at_most(__m256i a, __m256i b)
{
    return lane_bits(_mm256_cmpeq_epi32(a, _mm256_min_epu32(a, b)));
}

/* Advance 8 random streams, and return their new states. */
static inline __m256i advance(uint32_t *stream)
{
    const __m256i state = _mm256_mullo_epi32(load(stream), splat(MMAS_MULTIPLIER));
    *(__m256i *)stream = state;
    return state;
}

/* Return a mask of those of 16 values that equal `other`. */
static inline unsigned lanes_equal(const int32_t *values, int32_t other)
{
    return lane_bits(_mm256_cmpeq_epi32(load(values), splat((uint32_t)other))) |
           lane_bits(_mm256_cmpeq_epi32(load(values + WIDTH), splat((uint32_t)other))) << WIDTH;
}

/* Return a mask of those of 16 values that are below `other`. */
static inline unsigned lanes_below(const uint32_t *values, uint32_t other)
{
    return ALL_LANES ^ (at_most(splat(other), load(values)) |
                        at_most(splat(other), load(values + WIDTH)) << WIDTH);
}

/* Draw a deviate for each step of a stride, and return a mask of those at most their risk. */
static inline uint32_t risky_steps(uint32_t *stream, const uint32_t *risk)
{
    uint32_t risky = 0;
    for (int lane = 0; lane < MMAS_STRIDE; lane += WIDTH)
        risky |= at_most(advance(stream + lane), load(risk + lane)) << lane;
    return risky;
}

/* Return the bits of the largest weight times deviate among the open places of one block, with its
 * lane in the four lowest bits. The deviate of `risky_place` is scaled by `ceiling`. */
static inline uint32_t largest_product(uint32_t *stream, const float *weights,
                                       const int32_t *places, const uint64_t *open, int cities,
                                       int risky_place, float ceiling)
{
    const __m256i halves[2] = {load(places), load(places + WIDTH)};
    __m256i best = splat(0);
    const __m256i open_lanes[2] = {are_open(open, cities, halves[0]),
                                   are_open(open, cities, halves[1])};
    EACH_HALF(half) {
        const int first_lane = half * WIDTH;
        const __m256i place = halves[half];
        const __m256i lanes =
            _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7) | splat((uint32_t)first_lane);
        const __m256i if_open = open_lanes[half];
        const __m256 scale =
            _mm256_blendv_ps(_mm256_set1_ps(1), _mm256_set1_ps(ceiling),
                             (__m256)_mm256_cmpeq_epi32(place, splat((uint32_t)risky_place)));
        const __m256 product = _mm256_cvtepi32_ps(advance(stream + first_lane)) * scale *
                               _mm256_load_ps(weights + first_lane);
        best =
            _mm256_max_epi32(best, ((__m256i)product & if_open & splat(MMAS_PRODUCT_BITS)) | lanes);
    }
    /* Reduce the eight maxima to four, to two and to one. */
    const __m128i four =
        _mm_max_epi32(_mm256_castsi256_si128(best), _mm256_extracti128_si256(best, 1));
    const __m128i two = _mm_max_epi32(four, _mm_shuffle_epi32(four, _MM_SHUFFLE(1, 0, 3, 2)));
    return (uint32_t)_mm_cvtsi128_si32(
        _mm_max_epi32(two, _mm_shuffle_epi32(two, _MM_SHUFFLE(0, 0, 0, 1))));
}

#include "walk.h"

const mmas_list_functions mmas_lists_avx2 = {walk_lists, update_lists};
