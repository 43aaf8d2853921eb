/* This file has vRoulette-1 and -2 in AVX-512F. Each chooses the next city for a batch of 16 ants,
 * from a whole row of weights for each ant, by a rule that rows.h explains.
 *
 * A block of 16 weights is one vector. A group of four ants scan their rows side by side, which
 * hides the latency of the random generator. A scan leaves each ant with a winner in each of its 16
 * lanes. One tree of merges, all in registers, then reduces the 16 vectors of the batch to a single
 * vector, which has one ant's choice in each lane.
 *
 * Writing a mask register costs as much as three other instructions. So the inner loops write only
 * the tabu mask, and never compare. Instead they pack a value and a position into one integer, and
 * track both with an integer maximum. */
#include "common/avx512.h"
#include "common/streams.h"
#include "common/update.h"
#include "rows.h"

#define INLINE static inline __attribute__((always_inline))

#define GROUP 4 /* the ants that scan side by side */
#define EACH_ANT(ant) _Pragma("GCC unroll 4") for (int ant = 0; ant < GROUP; ant++)

#define A_AND_B_OR_C 0xEA /* the truth table of (a & b) | c, for the ternary logic instruction */
#define LOG2_LANES 4      /* a shift by this multiplies by MMAS_LANES */
#define DRAW_SCALE 0x1p-32f /* turns a result of `draw` into a deviate in (0, 1) */

/* vRoulette-1 scans a row in stretches of this many blocks. It writes a block's offset within its
 * stretch over the five lowest bits of each product, so that one maximum tracks both the value and
 * the offset. The products keep 19 significant bits. */
#define STRETCH 32

/* Long rows often come from main memory, and are prefetched. Short ones are in the cache, where a
 * prefetch only costs time. Fetching the next ants' rows instead, as avx2.c does, is slower with
 * AVX-512. */
#define BLOCKS_IN_A_LONG_ROW 64
#define PREFETCH_BLOCKS_AHEAD 16

/* Values that a loop carries from one turn to the next have these types. If they were __m512i,
 * which has 64-bit lanes, GCC would copy them on every turn. */
typedef int32_t ints __attribute__((vector_size(64)));
typedef uint32_t uints __attribute__((vector_size(64)));

/* This holds one winning city in each of 16 lanes. */
typedef struct {
    /* In vRoulette-1, the winner's product, with its block's offset in the lowest bits. In
     * vRoulette-2, the sum of the weights that the lane stands for, times DRAW_SCALE. */
    __m512 value;
    /* The winner. In vRoulette-1 it still lacks the block's offset. In vRoulette-2 its sign bit is
     * still to be cleared. */
    __m512i city;
    /* In vRoulette-2, an unused deviate in (0, 1), for a trial that is still to come. */
    __m512 deviate;
} winners;

/* Return a vector with `value` in every lane. */
INLINE __m512i splat(int value) { return _mm512_set1_epi32(value); }

/* Return a vector in which each lane holds its own number. */
INLINE __m512i lane_numbers(void)
{
    return _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
}

/* Return one block of a row's weights, and prefetch a later block if the row is long. `is_long` is
 * a constant in each inlined copy of a scan, so no scan tests it for every block. */
INLINE __m512 load_weights(const float *row, size_t block, int is_long)
{
    if (is_long)
        __builtin_prefetch(row + (block + PREFETCH_BLOCKS_AHEAD) * MMAS_LANES);
    return _mm512_load_ps(row + block * MMAS_LANES);
}

/* Advance 16 streams, and return their deviates in (0, 2^32). Rounding down keeps the deviates
 * below the upper end. */
INLINE __m512 draw(uints *stream)
{
    *stream *= MMAS_MULTIPLIER;
    return _mm512_cvt_roundepu32_ps((__m512i)*stream, _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC);
}

/* Return the even lanes of `a` followed by the even lanes of `b`, or with `parity` 1, their odd
 * lanes. */
INLINE winners alternate_lanes(winners a, winners b, int parity)
{
    const __m512i lanes = _mm512_add_epi32(_mm512_slli_epi32(lane_numbers(), 1), splat(parity));
    return (winners){_mm512_permutex2var_ps(a.value, lanes, b.value),
                     _mm512_permutex2var_epi32(a.city, lanes, b.city),
                     _mm512_permutex2var_ps(a.deviate, lanes, b.deviate)};
}

/* Keep the larger product of each pair of neighbouring lanes. The lower half of the result comes
 * from `a`, and the upper half from `b`. */
INLINE winners merge_by_product(winners a, winners b)
{
    const winners even = alternate_lanes(a, b, 0);
    const winners odd = alternate_lanes(a, b, 1);
    const __mmask16 odd_wins = _mm512_cmp_ps_mask(even.value, odd.value, _CMP_LT_OQ);
    return (winners){.value = _mm512_max_ps(even.value, odd.value),
                     .city = _mm512_mask_mov_epi32(even.city, odd_wins, odd.city)};
}

/* Hold a trial between each pair of neighbouring lanes, which each lane wins in proportion to its
 * sum. The lower half of the result comes from `a`, and the upper half from `b`. The trial uses the
 * even lane's deviate, and passes on the odd lane's for the next trial. */
