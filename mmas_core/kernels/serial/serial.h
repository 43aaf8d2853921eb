/* This header declares the C part of the kernel `serial`, the scalar baseline that stands in for
 * ACOTSP. scalar.c implements it.
 *
 * An ant spins a roulette wheel over its city's candidates, which are the city's nearest
 * neighbours. A city is open until the ant has visited it. */
#pragma once

#include "common/kernels.h"

/* This is what one ant reads, and the memory that it works in. */
typedef struct {
    int cities;                /* the number of cities */
    int list_size;             /* the number of candidates that each city has */
    const int32_t *candidates; /* (cities, list_size): each city's candidates */
    const float *weights;      /* (cities, stride): the weight of each edge */
    size_t stride;             /* the floats from one row of weights to the next */
    uint8_t *is_open;          /* (cities,): 1 until the ant has visited the city, and then 0 */
    double *partial_sums;      /* (list_size,): scratch space for the roulette wheel */
} mmas_serial;

/* Return the city to visit after `city`. It is an open candidate, drawn in proportion to weight, or
 * the open city of largest weight if no candidate is open. `stream` is a counter whose hash gives
 * the random number, and each draw advances it. */
int mmas_serial_choose(const mmas_serial *serial, int city, uint64_t *stream);

/* Return the city to visit after `city` in Ant Colony System. With the probability `greedy_chance`
 * it is the open candidate of largest weight. Otherwise it is as mmas_serial_choose gives it. */
int mmas_serial_choose_greedily(const mmas_serial *serial, int city, double greedy_chance,
                                uint64_t *stream);

/* Build the tour of the ant with this random key, and write it to `tour`, of shape (cities,). */
void mmas_serial_tour(const mmas_serial *serial, uint64_t key, uint16_t *tour);

/* This is update_blocks of common/update.h, compiled without vectorisation. */
extern const mmas_update_fn mmas_serial_update;
