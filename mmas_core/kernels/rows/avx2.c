/* vRoulette-1 and -2 in AVX2 with FMA. A block of sixteen cities is two vectors, each with its
 * own streams and winners. Two ants scan side by side, which fills the sixteen registers. */
#include <immintrin.h>

#include "common/streams.h"
#include "common/update.h"
#include "rows.h"

#define INLINE static inline __attribute__((always_inline))
#define WIDTH 8
#define GROUP 2
#define EACH_HALF(ant, half)                                                                       \
    _Pragma("GCC unroll 2") for (int ant = 0; ant < GROUP; ant++)                                  \
    _Pragma("GCC unroll 2") for (int half = 0; half < 2; half++)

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

typedef struct {
    __m256 value; /* vRoulette-1: the largest product; vRoulette-2: the accumulated weight */
    __m256i city;
} winners;

INLINE __m256i splat(int value) { return _mm256_set1_epi32(value); }

INLINE __m256i numbers_from(int first)
{
    return _mm256_add_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), splat(first));
}

INLINE __m256i *stream_of(mmas_batch *batch, int slot, int half)
{
    return (__m256i *)batch->stream[slot] + half;
}

INLINE __m256 load_open(const mmas_batch *batch, int slot, size_t block, int half)
{
    const uint8_t byte = ((const uint8_t *)(batch->open[slot] + block))[half];
    return _mm256_castsi256_ps(_mm256_load_si256((const __m256i *)kept_bits[byte]));
}

INLINE __m256 load_weights(const mmas_batch *batch, int slot, size_t block, int half)
{
    if (half == 0)
        mmas_prefetch(batch->row[slot], block, (size_t)batch->blocks);
    return _mm256_load_ps(batch->row[slot] + block * MMAS_LANES + half * WIDTH);
}

INLINE __m256i advance(__m256i *stream)
{
    return *stream = _mm256_mullo_epi32(*stream, splat((int)MMAS_MULTIPLIER));
}

/* Deviates in [0, 2^24). */
INLINE __m256 draw(__m256i *stream) { return _mm256_cvtepi32_ps(_mm256_srli_epi32(advance(stream), 8)); }

INLINE __m256i pick(__m256i held, __m256i challenger, __m256 wins)
{
    return _mm256_blendv_epi8(held, challenger, _mm256_castps_si256(wins));
}

INLINE winners larger(winners held, winners challenger)
{
    const __m256 wins = _mm256_cmp_ps(held.value, challenger.value, _CMP_LT_OQ);
    return (winners){_mm256_max_ps(held.value, challenger.value), pick(held.city, challenger.city, wins)};
}

INLINE winners trial(winners held, winners challenger, __m256i *stream)
{
    const __m256 total = _mm256_add_ps(held.value, challenger.value);
    const __m256 deviate = _mm256_mul_ps(draw(stream), _mm256_set1_ps(0x1p-24f));
    const __m256 wins = _mm256_cmp_ps(_mm256_mul_ps(total, deviate), challenger.value, _CMP_LT_OQ);
    return (winners){total, pick(held.city, challenger.city, wins)};
}

/* Lane i of the result is lane i ^ distance. */
INLINE winners opposite(winners lanes, int distance)
{
    const __m256i order = _mm256_xor_si256(numbers_from(0), splat(distance));
    return (winners){_mm256_permutevar8x32_ps(lanes.value, order),
                     _mm256_permutevar8x32_epi32(lanes.city, order)};
}

