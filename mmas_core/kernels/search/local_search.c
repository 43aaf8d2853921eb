/* This file improves a tour by 2-opt and 3-opt moves. Or-opt is the 3-opt move with a short
 * segment. local_search.h describes the data.
 *
 * Cities wait in a queue. For each, the search makes the first move that it finds to shorten the
 * tour, and queues the cities whose edges changed. The tour is an array, and every move is made as
 * one to three reversals.
 *
 * The cities of a move are named as Lin and Kernighan do. The edges t1-t2, t3-t4 and t5-t6 leave
 * the tour, and t2-t3, t4-t5 and t6-t1 enter it. The gain is the length removed less the length
 * added. Every partial sum of the gain must be positive, which some ordering of any improving move
 * satisfies. So only the few neighbours that are nearer than the gain so far need to be tried.
 *
 * In an asymmetric instance, reversing a segment would change its length. So the only move there is
 * the one in which two neighbouring segments change places, which includes Or-opt.
 *
 * A direction is 1 along the array and -1 against it. In a move, it is the direction from t1 to
 * t2, and "before" and "after" are meant in that direction. */
#include <stdlib.h>
#include <string.h>

#include "search/local_search.h"

#define CITIES_BETWEEN_CHECKS 1024 /* of the deadline and Ctrl-C */

/* Return the city that follows `city` in a direction. The array wraps round at both ends. */
static inline int after(const mmas_search *search, int city, int direction)
{
    const int place = search->place[city] + direction;
    const int cities = search->map.cities;
    return search->tour[place < 0 ? cities - 1 : place == cities ? 0 : place];
}

/* Return how many steps along the tour lead from one city to another, in a direction. */
static inline int steps_to(const mmas_search *search, int from, int to, int direction)
{
    const int steps = (search->place[to] - search->place[from]) * direction;
    return steps < 0 ? steps + search->map.cities : steps;
}

/* Return whether `city` lies on the path between `from` and `to` in a direction, ends included. */
static inline int is_between(const mmas_search *search, int from, int city, int to, int direction)
{
    return steps_to(search, from, city, direction) <= steps_to(search, from, to, direction);
}

/* Add a city to the end of the queue, unless it is there already. */
static inline void look_at(mmas_search *search, int city)
{
    if (search->is_queued[city])
        return;
    const int end = search->queue_start + search->queue_length++;
    search->queue[end < search->map.cities ? end : end - search->map.cities] = city;
    search->is_queued[city] = 1;
}

/* Reverse the `length` cities from the place `low` on to the place `high`, by swapping cities from
 * both ends inwards. The path may wrap round the ends of the array. */
static inline void reverse(mmas_search *search, int low, int high, int length)
{
    const int cities = search->map.cities;
    int32_t *restrict tour = search->tour;
    int32_t *restrict place = search->place;
    for (; length > 1; length -= 2) {
        const int low_city = tour[low];
        const int high_city = tour[high];
        tour[low] = high_city;
        place[high_city] = low;
        tour[high] = low_city;
        place[low_city] = high;
        low = low + 1 == cities ? 0 : low + 1;
        high = high == 0 ? cities - 1 : high - 1;
    }
}

/* Replace the edges a-b and c-d with a-c and b-d, and queue all four cities. b must follow a in the
 * same direction in which d follows c. */
static void exchange(mmas_search *search, int a, int b, int c, int d)
{
    /* Reversing the path between b and c gives the same cycle as reversing all the rest. So the
     * shorter of the two is reversed. It runs along the array from `first` to `last`. */
    const int cities = search->map.cities;
    const int is_forward = after(search, a, 1) == b;
    int first = is_forward ? b : c;
    int last = is_forward ? c : b;
    int length = steps_to(search, first, last, 1) + 1;
    if (2 * length > cities) {
        first = is_forward ? d : a;
        last = is_forward ? a : d;
        length = cities - length;
    }

    reverse(search, search->place[first], search->place[last], length);
    look_at(search, a);
    look_at(search, b);
    look_at(search, c);
    look_at(search, d);
}

/* Return the distance between two cities. */
static inline int64_t distance(const mmas_search *search, int a, int b)
{
    return mmas_distance(&search->map, a, b);
}

/* This runs a statement with `neighbor` pointing at each neighbour of `city` that is nearer than
 * `limit`. The lists are sorted, so the loop ends at the first neighbour that is too far. */
#define EACH_NEIGHBOR_NEARER_THAN(limit, search, city, neighbor)                                 \
    for (const mmas_neighbor *neighbor = search->neighbors + (size_t)(city) * search->list_size, \
                             *list_end = neighbor + search->list_size;                           \
         neighbor < list_end && neighbor->distance < (limit); neighbor++)

