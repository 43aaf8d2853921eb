/* This header provides the AVX-512F intrinsics, and is included in place of <immintrin.h>.
 *
 * They are normally the CPU's own. For `make test-avx512` they can be emulated instead, so that the
 * same sources are tested on a CPU that lacks AVX-512. */
#pragma once

#include <stdint.h>

#if defined(MMAS_EMULATED_AVX512)
#include "common/emulated_avx512.h"
#else
#include <immintrin.h>
#endif

/* These are 16 tabu bits, which may be part of a wider word. */
typedef uint16_t __attribute__((may_alias)) mmas_mask_bits;

/* Load 16 bits from memory straight into a mask register. */
static inline __attribute__((always_inline)) __mmask16 mmas_load_mask(const mmas_mask_bits *address)
{
#if defined(MMAS_EMULATED_AVX512)
    return *address;
#else
    /* Without this assembly, GCC takes the mask through a general register, which is slower. */
    __mmask16 mask;
    __asm__("kmovw %1, %0" : "=k"(mask) : "m"(*address));
    return mask;
#endif
}
