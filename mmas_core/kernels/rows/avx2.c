/* This file has vRoulette-1 and -2 in AVX2 with FMA. Each chooses the next city for a batch of
 * ants, from a whole row of weights for each ant, by a rule that rows.h explains.
 *
 * A block of 16 weights is two vectors, its halves, and each half has its own random streams and
 * winners. AVX2 has only sixteen registers, so one ant scans at a time, while the next ant's row is
 * prefetched. Each turn of a scan's loop takes two blocks. A scan leaves the ant with a winner in
 * each of 8 lanes. One tree of merges then reduces the vectors of eight ants to a single vector,
 * which has one ant's choice in each lane. */
#include <immintrin.h>

#include "common/streams.h"
#include "common/update.h"
#include "rows.h"

#define INLINE static inline __attribute__((always_inline))

#define WIDTH 8 /* the lanes of a vector */
#define EACH_HALF(half) _Pragma("GCC unroll 2") for (int half = 0; half < 2; half++)

#define MASK_BYTES_PER_BLOCK 2 /* one byte of a tabu mask for each half */
#define MASK_BYTES_PER_TURN (2 * MASK_BYTES_PER_BLOCK)

/* Multiplying by this advances a stream by two draws. Both draws of a turn are computed from the
 * same state, so that the second need not wait for the first one's slow multiplication. */
#define TWO_DRAWS (MMAS_MULTIPLIER * MMAS_MULTIPLIER)

/* vRoulette-1 scans a row in stretches of this many blocks. It writes a block's offset within its
 * stretch over the five lowest bits of each product, so that one maximum tracks both the value and
 * the offset. The products keep 19 significant bits. */
#define STRETCH 32

/* AVX2 has no mask registers, so the table kept_bits widens each of the 256 values of a byte of a
 * tabu mask into a vector, with which floats are masked. An open lane keeps all bits but the sign
 * and the five lowest. A tabu lane keeps nothing. The macros only spell out the table's rows. */
#define LANE(byte, bit) (((byte) >> (bit) & 1) ? INT32_MAX & -STRETCH : 0)
#define BYTE(b) \
    {LANE(b, 0), LANE(b, 1), LANE(b, 2), LANE(b, 3), LANE(b, 4), LANE(b, 5), LANE(b, 6), LANE(b, 7)}
#define BYTES_4(b) BYTE(b), BYTE(b + 1), BYTE(b + 2), BYTE(b + 3)
#define BYTES_16(b) BYTES_4(b), BYTES_4(b + 4), BYTES_4(b + 8), BYTES_4(b + 12)
#define BYTES_64(b) BYTES_16(b), BYTES_16(b + 16), BYTES_16(b + 32), BYTES_16(b + 48)
static _Alignas(32) const int32_t kept_bits[256][WIDTH] = {BYTES_64(0), BYTES_64(64), BYTES_64(128),
                                                           BYTES_64(192)};

/* Values that a loop carries from one turn to the next have these types. If they were __m256i,
 * which has 64-bit lanes, GCC would copy them on every turn. */
typedef int32_t ints __attribute__((vector_size(32), may_alias));
typedef uint32_t uints __attribute__((vector_size(32), may_alias));

/* This holds one winning city in each of 8 lanes. */
typedef struct {
    /* In vRoulette-1, the winner's product, with its block's offset in the lowest bits. In
     * vRoulette-2, the sum of the weights that the lane stands for, times MMAS_DEVIATE_SCALE. */
    __m256 value;
    /* The winner. In vRoulette-1 it still lacks the block's offset. */
    ints city;
    /* In vRoulette-2, the random state for the trials that are still to come. */
    uints stream;
} winners;

/* A cursor is the block that a scan has reached. */
typedef struct {
    const float *weights;      /* that block of the ant's row */
    const float *next_weights; /* the same block of the next ant's row, to prefetch */
    const uint8_t *open;       /* that block's tabu mask, as bytes */
} row_cursor;

static const ints lane_numbers = {0, 1, 2, 3, 4, 5, 6, 7};