INLINE void choose_by_product(mmas_batch *batch, int first)
{
    const size_t blocks = (size_t)batch->blocks;
    __m256i stream[GROUP][2];
    winners lanes[GROUP] = {0};
    EACH_HALF(ant, half) stream[ant][half] = *stream_of(batch, first + ant, half);
    for (size_t start = 0; start < blocks; start += STRETCH) {
        const size_t end = start + STRETCH < blocks ? start + STRETCH : blocks;
        __m256i best[GROUP][2] = {0}, place = splat(0);
#pragma GCC unroll 2
        for (size_t block = start; block < end; block++) {
            EACH_HALF(ant, half) {
                /* The deviates are signed and never zero; the tabu table drops the sign. */
                const __m256 deviate = _mm256_cvtepi32_ps(advance(&stream[ant][half]));
                const __m256 product =
                    _mm256_and_ps(_mm256_mul_ps(deviate, load_weights(batch, first + ant, block, half)),
                                  load_open(batch, first + ant, block, half));
                best[ant][half] = _mm256_max_epi32(best[ant][half],
                                                   _mm256_or_si256(_mm256_castps_si256(product), place));
            }
            place = _mm256_add_epi32(place, splat(1));
        }
        EACH_HALF(ant, half) {
            lanes[ant] = larger(lanes[ant], (winners){_mm256_castsi256_ps(best[ant][half]),
                                                      numbers_from((int)start * MMAS_LANES + half * WIDTH)});
        }
    }
    EACH_HALF(ant, half) *stream_of(batch, first + ant, half) = stream[ant][half];
    for (int ant = 0; ant < GROUP; ant++) {
        winners chosen = lanes[ant];
        for (int distance = WIDTH / 2; distance > 0; distance /= 2)
            chosen = larger(chosen, opposite(chosen, distance));
        const int place = _mm256_cvtsi256_si32(_mm256_castps_si256(chosen.value)) & (STRETCH - 1);
        batch->city[first + ant] = _mm256_cvtsi256_si32(chosen.city) + place * MMAS_LANES;
    }
}

INLINE void choose_by_trial(mmas_batch *batch, int first)
{
    const size_t blocks = (size_t)batch->blocks;
    __m256i stream[GROUP][2], block_start = splat(0);
    winners lanes[GROUP][2] = {0}; /* values times 2^-24, to cancel the deviates' scale */
    EACH_HALF(ant, half) stream[ant][half] = *stream_of(batch, first + ant, half);
    for (size_t block = 0; block < blocks; block++) {
        EACH_HALF(ant, half) {
            winners *held = &lanes[ant][half];
            const __m256 weight = _mm256_and_ps(load_weights(batch, first + ant, block, half),
                                                load_open(batch, first + ant, block, half));
            held->value = _mm256_fmadd_ps(weight, _mm256_set1_ps(0x1p-24f), held->value);
            /* The blend reads the sign bit, which is set where the city wins its trial. */
            const __m256 margin = _mm256_fmsub_ps(draw(&stream[ant][half]), held->value, weight);
            held->city = _mm256_castps_si256(_mm256_blendv_ps(
                _mm256_castsi256_ps(held->city), _mm256_castsi256_ps(block_start), margin));
        }
        block_start = _mm256_add_epi32(block_start, splat(MMAS_LANES));
    }
    EACH_HALF(ant, half) {
        lanes[ant][half].city = _mm256_add_epi32(lanes[ant][half].city, numbers_from(half * WIDTH));
    }
    for (int ant = 0; ant < GROUP; ant++) {
        winners chosen = trial(lanes[ant][0], lanes[ant][1], &stream[ant][0]);
        for (int distance = WIDTH / 2; distance > 0; distance /= 2)
            chosen = trial(chosen, opposite(chosen, distance), &stream[ant][0]);
        batch->city[first + ant] = _mm256_cvtsi256_si32(chosen.city);
    }
    EACH_HALF(ant, half) *stream_of(batch, first + ant, half) = stream[ant][half];
}

static void vroulette1(mmas_batch *batch)
{
    for (int first = 0; first < batch->count; first += GROUP)
        choose_by_product(batch, first);
}

static void vroulette2(mmas_batch *batch)
{
    for (int first = 0; first < batch->count; first += GROUP)
        choose_by_trial(batch, first);
}

const mmas_row_functions mmas_rows_avx2 = {{vroulette1, vroulette2}, update_blocks};
