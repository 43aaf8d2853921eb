/* The AVX-512F intrinsics: the CPU's own, or emulated ones for `make test-avx512`. */
#pragma once

#include <stdint.h>

#if defined(MMAS_EMULATED_AVX512)
#include "common/emulated_avx512.h"
#else
#include <immintrin.h>
#endif

static inline __attribute__((always_inline)) __mmask16 mmas_load_mask(const uint16_t *address)
{
#if defined(MMAS_EMULATED_AVX512)
    return *address;
#else
    /* GCC would take the mask through a general register, which is slower. */
    __mmask16 mask;
    __asm__("kmovw %1, %0" : "=k"(mask) : "m"(*address));
    return mask;
#endif
}
