/* This header has the local search of the kernel `focused`, which makes chains of moves after Lin
 * and Kernighan. It works on one ant's tour, which pieces.h holds.
 *
 * A link of a chain is a sequential 3-opt move, which includes 2-opt and Or-opt. Its cities are t1
 * to t6, as in their paper. The edges t1-t2, t3-t4 and t5-t6 leave the tour, and t2-t3, t4-t5 and
 * t6-t1 enter it. A chain's gain is the length that it has removed less the length that it has
 * added. Its open gain leaves out the closing edge t6-t1, and must stay positive.
 *
 * If no move gives the chain a positive gain, the search makes the move with the largest open gain
 * all the same. The next link then removes the closing edge again: t1 stays, and t6 becomes t2. A
 * chain ends as soon as its gain is positive. If it runs out of moves first, it is undone. */
#pragma once

#include "pieces.h"

#define MOST_LINKS 25    /* in one chain */
#define EDGES_PER_MOVE 3 /* the most that a move removes, each of which may cut a piece in two */
#define LATER_BREADTH 5  /* the neighbours that are tried for t3 and for t5, after the first link */
#define MOST_QUEUED 256  /* the cities that can wait to be searched from */

/* This is one link of a chain. "Before" and "after" are meant in the direction from t1 to t2. */
typedef struct {
    /* These are its cities. In a 2-opt move, t5 is -1 and t6 is t4. */
    int t2, t3, t4, t5, t6;
    enum {
        TWO_REVERSALS, /* t4 is before t3: one 2-opt move, or two in a row */
        SWAP,          /* t4 is after t3, and t6 after t5: two segments change places */
        REVERSE_BOTH   /* t4 is after t3, and t6 before t5: two segments are each reversed */
    } kind;
    int64_t open_gain; /* the chain's open gain after this move */
    int64_t gain;      /* the chain's gain after this move */
} move;

/* This is the state of one ant's search. */
typedef struct {
    const mmas_source *source;  /* the source tour, the distances and the neighbour lists */
    pieces tour;                /* the ant's tour */
    pieces before_chain;        /* that tour as it was before the present chain */
    int links;                  /* the number of moves in the present chain */
    move chain[MOST_LINKS];     /* those moves */
    int queue_length;           /* how many cities are in the queue */
    int queue_end;              /* how many cities have ever been put into the queue */
    int32_t queue[MOST_QUEUED]; /* a circular queue of the cities to search from */
} searcher;

/* Return the distance between two cities. */
static inline int64_t distance(const searcher *search, int from, int to)
{
    return mmas_distance(&search->source->map, from, to);
}

/* Add a city to the queue, unless it is there already or the queue is full. The queue is short, so
 * scanning it takes the place of a flag for every city. */
static void wake(searcher *search, int city)
{
    for (int i = search->queue_end - search->queue_length; i < search->queue_end; i++) {
        if (search->queue[i % MOST_QUEUED] == city)
            return;
    }
    if (search->queue_length < MOST_QUEUED) {
        search->queue[search->queue_end++ % MOST_QUEUED] = city;
        search->queue_length++;
    }
}

/* Return whether a-b and one-other are the same edge. */
static inline int is_edge(int a, int b, int one, int other)
{
    return (a == one && b == other) || (a == other && b == one);
}

/* Return whether the present chain has added the edge between two cities. */
static int was_joined(const searcher *search, int one, int other)
{
    for (const move *link = search->chain; link < search->chain + search->links; link++) {
        if (is_edge(link->t2, link->t3, one, other) || is_edge(link->t4, link->t5, one, other))
            return 1;
    }
    return 0;
}

/* Rate a move whose open gain does not yet count the removal of t5-t6. If the move makes the
 * chain's gain positive, write it to `best` and return 1. Otherwise return 0, but still write it to
 * `best` if it has the largest open gain so far and removes no edge that the chain has added. */
