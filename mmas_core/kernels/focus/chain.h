/* Local search by chains of moves, after Lin and Kernighan. A link of a chain is a sequential
 * 3-opt move, which includes 2-opt and Or-opt. The cities are t1 to t6, as in their paper: the
 * edges t1-t2, t3-t4 and t5-t6 leave, and t2-t3, t4-t5 and t6-t1 join. */
#pragma once

#include "pieces.h"

#define MOST_LINKS 25
#define LATER_BREADTH 5 /* neighbours tried at each choice, after the first link */
#define MOST_AWAKE 256

typedef struct {
    int t2, t3, t4, t5, t6; /* t5 is -1 for 2-opt */
    enum { TWO_REVERSALS, SWAP, REVERSE_BOTH } kind;
    int64_t open_gain; /* without the edge that closes the tour */
    int64_t gain;
} move;

typedef struct {
    const mmas_source *source;
    pieces tour, before_chain;
    int links;
    move chain[MOST_LINKS];
    int awake_count, woken;
    int32_t awake[MOST_AWAKE]; /* a queue of the cities to search from */
} searcher;

static inline int64_t distance(const searcher *s, int from, int to)
{
    return mmas_distance(&s->source->map, from, to);
}

static void wake(searcher *s, int city)
{
    for (int i = s->woken - s->awake_count; i < s->woken; i++)
        if (s->awake[i % MOST_AWAKE] == city)
            return;
    if (s->awake_count < MOST_AWAKE)
        s->awake[s->woken++ % MOST_AWAKE] = city, s->awake_count++;
}

static inline int is_edge(int a, int b, int one, int other)
{
    return (a == one && b == other) || (a == other && b == one);
}

static int was_joined(const searcher *s, int one, int other)
{
    for (const move *link = s->chain; link < s->chain + s->links; link++)
        if (is_edge(link->t2, link->t3, one, other) || is_edge(link->t4, link->t5, one, other))
            return 1;
    return 0;
}

static inline const int32_t *neighbors_of(const searcher *s, int city)
{
    return s->source->search_neighbor + (size_t)city * s->source->search_width;
}

static inline const uint32_t *distances_of(const searcher *s, int city)
{
    return s->source->search_distance + (size_t)city * s->source->search_width;
}

/* True if the move shortens the tour. Otherwise `best` keeps the one that promises most. */
static inline int offer(const searcher *s, int t1, move found, move *best)
{
    found.open_gain += distance(s, found.t5, found.t6);
    if (found.open_gain <= distances_of(s, found.t6)[0]) /* too little for any edge from t6 */
        return 0;
    found.gain = found.open_gain - distance(s, found.t6, t1);
    const int is_best = found.open_gain > best->open_gain && !was_joined(s, found.t5, found.t6) &&
                        !was_joined(s, found.t3, found.t4);
    if (found.gain > 0 || is_best)
        *best = found;
    return found.gain > 0;
}

/* The first move that shortens the tour, or else the best to go on from, or else t2 is -1. */
static move next_move(const searcher *s, int t1, int t2, int64_t open_gain)
{
    const pieces *tour = &s->tour;
    const int width = s->source->search_width;
    const int breadth = s->links ? LATER_BREADTH : width;
    const int way = standing_of(tour, t1, 1).next == t2 ? 1 : -1;
    const standing at2 = standing_of(tour, t2, way);
    const int32_t *near2 = neighbors_of(s, t2);
    const uint32_t *far2 = distances_of(s, t2);
    move best = {.t2 = -1};
    for (int i = 0, tried = 0; i < width && far2[i] < open_gain && tried < breadth; i++) {
        const int t3 = near2[i];
        if (t3 == t1 || t3 == at2.next)
            continue;
        tried++;
        const standing at3 = standing_of(tour, t3, way);
        const int steps3 = steps_from(tour, at2.rank, at3.rank);
        for (int is_open = 0; is_open < 2; is_open++) { /* whether t2 to t3 becomes a loop */
            const int t4 = is_open ? at3.next : at3.previous;
            const int64_t gain4 = open_gain - far2[i] + distance(s, t3, t4);
            const int64_t gain = is_open ? 0 : gain4 - distance(s, t4, t1);
            if (gain > 0)
                return (move){t2, t3, t4, -1, t4, TWO_REVERSALS, gain4, gain};
            const int32_t *near4 = neighbors_of(s, t4);
            const uint32_t *far4 = distances_of(s, t4);
            for (int j = 0, seen = 0; j < width && far4[j] < gain4 && seen < breadth; j++) {
                const int t5 = near4[j];
                if (t5 == t3 || t5 == t1)
                    continue;
                const standing at5 = standing_of(tour, t5, way);
                if (at5.next == t4 || at5.previous == t4)
                    continue;
                seen++;
                const int is_inside = steps_from(tour, at2.rank, at5.rank) < steps3;
                move found = {t2, t3, t4, t5, at5.next, SWAP, gain4 - far4[j], 0};
                if (!is_open) {
                    found.kind = TWO_REVERSALS, found.t6 = is_inside ? at5.next : at5.previous;
                    if (offer(s, t1, found, &best))
                        return best;
                } else if (is_inside) {
                    if (offer(s, t1, found, &best))
                        return best;
                    found.kind = REVERSE_BOTH, found.t6 = at5.previous;
                    if (t5 != t2 && offer(s, t1, found, &best))
                        return best;
                }
            }
        }
    }
    return best;
}

