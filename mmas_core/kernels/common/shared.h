/* Values that one thread writes while another reads them without a lock.
 *
 * A plain access would be a data race, which lets the compiler keep a stale value for ever. None of
 * these values guards other memory, so relaxed order is enough, and it costs no instruction. */
#pragma once

#include <stdint.h>

#define MMAS_SHARED(name, type)                                 \
    static inline type mmas_load_##name(const type *address)    \
    {                                                           \
        type value;                                             \
        __atomic_load(address, &value, __ATOMIC_RELAXED);       \
        return value;                                           \
    }                                                           \
    static inline void mmas_store_##name(type *address, type value) \
    {                                                           \
        __atomic_store(address, &value, __ATOMIC_RELAXED);      \
    }

MMAS_SHARED(int, int)
MMAS_SHARED(int64, int64_t)
MMAS_SHARED(double, double)
