/* This header holds the tour of one ant of the kernel `focused`, without copying the source tour
 * that all ants share.
 *
 * The ant's tour is a short list of pieces, each of which is a run of consecutive cities of the
 * source tour. A place is an index into the source tour, and a rank is an index into the ant's
 * tour. Each piece maps its places to ranks, either forwards or backwards. A reversal then costs a
 * pass over the pieces, however many cities it turns round, and there is nothing to undo when the
 * ant is done. */
#pragma once

#include <stdlib.h>
#include <string.h>

#include "common/streams.h"
#include "focus.h"

/* This is an ant's tour. The arrays at the end have an entry for each piece, in the order of the
 * source tour. */
typedef struct {
    const int32_t *city_at;  /* (cities,): the city at each place of the source tour */
    const int32_t *place_of; /* (cities,): the place of each city */
    int cities;              /* the number of cities */
    int count;               /* the number of pieces */
    /* The exclusive or of the hashes of the edges in which the two tours differ. It is 0 when the
     * ant's tour equals the source tour. */
    uint64_t hash;
    /* A piece's first place. The piece ends where the next starts, and start[count] is `cities`. */
    int32_t start[MMAS_MOST_PIECES + 1];
    /* Within a piece, rank = offset + sign * place. The sign is -1 if the piece is reversed. */
    int32_t offset[MMAS_MOST_PIECES];
    int32_t sign[MMAS_MOST_PIECES];
    /* The cities outside the piece to which the ant's tour joins its first and its last place. */
    int32_t below[MMAS_MOST_PIECES];
    int32_t above[MMAS_MOST_PIECES];
} pieces;

/* This is where a city lies in the ant's tour, as seen in one direction of travel. */
typedef struct {
    int rank;     /* its rank, which is negated if the direction is backwards */
    int previous; /* the city before it */
    int next;     /* the city after it */
} position;

/* Make `tour` equal to the source tour, as a single piece. */
static void start_pieces(pieces *tour, const mmas_source *source)
{
    tour->city_at = source->city_at;
    tour->place_of = source->place_of;
    tour->cities = source->map.cities;
    tour->count = 1;
    tour->hash = 0;
    tour->start[0] = 0;
    tour->start[1] = tour->cities;
    tour->offset[0] = 0;
    tour->sign[0] = 1;
    tour->below[0] = tour->city_at[tour->cities - 1];
    tour->above[0] = tour->city_at[0];
}

/* Copy the pieces that are in use, to save a tour or to restore it. The first three fields of a
 * tour never change, and are not copied. */
static void copy_pieces(pieces *to, const pieces *from)
{
    const size_t size = from->count * sizeof(int32_t);
    to->count = from->count;
    to->hash = from->hash;
    memcpy(to->start, from->start, size + sizeof(int32_t));
    memcpy(to->offset, from->offset, size);
    memcpy(to->sign, from->sign, size);
    memcpy(to->below, from->below, size);
    memcpy(to->above, from->above, size);
}

/* Return the piece that holds a place. */
static inline int piece_at(const pieces *tour, int place)
{
    /* This binary search takes the same number of turns for every place, and only adds the outcome
     * of each comparison. So it has no branch that is hard to predict. */
    int first = 0;
    for (int left = tour->count; left > 1; left -= left / 2)
        first += tour->start[first + left / 2] <= place ? left / 2 : 0;
    return first;
}

/* Return a city's position in the ant's tour. `direction` is 1 for travelling towards higher ranks,
 * and -1 for travelling backwards. */
static inline position standing_of(const pieces *tour, int city, int direction)
{
    const int place = tour->place_of[city];
    const int piece = piece_at(tour, place);
    const int below = place == tour->start[piece] ? tour->below[piece] : tour->city_at[place - 1];
    const int above =
        place + 1 == tour->start[piece + 1] ? tour->above[piece] : tour->city_at[place + 1];
    /* If the piece runs against the direction, an exclusive or with `swap` turns each of the two
     * cities into the other. Otherwise `swap` is 0. This needs no branch. */
    const int swap = (below ^ above) & -(tour->sign[piece] != direction);
    return (position){direction * (tour->offset[piece] + tour->sign[piece] * place), below ^ swap,
                      above ^ swap};
}

/* Return how many steps lead from the rank `origin` to `rank`, round the tour's end if need be.
 * Both must come from positions in the same direction. */
static inline int steps_from(const pieces *tour, int origin, int rank)
{
    return rank - origin + (rank < origin ? tour->cities : 0);
}

/* Split a piece at an edge of the ant's tour, unless that edge lies between two pieces already. The
 * tour itself stays the same. */
