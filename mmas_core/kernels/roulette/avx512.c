/* This file compiles the kernel `proportional` for AVX-512F. It provides the functions that
 * choices.h, vector_scans.h and colony_system.h specify. */
#include "common/avx512.h"
#include "common/tabu_avx512.h"
#include "roulette.h"

#define LANES 16

typedef __m512 floats;

/* Return the 16 lanes that start so many lanes into `low`, and go on into `high`. */
#define JOINED(high, low, lanes) \
    _mm512_castsi512_ps(         \
        _mm512_alignr_epi32(_mm512_castps_si512(high), _mm512_castps_si512(low), lanes))
#define ROTATED(values, lanes) JOINED(values, values, lanes)
/* Move every value up by so many lanes, and fill the lowest lanes with zeros. */
#define SHIFTED_UP(values, lanes) JOINED(values, _mm512_setzero_ps(), LANES - (lanes))

/* Return 16 consecutive cities, widened to 32 bits. */
MMAS_INLINE __m512i widened(const uint16_t *cities)
{
    return _mm512_cvtepu16_epi32(_mm256_loadu_si256((const __m256i *)cities));
}

MMAS_INLINE unsigned open_lanes(const uint16_t *cities, const uint64_t *open, int tabu_bits)
{
    return are_open(open, tabu_bits, widened(cities));
}

MMAS_INLINE floats open_weights(mmas_list_view list, int block)
{
    const __m512i cities = widened(list.city + block * LANES);
    const __mmask16 is_open = are_open(list.open, list.tabu_bits, cities);
    return _mm512_maskz_load_ps(is_open, list.weight + block * LANES);
}

MMAS_INLINE floats load_floats(const float *values) { return _mm512_loadu_ps(values); }

MMAS_INLINE floats larger(floats a, floats b) { return _mm512_max_ps(a, b); }

MMAS_INLINE floats largest_of(floats values)
{
    values = larger(values, ROTATED(values, 8));
    values = larger(values, ROTATED(values, 4));
    values = larger(values, ROTATED(values, 2));
    return larger(values, ROTATED(values, 1));
}

/* Four shifts give each lane the sum of all lanes up to itself. */
MMAS_INLINE floats sums_before(floats values, floats *total)
{
    values += SHIFTED_UP(values, 1);
    values += SHIFTED_UP(values, 2);
    values += SHIFTED_UP(values, 4);
    values += SHIFTED_UP(values, 8);
    *total = _mm512_permutexvar_ps(splat(LANES - 1), values);
    return SHIFTED_UP(values, 1);
}

MMAS_INLINE floats open_part_of(const float *weights, const mmas_group_bits *bits, int block)
{
    return _mm512_maskz_load_ps(mmas_load_mask((const mmas_mask_bits *)bits + block),
                                weights + block * LANES);
}

MMAS_INLINE unsigned groups_with_open_city(const mmas_group_bits *bits)
{
    const __m512i low = _mm512_load_si512(bits);
    const __m512i high = _mm512_load_si512(bits + LANES);
    return (unsigned)_mm512_test_epi32_mask(high, high) << LANES | _mm512_test_epi32_mask(low, low);
}

MMAS_INLINE floats where_larger(floats a, floats b, floats if_larger, floats otherwise)
{
    return _mm512_mask_mov_ps(otherwise, _mm512_cmp_ps_mask(a, b, _CMP_GT_OQ), if_larger);
}

MMAS_INLINE unsigned lanes_at_most(floats a, floats b)
{
    return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ);
}

MMAS_INLINE floats in_every_lane(float value) { return _mm512_set1_ps(value); }

MMAS_INLINE void set_weight(const uint16_t *slot_city, float *slot_weight, int blocks, int city,
                            float weight)
{
    for (int block = 0; block < blocks; block++) {
        const __m512i cities = widened(slot_city + block * LANES);
        const __mmask16 is_city = _mm512_cmpeq_epi32_mask(cities, splat(city));
        float *weights = slot_weight + block * LANES;
        const floats updated =
            _mm512_mask_mov_ps(_mm512_load_ps(weights), is_city, in_every_lane(weight));
        _mm512_store_ps(weights, updated);
    }
}

#include "vector_scans.h"

#include "colony_system.h"
#include "weigh.h"

const mmas_roulette_functions mmas_roulette_avx512 = {
    LANES, walk_roulette, walk_together, update_tour, update_rows, update_guide, spin_once,
};
