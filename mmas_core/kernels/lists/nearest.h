/* This header finds the nearest open city for an ant of the kernel `candidates` whose whole list is
 * tabu. lists.h describes the data.
 *
 * Cities are known by their place in the guide, which is a good tour. So a patch of 64 consecutive
 * places is compact, and has a small bounding box. The search measures the distance to every box
 * that holds an open city, and searches the nearest such patch. It then searches only those other
 * patches whose box is nearer than the best city so far.
 *
 * A squared distance is handled as the bits of a float, with an index in the lowest bits. One
 * integer minimum of such keys then gives both the least distance and where it occurs.
 *
 * The file of each instruction set includes this through walk.h, after it defines lanes_below. */

/* This marks a function that is always inlined, so that each value of `is_flat` gets its own code.
 * Cities in a plane then cost nothing for the third axis. */
#define BY_FLATNESS static inline __attribute__((always_inline))

/* The bits of a patch are handled in two halves, since a vector lane has 32 bits. */
#define HALF_PATCH 32
#define SIGN_BIT 31

#define PATCHES_PER_PAGE (MMAS_PAGE / MMAS_PATCH)
/* These bits of a key hold a patch. They are enough for the most cities that the kernel takes. */
#define PATCH_BITS 0x3FFF

/* Return the squared length of a vector. */
BY_FLATNESS float squared(float dx, float dy, float dz, int is_flat)
{
    return is_flat ? dx * dx + dy * dy : dx * dx + dy * dy + dz * dz;
}

/* Return the key of the open place in a patch that is nearest to the point `from`. The key's six
 * lowest bits are the place's offset in the patch. `open` is the patch's word of tabu bits. */
BY_FLATNESS uint32_t nearest_in_patch(const mmas_lists *lists, uint64_t open, int patch,
                                      const float from[MMAS_AXES], int is_flat)
{
    const size_t start = (size_t)patch * MMAS_PATCH;
    const float *x = lists->coordinate[0] + start;
    const float *y = lists->coordinate[1] + start;
    const float *z = lists->coordinate[2] + start;
    const uint32_t tabu[2] = {~(uint32_t)open, ~(uint32_t)(open >> HALF_PATCH)};
    uint32_t nearest = UINT32_MAX;
    /* Measure all 64 places without a branch, so that the loop vectorises. A tabu place's bit is
     * shifted into the sign and spread over its whole key, which makes that key the largest. */
#pragma omp simd reduction(min : nearest)
    for (int bit = 0; bit < HALF_PATCH; bit++) {
#pragma GCC unroll 2
        for (int half = 0; half < 2; half++) {
            const int i = HALF_PATCH * half + bit;
            const float distance = squared(x[i] - from[0], y[i] - from[1], z[i] - from[2], is_flat);
            const uint32_t key = (bits_of(distance) & -MMAS_PATCH) | (uint32_t)i |
                                 (uint32_t)((int32_t)(tabu[half] << (SIGN_BIT - bit)) >> SIGN_BIT);
            nearest = key < nearest ? key : nearest;
        }
    }
    return nearest;
}

/* Return twice the distance by which `value` lies outside [low, high], or 0 if it lies inside. The
 * gap is negative inside, so adding its magnitude clamps it at 0. */
static inline float outside(float value, float low, float high)
{
    const float below = low - value;
    const float above = value - high;
    const float gap = below > above ? below : above;
    return gap + fabsf(gap);
}

/* Return the open place nearest to the place `origin`, by the instance's distance matrix. Without
 * coordinates there are no boxes to prune by, so every open place is tried. */
static int nearest_in_matrix(const mmas_lists *lists, const uint64_t *open, int origin)
{
    const int cities = lists->map.cities;
    const uint32_t *row = lists->map.matrix + (size_t)lists->city_at[origin] * cities;
    uint64_t nearest = UINT64_MAX;
    for (int start = 0; start < cities; start += MMAS_PATCH) {
        /* Visit each set bit. A key has the distance in its upper half and the place below. */
        for (uint64_t bits = open[start / MMAS_PATCH]; bits; bits &= bits - 1) {
            const int place = start + __builtin_ctzll(bits);
            const uint64_t key = (uint64_t)row[lists->city_at[place]] << 32 | (uint32_t)place;
            nearest = key < nearest ? key : nearest;
        }
    }
    return (int)(uint32_t)nearest;
}

