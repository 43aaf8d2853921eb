/* The nearest open place, for an ant whose whole list is tabu. Squared distances are handled as
 * their bits, with an index in the lowest ones, so that one minimum gives both. */

/* Inlined, so that each value of `is_flat` gets its own code. */
#define BY_FLATNESS static inline __attribute__((always_inline))

BY_FLATNESS float squared(float dx, float dy, float dz, int is_flat)
{
    return is_flat ? dx * dx + dy * dy : dx * dx + dy * dy + dz * dz;
}

BY_FLATNESS uint32_t nearest_in_patch(const mmas_lists *lists, uint64_t open, int patch, const float from[3],
                                      int is_flat)
{
    const size_t start = (size_t)patch * MMAS_PATCH;
    const float *x = lists->axis[0] + start, *y = lists->axis[1] + start, *z = lists->axis[2] + start;
    const uint32_t closed[2] = {~(uint32_t)open, ~(uint32_t)(open >> 32)};
    uint32_t nearest = UINT32_MAX;
#pragma omp simd reduction(min : nearest)
    for (int bit = 0; bit < 32; bit++) {
#pragma GCC unroll 2
        for (int half = 0; half < 2; half++) {
            const int i = 32 * half + bit;
            const float distance = squared(x[i] - from[0], y[i] - from[1], z[i] - from[2], is_flat);
            const uint32_t key = (bits_of(distance) & -MMAS_PATCH) | (uint32_t)i |
                                 (uint32_t)((int32_t)(closed[half] << (31 - bit)) >> 31);
            nearest = key < nearest ? key : nearest;
        }
    }
    return nearest;
}

static inline float outside(float value, float low, float high)
{
    const float below = low - value, above = value - high, gap = below > above ? below : above;
    return gap + fabsf(gap); /* twice the gap, or 0 inside */
}

/* Without coordinates there is nothing to prune by. */
static int nearest_in_matrix(const mmas_lists *lists, const uint64_t *open, int at)
{
    const int cities = lists->map.cities;
    const uint32_t *row = lists->map.matrix + (size_t)lists->city_at[at] * cities;
    uint64_t nearest = UINT64_MAX;
    for (int start = 0; start < cities; start += MMAS_PATCH) {
        for (uint64_t bits = open[start / MMAS_PATCH]; bits; bits &= bits - 1) {
            const int place = start + __builtin_ctzll(bits);
            const uint64_t key = (uint64_t)row[lists->city_at[place]] << 32 | (uint32_t)place;
            nearest = key < nearest ? key : nearest;
        }
    }
    return (int)(uint32_t)nearest;
}

BY_FLATNESS int nearest_in_space(const mmas_lists *lists, const uint64_t *open, int at,
                                 uint32_t *restrict gaps, int is_flat)
{
    enum { PATCH_BITS = 0x3FFF }; /* enough for the most cities that the kernel takes */
    const uint32_t patches = (uint32_t)(lists->map.cities + MMAS_PAGE - 1) / MMAS_PAGE * MMAS_LANES;
    const float from[3] = {lists->axis[0][at], lists->axis[1][at], lists->axis[2][at]};
    const float *low_x = lists->low[0], *low_y = lists->low[1], *low_z = lists->low[2];
    const float *high_x = lists->high[0], *high_y = lists->high[1], *high_z = lists->high[2];
    uint32_t likeliest = UINT32_MAX;
    for (size_t start = 0; start < patches; start += MMAS_LANES) {
#pragma omp simd reduction(min : likeliest)
        for (size_t patch = start; patch < start + MMAS_LANES; patch++) {
            const float dx = outside(from[0], low_x[patch], high_x[patch]);
            const float dy = outside(from[1], low_y[patch], high_y[patch]);
            const float dz = outside(from[2], low_z[patch], high_z[patch]);
            const uint32_t is_empty = -(uint32_t)!((uint32_t)open[patch] | (uint32_t)(open[patch] >> 32));
            gaps[patch] = bits_of(0.25f * squared(dx, dy, dz, is_flat)) | is_empty;
            const uint32_t key = (gaps[patch] & ~PATCH_BITS) | (uint32_t)patch;
            likeliest = key < likeliest ? key : likeliest;
        }
    }

    int best_patch = likeliest & PATCH_BITS;
    uint32_t best = nearest_in_patch(lists, open[best_patch], best_patch, from, is_flat);
    gaps[best_patch] = UINT32_MAX;
    for (uint32_t start = 0; start < patches; start += MMAS_LANES) {
        for (unsigned nearer = lanes_below(gaps + start, best & -MMAS_PATCH); nearer; nearer &= nearer - 1) {
            const int patch = (int)start + __builtin_ctz(nearer);
            const uint32_t found = nearest_in_patch(lists, open[patch], patch, from, is_flat);
            best_patch = found < best ? patch : best_patch;
            best = found < best ? found : best;
        }
    }
    return best_patch * MMAS_PATCH + (int)(best % MMAS_PATCH);
}

static __attribute__((noinline)) int nearest_open(const mmas_lists *lists, const uint64_t *open,
                                                  int at, uint32_t *restrict gaps)
{
    if (lists->map.matrix)
        return nearest_in_matrix(lists, open, at);
    return lists->is_flat ? nearest_in_space(lists, open, at, gaps, 1) : nearest_in_space(lists, open, at, gaps, 0);
}