/* Return winners of value 0, which lose to any open city. The fields are cleared one by one,
 * because GCC would clear the whole struct with a slow string instruction. */
INLINE winners nobody(void) { return (winners){_mm256_setzero_ps(), (ints){0}, (uints){0}}; }

/* Return a cursor at the first block of a slot's row. The last ant prefetches its own row. */
INLINE row_cursor start_of_row(const mmas_batch *batch, int slot)
{
    const int next = slot + 1 < batch->count ? slot + 1 : slot;
    return (row_cursor){batch->row[slot], batch->row[next], (const uint8_t *)batch->open[slot]};
}

/* Move the cursor on by some blocks, and prefetch those blocks of the next ant's row. */
INLINE void pass_blocks(row_cursor *cursor, int blocks)
{
    for (int block = 0; block < blocks; block++)
        __builtin_prefetch(cursor->next_weights + block * MMAS_LANES);
    cursor->weights += blocks * MMAS_LANES;
    cursor->next_weights += blocks * MMAS_LANES;
    cursor->open += MASK_BYTES_PER_BLOCK * blocks;
}

/* Return a vector of weights. Here and below, `vector` counts from the cursor: 0 and 1 are the
 * halves of its block, and 2 and 3 are those of the next block. */
INLINE __m256 weights_at(const row_cursor *cursor, int vector)
{
    return _mm256_load_ps(cursor->weights + vector * WIDTH);
}

/* Return `values` with 0 for tabu cities, and without sign and five lowest bits for open ones. */
INLINE __m256 where_open(__m256 values, const row_cursor *cursor, int vector)
{
    return _mm256_and_ps(values, _mm256_load_ps((const float *)kept_bits[cursor->open[vector]]));
}

/* Return the deviates of these random states, in [0, 2^24). */
INLINE __m256 deviates(uints stream)
{
    return _mm256_cvtepi32_ps((__m256i)(stream >> MMAS_DROPPED_BITS));
}

/* Return the larger integer in each lane. */
INLINE ints greatest(ints a, ints b) { return (ints)_mm256_max_epi32((__m256i)a, (__m256i)b); }

/* Return `challenger` in the lanes where `wins` has its sign bit set, and `held` in the others. */
INLINE ints pick(ints held, ints challenger, __m256 wins)
{
    return (ints)_mm256_blendv_ps((__m256)held, (__m256)challenger, wins);
}

/* Merge two sets of winners by vRoulette-1: each lane keeps the larger product. */
INLINE winners larger(winners held, winners challenger)
{
    const __m256 wins = _mm256_cmp_ps(held.value, challenger.value, _CMP_LT_OQ);
    return (winners){.value = _mm256_max_ps(held.value, challenger.value),
                     .city = pick(held.city, challenger.city, wins)};
}

/* Merge two sets of winners by vRoulette-2: in each lane, either wins in proportion to its sum. */
INLINE winners trial(winners held, winners challenger)
{
    const uints stream = held.stream * MMAS_MULTIPLIER;
    const __m256 total = held.value + challenger.value;
    const __m256 wins = _mm256_cmp_ps(total * (deviates(stream) * MMAS_DEVIATE_SCALE),
                                      challenger.value, _CMP_LT_OQ);
    return (winners){total, pick(held.city, challenger.city, wins), stream};
}

/* Return the bits of weight times deviate for one vector, or 0 for a tabu city. The random states
 * serve as deviates directly. They are signed and never zero, and where_open drops the sign. */
INLINE ints products(uints stream, const row_cursor *cursor, int vector)
{
    return (ints)where_open(_mm256_cvtepi32_ps((__m256i)stream) * weights_at(cursor, vector),
                            cursor, vector);
}

