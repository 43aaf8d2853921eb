/* vRoulette-1 and -2 in AVX-512F. Four ants scan their rows side by side, which hides the
 * generator's latency, and one tree in registers reduces the lanes of all sixteen.
 *
 * Writing a mask register costs as much as three other instructions, so the scans write only
 * the tabu mask, and follow their winners without a comparison. */
#include "common/avx512.h"
#include "common/streams.h"
#include "common/update.h"
#include "rows.h"

#define INLINE static inline __attribute__((always_inline))
#define GROUP 4
#define EACH_ANT(ant) _Pragma("GCC unroll 4") for (int ant = 0; ant < GROUP; ant++)
#define A_AND_B_OR_C 0xEA

/* vRoulette-1 writes a block's place in its stretch over the five lowest bits of each product,
 * so that one maximum follows value and place. The products keep 19 significant bits. */
#define STRETCH 32

/* Long rows often come from main memory. Short ones are in the cache, where a prefetch only costs.
 * Fetching the next ants' rows instead, as avx2.c does, is slower here. */
#define BLOCKS_IN_A_LONG_ROW 64
#define BLOCKS_AHEAD 16

/* For what a loop carries. As __m512i, with its 64-bit lanes, GCC copies it on every turn. */
typedef int32_t ints __attribute__((vector_size(64)));
typedef uint32_t uints __attribute__((vector_size(64)));

typedef struct {
    __m512 value; /* vRoulette-1: the largest product; vRoulette-2: the accumulated weight */
    __m512i city;
    __m512 deviate; /* vRoulette-2: for the trials still to come */
} winners;

INLINE __m512i splat(int value) { return _mm512_set1_epi32(value); }

INLINE __m512i lane_numbers(void)
{
    return _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
}

/* `is_long` is a constant in each copy of a scan, so no scan tests it for every block. */
INLINE __m512 load_weights(const float *row, size_t block, int is_long)
{
    if (is_long)
        __builtin_prefetch(row + (block + BLOCKS_AHEAD) * MMAS_LANES);
    return _mm512_load_ps(row + block * MMAS_LANES);
}

/* Deviates in (0, 2^32). Rounding down keeps them below the upper end. */
INLINE __m512 draw(uints *stream)
{
    *stream *= MMAS_MULTIPLIER;
    return _mm512_cvt_roundepu32_ps((__m512i)*stream, _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC);
}

/* The even (parity 0) or odd (1) lanes of `a`, then those of `b`. */
INLINE winners alternate_lanes(winners a, winners b, int parity)
{
    const __m512i lanes = _mm512_add_epi32(_mm512_slli_epi32(lane_numbers(), 1), splat(parity));
    return (winners){_mm512_permutex2var_ps(a.value, lanes, b.value),
                     _mm512_permutex2var_epi32(a.city, lanes, b.city),
                     _mm512_permutex2var_ps(a.deviate, lanes, b.deviate)};
}

INLINE winners merge_by_product(winners a, winners b)
{
    const winners even = alternate_lanes(a, b, 0), odd = alternate_lanes(a, b, 1);
    const __mmask16 odd_wins = _mm512_cmp_ps_mask(even.value, odd.value, _CMP_LT_OQ);
    return (winners){.value = _mm512_max_ps(even.value, odd.value),
                     .city = _mm512_mask_mov_epi32(even.city, odd_wins, odd.city)};
}

INLINE winners merge_by_trial(winners a, winners b)
{
    const winners even = alternate_lanes(a, b, 0), odd = alternate_lanes(a, b, 1);
    const __m512 total = _mm512_add_ps(even.value, odd.value);
    const __mmask16 odd_wins =
        _mm512_cmp_ps_mask(_mm512_mul_ps(total, even.deviate), odd.value, _CMP_LT_OQ);
    return (winners){total, _mm512_mask_mov_epi32(even.city, odd_wins, odd.city), odd.deviate};
}

INLINE winners merge_four(const winners *four, winners (*merge)(winners, winners))
{
    return merge(merge(four[0], four[1]), merge(four[2], four[3]));
}

