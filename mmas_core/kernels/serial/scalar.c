/* This file builds tours for the kernel `serial`, by a roulette wheel over candidate lists.
 *
 * The kernel is the scalar baseline for the vector kernels, so the file is compiled with
 * vectorisation off. serial.h describes the data and the public functions. */
#include <string.h>

#include "common/streams.h"
#include "common/update.h"
#include "serial.h"

/* A deviate in [0, 1) drops the 12 lowest bits of a 64-bit hash, and scales the rest by 2^-52. */
#define DROPPED_HASH_BITS 12
#define HASH_SCALE 0x1p-52

/* Advance a stream, and return a deviate in [0, 1). */
static inline double draw(uint64_t *stream)
{
    return (double)(int64_t)(mmas_hash((*stream)++) >> DROPPED_HASH_BITS) * HASH_SCALE;
}

/* Return the open city with the largest weight in `row`, of shape (cities,). */
static int heaviest_open_city(const mmas_serial *serial, const float *row)
{
    int chosen = 0;
    float heaviest = 0.0f;
    for (int city = 0; city < serial->cities; city++) {
        if (serial->is_open[city] && row[city] > heaviest) {
            heaviest = row[city];
            chosen = city;
        }
    }
    return chosen;
}

/* Spin the roulette wheel once, and return the next city. */
int mmas_serial_choose(const mmas_serial *serial, int city, uint64_t *stream)
{
    const int32_t *candidates = serial->candidates + (size_t)city * serial->list_size;
    const float *row = serial->weights + city * serial->stride;

    /* Add up the weights of the open candidates. Each weight is multiplied by its city's flag,
     * because a branch on that flag would often be mispredicted. */
    double total = 0.0;
    for (int i = 0; i < serial->list_size; i++) {
        total += row[candidates[i]] * serial->is_open[candidates[i]];
        serial->partial_sums[i] = total;
    }
    if (total == 0.0)
        return heaviest_open_city(serial, row);

    /* Find the first partial sum above a random target. The target is strictly below the total, so
     * the search ends on an open candidate. */
    const double target = total * draw(stream);
    int i = 0;
    while (serial->partial_sums[i] <= target)
        i++;
    return candidates[i];
}

/* Take the heaviest open candidate, or else spin the wheel. */
int mmas_serial_choose_greedily(const mmas_serial *serial, int city, double greedy_chance,
                                uint64_t *stream)
{
    if (draw(stream) >= greedy_chance)
        return mmas_serial_choose(serial, city, stream);

    const int32_t *candidates = serial->candidates + (size_t)city * serial->list_size;
    const float *row = serial->weights + city * serial->stride;
    int chosen = 0;
    float heaviest = 0.0f;
    for (int i = 0; i < serial->list_size; i++) {
        const float weight = row[candidates[i]] * serial->is_open[candidates[i]];
        if (weight > heaviest) {
            heaviest = weight;
            chosen = candidates[i];
        }
    }
    return heaviest > 0.0f ? chosen : heaviest_open_city(serial, row);
}

/* Build one tour from a random first city. The key then serves as the ant's random stream. */
void mmas_serial_tour(const mmas_serial *serial, uint64_t key, uint16_t *tour)
{
    memset(serial->is_open, 1, (size_t)serial->cities);
    int city = mmas_first_city(key, serial->cities);
    for (int step = 0; step < serial->cities; step++) {
        if (step > 0)
            city = mmas_serial_choose(serial, city, &key);
        serial->is_open[city] = 0;
        tour[step] = (uint16_t)city;
    }
}

const mmas_update_fn mmas_serial_update = update_blocks;
