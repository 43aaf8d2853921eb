/* This file compiles the kernel `candidates` in plain C, for any CPU.
 *
 * The kernel itself is in walk.h and the headers that it includes. They need four small functions
 * that work on all lanes of a block at once, which walk.h specifies and this file provides. A mask
 * has one bit for each lane. */
#include "lists.h"
#include "common/streams.h"

/* Return a mask of those of 16 values that equal `other`. */
static inline unsigned lanes_equal(const int32_t *values, int32_t other)
{
    unsigned mask = 0;
    for (int lane = 0; lane < MMAS_LANES; lane++)
        mask |= (unsigned)(values[lane] == other) << lane;
    return mask;
}

/* Return a mask of those of 16 values that are below `other`. */
static inline unsigned lanes_below(const uint32_t *values, uint32_t other)
{
    unsigned mask = 0;
    for (int lane = 0; lane < MMAS_LANES; lane++)
        mask |= (unsigned)(values[lane] < other) << lane;
    return mask;
}

/* Draw a deviate for each step of a stride, and return a mask of those at most their risk. */
static inline uint32_t risky_steps(uint32_t *restrict stream, const uint32_t *restrict risk)
{
    uint32_t risky = 0;
    for (int lane = 0; lane < MMAS_STRIDE; lane++) {
        stream[lane] *= MMAS_MULTIPLIER;
        risky |= (uint32_t)(stream[lane] <= risk[lane]) << lane;
    }
    return risky;
}

/* Return the bits of the largest weight times deviate among the open places of one block, with its
 * lane in the four lowest bits. The deviate of `risky_place` is scaled by `ceiling`. */
static inline uint32_t largest_product(uint32_t *restrict stream, const float *weights,
                                       const int32_t *places, const uint64_t *open, int cities,
                                       int risky_place, float ceiling)
{
    (void)cities; /* only the vector versions need it */
    /* Which places are open, and which is the risky one, cannot be predicted. So the loop has no
     * branch on either: it masks a tabu product to 0, and looks up the deviate's scale. */
    const float scales[2] = {1, ceiling};
    uint32_t best = 0;
    for (uint32_t lane = 0; lane < MMAS_LANES; lane++) {
        const uint32_t place = (uint32_t)places[lane];
        const uint32_t if_open = -(open[place / MMAS_WORD_BITS] >> place % MMAS_WORD_BITS & 1);
        stream[lane] *= MMAS_MULTIPLIER;
        const float deviate = (float)(int32_t)stream[lane];
        const float product = deviate * scales[places[lane] == risky_place] * weights[lane];
        const uint32_t key = (bits_of(product) & if_open & MMAS_PRODUCT_BITS) | lane;
        best = key > best ? key : best;
    }
    return best;
}

#include "walk.h"

const mmas_list_functions mmas_lists_portable = {walk_lists, update_lists};
