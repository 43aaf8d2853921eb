/* This header gives the ants their random numbers.
 *
 * A stream is the state of a small generator, and a deviate is a uniform random number drawn from
 * it. An ant has one stream for each vector lane. The streams are seeded anew for each tour, from a
 * hash of (seed, iteration, ant, lane). So a tour does not depend on which thread builds it, or
 * when. */
#pragma once

#include "common/kernels.h"

/* The generator is x <- MMAS_MULTIPLIER * x mod 2^32, which takes one instruction per 16 deviates.
 * Its state is odd, and so never zero. Only the high bits are good, and only they decide a choice.
 * The period, 2^30, outlasts the cities^2 / 16 draws of the longest tour. */
#define MMAS_MULTIPLIER 0x93d765ddu

/* A float holds 24 significant bits. So a deviate drops the 8 lowest bits of the state, and is
 * scaled by 2^-24. */
#define MMAS_DROPPED_BITS 8
#define MMAS_DEVIATE_SCALE 0x1p-24f

/* Return a well-mixed hash of x. This is one step of the generator SplitMix64. */
static inline uint64_t mmas_hash(uint64_t x)
{
    x += 0x9e3779b97f4a7c15u;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9u;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebu;
    return x ^ (x >> 31);
}

/* Return the key from which all random choices of one ant in one iteration follow. */
static inline uint64_t mmas_ant_key(uint64_t seed, uint64_t iteration, uint64_t ant)
{
    return mmas_hash(mmas_hash(mmas_hash(seed) ^ iteration) ^ ant);
}

/* Return the random city at which the ant with this key starts. The key's upper half is taken as a
 * fraction of 2^32, which needs no division. */
static inline int mmas_first_city(uint64_t key, int cities)
{
    return (int)(((key >> 32) * (uint64_t)cities) >> 32);
}

/* Fill `stream`, of shape (MMAS_LANES,), with an odd state for each lane. The states are hashed,
 * because streams that start from neighbouring integers are correlated. */
static inline void mmas_seed_lanes(uint64_t key, uint32_t *stream)
{
    for (int lane = 0; lane < MMAS_LANES; lane++)
        stream[lane] = (uint32_t)(mmas_hash(key + (uint64_t)lane) >> 32) | 1u;
}

/* Advance one stream, and return a deviate in [0, 1). Since it has only 24 bits, the conversion to
 * a float is exact and cannot round up to 1. */
static inline float mmas_deviate(uint32_t *state)
{
    *state *= MMAS_MULTIPLIER;
    return (float)(int32_t)(*state >> MMAS_DROPPED_BITS) * MMAS_DEVIATE_SCALE;
}
