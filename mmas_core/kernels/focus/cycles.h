/* This header splits the edges in which two tours differ into alternating cycles. crossover.h says
 * what those are.
 *
 * A city has as many edges that only the parent has as edges that only the donor has. So a walk
 * that takes the two kinds by turns can end only where it began. Whenever it returns to a city
 * after an even number of steps, those steps are a cycle, and are taken off the walk. */
#pragma once

#include <string.h>

#include "common/streams.h"
#include "crossover.h"

enum { PARENT, DONOR };

/* This is the state of the search for cycles. */
typedef struct {
    int cities;
    const int32_t *links[2]; /* (cities, 2) each: the links of the parent and of the donor */
    uint32_t stream;
    /* (cities,): four bits for each city, which say which of its links are yet to be walked. They
     * are for its two links in the parent, and then in the donor. Shared edges are never walked. */
    uint8_t *unwalked;
    /* The walk that has not yet closed. From an even step it follows the parent, and from an odd
     * step the donor. */
    int32_t *walk;    /* (2 * cities + 1,): the city at each step */
    int32_t *step_at; /* (cities, 2): the latest even and odd step at each city, or any number */
    int step;         /* the number of steps in the walk */
    int swept;        /* the cities below this one have nothing left to walk */
} cycle_finder;

/* Prepare to find the cycles. The caller has set the fields up to `step_at`. */
static void start_finding_cycles(cycle_finder *finder)
{
    const int32_t *restrict parent = finder->links[PARENT];
    const int32_t *restrict donor = finder->links[DONOR];
    uint8_t *restrict unwalked = finder->unwalked;
    const int cities = finder->cities;
    /* This loop has no branch, so that it vectorises. */
    for (int city = 0; city < cities; city++) {
        const int32_t parent_0 = parent[2 * city], parent_1 = parent[2 * city + 1];
        const int32_t donor_0 = donor[2 * city], donor_1 = donor[2 * city + 1];
        unwalked[city] = (uint8_t)(((parent_0 != donor_0) & (parent_0 != donor_1)) |
                                   ((parent_1 != donor_0) & (parent_1 != donor_1)) << 1 |
                                   ((donor_0 != parent_0) & (donor_0 != parent_1)) << 2 |
                                   ((donor_1 != parent_0) & (donor_1 != parent_1)) << 3);
    }
    finder->step = 0;
    finder->swept = 0;
}

/* Walk from a city along a random link of this tour that is yet to be walked, and return the city
 * at its other end. There must be such a link. */
static inline int walk_edge(cycle_finder *finder, int tour, int city)
{
    const int32_t *links = finder->links[tour];
    const int choices = finder->unwalked[city] >> 2 * tour & 3;
    const int coin = mmas_deviate(&finder->stream) < 0.5f;
    const int side = choices == 3 ? coin : choices >> 1;
    const int next = links[2 * city + side];
    const int side_back = links[2 * next] != city;
    finder->unwalked[city] ^= 1 << (2 * tour + side);
    finder->unwalked[next] ^= 1 << (2 * tour + side_back);
    return next;
}

/* Start the walk at the next city that has a link to walk, and return 0 if there is none. */
static inline int start_walk(cycle_finder *finder)
{
    /* Tours that are nearly alike have long runs of zeros, so eight cities are tested at once. */
    int city = finder->swept;
    for (uint64_t eight; city + (int)sizeof eight <= finder->cities; city += sizeof eight) {
        memcpy(&eight, finder->unwalked + city, sizeof eight);
        if (eight)
            break;
    }
    while (city < finder->cities && !finder->unwalked[city])
        city++;
    finder->swept = city;
    if (city == finder->cities)
        return 0;
    finder->walk[0] = city;
    finder->step_at[2 * city] = 0;
    return 1;
}

/* Find the next cycle, and return its number of cities, or 0 if none is left. Point `cycle` at
 * those cities, of which the first two are an edge of the parent. The next call overwrites them. */
static inline int next_cycle(cycle_finder *finder, const int32_t **cycle)
{
    int32_t *walk = finder->walk;
    int step = finder->step;
    if (step == 0 && !start_walk(finder))
        return 0;
    for (;;) {
        const int city = walk_edge(finder, step % 2, walk[step]);
        step++;
        /* `step_at` is never cleared. An entry counts only if the walk bears it out. */
        int32_t *step_at = finder->step_at + 2 * city + step % 2;
        const unsigned earlier = *step_at;
        walk[step] = city;
        if (earlier < (unsigned)step && earlier % 2 == step % 2u && walk[earlier] == city) {
            *cycle = walk + earlier + earlier % 2;
            finder->step = earlier;
            return step - earlier;
        }
        *step_at = step;
    }
}