static void cut_between(pieces *tour, int one, int other)
{
    const int one_place = tour->place_of[one];
    const int other_place = tour->place_of[other];
    const int higher = one_place > other_place ? one_place : other_place;
    const int piece = piece_at(tour, higher);
    /* The edge is inside a piece only if its places are consecutive, and no piece starts at the
     * higher one. Consecutive places add up to 2 * higher - 1. */
    if (one_place + other_place != 2 * higher - 1 || tour->start[piece] == higher)
        return;

    /* Move this piece and all later ones up by one entry, which leaves two copies of this one. */
    tour->start[tour->count + 1] = tour->cities;
    for (int i = tour->count++; i > piece; i--) {
        tour->start[i] = tour->start[i - 1];
        tour->offset[i] = tour->offset[i - 1];
        tour->sign[i] = tour->sign[i - 1];
        tour->below[i] = tour->below[i - 1];
        tour->above[i] = tour->above[i - 1];
    }
    tour->start[piece + 1] = higher;
    tour->above[piece] = tour->city_at[higher];
    tour->below[piece + 1] = tour->city_at[higher - 1];
}

/* Join `city`, which is at an end of its piece, to `new_neighbor` instead of `old_neighbor`. Return
 * the city's rank. */
static inline int relink(pieces *tour, int city, int old_neighbor, int new_neighbor)
{
    const int place = tour->place_of[city];
    const int piece = piece_at(tour, place);
    if (place == tour->start[piece] && tour->below[piece] == old_neighbor)
        tour->below[piece] = new_neighbor;
    else
        tour->above[piece] = new_neighbor;
    return tour->offset[piece] + tour->sign[piece] * place;
}

/* Return a hash of the edge between two cities, which is the same in either order. */
static inline uint64_t edge_hash(int one, int other)
{
    return mmas_hash(mmas_edge_number(one, other));
}

/* Return the rank that follows an edge, given the ranks of its two ends. That is the higher of two
 * consecutive ranks, or 0 for the edge from the last rank to the first. */
static inline int rank_after_edge(int one, int other)
{
    const int higher = one > other ? one : other;
    return one + other == 2 * higher - 1 ? higher : 0;
}

/* Reverse the path from the city `first` to the city `last`, which lies between the cities `before`
 * and `after`. This 2-opt move adds the edges before-last and first-after. */
static void reverse(pieces *tour, int before, int first, int last, int after)
{
    if (first == last || before == after) /* the cycle would stay the same */
        return;
    cut_between(tour, before, first);
    cut_between(tour, last, after);
    tour->hash ^= edge_hash(before, first) ^ edge_hash(last, after);
    tour->hash ^= edge_hash(before, last) ^ edge_hash(first, after);
    const int one_cut =
        rank_after_edge(relink(tour, before, first, last), relink(tour, first, before, after));
    const int other_cut =
        rank_after_edge(relink(tour, last, after, before), relink(tour, after, last, first));

    /* The ranks from `low` up to `end` are either the path or all the rest, whichever does not wrap
     * round. Reversing either gives the same cycle. */
    const int low = one_cut < other_cut ? one_cut : other_cut;
    const int end = one_cut < other_cut ? other_cut : one_cut;
    const int count = tour->count;
    /* Mirror each piece in that range, so that its rank r becomes low + end - 1 - r. Every piece is
     * written, changed or not, so that the loop vectorises. */
    for (int piece = 0; piece < count; piece++) {
        const int offset = tour->offset[piece];
        const int sign = tour->sign[piece];
        const int rank = offset + sign * tour->start[piece];
        const int is_reversed = (low <= rank) & (rank < end);
        tour->offset[piece] = is_reversed ? low + end - 1 - offset : offset;
        tour->sign[piece] = is_reversed ? -sign : sign;
    }
}

/* Return whether the source tour has the edge between two cities. */
static inline int is_in_source(const pieces *tour, int one, int other)
{
    const int places_apart = abs(tour->place_of[one] - tour->place_of[other]);
    return places_apart == 1 || places_apart == tour->cities - 1;
}

/* Write to `change` the edges in which the ant's tour differs from the source tour. */
static void write_edges(const pieces *tour, mmas_change *change)
{
    int added = 0;
    change->count = 0;
    /* The tours can differ only at the ends of pieces. Even there, a later move may have restored
     * the source tour's edge. An added edge is written once, from its city of lower number. */
    for (int piece = 0; piece < tour->count; piece++) {
        const int end = tour->start[piece + 1];
        const int first = tour->city_at[tour->start[piece]];
        const int last = tour->city_at[end - 1];
        const int next_in_source = tour->city_at[end < tour->cities ? end : 0];
        const position at_last = standing_of(tour, last, 1);
        if (at_last.previous != next_in_source && at_last.next != next_in_source)
            change->removed[change->count++] = (mmas_edge){last, next_in_source};
        if (first < tour->below[piece] && !is_in_source(tour, first, tour->below[piece]))
            change->added[added++] = (mmas_edge){first, tour->below[piece]};
        if (last < tour->above[piece] && !is_in_source(tour, last, tour->above[piece]))
            change->added[added++] = (mmas_edge){last, tour->above[piece]};
    }
}

/* Write the city at each rank of the ant's tour to `cities`, of shape (tour->cities,). */
static void write_tour(const pieces *tour, int32_t *cities)
{
    for (int piece = 0; piece < tour->count; piece++)
        for (int place = tour->start[piece]; place < tour->start[piece + 1]; place++)
            cities[tour->offset[piece] + tour->sign[piece] * place] = tour->city_at[place];
}
