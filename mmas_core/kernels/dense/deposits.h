/* This header lets several threads deposit on one tour, each in its own rows of the trails. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define PLACES_AT_ONCE 512

/* Add to the trails of the edges from a city to the cities after and before it in a tour. */
static inline void add_at_city(float *trails, size_t stride, size_t city, size_t next,
                               size_t previous, float forwards, float backwards)
{
    trails[city * stride + next] += forwards;
    trails[city * stride + previous] += backwards;
}

/* Add `forwards` to the trail of each edge of a tour, and `backwards` to that of the opposite edge,
 * but only in the rows from `first_row` up to `end_row`. `trails` has the shape (cities,
 * stride). */
static void add_tour_to_rows(float *trails, size_t stride, unsigned first_row, unsigned end_row,
                             const uint16_t *tour, unsigned cities, float forwards, float backwards)
{
    const unsigned rows = end_row - first_row;
    const unsigned last = cities - 1;
    if (tour[0] - first_row < rows)
        add_at_city(trails, stride, tour[0], tour[1], tour[last], forwards, backwards);
    if (tour[last] - first_row < rows)
        add_at_city(trails, stride, tour[last], tour[0], tour[last - 1], forwards, backwards);

    if (rows == cities) {
        for (const uint16_t *at = tour + 1; at < tour + last; at++)
            add_at_city(trails, stride, at[0], at[1], at[-1], forwards, backwards);
        return;
    }
    /* The places of the rows' cities are collected first, without a branch, since a branch on each
     * city would often be mispredicted. */
    for (unsigned start = 1; start < last; start += PLACES_AT_ONCE) {
        const unsigned end = start + PLACES_AT_ONCE < last ? start + PLACES_AT_ONCE : last;
        uint16_t places[PLACES_AT_ONCE];
        size_t count = 0;
#pragma GCC unroll 4
        for (size_t place = start; place < end; place++) {
            places[count] = (uint16_t)place;
            count += tour[place] - first_row < rows;
        }
        for (size_t index = 0; index < count; index++) {
            const uint16_t *at = tour + places[index];
            add_at_city(trails, stride, at[0], at[1], at[-1], forwards, backwards);
        }
    }
}