static inline int offer(const searcher *search, int t1, move candidate, move *best)
{
    candidate.open_gain += distance(search, candidate.t5, candidate.t6);
    if (candidate.open_gain <= mmas_search_list(search->source, candidate.t6)[0].distance)
        return 0; /* even the shortest edge from t6 would use up the gain */
    candidate.gain = candidate.open_gain - distance(search, candidate.t6, t1);
    const int is_best = candidate.open_gain > best->open_gain &&
                        !was_joined(search, candidate.t5, candidate.t6) &&
                        !was_joined(search, candidate.t3, candidate.t4);
    if (candidate.gain > 0 || is_best)
        *best = candidate;
    return candidate.gain > 0;
}

/* Return the chain's next move, which starts by removing the edge t1-t2. `open_gain` counts that
 * edge as removed already. The move is the first that makes the gain positive, or else the best one
 * to go on from. If there is neither, its t2 is -1. */
static move next_move(const searcher *search, int t1, int t2, int64_t open_gain)
{
    const pieces *tour = &search->tour;
    const int width = search->source->search_width;
    const int breadth = search->links ? LATER_BREADTH : width;
    const int direction = standing_of(tour, t1, 1).next == t2 ? 1 : -1;
    const position at_t2 = standing_of(tour, t2, direction);
    const mmas_neighbor *t2_list = mmas_search_list(search->source, t2);
    move best = {.t2 = -1};

    /* Try each neighbour of t2 as t3. The lists are sorted, so the loop ends at the first edge that
     * would use up the open gain. Edges that the tour has already are skipped. */
    for (int i = 0, t3_tried = 0;
         i < width && t2_list[i].distance < open_gain && t3_tried < breadth; i++) {
        const int t3 = t2_list[i].city;
        if (t3 == t1 || t3 == at_t2.next)
            continue;
        t3_tried++;
        const position at_t3 = standing_of(tour, t3, direction);
        const int steps_to_t3 = steps_from(tour, at_t2.rank, at_t3.rank);

        /* Try both cities beside t3 as t4. With the one before t3, the edge t4-t1 completes a 2-opt
         * move. With the one after t3, the path from t2 to t3 becomes a loop of its own. */
        for (int makes_loop = 0; makes_loop < 2; makes_loop++) {
            const int t4 = makes_loop ? at_t3.next : at_t3.previous;
            const int64_t gain_at_t4 = open_gain - t2_list[i].distance + distance(search, t3, t4);
            const int64_t two_opt_gain = makes_loop ? 0 : gain_at_t4 - distance(search, t4, t1);
            if (two_opt_gain > 0)
                return (move){t2, t3, t4, -1, t4, TWO_REVERSALS, gain_at_t4, two_opt_gain};

            /* Try each neighbour of t4 as t5, within the same limits as for t3. */
            const mmas_neighbor *t4_list = mmas_search_list(search->source, t4);
            for (int j = 0, t5_tried = 0;
                 j < width && t4_list[j].distance < gain_at_t4 && t5_tried < breadth; j++) {
                const int t5 = t4_list[j].city;
                if (t5 == t3 || t5 == t1)
                    continue;
                const position at_t5 = standing_of(tour, t5, direction);
                if (at_t5.next == t4 || at_t5.previous == t4)
                    continue;
                t5_tried++;
                const int is_between_t2_and_t3 =
                    steps_from(tour, at_t2.rank, at_t5.rank) < steps_to_t3;
                move candidate = {
                    t2, t3, t4, t5, at_t5.next, SWAP, gain_at_t4 - t4_list[j].distance, 0};
                if (!makes_loop) {
                    /* Only one of the two cities beside t5 leaves a single tour. */
                    candidate.kind = TWO_REVERSALS;
                    candidate.t6 = is_between_t2_and_t3 ? at_t5.next : at_t5.previous;
                    if (offer(search, t1, candidate, &best))
                        return best;
                } else if (is_between_t2_and_t3) {
                    /* t5 is on the loop, and removing either of its edges opens the loop. */
                    if (offer(search, t1, candidate, &best))
                        return best;
                    candidate.kind = REVERSE_BOTH;
                    candidate.t6 = at_t5.previous;
                    if (t5 != t2 && offer(search, t1, candidate, &best))
                        return best;
                }
            }
        }
    }
    return best;
}

