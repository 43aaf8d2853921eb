/* One ant. Each instruction set's file includes this, and the compiler vectorises it. */
#pragma once

#include "chain.h"
#include "common/update.h"

#define CITIES_TO_START_AMONG 16
#define MOST_DETOUR_STEPS 50
#define JUMP_STEPS 50
#define MOST_JUMP_TRIES 20

/* In proportion to weight, among the neighbours that are not beside it. -1 if there are none. */
static int choose(const mmas_source *source, int city, standing at, uint32_t *stream)
{
    const int32_t *near = source->neighbor + (size_t)city * source->width;
    const float *weight = source->weight + (size_t)city * source->width;
    float total = 0;
    for (int i = 0; i < source->width; i++)
        total += near[i] != at.next && near[i] != at.previous ? weight[i] : 0;
    float left = total * mmas_deviate(stream);
    int chosen = -1;
    for (int i = 0; i < source->width && left >= 0; i++)
        if (near[i] != at.next && near[i] != at.previous)
            chosen = near[i], left -= weight[i];
    return chosen;
}

/* Joins a to b and c to d, which the tour passes in the order a, c, b, d. Returns the gain. */
static int64_t bridge(searcher *s, int a, int b, int c, int d, int way)
{
    pieces *tour = &s->tour;
    const int a1 = standing_of(tour, a, way).next, b0 = standing_of(tour, b, way).previous;
    const int c1 = standing_of(tour, c, way).next, d0 = standing_of(tour, d, way).previous;
    const int ends[] = {a, b, c, d, a1, b0, c1, d0};
    for (int i = 0; i < 8; i++)
        wake(s, ends[i]);
    reverse(tour, a, a1, d0, d);
    reverse(tour, a, d0, b, b0);
    reverse(tour, d0, b0, c1, c);
    reverse(tour, b0, c, a1, d);
    return distance(s, a, a1) + distance(s, b0, b) + distance(s, c, c1) + distance(s, d0, d) -
           distance(s, a, b) - distance(s, d0, c1) - distance(s, b0, a1) - distance(s, c, d);
}

/* An edge that leaves the tour skips a loop. The ant goes on until it draws an edge between that
 * loop and the rest, which makes one tour of them again. */
static int64_t detour(searcher *s, int a, uint32_t *stream)
{
    const pieces *tour = &s->tour;
    const int way = mmas_deviate(stream) < 0.5f ? 1 : -1;
    const standing from = standing_of(tour, a, way);
    const int b = choose(s->source, a, from, stream);
    if (b < 0)
        return 0;
    standing at = standing_of(tour, b, way);
    const int loop_end = steps_from(tour, from.rank, at.rank) - 1;
    for (int step = 0, c = b, d; step < MOST_DETOUR_STEPS; step++, c = d) {
        if ((d = choose(s->source, c, at, stream)) < 0)
            break;
        const int to_c = steps_from(tour, from.rank, at.rank);
        at = standing_of(tour, d, way);
        const int to_d = steps_from(tour, from.rank, at.rank);
        if (0 < to_c && to_c < loop_end && (to_d > loop_end + 1 || d == a))
            return bridge(s, a, b, c, d, way);
        if (0 < to_d && to_d < loop_end && (to_c > loop_end + 1 || c == a))
            return bridge(s, a, b, d, c, way);
    }
    return 0;
}

/* A bridge that is cut where random walks end. Its long edges reach what a detour's cannot, such as
 * the order of clusters. */
static int64_t jump(searcher *s, int a, uint32_t *stream)
{
    const pieces *tour = &s->tour;
    const int origin = standing_of(tour, a, 1).rank;
    int cuts[4] = {a}, steps[4] = {0}, count = 1;
    for (int tries = 0; tries < MOST_JUMP_TRIES && count < 4; tries++) {
        int city = a, at = count;
        for (int step = 0; step < JUMP_STEPS; step++)
            city = neighbors_of(s, city)[(int)(mmas_deviate(stream) * s->source->search_width)];
        const int away = steps_from(tour, origin, standing_of(tour, city, 1).rank);
        if (away == 0 || away == steps[1] || away == steps[2])
            continue;
        for (count++; steps[at - 1] > away; at--)
            steps[at] = steps[at - 1], cuts[at] = cuts[at - 1];
        steps[at] = away, cuts[at] = city;
    }
    if (count < 4)
        return 0;
    const int b = standing_of(tour, cuts[2], 1).next, d = standing_of(tour, cuts[3], 1).next;
    return bridge(s, a, b, cuts[1], d, 1);
}

/* Among a few from `first` on, those with long edges are the likelier. */
static int starting_city(const searcher *s, int first, uint32_t *stream)
{
    int chosen = first;
    float total = 0;
    for (int i = 0; i < CITIES_TO_START_AMONG; i++) {
        const int city = (first + i) % s->tour.cities;
        const standing at = standing_of(&s->tour, city, 1);
        const float weight =
            distance(s, city, at.next) + distance(s, city, at.previous) - distances_of(s, city)[0];
        total += weight;
        chosen = total * mmas_deviate(stream) < weight ? city : chosen;
    }
    return chosen;
}

static void walk(const mmas_source *source, const mmas_ant *ant)
{
    searcher s;
    uint32_t stream = (uint32_t)mmas_hash(ant->key) | 1;
    int64_t gain = 0, tolerance = 0;
    s.source = source, s.awake_count = s.woken = 0;
    start_pieces(&s.tour, source);
    if (ant->only_searches) {
        gain = improve_city(&s, ant->city);
    } else {
        const int city = starting_city(&s, ant->city, &stream);
        const double spacing = distances_of(&s, city)[(source->search_width - 1) / 2];
        tolerance = (int64_t)(ant->temperature * mmas_deviate(&stream) * spacing);
        if (mmas_deviate(&stream) < 0.5f)
            gain += jump(&s, city, &stream);
        gain += detour(&s, city, &stream);
        gain += improve_changes(&s);
    }
    ant->change->gain = gain, ant->change->count = 0;
    if (s.tour.hash != 0 && gain + tolerance >= 0)
        write_edges(&s.tour, ant->change);
    if (ant->tour)
        write_tour(&s.tour, ant->tour);
}