INLINE void scan_products(mmas_batch *batch, int first, int is_long, winners *lanes)
{
    const size_t blocks = (size_t)batch->blocks;
    uints stream[GROUP];
    EACH_ANT(ant) {
        stream[ant] = (uints)_mm512_load_si512(batch->stream[first + ant]);
        lanes[ant] = (winners){0};
    }
    for (size_t start = 0; start < blocks; start += STRETCH) {
        const size_t end = start + STRETCH < blocks ? start + STRETCH : blocks;
        ints best[GROUP] = {0}, place = {0};
#pragma GCC unroll 2
        for (size_t block = start; block < end; block++) {
            EACH_ANT(ant) {
                const __m512 product =
                    _mm512_maskz_mul_ps(mmas_load_mask(batch->open[first + ant] + block), draw(&stream[ant]),
                                        load_weights(batch->row[first + ant], block, is_long));
                const __m512i placed = _mm512_ternarylogic_epi32(
                    _mm512_castps_si512(product), splat(-STRETCH), (__m512i)place, A_AND_B_OR_C);
                /* Positive floats order as their bits do, and the integer maximum is cheaper. */
                best[ant] = (ints)_mm512_max_epi32((__m512i)best[ant], placed);
            }
            place += 1;
        }
        const __m512i origin = _mm512_add_epi32(lane_numbers(), splat((int)start * MMAS_LANES));
        EACH_ANT(ant) {
            const __m512 value = (__m512)best[ant];
            if (start == 0) {
                lanes[ant] = (winners){.value = value, .city = origin};
            } else {
                const __mmask16 better = _mm512_cmp_ps_mask(lanes[ant].value, value, _CMP_LT_OQ);
                lanes[ant].value = _mm512_max_ps(lanes[ant].value, value);
                lanes[ant].city = _mm512_mask_mov_epi32(lanes[ant].city, better, origin);
            }
        }
    }
    EACH_ANT(ant) _mm512_store_si512(batch->stream[first + ant], (__m512i)stream[ant]);
}

INLINE void scan_trials(mmas_batch *batch, int first, int is_long, winners *lanes)
{
    const size_t blocks = (size_t)batch->blocks;
    const __m512 to_unit = _mm512_set1_ps(0x1p-32f);
    uints stream[GROUP];
    ints last_win[GROUP] = {0}, cities = (ints)lane_numbers();
    __m512 total[GROUP] = {0}; /* times 2^-32, to cancel the deviates' scale */
    EACH_ANT(ant) stream[ant] = (uints)_mm512_load_si512(batch->stream[first + ant]);
#pragma GCC unroll 2
    for (size_t block = 0; block < blocks; block++) {
        EACH_ANT(ant) {
            const __mmask16 open = mmas_load_mask(batch->open[first + ant] + block);
            const __m512 weight = load_weights(batch->row[first + ant], block, is_long);
            total[ant] = _mm512_mask3_fmadd_ps(weight, to_unit, total[ant], open);
            /* A city that wins its trial has a negative margin. With that sign bit on top of
             * its number, it outranks every loser and every earlier winner. */
            const __m512 margin = _mm512_maskz_fmsub_ps(open, draw(&stream[ant]), total[ant], weight);
            const __m512i ranked = _mm512_ternarylogic_epi32(
                _mm512_castps_si512(margin), splat(INT32_MIN), (__m512i)cities, A_AND_B_OR_C);
            last_win[ant] = (ints)_mm512_max_epu32((__m512i)last_win[ant], ranked);
        }
        cities += MMAS_LANES;
    }
    EACH_ANT(ant) {
        lanes[ant] = (winners){total[ant], (__m512i)last_win[ant], draw(&stream[ant]) * to_unit};
        _mm512_store_si512(batch->stream[first + ant], (__m512i)stream[ant]);
    }
}

/* Lane i of the result holds the winner of slot i. */
INLINE winners scan_and_merge(mmas_batch *batch, void (*scan)(mmas_batch *, int, int, winners *),
                              winners (*merge)(winners, winners))
{
    winners groups[MMAS_SLOTS / GROUP];
    for (int first = 0; first < MMAS_SLOTS; first += GROUP) {
        if (first < batch->count) {
            winners lanes[GROUP];
            if (batch->blocks >= BLOCKS_IN_A_LONG_ROW)
                scan(batch, first, 1, lanes);
            else
                scan(batch, first, 0, lanes);
            groups[first / GROUP] = merge_four(lanes, merge);
        } else {
            groups[first / GROUP] = (winners){0};
        }
    }
    return merge_four(groups, merge);
}

static void vroulette1(mmas_batch *batch)
{
    const winners chosen = scan_and_merge(batch, scan_products, merge_by_product);
    const __m512i place = _mm512_and_si512(_mm512_castps_si512(chosen.value), splat(STRETCH - 1));
    _mm512_store_si512(batch->city, _mm512_add_epi32(chosen.city, _mm512_slli_epi32(place, 4)));
}

static void vroulette2(mmas_batch *batch)
{
    const winners chosen = scan_and_merge(batch, scan_trials, merge_by_trial);
    _mm512_store_si512(batch->city, _mm512_and_si512(chosen.city, splat(INT32_MAX)));
}

const mmas_row_functions mmas_rows_avx512 = {{vroulette1, vroulette2}, update_blocks};