/* Make a move in the ant's tour, as one to three reversals. */
static void make_move(pieces *tour, int t1, const move *link)
{
    if (link->kind == REVERSE_BOTH) {
        reverse(tour, t1, link->t2, link->t6, link->t5);
        reverse(tour, link->t2, link->t5, link->t3, link->t4);
    } else if (link->kind == SWAP) {
        reverse(tour, t1, link->t2, link->t5, link->t6);
        reverse(tour, link->t2, link->t6, link->t3, link->t4);
        reverse(tour, t1, link->t5, link->t6, link->t4);
    } else {
        reverse(tour, t1, link->t2, link->t4, link->t3);
        if (link->t5 >= 0)
            reverse(tour, t1, link->t4, link->t6, link->t5);
    }
}

/* Try a chain that starts by removing the edge t1-t2. If it shortens the tour, queue its cities and
 * return its gain. Otherwise leave the tour as it was, and return 0. */
static int64_t try_chain(searcher *search, int t1, int t2)
{
    int64_t open_gain = distance(search, t1, t2);
    int tentative_moves = 0; /* the moves that did not shorten the tour, and may be undone */
    /* Add one link at a time, while the tour has room for the pieces that a move may cut. */
    for (search->links = 0; search->tour.count + EDGES_PER_MOVE <= MMAS_MOST_PIECES;) {
        const move next = next_move(search, t1, t2, open_gain);
        if (next.t2 < 0 || (next.gain <= 0 && search->links + 1 == MOST_LINKS))
            break;
        /* The tour is saved only before the first tentative move, which many chains never make. */
        if (next.gain <= 0 && tentative_moves++ == 0)
            copy_pieces(&search->before_chain, &search->tour);
        make_move(&search->tour, t1, &next);
        search->chain[search->links++] = next;
        if (next.gain > 0) {
            wake(search, t1);
            for (const move *link = search->chain; link < search->chain + search->links; link++) {
                wake(search, link->t2);
                wake(search, link->t3);
                wake(search, link->t4);
                wake(search, link->t6);
                if (link->t5 >= 0)
                    wake(search, link->t5);
            }
            return next.gain;
        }
        t2 = next.t6;
        open_gain = next.open_gain;
    }
    if (tentative_moves)
        copy_pieces(&search->tour, &search->before_chain);
    return 0;
}

/* Try chains from both edges of one city until neither gains, and return the total gain. One chain
 * is not enough, because it may shorten a long edge only a little. */
static int64_t improve_city(searcher *search, int city)
{
    int64_t total = 0;
    for (;;) {
        const position at_city = standing_of(&search->tour, city, 1);
        int64_t gain = try_chain(search, city, at_city.next);
        if (!gain)
            gain = try_chain(search, city, at_city.previous);
        if (!gain)
            return total;
        total += gain;
    }
}

/* Try chains from the queued cities, and return the total gain. This ends when the queue is empty,
 * or the ant's tour has turned back into the source tour. A chain starts only by removing an edge
 * that the ant added, since the source tour has been searched already. */
static int64_t improve_changes(searcher *search)
{
    int64_t total = 0;
    while (search->queue_length > 0 && search->tour.hash != 0) {
        const int city = search->queue[(search->queue_end - search->queue_length--) % MOST_QUEUED];
        const position at_city = standing_of(&search->tour, city, 1);
        int64_t gain = 0;
        if (!is_in_source(&search->tour, city, at_city.next))
            gain = try_chain(search, city, at_city.next);
        if (!gain && !is_in_source(&search->tour, city, at_city.previous))
            gain = try_chain(search, city, at_city.previous);
        total += gain;
    }
    return total;
}