/* Scan one slot's row by vRoulette-1, and return the largest product in each lane. */
INLINE winners scan_products(mmas_batch *batch, int slot)
{
    uints *const stored = (uints *)batch->stream[slot];
    uints stream[2] = {stored[0], stored[1]};
    row_cursor cursor = start_of_row(batch, slot);
    winners lanes = nobody();
    for (int start = 0; start < batch->blocks; start += STRETCH) {
        const int blocks = batch->blocks - start < STRETCH ? batch->blocks - start : STRETCH;
        ints even[2] = {0};
        ints odd[2] = {0};
        ints offset = {0};
        /* Tag each product with its block's offset, and keep the largest. Positive floats are
         * ordered as their bits are, so an integer maximum does that. Even and odd blocks have
         * separate maxima, so that both blocks of a turn can share the even offset. */
        for (const uint8_t *end = cursor.open + blocks / 2 * MASK_BYTES_PER_TURN; cursor.open < end;
             offset += 2) {
            EACH_HALF(half) {
                even[half] = greatest(
                    even[half], products(stream[half] * MMAS_MULTIPLIER, &cursor, half) | offset);
                stream[half] *= TWO_DRAWS;
                odd[half] = greatest(odd[half], products(stream[half], &cursor, 2 + half) | offset);
            }
            pass_blocks(&cursor, 2);
        }
        /* The row's last block may be left over. */
        if (blocks % 2) {
            EACH_HALF(half) {
                stream[half] *= MMAS_MULTIPLIER;
                even[half] = greatest(even[half], products(stream[half], &cursor, half) | offset);
            }
            pass_blocks(&cursor, 1);
        }
        /* Make the odd blocks' offsets odd, and merge this stretch with the earlier ones. The city
         * that is noted is the lane's city in the stretch's first block. */
        EACH_HALF(half) {
            lanes = larger(lanes,
                           (winners){.value = (__m256)greatest(even[half], odd[half] | 1),
                                     .city = lane_numbers + (start * MMAS_LANES + half * WIDTH)});
        }
    }
    stored[0] = stream[0];
    stored[1] = stream[1];
    return lanes;
}

/* Let one vector of cities challenge the winners in `held`. A city wins if deviate * sum - weight
 * is negative, so the sign bit decides and no comparison is needed. The sums are kept times
 * MMAS_DEVIATE_SCALE, which saves scaling each deviate. A winner is noted as `block_start`, the
 * first city of its block. */
INLINE void try_vector(winners *held, uints stream, ints block_start, const row_cursor *cursor,
                       int vector)
{
    const __m256 weight = where_open(weights_at(cursor, vector), cursor, vector);
    held->value = _mm256_fmadd_ps(weight, _mm256_set1_ps(MMAS_DEVIATE_SCALE), held->value);
    held->city =
        pick(held->city, block_start, _mm256_fmsub_ps(deviates(stream), held->value, weight));
}

/* Scan one slot's row by vRoulette-2, and return the winner and the sum in each lane. */
INLINE winners scan_trials(mmas_batch *batch, int slot)
{
    uints *const stored = (uints *)batch->stream[slot];
    winners lanes[2] = {nobody(), nobody()};
    EACH_HALF(half) lanes[half].stream = stored[half];
    row_cursor cursor = start_of_row(batch, slot);
    ints block_start = {0};
    /* Hold the trials of two blocks. Only the second block stores the advanced streams. */
    for (const uint8_t *end = cursor.open + batch->blocks / 2 * MASK_BYTES_PER_TURN;
         cursor.open < end; pass_blocks(&cursor, 2)) {
        EACH_HALF(half) {
            try_vector(&lanes[half], lanes[half].stream * MMAS_MULTIPLIER, block_start, &cursor,
                       half);
        }
        block_start += MMAS_LANES;
        EACH_HALF(half) {
            lanes[half].stream *= TWO_DRAWS;
            try_vector(&lanes[half], lanes[half].stream, block_start, &cursor, 2 + half);
        }
        block_start += MMAS_LANES;
    }
    /* The row's last block may be left over. */
    if (batch->blocks % 2) {
        EACH_HALF(half) {
            lanes[half].stream *= MMAS_MULTIPLIER;
            try_vector(&lanes[half], lanes[half].stream, block_start, &cursor, half);
        }
        pass_blocks(&cursor, 1);
    }
    EACH_HALF(half) lanes[half].city += lane_numbers + half * WIDTH;
    /* Four rounds of trials are left to reduce the 16 lanes to one. They draw from the first half's
     * streams, which are therefore stored four draws ahead. */
    stored[0] = lanes[0].stream * (TWO_DRAWS * TWO_DRAWS);
    stored[1] = lanes[1].stream;
    return trial(lanes[0], lanes[1]);
}

