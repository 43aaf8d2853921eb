/* vRoulette-1 and -2 in AVX2 with FMA. A block of sixteen cities is two vectors, each with its
 * own streams and winners. With only sixteen registers, one ant scans at a time, two blocks to a
 * turn, while the next ant's row is fetched. One tree then reduces the lanes of eight ants. */
#include <immintrin.h>

#include "common/streams.h"
#include "common/update.h"
#include "rows.h"

#define INLINE static inline __attribute__((always_inline))
#define WIDTH 8
#define EACH_HALF(half) _Pragma("GCC unroll 2") for (int half = 0; half < 2; half++)
#define TWO_DRAWS (MMAS_MULTIPLIER * MMAS_MULTIPLIER)

/* As in avx512.c: a block's place in its stretch replaces each product's five lowest bits. */
#define STRETCH 32

/* AVX2 has no mask registers, so a table widens each byte of a tabu mask. An open lane keeps all
 * but the sign and the place bits; a tabu lane keeps nothing. */
#define LANE(byte, bit) (((byte) >> (bit) & 1) ? INT32_MAX & -STRETCH : 0)
#define BYTE(b) {LANE(b, 0), LANE(b, 1), LANE(b, 2), LANE(b, 3), LANE(b, 4), LANE(b, 5), LANE(b, 6), LANE(b, 7)}
#define BYTES_4(b) BYTE(b), BYTE(b + 1), BYTE(b + 2), BYTE(b + 3)
#define BYTES_16(b) BYTES_4(b), BYTES_4(b + 4), BYTES_4(b + 8), BYTES_4(b + 12)
#define BYTES_64(b) BYTES_16(b), BYTES_16(b + 16), BYTES_16(b + 32), BYTES_16(b + 48)
static _Alignas(32) const int32_t kept_bits[256][WIDTH] = {BYTES_64(0), BYTES_64(64), BYTES_64(128),
                                                           BYTES_64(192)};

/* For what a loop carries. As __m256i, with its 64-bit lanes, GCC copies it on every turn. */
typedef int32_t ints __attribute__((vector_size(32), may_alias));
typedef uint32_t uints __attribute__((vector_size(32), may_alias));

typedef struct {
    __m256 value; /* vRoulette-1: the largest product; vRoulette-2: the accumulated weight */
    ints city;
    uints stream; /* vRoulette-2: for the trials still to come */
} winners;

/* An ant's place in its row. */
typedef struct {
    const float *weights, *next_weights;
    const uint8_t *open;
} cursor;

static const ints lane_numbers = {0, 1, 2, 3, 4, 5, 6, 7};

/* Field by field, or GCC clears it with a slow string instruction. */
INLINE winners nobody(void) { return (winners){_mm256_setzero_ps(), (ints){0}, (uints){0}}; }

INLINE cursor start_of_row(const mmas_batch *batch, int slot)
{
    const int next = slot + 1 < batch->count ? slot + 1 : slot;
    return (cursor){batch->row[slot], batch->row[next], (const uint8_t *)batch->open[slot]};
}

INLINE void pass_blocks(cursor *at, int blocks)
{
    for (int block = 0; block < blocks; block++)
        __builtin_prefetch(at->next_weights + block * MMAS_LANES);
    at->weights += blocks * MMAS_LANES, at->next_weights += blocks * MMAS_LANES, at->open += 2 * blocks;
}

INLINE __m256 weights_at(const cursor *at, int vector) { return _mm256_load_ps(at->weights + vector * WIDTH); }

INLINE __m256 where_open(__m256 values, const cursor *at, int vector)
{
    return _mm256_and_ps(values, _mm256_load_ps((const float *)kept_bits[at->open[vector]]));
}

/* Deviates in [0, 2^24). */
INLINE __m256 deviates(uints stream) { return _mm256_cvtepi32_ps((__m256i)(stream >> 8)); }

INLINE ints greatest(ints a, ints b) { return (ints)_mm256_max_epi32((__m256i)a, (__m256i)b); }

/* By the sign bits of `wins`. */
INLINE ints pick(ints held, ints challenger, __m256 wins)
{
    return (ints)_mm256_blendv_ps((__m256)held, (__m256)challenger, wins);
}

INLINE winners larger(winners held, winners challenger)
{
    const __m256 wins = _mm256_cmp_ps(held.value, challenger.value, _CMP_LT_OQ);
    return (winners){.value = _mm256_max_ps(held.value, challenger.value),
                     .city = pick(held.city, challenger.city, wins)};
}

INLINE winners trial(winners held, winners challenger)
{
    const uints stream = held.stream * MMAS_MULTIPLIER;
    const __m256 total = held.value + challenger.value;
    const __m256 wins = _mm256_cmp_ps(total * (deviates(stream) * 0x1p-24f), challenger.value, _CMP_LT_OQ);
    return (winners){total, pick(held.city, challenger.city, wins), stream};
}

/* The deviates are signed and never zero; the tabu table drops the sign. */
INLINE ints products(uints stream, const cursor *at, int vector)
{
    return (ints)where_open(_mm256_cvtepi32_ps((__m256i)stream) * weights_at(at, vector), at, vector);
}

