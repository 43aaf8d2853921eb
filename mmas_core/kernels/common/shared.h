/* This header loads and stores values that one thread writes while another reads them without a
 * lock, such as a deadline or a count of finished tours.
 *
 * A plain access would be a data race, which lets the compiler keep a stale value for ever. So
 * these accesses are atomic. None of the values guards other memory, so relaxed order is enough,
 * and it costs no extra instruction. */
#pragma once

#include <stdint.h>

/* This defines mmas_load_NAME(address), which returns the value at an address, and
 * mmas_store_NAME(address, value), which replaces it. */
#define MMAS_SHARED(name, type)                                     \
    static inline type mmas_load_##name(const type *address)        \
    {                                                               \
        type value;                                                 \
        __atomic_load(address, &value, __ATOMIC_RELAXED);           \
        return value;                                               \
    }                                                               \
    static inline void mmas_store_##name(type *address, type value) \
    {                                                               \
        __atomic_store(address, &value, __ATOMIC_RELAXED);          \
    }

MMAS_SHARED(int, int)
MMAS_SHARED(int64, int64_t)
MMAS_SHARED(double, double)