/* Try the moves in which t4 comes before t3. `gain` is that of replacing t1-t2 with t2-t3. Make the
 * first move that shortens the tour and return its gain, or return 0 if there is none. */
static int64_t try_reversals(mmas_search *search, int t1, int t2, int t3, int direction,
                             int64_t gain)
{
    /* With this t4, closing the tour by the edge t4-t1 is a 2-opt move. */
    const int t4 = after(search, t3, -direction);
    gain += distance(search, t3, t4);
    int64_t closed_gain = gain - distance(search, t4, t1);
    if (closed_gain > 0) {
        exchange(search, t1, t2, t4, t3);
        return closed_gain;
    }
    /* Try a second 2-opt move on top of that one. Only one of the two cities beside t5 leaves a
     * single tour, and which one depends on whether the first move turns t5 round. */
    EACH_NEIGHBOR_NEARER_THAN(gain, search, t4, neighbor) {
        const int t5 = neighbor->city;
        const int t6 =
            after(search, t5, is_between(search, t2, t5, t4, direction) ? direction : -direction);
        if (t5 == t1 || t6 == t4)
            continue;
        closed_gain =
            gain - neighbor->distance + distance(search, t5, t6) - distance(search, t6, t1);
        if (closed_gain > 0) {
            exchange(search, t1, t2, t4, t3);
            exchange(search, t1, t4, t6, t5);
            return closed_gain;
        }
    }
    return 0;
}

/* Try the moves in which t4 comes after t3. `gain` is that of replacing t1-t2 with t2-t3. Make the
 * first move that shortens the tour and return its gain, or return 0 if there is none. */
static int64_t try_insertions(mmas_search *search, int t1, int t2, int t3, int direction,
                              int64_t gain)
{
    const int t4 = after(search, t3, direction);
    gain += distance(search, t3, t4);
    /* The edge t2-t3 closes the path from t2 to t3 into a loop, which removing t5-t6 must open. So
     * t5 lies on that path, and t6 may be on either side of it. */
    EACH_NEIGHBOR_NEARER_THAN(gain, search, t4, neighbor) {
        const int t5 = neighbor->city;
        if (t5 == t3 || !is_between(search, t2, t5, t3, direction))
            continue;

        /* With t6 after t5, the segments from t2 to t5 and from t6 to t3 change places. */
        int t6 = after(search, t5, direction);
        int64_t closed_gain =
            gain - neighbor->distance + distance(search, t5, t6) - distance(search, t6, t1);
        if (closed_gain > 0) {
            exchange(search, t1, t2, t3, t4);
            exchange(search, t1, t3, t6, t5);
            exchange(search, t3, t5, t2, t4);
            return closed_gain;
        }

        /* With t6 before t5, the segments from t2 to t6 and from t5 to t3 are each reversed. */
        t6 = after(search, t5, -direction);
        closed_gain =
            gain - neighbor->distance + distance(search, t5, t6) - distance(search, t6, t1);
        if (closed_gain > 0 && t5 != t2) {
            exchange(search, t1, t2, t6, t5);
            exchange(search, t2, t5, t3, t4);
            return closed_gain;
        }
    }
    return 0;
}

/* Make the first improving move that replaces one of the two edges of t2 with a shorter edge to a
 * neighbour. Return the move's gain, or 0 if there is none. */
static int64_t improve_at(mmas_search *search, int t2)
{
    for (int direction = -1; direction <= 1; direction += 2) {
        const int t1 = after(search, t2, -direction);
        const int64_t removed = distance(search, t1, t2);
        EACH_NEIGHBOR_NEARER_THAN(removed, search, t2, t3) {
            if (t3->city == after(search, t2, direction)) /* the tour has that edge already */
                continue;
            int64_t gain =
                try_reversals(search, t1, t2, t3->city, direction, removed - t3->distance);
            if (!gain)
                gain = try_insertions(search, t1, t2, t3->city, direction, removed - t3->distance);
            if (gain)
                return gain;
        }
    }
    return 0;
}

/* Let the segment from `first` to `middle` change places with the one that follows it, up to
 * `last`. Each is reversed, and then both together, so that both end up in their old direction. */
static void swap_segments(mmas_search *search, int first, int middle, int last)
{
    const int first_length = steps_to(search, first, middle, 1) + 1;
    const int whole_length = steps_to(search, first, last, 1) + 1;
    const int start = search->place[first];
    const int second_start = search->place[after(search, middle, 1)];
    const int end = search->place[last];
    reverse(search, start, search->place[middle], first_length);
    reverse(search, second_start, end, whole_length - first_length);
    reverse(search, start, end, whole_length);
}