INLINE winners merge_by_trial(winners a, winners b)
{
    const winners even = alternate_lanes(a, b, 0);
    const winners odd = alternate_lanes(a, b, 1);
    const __m512 total = _mm512_add_ps(even.value, odd.value);
    const __mmask16 odd_wins =
        _mm512_cmp_ps_mask(_mm512_mul_ps(total, even.deviate), odd.value, _CMP_LT_OQ);
    return (winners){total, _mm512_mask_mov_epi32(even.city, odd_wins, odd.city), odd.deviate};
}

/* Merge four vectors into one, in which each of them has a quarter of the lanes, in order. */
INLINE winners merge_four(const winners *four, winners (*merge)(winners, winners))
{
    return merge(merge(four[0], four[1]), merge(four[2], four[3]));
}

/* Scan the rows of the group of ants from slot `first` on, by vRoulette-1. Write each ant's largest
 * product in each lane to `lanes`, of shape (GROUP,). */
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
        ints best[GROUP] = {0};
        ints offset = {0};
        /* Multiply each weight by a deviate, which gives 0 for a tabu city. Then tag the product
         * with its block's offset, and keep the largest. Positive floats are ordered as their bits
         * are, and the integer maximum is cheaper than the float one. */
#pragma GCC unroll 2
        for (size_t block = start; block < end; block++) {
            EACH_ANT(ant) {
                const __m512 product = _mm512_maskz_mul_ps(
                    mmas_load_mask(batch->open[first + ant] + block), draw(&stream[ant]),
                    load_weights(batch->row[first + ant], block, is_long));
                const __m512i tagged = _mm512_ternarylogic_epi32(
                    _mm512_castps_si512(product), splat(-STRETCH), (__m512i)offset, A_AND_B_OR_C);
                best[ant] = (ints)_mm512_max_epi32((__m512i)best[ant], tagged);
            }
            offset += 1;
        }
        /* Where this stretch beats the earlier ones, note the lane's city in its first block. */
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

/* Scan the rows of the group of ants from slot `first` on, by vRoulette-2. Write each ant's winner
 * and sum in each lane to `lanes`, of shape (GROUP,). */
INLINE void scan_trials(mmas_batch *batch, int first, int is_long, winners *lanes)
{
    const size_t blocks = (size_t)batch->blocks;
    const __m512 scale = _mm512_set1_ps(DRAW_SCALE);
    uints stream[GROUP];
    ints last_winner[GROUP] = {0};
    ints cities = (ints)lane_numbers();
    __m512 total[GROUP] = {0}; /* times DRAW_SCALE, which saves scaling each deviate */
    EACH_ANT(ant) stream[ant] = (uints)_mm512_load_si512(batch->stream[first + ant]);

    /* A city wins its trial if its margin, deviate * total - weight, is negative. The margin's sign
     * bit is put on top of the city's number. A winner then outranks every loser and every earlier
     * winner, so an unsigned maximum keeps the last winner. */
#pragma GCC unroll 2
    for (size_t block = 0; block < blocks; block++) {
        EACH_ANT(ant) {
            const __mmask16 open = mmas_load_mask(batch->open[first + ant] + block);
            const __m512 weight = load_weights(batch->row[first + ant], block, is_long);
            total[ant] = _mm512_mask3_fmadd_ps(weight, scale, total[ant], open);
            const __m512 margin =
                _mm512_maskz_fmsub_ps(open, draw(&stream[ant]), total[ant], weight);
            const __m512i ranked = _mm512_ternarylogic_epi32(
                _mm512_castps_si512(margin), splat(INT32_MIN), (__m512i)cities, A_AND_B_OR_C);
            last_winner[ant] = (ints)_mm512_max_epu32((__m512i)last_winner[ant], ranked);
        }
        cities += MMAS_LANES;
    }
    EACH_ANT(ant) {
        lanes[ant] = (winners){total[ant], (__m512i)last_winner[ant], draw(&stream[ant]) * scale};
        _mm512_store_si512(batch->stream[first + ant], (__m512i)stream[ant]);
    }
}

/* Scan the rows of the whole batch, and return a vector whose lane i holds the winner of slot i.
 * `scan` and `merge` are the two functions of one rule, and are inlined. */
INLINE winners scan_and_merge(mmas_batch *batch, void (*scan)(mmas_batch *, int, int, winners *),
                              winners (*merge)(winners, winners))
{
    /* Each group is merged at once into one vector, in which each of its ants has four lanes. */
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

/* Choose the next city of every ant in the batch by vRoulette-1. The lowest bits of the winning
 * product say how many blocks into its stretch the city lies. */
static void vroulette1(mmas_batch *batch)
{
    const winners chosen = scan_and_merge(batch, scan_products, merge_by_product);
    const __m512i offset = _mm512_and_si512(_mm512_castps_si512(chosen.value), splat(STRETCH - 1));
    _mm512_store_si512(batch->city,
                       _mm512_add_epi32(chosen.city, _mm512_slli_epi32(offset, LOG2_LANES)));
}

/* Choose the next city of every ant in the batch by vRoulette-2, and clear the sign bit that marked
 * it as a winner. */
static void vroulette2(mmas_batch *batch)
{
    const winners chosen = scan_and_merge(batch, scan_trials, merge_by_trial);
    _mm512_store_si512(batch->city, _mm512_and_si512(chosen.city, splat(INT32_MAX)));
}

const mmas_row_functions mmas_rows_avx512 = {{vroulette1, vroulette2}, update_blocks};
