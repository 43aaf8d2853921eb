/* The `candidates` kernel in AVX2. walk.h says what these functions do. */
#include <immintrin.h>

#include "lists.h"
#include "common/streams.h"

#define WIDTH 8

static inline __m256i splat(uint32_t value) { return _mm256_set1_epi32((int)value); }
static inline __m256i load(const void *values) { return _mm256_loadu_si256(values); }
static inline unsigned lane_bits(__m256i lanes) { return (unsigned)_mm256_movemask_ps((__m256)lanes); }

static inline unsigned at_most(__m256i a, __m256i b)
{
    return lane_bits(_mm256_cmpeq_epi32(a, _mm256_min_epu32(a, b)));
}

static inline __m256i advance(uint32_t *stream)
{
    return *(__m256i *)stream = _mm256_mullo_epi32(load(stream), splat(MMAS_MULTIPLIER));
}

static inline unsigned lanes_equal(const int32_t *values, int32_t other)
{
    return lane_bits(_mm256_cmpeq_epi32(load(values), splat((uint32_t)other))) |
           lane_bits(_mm256_cmpeq_epi32(load(values + WIDTH), splat((uint32_t)other))) << WIDTH;
}

static inline unsigned lanes_below(const uint32_t *values, uint32_t other)
{
    return 0xFFFF ^ (at_most(splat(other), load(values)) | at_most(splat(other), load(values + WIDTH)) << WIDTH);
}

static inline uint32_t risky_steps(uint32_t *stream, const uint32_t *risk)
{
    uint32_t risky = 0;
    for (int lane = 0; lane < MMAS_STRIDE; lane += WIDTH)
        risky |= at_most(advance(stream + lane), load(risk + lane)) << lane;
    return risky;
}

static inline uint32_t largest_product(uint32_t *stream, const float *weights, const int32_t *places,
                                       const uint64_t *open, int cities, int doubted, float ceiling)
{
    (void)cities;
    __m256i best = splat(0);
    for (int lane = 0; lane < MMAS_LANES; lane += WIDTH) {
        const __m256i place = load(places + lane);
        const __m256i lanes = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7) | splat((uint32_t)lane);
        const __m256i words = _mm256_i32gather_epi32((const int *)open, _mm256_srli_epi32(place, 5), 4);
        const __m256i is_open =
            _mm256_srai_epi32(_mm256_sllv_epi32(words, _mm256_andnot_si256(place, splat(31))), 31);
        const __m256 scale = _mm256_blendv_ps(_mm256_set1_ps(1), _mm256_set1_ps(ceiling),
                                              (__m256)_mm256_cmpeq_epi32(place, splat((uint32_t)doubted)));
        const __m256 product = _mm256_cvtepi32_ps(advance(stream + lane)) * scale * _mm256_load_ps(weights + lane);
        best = _mm256_max_epi32(best, ((__m256i)product & is_open & splat(MMAS_PRODUCT_BITS)) | lanes);
    }
    __m128i half = _mm_max_epi32(_mm256_castsi256_si128(best), _mm256_extracti128_si256(best, 1));
    half = _mm_max_epi32(half, _mm_shuffle_epi32(half, _MM_SHUFFLE(1, 0, 3, 2)));
    return (uint32_t)_mm_cvtsi128_si32(_mm_max_epi32(half, _mm_shuffle_epi32(half, 1)));
}

#include "walk.h"

const mmas_list_functions mmas_lists_avx2 = {walk_lists, update_lists};
