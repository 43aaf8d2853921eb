/* This file compiles the kernel `proportional` for AVX2. It provides the functions that choices.h,
 * vector_scans.h and colony_system.h specify. */
#include "common/tabu_avx2.h"
#include "roulette.h"

#define LANES 8
#define UPPER_HALF 0xF0 /* the mask of lanes 4 to 7 */

typedef __m256 floats;

/* Within each half of a vector, move every value up by so many lanes, and fill in zeros. */
#define SHIFTED_UP_IN_HALVES(values, lanes) \
    ((floats)_mm256_slli_si256((__m256i)(values), (lanes) * LANE_BYTES))

/* Return the values with the two halves of the vector swapped. */
MMAS_INLINE floats swapped_halves(floats values)
{
    return _mm256_permute2f128_ps(values, values, 1);
}

/* Return 8 consecutive cities, widened to 32 bits. */
MMAS_INLINE __m256i widened(const uint16_t *cities)
{
    return _mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i *)cities));
}

MMAS_INLINE unsigned open_lanes(const uint16_t *cities, const uint64_t *open, int tabu_bits)
{
    return lane_bits(are_open(open, tabu_bits, widened(cities)));
}

MMAS_INLINE floats open_weights(mmas_list_view list, int block)
{
    const __m256i if_open = are_open(list.open, list.tabu_bits, widened(list.city + block * LANES));
    return (floats)(if_open & load(list.weight + block * LANES));
}

MMAS_INLINE floats load_floats(const float *values) { return _mm256_loadu_ps(values); }

MMAS_INLINE floats larger(floats a, floats b) { return _mm256_max_ps(a, b); }

MMAS_INLINE floats largest_of(floats values)
{
    values = larger(values, swapped_halves(values));
    values = larger(values, _mm256_permute_ps(values, _MM_SHUFFLE(1, 0, 3, 2)));
    return larger(values, _mm256_permute_ps(values, _MM_SHUFFLE(2, 3, 0, 1)));
}

/* Two shifts give each lane the sum of its half up to itself. The upper half then adds the whole of
 * the lower half. */
MMAS_INLINE floats sums_before(floats values, floats *total)
{
    values += SHIFTED_UP_IN_HALVES(values, 1);
    values += SHIFTED_UP_IN_HALVES(values, 2);
    const floats own_half = _mm256_permute_ps(values, _MM_SHUFFLE(3, 3, 3, 3));
    const floats other_half = swapped_halves(own_half);
    *total = own_half + other_half;
    return SHIFTED_UP_IN_HALVES(values, 1) +
           _mm256_blend_ps(_mm256_setzero_ps(), other_half, UPPER_HALF);
}

/* A masked load looks only at the signs, so each lane's tabu bit is shifted there. */
MMAS_INLINE floats open_part_of(const float *weights, const mmas_group_bits *bits, int block)
{
    const __m256i first_shifts = _mm256_setr_epi32(31, 30, 29, 28, 27, 26, 25, 24);
    const __m256i shifts = _mm256_sub_epi32(first_shifts, splat(block * LANES));
    return _mm256_maskload_ps(weights + block * LANES, _mm256_sllv_epi32(splat(*bits), shifts));
}

MMAS_INLINE unsigned groups_with_open_city(const mmas_group_bits *bits)
{
    unsigned without = 0;
    for (int group = 0; group < MMAS_GROUPS_PER_PAGE; group += LANES)
        without |= lane_bits(_mm256_cmpeq_epi32(load(bits + group), splat(0))) << group;
    return ~without;
}

MMAS_INLINE floats where_larger(floats a, floats b, floats if_larger, floats otherwise)
{
    return _mm256_blendv_ps(otherwise, if_larger, _mm256_cmp_ps(a, b, _CMP_GT_OQ));
}

MMAS_INLINE unsigned lanes_at_most(floats a, floats b)
{
    return lane_bits((__m256i)_mm256_cmp_ps(a, b, _CMP_LE_OQ));
}

MMAS_INLINE floats in_every_lane(float value) { return _mm256_set1_ps(value); }

MMAS_INLINE void set_weight(const uint16_t *slot_city, float *slot_weight, int blocks, int city,
                            float weight)
{
    for (int block = 0; block < blocks; block++) {
        const __m256i cities = widened(slot_city + block * LANES);
        const floats is_city = (floats)_mm256_cmpeq_epi32(cities, splat(city));
        float *weights = slot_weight + block * LANES;
        const floats updated =
            _mm256_blendv_ps(_mm256_load_ps(weights), in_every_lane(weight), is_city);
        _mm256_store_ps(weights, updated);
    }
}

#include "vector_scans.h"

#include "colony_system.h"
#include "weigh.h"

const mmas_roulette_functions mmas_roulette_avx2 = {
    LANES, walk_roulette, walk_together, update_tour, update_rows, update_guide, spin_once,
};
