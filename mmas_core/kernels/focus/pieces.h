/* An ant's own tour, as pieces of the source tour. Each piece maps its places in the source to
 * ranks in the ant's tour. A reversal then costs a pass over the pieces, however many cities it
 * turns round, and there is nothing to undo when the ant is done. */
#pragma once

#include <stdlib.h>
#include <string.h>

#include "common/streams.h"
#include "focus.h"

typedef struct {
    const int32_t *city_at, *place_of;
    int cities, count;
    uint64_t hash; /* of the edges in which it differs from the source */
    /* In the source's order. A piece reaches from its start to the next one's. */
    int32_t start[MMAS_MOST_PIECES + 1];
    int32_t offset[MMAS_MOST_PIECES], sign[MMAS_MOST_PIECES]; /* rank = offset + sign * place */
    int32_t below[MMAS_MOST_PIECES], above[MMAS_MOST_PIECES]; /* the cities beyond its two ends */
} pieces;

typedef struct {
    int rank, previous, next;
} standing;

static void start_pieces(pieces *tour, const mmas_source *source)
{
    tour->city_at = source->city_at, tour->place_of = source->place_of;
    tour->cities = source->map.cities, tour->count = 1, tour->hash = 0;
    tour->start[0] = 0, tour->start[1] = tour->cities;
    tour->offset[0] = 0, tour->sign[0] = 1;
    tour->below[0] = tour->city_at[tour->cities - 1], tour->above[0] = tour->city_at[0];
}

static void copy_pieces(pieces *to, const pieces *from)
{
    const size_t size = from->count * sizeof(int32_t);
    to->count = from->count, to->hash = from->hash;
    memcpy(to->start, from->start, size + sizeof(int32_t));
    memcpy(to->offset, from->offset, size);
    memcpy(to->sign, from->sign, size);
    memcpy(to->below, from->below, size);
    memcpy(to->above, from->above, size);
}

static inline int piece_at(const pieces *tour, int place)
{
    int first = 0;
    for (int left = tour->count; left > 1; left -= left / 2)
        first += tour->start[first + left / 2] <= place ? left / 2 : 0;
    return first;
}

/* With `way` -1, as seen when the tour is walked backwards. */
static inline standing standing_of(const pieces *tour, int city, int way)
{
    const int place = tour->place_of[city], piece = piece_at(tour, place);
    const int below = place == tour->start[piece] ? tour->below[piece] : tour->city_at[place - 1];
    const int above =
        place + 1 == tour->start[piece + 1] ? tour->above[piece] : tour->city_at[place + 1];
    const int swap = (below ^ above) & -(tour->sign[piece] != way);
    return (standing){way * (tour->offset[piece] + tour->sign[piece] * place), below ^ swap,
                      above ^ swap};
}

static inline int steps_from(const pieces *tour, int origin, int rank)
{
    return rank - origin + (rank < origin ? tour->cities : 0);
}

static void cut_between(pieces *tour, int one, int other)
{
    const int a = tour->place_of[one], b = tour->place_of[other], place = a > b ? a : b;
    const int piece = piece_at(tour, place);
    if (a + b != 2 * place - 1 || tour->start[piece] == place)
        return;
    tour->start[tour->count + 1] = tour->cities;
    for (int at = tour->count++; at > piece; at--) {
        tour->start[at] = tour->start[at - 1];
        tour->offset[at] = tour->offset[at - 1], tour->sign[at] = tour->sign[at - 1];
        tour->below[at] = tour->below[at - 1], tour->above[at] = tour->above[at - 1];
    }
    tour->start[piece + 1] = place;
    tour->above[piece] = tour->city_at[place], tour->below[piece + 1] = tour->city_at[place - 1];
}

/* Returns the city's rank. */
static inline int relink(pieces *tour, int city, int old, int fresh)
{
    const int place = tour->place_of[city], piece = piece_at(tour, place);
    if (place == tour->start[piece] && tour->below[piece] == old)
        tour->below[piece] = fresh;
    else
        tour->above[piece] = fresh;
    return tour->offset[piece] + tour->sign[piece] * place;
}

static inline uint64_t edge_hash(int one, int other)
{
    return mmas_hash(one < other ? (uint64_t)one << 32 | other : (uint64_t)other << 32 | one);
}

static inline int rank_after_edge(int one, int other)
{
    const int higher = one > other ? one : other;
    return one + other == 2 * higher - 1 ? higher : 0;
}

/* Turns round the path from `first` to `last`, which lies between the other two. */
static void reverse(pieces *tour, int before, int first, int last, int after)
{
    if (first == last || before == after)
        return;
    cut_between(tour, before, first);
    cut_between(tour, last, after);
    tour->hash ^= edge_hash(before, first) ^ edge_hash(last, after);
    tour->hash ^= edge_hash(before, last) ^ edge_hash(first, after);
    const int a =
        rank_after_edge(relink(tour, before, first, last), relink(tour, first, before, after));
    const int b =
        rank_after_edge(relink(tour, last, after, before), relink(tour, after, last, first));
    /* The path or all the rest, which gives the same cycle: whichever does not wrap round. */
    const int low = a < b ? a : b, end = a < b ? b : a, count = tour->count;
    for (int piece = 0; piece < count; piece++) {
        const int offset = tour->offset[piece], sign = tour->sign[piece];
        const int rank = offset + sign * tour->start[piece];
        const int is_turned = (low <= rank) & (rank < end);
        tour->offset[piece] = is_turned ? low + end - 1 - offset : offset;
        tour->sign[piece] = is_turned ? -sign : sign;
    }
}

static inline int is_in_source(const pieces *tour, int one, int other)
{
    const int gap = abs(tour->place_of[one] - tour->place_of[other]);
    return gap == 1 || gap == tour->cities - 1;
}

static void write_edges(const pieces *tour, mmas_change *change)
{
    int added = 0;
    change->count = 0;
    for (int piece = 0; piece < tour->count; piece++) {
        const int end = tour->start[piece + 1];
        const int low = tour->city_at[tour->start[piece]], high = tour->city_at[end - 1];
        const int next = tour->city_at[end < tour->cities ? end : 0];
        const standing now = standing_of(tour, high, 1);
        if (now.previous != next && now.next != next)
            change->removed[change->count++] = (mmas_edge){high, next};
        if (low < tour->below[piece] && !is_in_source(tour, low, tour->below[piece]))
            change->added[added++] = (mmas_edge){low, tour->below[piece]};
        if (high < tour->above[piece] && !is_in_source(tour, high, tour->above[piece]))
            change->added[added++] = (mmas_edge){high, tour->above[piece]};
    }
}

static void write_tour(const pieces *tour, int32_t *cities)
{
    for (int piece = 0; piece < tour->count; piece++)
        for (int place = tour->start[piece]; place < tour->start[piece + 1]; place++)
            cities[tour->offset[piece] + tour->sign[piece] * place] = tour->city_at[place];
}