static void make_move(pieces *tour, int t1, const move *m)
{
    if (m->kind == REVERSE_BOTH) {
        reverse(tour, t1, m->t2, m->t6, m->t5);
        reverse(tour, m->t2, m->t5, m->t3, m->t4);
    } else if (m->kind == SWAP) {
        reverse(tour, t1, m->t2, m->t5, m->t6);
        reverse(tour, m->t2, m->t6, m->t3, m->t4);
        reverse(tour, t1, m->t5, m->t6, m->t4);
    } else {
        reverse(tour, t1, m->t2, m->t4, m->t3);
        if (m->t5 >= 0)
            reverse(tour, t1, m->t4, m->t6, m->t5);
    }
}

/* Returns the gain, or 0 with the tour as it was. */
static int64_t try_chain(searcher *s, int t1, int t2)
{
    int64_t open_gain = distance(s, t1, t2);
    int is_saved = 0;
    for (s->links = 0; s->tour.count + 3 <= MMAS_MOST_PIECES;) {
        const move m = next_move(s, t1, t2, open_gain);
        if (m.t2 < 0 || (m.gain <= 0 && s->links + 1 == MOST_LINKS))
            break;
        if (m.gain <= 0 && !is_saved++)
            copy_pieces(&s->before_chain, &s->tour);
        make_move(&s->tour, t1, &m);
        s->chain[s->links++] = m;
        if (m.gain > 0) {
            wake(s, t1);
            for (const move *link = s->chain; link < s->chain + s->links; link++) {
                wake(s, link->t2), wake(s, link->t3), wake(s, link->t4), wake(s, link->t6);
                if (link->t5 >= 0)
                    wake(s, link->t5);
            }
            return m.gain;
        }
        t2 = m.t6, open_gain = m.open_gain;
    }
    if (is_saved)
        copy_pieces(&s->tour, &s->before_chain);
    return 0;
}

/* Until the city has no more to give: one chain may shorten a long edge only a little. */
static int64_t improve_city(searcher *s, int city)
{
    for (int64_t total = 0, gain;; total += gain) {
        const standing at = standing_of(&s->tour, city, 1);
        if (!(gain = try_chain(s, city, at.next)) && !(gain = try_chain(s, city, at.previous)))
            return total;
    }
}

/* Chains start only by removing an edge of the ant's own, since the source has been searched. */
static int64_t improve_changes(searcher *s)
{
    int64_t total = 0;
    while (s->awake_count > 0 && s->tour.hash != 0) {
        const int city = s->awake[(s->woken - s->awake_count--) % MOST_AWAKE];
        const standing at = standing_of(&s->tour, city, 1);
        int64_t gain = is_in_source(&s->tour, city, at.next) ? 0 : try_chain(s, city, at.next);
        if (!gain && !is_in_source(&s->tour, city, at.previous))
            gain = try_chain(s, city, at.previous);
        total += gain;
    }
    return total;
}
