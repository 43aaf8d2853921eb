/* The `candidates` kernel's update. Each instruction set's file includes it. */
#include "lists.h"
#include "common/update.h"

#define PLACES_AHEAD 6

static inline int find_slot(const int32_t *list, int width, int city)
{
    for (int start = 0; start < width; start += MMAS_LANES) {
        const unsigned found = lanes_equal(list + start, city);
        if (found)
            return start + __builtin_ctz(found);
    }
    return -1;
}

/* An edge that the list lacks takes an empty learned slot, or else the one of weakest trail. */
static inline int slot_for(const mmas_lists *lists, int city, int other, int spared)
{
    const size_t row = (size_t)city * lists->width;
    int32_t *list = lists->neighbor + row;
    int slot = find_slot(list, lists->width, other);
    if (slot >= 0)
        return slot;
    float weakest = INFINITY;
    for (int learned = 0; learned < MMAS_LEARNED; learned++) {
        const float trail = list[learned] == city ? 0 : lists->trail[row + learned];
        if (trail < weakest && list[learned] != spared)
            weakest = trail, slot = learned;
    }
    list[slot] = other;
    lists->distance[row + slot] = (uint32_t)mmas_distance(&lists->map, city, other);
    lists->heuristic[row + slot] =
        mmas_heuristic(lists->distance[row + MMAS_LEARNED], lists->distance[row + slot], lists->beta);
    lists->trail[row + slot] = lists->unlisted_trail;
    return slot;
}

static inline uint32_t risk_of(float weight, float rival)
{
    return rival >= weight ? UINT32_MAX : (uint32_t)(rival / (double)weight * 0x1p32);
}

static inline void update_place(const mmas_lists *lists, const mmas_update *update, float amount,
                                int at)
{
    const int cities = lists->map.cities, width = lists->width, blocks = width / MMAS_LANES;
    const int city = lists->city_at[at];
    const int before = lists->city_at[at ? at - 1 : cities - 1];
    const int after = lists->city_at[at + 1 < cities ? at + 1 : 0];
    const int back = slot_for(lists, city, before, after), ahead = slot_for(lists, city, after, before);
    const size_t row = (size_t)city * width;

    lists->trail[row + back] += amount;
    lists->trail[row + ahead] += amount;
    lists->walked[at] = lists->distance[row + back];

    /* Positive floats order as their bits do, and integer maxima vectorise. */
    int32_t heaviest = 0, rival_bits = 0;
    for (int block = blocks - 1; block >= 0; block--) {
        const size_t from = row + (size_t)block * MMAS_LANES, to = block_of(lists, at, block) * MMAS_LANES;
        float *restrict weight = lists->weight + to;
        update_blocks(update, lists->trail + from, lists->heuristic + from, weight, 1);
        for (int lane = 0; lane < MMAS_LANES; lane++)
            lists->place[to + lane] = lists->place_of[lists->neighbor[from + lane]];
        memcpy(lists->length + to, lists->distance + from, MMAS_LANES * sizeof *lists->length);
        lists->bound[block_of(lists, at, block)] = heaviest ? (uint32_t)heaviest + (31u << 23) : 0;
#pragma omp simd reduction(max : heaviest, rival_bits)
        for (int lane = 0; lane < MMAS_LANES; lane++) {
            const int slot = block * MMAS_LANES + lane;
            const int32_t bits = (int32_t)bits_of(weight[lane]);
            const int32_t rivalling = bits & -((slot != back) & (slot != ahead));
            heaviest = bits > heaviest ? bits : heaviest;
            rival_bits = rivalling > rival_bits ? rivalling : rival_bits;
        }
    }
    float rival;
    memcpy(&rival, &rival_bits, sizeof rival);
    /* At the guide's ends, the tabu bits do not show whether the far end is still open. */
    const int is_end = at == 0 || at == cities - 1;
    lists->risk[0][at - 1] = is_end ? UINT32_MAX : risk_of(lists->weight[slot_of(lists, at, back)], rival);
    lists->risk[1][at + 1] = is_end ? UINT32_MAX : risk_of(lists->weight[slot_of(lists, at, ahead)], rival);
}

/* The guide visits the rows of cities in no order that the hardware could foresee. */
MMAS_PREFETCHER void prefetch_city(const mmas_lists *lists, int city)
{
    const size_t row = (size_t)city * lists->width;
    for (int slot = 0; slot < 2 * MMAS_LANES; slot += MMAS_LANES) {
        __builtin_prefetch(lists->neighbor + row + slot);
        __builtin_prefetch(lists->distance + row + slot);
        __builtin_prefetch(lists->heuristic + row + slot);
        __builtin_prefetch(lists->trail + row + slot);
    }
    __builtin_prefetch(lists->space + 3 * city);
}

static void update_lists(const mmas_lists *lists, const mmas_update *update, float amount,
                         int first_patch, int end_patch)
{
    for (int patch = first_patch; patch < end_patch; patch++) {
        const int start = patch * MMAS_PATCH;
        const int end = start + MMAS_PATCH < lists->map.cities ? start + MMAS_PATCH : lists->map.cities;
        for (int at = start; at < end; at++) {
            if (lists->map.cities > MMAS_CITIES_IN_CACHE && at + PLACES_AHEAD < lists->map.cities)
                prefetch_city(lists, lists->city_at[at + PLACES_AHEAD]);
            update_place(lists, update, amount, at);
        }
        for (int axis = 0; axis < 3; axis++) {
            float low = INFINITY, high = -INFINITY;
            for (int at = start; at < end; at++) {
                const float value = lists->axis[axis][at] = (float)lists->space[3 * lists->city_at[at] + axis];
                low = value < low ? value : low;
                high = value > high ? value : high;
            }
            lists->low[axis][patch] = low;
            lists->high[axis][patch] = high;
        }
    }
}
