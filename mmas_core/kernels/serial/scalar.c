/* Compiled with vectorisation off. */
#include <string.h>

#include "common/streams.h"
#include "common/update.h"
#include "serial.h"

static int heaviest_open_city(const mmas_serial *serial, const float *row)
{
    int chosen = 0;
    float heaviest = 0.0f;
    for (int city = 0; city < serial->cities; city++) {
        if (serial->open[city] && row[city] > heaviest) {
            heaviest = row[city];
            chosen = city;
        }
    }
    return chosen;
}

int mmas_serial_choose(const mmas_serial *serial, int city, uint64_t *stream)
{
    const int32_t *candidates = serial->candidates + (size_t)city * serial->list_size;
    const float *row = serial->weights + city * serial->stride;
    double total = 0.0;
    for (int i = 0; i < serial->list_size; i++) {
        /* A product, since a branch here would often be mispredicted. */
        total += row[candidates[i]] * serial->open[candidates[i]];
        serial->running[i] = total;
    }
    if (total == 0.0)
        return heaviest_open_city(serial, row);

    /* Strictly below the total, so the search ends on an open candidate. */
    const double target = total * ((double)(int64_t)(mmas_hash((*stream)++) >> 12) * 0x1p-52);
    int i = 0;
    while (serial->running[i] <= target)
        i++;
    return candidates[i];
}

void mmas_serial_tour(const mmas_serial *serial, uint64_t key, uint16_t *tour)
{
    memset(serial->open, 1, (size_t)serial->cities);
    int city = mmas_first_city(key, serial->cities);
    for (int step = 0; step < serial->cities; step++) {
        if (step > 0)
            city = mmas_serial_choose(serial, city, &key);
        serial->open[city] = 0;
        tour[step] = (uint16_t)city;
    }
}

const mmas_update_fn mmas_serial_update = update_blocks;
