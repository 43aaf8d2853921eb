/* The `candidates` kernel in AVX-512F. walk.h says what these functions do. */
#include "common/avx512.h"
#include "lists.h"
#include "common/streams.h"

#define A_AND_B_OR_C 0xEA
#define MOST_PAGES_TO_PERMUTE 4 /* beyond this, a gather is as fast */

static inline __m512i splat(uint32_t value) { return _mm512_set1_epi32((int)value); }

static inline __m512i advance(uint32_t *stream)
{
    const __m512i state = _mm512_mullo_epi32(_mm512_load_si512(stream), splat(MMAS_MULTIPLIER));
    _mm512_store_si512(stream, state);
    return state;
}

static inline unsigned lanes_equal(const int32_t *values, int32_t other)
{
    return _mm512_cmpeq_epi32_mask(_mm512_loadu_si512(values), splat((uint32_t)other));
}

static inline unsigned lanes_below(const uint32_t *values, uint32_t other)
{
    return _mm512_cmplt_epu32_mask(_mm512_loadu_si512(values), splat(other));
}

static inline uint32_t risky_steps(uint32_t *stream, const uint32_t *risk)
{
    const uint32_t low = _mm512_cmple_epu32_mask(advance(stream), _mm512_loadu_si512(risk));
    const uint32_t high =
        _mm512_cmple_epu32_mask(advance(stream + MMAS_LANES), _mm512_loadu_si512(risk + MMAS_LANES));
    return high << MMAS_LANES | low;
}

static inline __m512i from_page(const uint64_t *open, int start, __m512i word_numbers)
{
    const __m512i *page = (const __m512i *)(open + start / 64);
    return _mm512_permutex2var_epi32(page[0], word_numbers, page[1]);
}

static inline __mmask16 are_open(const uint64_t *open, int cities, __m512i places)
{
    const __m512i word_numbers = _mm512_srli_epi32(places, 5);
    __m512i words;
    if (cities > MOST_PAGES_TO_PERMUTE * MMAS_PAGE) {
        words = _mm512_i32gather_epi32(word_numbers, open, 4);
    } else {
        words = from_page(open, 0, word_numbers);
        for (int start = MMAS_PAGE; start < cities; start += MMAS_PAGE)
            words = _mm512_mask_mov_epi32(words, _mm512_cmpge_epi32_mask(places, splat((uint32_t)start)),
                                          from_page(open, start, word_numbers));
    }
    return _mm512_test_epi32_mask(words, _mm512_rolv_epi32(splat(1), places));
}

static inline uint32_t largest_product(uint32_t *stream, const float *weights, const int32_t *places,
                                       const uint64_t *open, int cities, int doubted, float ceiling)
{
    const __m512i place = _mm512_load_si512(places);
    __m512 deviate = _mm512_cvtepi32_ps(advance(stream));
    deviate = _mm512_mask_mul_ps(deviate, _mm512_cmpeq_epi32_mask(place, splat((uint32_t)doubted)),
                                 deviate, _mm512_set1_ps(ceiling));
    const __m512 product = _mm512_maskz_mul_ps(are_open(open, cities, place), deviate, _mm512_load_ps(weights));
    const __m512i lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    return _mm512_reduce_max_epu32(_mm512_ternarylogic_epi32(
        _mm512_castps_si512(product), splat(MMAS_PRODUCT_BITS), lanes, A_AND_B_OR_C));
}

#include "walk.h"

const mmas_list_functions mmas_lists_avx512 = {walk_lists, update_lists};