/* Cut the tour after a, b and c, which lie in that order, and join the three segments in the other
 * order. Swapping any two of them does that, so the longest stays where it is. */
static void reorder_segments(mmas_search *search, int a, int b, int c)
{
    const int after_a = after(search, a, 1);
    const int after_b = after(search, b, 1);
    const int after_c = after(search, c, 1);
    const int to_b = steps_to(search, a, b, 1);
    const int to_c = steps_to(search, b, c, 1);
    const int to_a = steps_to(search, c, a, 1);
    if (to_a >= to_b && to_a >= to_c)
        swap_segments(search, after_a, b, c);
    else if (to_b >= to_c)
        swap_segments(search, after_b, c, a);
    else
        swap_segments(search, after_c, a, b);

    const int ends[] = {a, after_a, b, after_b, c, after_c};
    for (size_t end = 0; end < sizeof ends / sizeof *ends; end++)
        look_at(search, ends[end]);
}

/* Make the first improving move that reverses nothing, and that replaces the edge out of `a` with a
 * shorter one. The new edges lead from a to the city after b, from b to the city after c, and from
 * c to the city after a. Return the move's gain, or 0 if there is none. */
static int64_t improve_one_way_at(mmas_search *search, int a)
{
    const int after_a = after(search, a, 1);
    const int64_t removed = distance(search, a, after_a);
    EACH_NEIGHBOR_NEARER_THAN(removed, search, a, after_b) {
        const int b = after(search, after_b->city, -1);
        const int64_t gain = removed - after_b->distance + distance(search, b, after_b->city);
        EACH_NEIGHBOR_NEARER_THAN(gain, search, b, after_c) {
            if (after_c->city == after_b->city ||
                !is_between(search, after_b->city, after_c->city, a, 1))
                continue;
            const int c = after(search, after_c->city, -1);
            const int64_t closed_gain = gain - after_c->distance +
                                        distance(search, c, after_c->city) -
                                        distance(search, c, after_a);
            if (closed_gain > 0) {
                reorder_segments(search, a, b, c);
                return closed_gain;
            }
        }
    }
    return 0;
}

/* Return whether the searched tour has the edge between two cities. It has if they are one place
 * apart in it, or are its last and first city. In an asymmetric instance the direction counts. */
static inline int was_searched(const mmas_search *search, int from, int to)
{
    if (!search->searched_place)
        return 0;
    const int cities = search->map.cities;
    const int places_apart = search->searched_place[to] - search->searched_place[from];
    if (search->is_symmetric)
        return abs(places_apart) == 1 || abs(places_apart) == cities - 1;
    return places_apart == 1 || places_apart == 1 - cities;
}

/* Fill the queue, and search from its cities until it is empty. Return the total gain. */
static int64_t search_once(mmas_search *search, mmas_interrupt *interrupt)
{
    const int cities = search->map.cities;
    const int32_t *tour = search->tour;
    int32_t *place = search->place;
    search->queue_length = 0;
    search->queue_start = 0;
    memset(search->is_queued, 0, (size_t)cities);

    /* Note each city's place, and queue both ends of every edge that the searched tour lacks. */
    for (int i = 0, previous = tour[cities - 1]; i < cities; previous = tour[i++]) {
        place[tour[i]] = i;
        if (!was_searched(search, previous, tour[i])) {
            look_at(search, previous);
            look_at(search, tour[i]);
        }
    }

    /* Take one city at a time from the queue. A move queues its own cities again. */
    int64_t gain = 0;
    for (unsigned taken = 1; search->queue_length > 0; taken++) {
        if (taken % CITIES_BETWEEN_CHECKS == 0 && mmas_is_interrupted(interrupt))
            break;
        const int city = search->queue[search->queue_start];
        search->queue_start = search->queue_start + 1 == cities ? 0 : search->queue_start + 1;
        search->queue_length--;
        search->is_queued[city] = 0;
        gain += search->is_symmetric ? improve_at(search, city) : improve_one_way_at(search, city);
    }
    return gain;
}

/* Search the tour once, or repeatedly if there is no searched tour yet.
 *
 * A move can open up another move at a city that it does not touch, which one search then misses.
 * Later tours inherit whatever the first ones leave, so the first ones are searched until no move
 * remains. */
int64_t mmas_improve(mmas_search *search, mmas_interrupt *interrupt)
{
    int64_t total = 0;
    int64_t gain;
    do {
        gain = search_once(search, interrupt);
        total += gain;
    } while (gain > 0 && !search->searched_place && !mmas_is_interrupted(interrupt));
    return total;
}
