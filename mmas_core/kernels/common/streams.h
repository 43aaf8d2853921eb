/* Random numbers. Every lane of every ant has a stream of its own, seeded anew for each tour from
 * (seed, iteration, ant, lane), so a tour does not depend on which thread builds it, or when. */
#pragma once

#include "common/kernels.h"

/* A stream is the multiplicative generator x <- a x mod 2^32: one instruction per 16 deviates.
 * Its state is odd, so never zero. Only the high bits are good, and only they decide a choice.
 * The period, 2^30, outlasts the cities^2 / 16 draws of the longest tour. */
#define MMAS_MULTIPLIER 0x93d765ddu

/* The SplitMix64 step. */
static inline uint64_t mmas_hash(uint64_t x)
{
    x += 0x9e3779b97f4a7c15u;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9u;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebu;
    return x ^ (x >> 31);
}

static inline uint64_t mmas_ant_key(uint64_t seed, uint64_t iteration, uint64_t ant)
{
    return mmas_hash(mmas_hash(mmas_hash(seed) ^ iteration) ^ ant);
}

static inline int mmas_first_city(uint64_t key, int cities)
{
    return (int)(((key >> 32) * (uint64_t)cities) >> 32);
}

static inline void mmas_seed_lanes(uint64_t key, uint32_t *stream)
{
    for (int lane = 0; lane < MMAS_LANES; lane++)
        stream[lane] = (uint32_t)(mmas_hash(key + (uint64_t)lane) >> 32) | 1u;
}

/* A deviate in [0, 1). Built from 24 bits, it cannot round up to 1. */
static inline float mmas_deviate(uint32_t *state)
{
    *state *= MMAS_MULTIPLIER;
    return (float)(int32_t)(*state >> 8) * 0x1p-24f;
}
