/* Moves are named as Lin and Kernighan do: edges t1-t2, t3-t4 and t5-t6 leave the tour, and t2-t3,
 * t4-t5 and t6-t1 enter it. Every partial sum of the gain must be positive, which some ordering of
 * any improving move satisfies. Or-opt is the 3-opt move with a short segment. */
#include <stdlib.h>
#include <string.h>

#include "search/local_search.h"

#define CITIES_BETWEEN_CHECKS 1024

/* `way` is 1 along the array and -1 against it. */
static inline int after(const mmas_search *s, int city, int way)
{
    const int place = s->place[city] + way, cities = s->map.cities;
    return s->tour[place < 0 ? cities - 1 : place == cities ? 0 : place];
}

static inline int steps_to(const mmas_search *s, int from, int to, int way)
{
    const int steps = (s->place[to] - s->place[from]) * way;
    return steps < 0 ? steps + s->map.cities : steps;
}

static inline int is_between(const mmas_search *s, int from, int city, int to, int way)
{
    return steps_to(s, from, city, way) <= steps_to(s, from, to, way);
}

static inline void look_at(mmas_search *s, int city)
{
    if (s->is_queued[city])
        return;
    const int tail = s->head + s->waiting++;
    s->queue[tail < s->map.cities ? tail : tail - s->map.cities] = city;
    s->is_queued[city] = 1;
}

/* Replaces a-b and c-d with a-c and b-d, by reversing the shorter side. */
static void exchange(mmas_search *s, int a, int b, int c, int d)
{
    const int cities = s->map.cities, is_forward = after(s, a, 1) == b;
    int first = is_forward ? b : c, last = is_forward ? c : b;
    int length = steps_to(s, first, last, 1) + 1;
    if (2 * length > cities)
        first = is_forward ? d : a, last = is_forward ? a : d, length = cities - length;
    int32_t *restrict tour = s->tour, *restrict place = s->place;
    for (int low = place[first], high = place[last]; length > 1; length -= 2) {
        const int from_low = tour[low], from_high = tour[high];
        tour[low] = from_high, place[from_high] = low;
        tour[high] = from_low, place[from_low] = high;
        low = low + 1 == cities ? 0 : low + 1;
        high = high == 0 ? cities - 1 : high - 1;
    }
    look_at(s, a), look_at(s, b), look_at(s, c), look_at(s, d);
}

static inline int64_t distance(const mmas_search *s, int a, int b)
{
    return mmas_distance(&s->map, a, b);
}

#define EACH_NEIGHBOR_NEARER_THAN(limit, of, near)                                                 \
    for (const mmas_neighbor *near = s->neighbors + (size_t)(of) * s->list_size,                   \
                             *near##_end = near + s->list_size;                                    \
         near < near##_end && near->distance < (limit); near++)

/* t4 comes before t3, so that closing the tour here is a 2-opt move. */
static int64_t try_reversals(mmas_search *s, int t1, int t2, int t3, int way, int64_t gain)
{
    const int t4 = after(s, t3, -way);
    gain += distance(s, t3, t4);
    int64_t closed = gain - distance(s, t4, t1);
    if (closed > 0) {
        exchange(s, t1, t2, t4, t3);
        return closed;
    }
    EACH_NEIGHBOR_NEARER_THAN(gain, t4, near) {
        const int t5 = near->city, t6 = after(s, t5, is_between(s, t2, t5, t4, way) ? way : -way);
        if (t5 == t1 || t6 == t4)
            continue;
        closed = gain - near->distance + distance(s, t5, t6) - distance(s, t6, t1);
        if (closed > 0) {
            exchange(s, t1, t2, t4, t3);
            exchange(s, t1, t4, t6, t5);
            return closed;
        }
    }
    return 0;
}

/* t4 comes after t3, so that t2 to t3 is a loop, which t5-t6 must open. */
static int64_t try_insertions(mmas_search *s, int t1, int t2, int t3, int way, int64_t gain)
{
    const int t4 = after(s, t3, way);
    gain += distance(s, t3, t4);
    EACH_NEIGHBOR_NEARER_THAN(gain, t4, near) {
        const int t5 = near->city;
        if (t5 == t3 || !is_between(s, t2, t5, t3, way))
            continue;
        int t6 = after(s, t5, way);
        int64_t closed = gain - near->distance + distance(s, t5, t6) - distance(s, t6, t1);
        if (closed > 0) {
            exchange(s, t1, t2, t3, t4);
            exchange(s, t1, t3, t6, t5);
            exchange(s, t3, t5, t2, t4);
            return closed;
        }
        t6 = after(s, t5, -way);
        closed = gain - near->distance + distance(s, t5, t6) - distance(s, t6, t1);
        if (closed > 0 && t5 != t2) {
            exchange(s, t1, t2, t6, t5);
            exchange(s, t2, t5, t3, t4);
            return closed;
        }
    }
    return 0;
}

static int64_t improve_at(mmas_search *s, int t2)
{
    for (int way = -1; way <= 1; way += 2) {
        const int t1 = after(s, t2, -way);
        const int64_t removed = distance(s, t1, t2);
        EACH_NEIGHBOR_NEARER_THAN(removed, t2, near) {
            if (near->city == after(s, t2, way))
                continue;
            int64_t gain = try_reversals(s, t1, t2, near->city, way, removed - near->distance);
            if (gain || (gain = try_insertions(s, t1, t2, near->city, way, removed - near->distance)))
                return gain;
        }
    }
    return 0;
}

static int64_t search_once(mmas_search *s, mmas_interrupt *interrupt)
{
    const int cities = s->map.cities;
    const int32_t *tour = s->tour, *settled = s->settled_place;
    int32_t *place = s->place;
    s->head = s->waiting = 0;
    memset(s->is_queued, 0, (size_t)cities);
    for (int at = 0, before = tour[cities - 1]; at < cities; before = tour[at++]) {
        place[tour[at]] = at;
        const int apart = settled ? abs(settled[before] - settled[tour[at]]) : 0;
        if (apart != 1 && apart != cities - 1)
            look_at(s, before), look_at(s, tour[at]);
    }

    int64_t gain = 0;
    for (unsigned looked = 1; s->waiting > 0; looked++) {
        if (looked % CITIES_BETWEEN_CHECKS == 0 && mmas_is_interrupted(interrupt))
            break;
        const int city = s->queue[s->head];
        s->head = s->head + 1 == cities ? 0 : s->head + 1;
        s->waiting--;
        s->is_queued[city] = 0;
        gain += improve_at(s, city);
    }
    return gain;
}

int64_t mmas_improve(mmas_search *s, mmas_interrupt *interrupt)
{
    /* A move can open up another at a city that it does not touch. Later tours inherit whatever
     * the first ones leave, so those are searched until no move remains. */
    int64_t total = 0, gain;
    do
        total += gain = search_once(s, interrupt);
    while (gain > 0 && !s->settled_place && !mmas_is_interrupted(interrupt));
    return total;
}
