/* The `candidates` kernel in plain C. walk.h says what these functions do. */
#include "lists.h"
#include "common/streams.h"

static inline unsigned lanes_equal(const int32_t *values, int32_t other)
{
    unsigned lanes = 0;
    for (int lane = 0; lane < MMAS_LANES; lane++)
        lanes |= (unsigned)(values[lane] == other) << lane;
    return lanes;
}

static inline unsigned lanes_below(const uint32_t *values, uint32_t other)
{
    unsigned lanes = 0;
    for (int lane = 0; lane < MMAS_LANES; lane++)
        lanes |= (unsigned)(values[lane] < other) << lane;
    return lanes;
}

static inline uint32_t risky_steps(uint32_t *restrict stream, const uint32_t *restrict risk)
{
    uint32_t risky = 0;
    for (int lane = 0; lane < MMAS_STRIDE; lane++)
        risky |= (uint32_t)((stream[lane] *= MMAS_MULTIPLIER) <= risk[lane]) << lane;
    return risky;
}

static inline uint32_t largest_product(uint32_t *restrict stream, const float *weights,
                                       const int32_t *places, const uint64_t *open, int cities,
                                       int doubted, float ceiling)
{
    (void)cities;
    const float scales[2] = {1, ceiling};
    uint32_t best = 0;
    for (uint32_t lane = 0; lane < MMAS_LANES; lane++) {
        const uint32_t place = (uint32_t)places[lane], is_open = -(open[place / 64] >> place % 64 & 1);
        const float deviate = (float)(int32_t)(stream[lane] *= MMAS_MULTIPLIER);
        const float product = deviate * scales[places[lane] == doubted] * weights[lane];
        const uint32_t key = (bits_of(product) & is_open & MMAS_PRODUCT_BITS) | lane;
        best = key > best ? key : best;
    }
    return best;
}

#include "walk.h"

const mmas_list_functions mmas_lists_portable = {walk_lists, update_lists};