/* Return the open place nearest to the place `origin`, by straight line. */
BY_FLATNESS int nearest_in_space(const mmas_lists *lists, const uint64_t *open, int origin,
                                 uint32_t *restrict box_distances, int is_flat)
{
    /* The patches are rounded up to whole pages, and so to whole vectors. */
    const uint32_t patches =
        (uint32_t)(lists->map.cities + MMAS_PAGE - 1) / MMAS_PAGE * PATCHES_PER_PAGE;
    const float from[MMAS_AXES] = {lists->coordinate[0][origin], lists->coordinate[1][origin],
                                   lists->coordinate[2][origin]};
    const float *low_x = lists->box_low[0];
    const float *low_y = lists->box_low[1];
    const float *low_z = lists->box_low[2];
    const float *high_x = lists->box_high[0];
    const float *high_y = lists->box_high[1];
    const float *high_z = lists->box_high[2];

    /* Store the squared distance to each patch's box, and find the nearest box. The factor 0.25
     * undoes the doubling in `outside`. A patch with no open place gets the largest distance. */
    uint32_t nearest_box = UINT32_MAX;
    for (size_t start = 0; start < patches; start += MMAS_LANES) {
#pragma omp simd reduction(min : nearest_box)
        for (size_t patch = start; patch < start + MMAS_LANES; patch++) {
            const float dx = outside(from[0], low_x[patch], high_x[patch]);
            const float dy = outside(from[1], low_y[patch], high_y[patch]);
            const float dz = outside(from[2], low_z[patch], high_z[patch]);
            const uint32_t ones_if_all_tabu =
                -(uint32_t)!((uint32_t)open[patch] | (uint32_t)(open[patch] >> HALF_PATCH));
            box_distances[patch] = bits_of(0.25f * squared(dx, dy, dz, is_flat)) | ones_if_all_tabu;
            const uint32_t key = (box_distances[patch] & ~PATCH_BITS) | (uint32_t)patch;
            nearest_box = key < nearest_box ? key : nearest_box;
        }
    }

    int best_patch = nearest_box & PATCH_BITS;
    uint32_t best_key = nearest_in_patch(lists, open[best_patch], best_patch, from, is_flat);
    box_distances[best_patch] = UINT32_MAX; /* so that the patch is not searched again */

    /* Search each other patch whose box is nearer than the best place so far. Sixteen boxes are
     * compared at once, and `nearer` has a bit for each one that is left to search. */
    for (uint32_t start = 0; start < patches; start += MMAS_LANES) {
        for (unsigned nearer = lanes_below(box_distances + start, best_key & -MMAS_PATCH); nearer;
             nearer &= nearer - 1) {
            const int patch = (int)start + __builtin_ctz(nearer);
            const uint32_t key = nearest_in_patch(lists, open[patch], patch, from, is_flat);
            best_patch = key < best_key ? patch : best_patch;
            best_key = key < best_key ? key : best_key;
        }
    }
    return best_patch * MMAS_PATCH + (int)(best_key % MMAS_PATCH);
}

/* Return the open place nearest to the place `origin`. At least one place must be open. `open`
 * holds the ant's tabu bits, and `box_distances` is scratch space with an entry for each patch. */
static __attribute__((noinline)) int nearest_open(const mmas_lists *lists, const uint64_t *open,
                                                  int origin, uint32_t *restrict box_distances)
{
    if (lists->map.matrix)
        return nearest_in_matrix(lists, open, origin);
    return lists->is_flat ? nearest_in_space(lists, open, origin, box_distances, 1)
                          : nearest_in_space(lists, open, origin, box_distances, 0);
}