INLINE winners scan_products(mmas_batch *batch, int slot)
{
    uints *const stored = (uints *)batch->stream[slot], stream[2] = {stored[0], stored[1]};
    cursor at = start_of_row(batch, slot);
    winners lanes = nobody();
    for (int start = 0; start < batch->blocks; start += STRETCH) {
        const int blocks = batch->blocks - start < STRETCH ? batch->blocks - start : STRETCH;
        ints even[2] = {0}, odd[2] = {0}, place = {0};
        for (const uint8_t *end = at.open + blocks / 2 * 4; at.open < end; place += 2) {
            EACH_HALF(half) {
                even[half] = greatest(even[half], products(stream[half] * MMAS_MULTIPLIER, &at, half) | place);
                stream[half] *= TWO_DRAWS;
                odd[half] = greatest(odd[half], products(stream[half], &at, 2 + half) | place);
            }
            pass_blocks(&at, 2);
        }
        if (blocks % 2) {
            EACH_HALF(half) {
                stream[half] *= MMAS_MULTIPLIER;
                even[half] = greatest(even[half], products(stream[half], &at, half) | place);
            }
            pass_blocks(&at, 1);
        }
        EACH_HALF(half) {
            lanes = larger(lanes, (winners){.value = (__m256)greatest(even[half], odd[half] | 1),
                                            .city = lane_numbers + (start * MMAS_LANES + half * WIDTH)});
        }
    }
    stored[0] = stream[0], stored[1] = stream[1];
    return lanes;
}

/* `held` has its values times 2^-24, to cancel the deviates' scale. */
INLINE void try_vector(winners *held, uints stream, ints block, const cursor *at, int vector)
{
    const __m256 weight = where_open(weights_at(at, vector), at, vector);
    held->value = _mm256_fmadd_ps(weight, _mm256_set1_ps(0x1p-24f), held->value);
    held->city = pick(held->city, block, _mm256_fmsub_ps(deviates(stream), held->value, weight));
}

INLINE winners scan_trials(mmas_batch *batch, int slot)
{
    uints *const stored = (uints *)batch->stream[slot];
    winners lanes[2] = {nobody(), nobody()};
    EACH_HALF(half) lanes[half].stream = stored[half];
    cursor at = start_of_row(batch, slot);
    ints block = {0};
    for (const uint8_t *end = at.open + batch->blocks / 2 * 4; at.open < end; pass_blocks(&at, 2)) {
        EACH_HALF(half) try_vector(&lanes[half], lanes[half].stream * MMAS_MULTIPLIER, block, &at, half);
        block += MMAS_LANES;
        EACH_HALF(half) try_vector(&lanes[half], lanes[half].stream *= TWO_DRAWS, block, &at, 2 + half);
        block += MMAS_LANES;
    }
    if (batch->blocks % 2) {
        EACH_HALF(half) try_vector(&lanes[half], lanes[half].stream *= MMAS_MULTIPLIER, block, &at, half);
        pass_blocks(&at, 1);
    }
    EACH_HALF(half) lanes[half].city += lane_numbers + half * WIDTH;
    /* The first half's streams also serve the four trials that are left. */
    stored[0] = lanes[0].stream * (TWO_DRAWS * TWO_DRAWS), stored[1] = lanes[1].stream;
    return trial(lanes[0], lanes[1]);
}

#ifdef __clang__
#define SHUFFLE __builtin_shufflevector
#else /* GCC has that only from version 12 */
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (ints){__VA_ARGS__})
#endif
#define SHUFFLED(a, b, ...)                                                                        \
    (winners){SHUFFLE(a.value, b.value, __VA_ARGS__), SHUFFLE(a.city, b.city, __VA_ARGS__),        \
              SHUFFLE(a.stream, b.stream, __VA_ARGS__)}

typedef winners (*merger)(winners held, winners challenger);

INLINE winners merge_halves(winners a, winners b, merger merge)
{
    return merge(SHUFFLED(a, b, 0, 1, 2, 3, 8, 9, 10, 11), SHUFFLED(a, b, 4, 5, 6, 7, 12, 13, 14, 15));
}

INLINE winners merge_pairs(winners a, winners b, merger merge)
{
    return merge(SHUFFLED(a, b, 0, 1, 8, 9, 4, 5, 12, 13), SHUFFLED(a, b, 2, 3, 10, 11, 6, 7, 14, 15));
}

/* Lane i of the result holds the winner of slot `first` + i. */
INLINE winners scan_and_merge(mmas_batch *batch, int first, winners (*scan)(mmas_batch *, int), merger merge)
{
    winners ants[WIDTH];
#pragma GCC unroll 1
    for (int ant = 0; ant < WIDTH; ant++)
        ants[ant] = first + ant < batch->count ? scan(batch, first + ant) : nobody();
    const winners a =
        merge_pairs(merge_halves(ants[0], ants[4], merge), merge_halves(ants[1], ants[5], merge), merge);
    const winners b =
        merge_pairs(merge_halves(ants[2], ants[6], merge), merge_halves(ants[3], ants[7], merge), merge);
    return merge(SHUFFLED(a, b, 0, 2, 8, 10, 4, 6, 12, 14), SHUFFLED(a, b, 1, 3, 9, 11, 5, 7, 13, 15));
}

static void vroulette1(mmas_batch *batch)
{
    for (int first = 0; first < batch->count; first += WIDTH) {
        const winners chosen = scan_and_merge(batch, first, scan_products, larger);
        *(ints *)(batch->city + first) = chosen.city + ((ints)chosen.value & (STRETCH - 1)) * MMAS_LANES;
    }
}

static void vroulette2(mmas_batch *batch)
{
    for (int first = 0; first < batch->count; first += WIDTH)
        *(ints *)(batch->city + first) = scan_and_merge(batch, first, scan_trials, trial).city;
}

const mmas_row_functions mmas_rows_avx2 = {{vroulette1, vroulette2}, update_blocks};
