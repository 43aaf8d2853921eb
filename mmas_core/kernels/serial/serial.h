/* The scalar stand-in baseline: a roulette wheel over candidate lists. */
#pragma once

#include "common/kernels.h"

typedef struct {
    int cities;
    int list_size;
    const int32_t *candidates; /* cities x list_size */
    const float *weights;
    size_t stride;   /* floats from one row of weights to the next */
    uint8_t *open;   /* one a city: 1 until visited */
    double *running; /* room for list_size partial sums */
} mmas_serial;

int mmas_serial_choose(const mmas_serial *serial, int city, uint64_t *stream);
void mmas_serial_tour(const mmas_serial *serial, uint64_t key, uint16_t *tour);
extern const mmas_update_fn mmas_serial_update;
