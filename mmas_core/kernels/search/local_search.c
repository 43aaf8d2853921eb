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

    /* Swap cities from both ends of the path inwards, wrapping round the ends of the array. */
    int32_t *restrict tour = search->tour;
    int32_t *restrict place = search->place;
    for (int low = place[first], high = place[last]; length > 1; length -= 2) {
        const int low_city = tour[low];
        const int high_city = tour[high];
        tour[low] = high_city;
        place[high_city] = low;
        tour[high] = low_city;
        place[low_city] = high;
        low = low + 1 == cities ? 0 : low + 1;
        high = high == 0 ? cities - 1 : high - 1;
    }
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

/* Fill the queue, and search from its cities until it is empty. Return the total gain. */
static int64_t search_once(mmas_search *search, mmas_interrupt *interrupt)
{
    const int cities = search->map.cities;
    const int32_t *tour = search->tour;
    const int32_t *searched_place = search->searched_place;
    int32_t *place = search->place;
    search->queue_length = 0;
    search->queue_start = 0;
    memset(search->is_queued, 0, (size_t)cities);

    /* Note each city's place, and queue both ends of every edge that the searched tour lacks. That
     * tour has an edge if the ends are one place apart in it, or are its first and last city. */
    for (int i = 0, previous = tour[cities - 1]; i < cities; previous = tour[i++]) {
        place[tour[i]] = i;
        const int places_apart =
            searched_place ? abs(searched_place[previous] - searched_place[tour[i]]) : 0;
        if (places_apart != 1 && places_apart != cities - 1) {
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
        gain += improve_at(search, city);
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