/* SHUFFLE(a, b, ...) gathers eight lanes from two vectors: 0 to 7 name the lanes of `a`, and 8 to
 * 15 those of `b`. SHUFFLED does the same to every field of two sets of winners. */
#ifdef __clang__
#define SHUFFLE __builtin_shufflevector
#else /* GCC has __builtin_shufflevector only from version 12 on. */
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (ints){__VA_ARGS__})
#endif
#define SHUFFLED(a, b, ...)                                                                 \
    (winners){SHUFFLE(a.value, b.value, __VA_ARGS__), SHUFFLE(a.city, b.city, __VA_ARGS__), \
              SHUFFLE(a.stream, b.stream, __VA_ARGS__)}

/* This is the type of `larger` and `trial`. */
typedef winners (*merge_fn)(winners held, winners challenger);

/* Reduce two ants from eight lanes each to four. The result's lanes belong to: a a a a b b b b. */
INLINE winners merge_halves(winners a, winners b, merge_fn merge)
{
    return merge(SHUFFLED(a, b, 0, 1, 2, 3, 8, 9, 10, 11),
                 SHUFFLED(a, b, 4, 5, 6, 7, 12, 13, 14, 15));
}

/* Reduce four ants from four lanes each to two. If `a` holds the ants p and q, and `b` holds r and
 * s, the result's lanes belong to: p p r r q q s s. */
INLINE winners merge_pairs(winners a, winners b, merge_fn merge)
{
    return merge(SHUFFLED(a, b, 0, 1, 8, 9, 4, 5, 12, 13),
                 SHUFFLED(a, b, 2, 3, 10, 11, 6, 7, 14, 15));
}

/* Scan the rows of eight ants, and return a vector whose lane i holds the winner of slot
 * `first` + i. `scan` and `merge` are the two functions of one rule, and are inlined. */
INLINE winners scan_and_merge(mmas_batch *batch, int first, winners (*scan)(mmas_batch *, int),
                              merge_fn merge)
{
    /* This loop is not unrolled, which keeps the code to one copy of the scan. */
    winners ants[WIDTH];
#pragma GCC unroll 1
    for (int ant = 0; ant < WIDTH; ant++)
        ants[ant] = first + ant < batch->count ? scan(batch, first + ant) : nobody();
    /* The ants are paired so that the last merge leaves them in order. `a` holds two lanes each of
     * the ants 0, 1, 4 and 5, and `b` those of the ants 2, 3, 6 and 7. */
    const winners a = merge_pairs(merge_halves(ants[0], ants[4], merge),
                                  merge_halves(ants[1], ants[5], merge), merge);
    const winners b = merge_pairs(merge_halves(ants[2], ants[6], merge),
                                  merge_halves(ants[3], ants[7], merge), merge);
    return merge(SHUFFLED(a, b, 0, 2, 8, 10, 4, 6, 12, 14),
                 SHUFFLED(a, b, 1, 3, 9, 11, 5, 7, 13, 15));
}

/* Choose the next city of every ant in the batch by vRoulette-1. The lowest bits of the winning
 * product say how many blocks into its stretch the city lies. */
static void vroulette1(mmas_batch *batch)
{
    for (int first = 0; first < batch->count; first += WIDTH) {
        const winners chosen = scan_and_merge(batch, first, scan_products, larger);
        *(ints *)(batch->city + first) =
            chosen.city + ((ints)chosen.value & (STRETCH - 1)) * MMAS_LANES;
    }
}

/* Choose the next city of every ant in the batch by vRoulette-2. */
static void vroulette2(mmas_batch *batch)
{
    for (int first = 0; first < batch->count; first += WIDTH)
        *(ints *)(batch->city + first) = scan_and_merge(batch, first, scan_trials, trial).city;
}

const mmas_row_functions mmas_rows_avx2 = {{vroulette1, vroulette2}, update_blocks};
