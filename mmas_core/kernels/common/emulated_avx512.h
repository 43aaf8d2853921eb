/* This header emulates AVX-512F on any CPU, for tests only.
 *
 * The library SIMDe has most of the intrinsics that the kernels use. Those that its version
 * 0.7.4 lacks are written here, one lane at a time, with the same results bit for bit. The macros
 * at the end give them the names of the real intrinsics. */
#pragma once

#include <math.h>
#include <stdint.h>

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#define __mmask16 simde__mmask16
#ifndef _MM_FROUND_NO_EXC
#define _MM_FROUND_NO_EXC SIMDE_MM_FROUND_NO_EXC
#endif

#define EACH_LANE(lane) for (int lane = 0; lane < 16; lane++)
#define FLOAT_SIGNIFICANT_BITS 24
#define ROUNDING_DIRECTION_BITS 7 /* the mask that leaves out _MM_FROUND_NO_EXC */

/* A vector that is cast to one of these types can be indexed by lane. */
typedef float emulated_floats __attribute__((vector_size(64)));
typedef int32_t emulated_ints __attribute__((vector_size(64)));
typedef uint32_t emulated_uints __attribute__((vector_size(64)));

/* Return a mask of the lanes in which a < b, as unsigned integers. */
static inline __mmask16 emulated_cmplt_epu32_mask(__m512i a, __m512i b)
{
    unsigned mask = 0;
    EACH_LANE(lane) {
        mask |= (unsigned)(((emulated_uints)a)[lane] < ((emulated_uints)b)[lane]) << lane;
    }
    return (__mmask16)mask;
}

/* Convert signed integers to the nearest floats. */
static inline __m512 emulated_cvtepi32_ps(__m512i a)
{
    return (__m512) __builtin_convertvector((emulated_ints)a, emulated_floats);
}

/* Convert unsigned integers to floats, rounding down. The bits that a float cannot hold are cleared
 * first, which makes the conversion exact. */
static inline __m512 emulated_cvtepu32_ps_towards_zero(__m512i a)
{
    const emulated_uints whole = (emulated_uints)a;
    /* The top bit of `dropped` is the highest bit to clear. Three shifts set all bits below it. */
    emulated_uints dropped = whole >> FLOAT_SIGNIFICANT_BITS;
    dropped |= dropped >> 1;
    dropped |= dropped >> 2;
    dropped |= dropped >> 4;
    return (__m512) __builtin_convertvector(whole & ~dropped, emulated_floats);
}

/* Load into each lane the 32-bit word that lies index * scale bytes after `base`. */
static inline __m512i emulated_i32gather_epi32(__m512i indices, const void *base, int scale)
{
    emulated_ints gathered = {0};
    EACH_LANE(lane) {
        int32_t word;
        __builtin_memcpy(&word,
                         (const char *)base + (int64_t)((emulated_ints)indices)[lane] * scale,
                         sizeof word);
        gathered[lane] = word;
    }
    return (__m512i)gathered;
}

/* Return a * b + c in the lanes of `mask`, and c in the others. fmaf rounds once, as the real
 * instruction does, whereas SIMDe's own fmadd may round twice. */
static inline __m512 emulated_mask3_fmadd_ps(__m512 a, __m512 b, __m512 c, __mmask16 mask)
{
    emulated_floats result = (emulated_floats)c;
    EACH_LANE(lane) {
        if (mask >> lane & 1)
            result[lane] =
                fmaf(((emulated_floats)a)[lane], ((emulated_floats)b)[lane], result[lane]);
    }
    return (__m512)result;
}

/* Return a * b - c, rounded once, in the lanes of `mask`, and 0 in the others. */
static inline __m512 emulated_maskz_fmsub_ps(__mmask16 mask, __m512 a, __m512 b, __m512 c)
{
    emulated_floats result = {0};
    EACH_LANE(lane) {
        if (mask >> lane & 1)
            result[lane] = fmaf(((emulated_floats)a)[lane], ((emulated_floats)b)[lane],
                                -((emulated_floats)c)[lane]);
    }
    return (__m512)result;
}

/* Return the largest of the lanes, as unsigned integers. */
static inline uint32_t emulated_reduce_max_epu32(__m512i a)
{
    uint32_t largest = 0;
    EACH_LANE(lane) {
        if (((emulated_uints)a)[lane] > largest)
            largest = ((emulated_uints)a)[lane];
    }
    return largest;
}

/* Return the 16 lanes that start `shift` lanes into `low`, and go on into `high`. */
static inline __m512i emulated_alignr_epi32(__m512i high, __m512i low, int shift)
{
    emulated_ints joined = {0};
    EACH_LANE(lane) {
        const int source = lane + shift;
        joined[lane] =
            source < 16 ? ((emulated_ints)low)[source] : ((emulated_ints)high)[source - 16];
    }
    return (__m512i)joined;
}

/* Widen 16 unsigned integers from 16 to 32 bits. */
static inline __m512i emulated_cvtepu16_epi32(__m256i a)
{
    typedef uint16_t narrow __attribute__((vector_size(32)));
    return (__m512i) __builtin_convertvector((narrow)a, emulated_uints);
}

/* Load the lanes of `mask`, and put 0 in the others, whose memory is not read. */
static inline __m512 emulated_maskz_load_ps(__mmask16 mask, const float *values)
{
    emulated_floats loaded = {0};
    EACH_LANE(lane) {
        if (mask >> lane & 1)
            loaded[lane] = values[lane];
    }
    return (__m512)loaded;
}

/* Later versions of SIMDe define some of these names themselves. */
#undef _mm512_alignr_epi32
#undef _mm512_cvtepu16_epi32
#undef _mm512_maskz_load_ps
#undef _mm512_cmplt_epu32_mask
#undef _mm512_cvtepi32_ps
#undef _mm512_cvt_roundepu32_ps
#undef _mm512_i32gather_epi32
#undef _mm512_mask3_fmadd_ps
#undef _mm512_maskz_fmsub_ps
#undef _mm512_reduce_max_epu32

#define _mm512_alignr_epi32 emulated_alignr_epi32
#define _mm512_cvtepu16_epi32 emulated_cvtepu16_epi32
#define _mm512_maskz_load_ps emulated_maskz_load_ps
#define _mm512_cmplt_epu32_mask emulated_cmplt_epu32_mask
#define _mm512_cvtepi32_ps emulated_cvtepi32_ps
#define _mm512_i32gather_epi32 emulated_i32gather_epi32
#define _mm512_mask3_fmadd_ps emulated_mask3_fmadd_ps
#define _mm512_maskz_fmsub_ps emulated_maskz_fmsub_ps
#define _mm512_reduce_max_epu32 emulated_reduce_max_epu32
#define _mm512_cvt_roundepu32_ps(a, rounding)                                        \
    ({                                                                               \
        _Static_assert(((rounding) & ROUNDING_DIRECTION_BITS) == _MM_FROUND_TO_ZERO, \
                       "no other rounding is emulated");                             \
        emulated_cvtepu32_ps_towards_zero(a);                                        \
    })
