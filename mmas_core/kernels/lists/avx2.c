/* The `candidates` kernel in AVX2. walk.h says what these functions do. */
#include <immintrin.h>

#include "lists.h"
#include "common/streams.h"

#define WIDTH 8
#define EACH_HALF(half) _Pragma("GCC unroll 2") for (int half = 0; half < 2; half++)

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

/* By one bit of each place. */
static inline __m256i either(__m256i clear, __m256i set, __m256i places, int bit)
{
    return (__m256i)_mm256_blendv_ps((__m256)clear, (__m256)set, (__m256)_mm256_slli_epi32(places, 31 - bit));
}

static inline __m256i among_512(const uint64_t *open, __m256i places)
{
    const __m256i word_numbers = _mm256_srli_epi32(places, 5);
    return either(_mm256_permutevar8x32_epi32(load(open), word_numbers),
                  _mm256_permutevar8x32_epi32(load(open + 4), word_numbers), places, 8);
}

/* The 32 tabu bits around each place. A gather costs as much as several permutations. */
static inline void look_up(const uint64_t *open, int cities, const __m256i places[2], __m256i words[2])
{
    if (cities <= 512)
        EACH_HALF(half) words[half] = among_512(open, places[half]);
    else if (cities <= 1024)
        EACH_HALF(half) words[half] =
            either(among_512(open, places[half]), among_512(open + 8, places[half]), places[half], 9);
    else
        EACH_HALF(half) words[half] =
            _mm256_i32gather_epi32((const int *)open, _mm256_srli_epi32(places[half], 5), 4);
}

static inline uint32_t largest_product(uint32_t *stream, const float *weights, const int32_t *places,
                                       const uint64_t *open, int cities, int doubted, float ceiling)
{
    const __m256i halves[2] = {load(places), load(places + WIDTH)};
    __m256i words[2], best = splat(0);
    look_up(open, cities, halves, words);
    EACH_HALF(half) {
        const int lane = half * WIDTH;
        const __m256i place = halves[half];
        const __m256i lanes = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7) | splat((uint32_t)lane);
        const __m256i is_open =
            _mm256_srai_epi32(_mm256_sllv_epi32(words[half], _mm256_andnot_si256(place, splat(31))), 31);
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
