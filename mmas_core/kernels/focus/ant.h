/* This header has the work of one ant of the kernel `focused`. focus.h describes the data.
 *
 * The ant starts from the source tour, which all ants share. It perturbs that tour near one city by
 * double bridges. A double bridge cuts the tour into four paths and joins them in another order,
 * which local search cannot easily undo. There are two kinds:
 *
 * - Every ant tries a detour, whose new edges it draws in proportion to their weights. This is
 *   where the trails steer the search.
 * - Half of the ants first make a jump, whose cuts lie where random walks end.
 *
 * The ant then searches around the edges that it changed, by the chains of chain.h. It offers the
 * result as a change, unless that lengthens the tour by more than a small random tolerance.
 *
 * The file of each instruction set includes this, and the compiler vectorises it. */
#pragma once

#include "chain.h"
#include "common/update.h"

#define CITIES_TO_START_AMONG 16
#define MOST_DETOUR_STEPS 50 /* the edges that a detour draws before it gives up */
#define JUMP_STEPS 50        /* the length of each of a jump's random walks */
#define MOST_JUMP_TRIES 20   /* the random walks that a jump makes before it gives up */
#define CHANCE_OF_JUMP 0.5f
#define BRIDGE_CUTS 4 /* the edges that a double bridge removes */

/* Draw one of a city's neighbours in proportion to weight, and return it. The two cities beside it
 * in the ant's tour, which `at_city` gives, are left out. Return -1 if there is no other. */
static int choose(const mmas_source *source, int city, position at_city, uint32_t *stream)
{
    const int32_t *neighbor = source->neighbor + (size_t)city * source->width;
    const float *weight = source->weight + (size_t)city * source->width;
    float total = 0;
    for (int i = 0; i < source->width; i++)
        total += neighbor[i] != at_city.next && neighbor[i] != at_city.previous ? weight[i] : 0;

    /* Spin a roulette wheel: subtract weights from a random share of the total until it is used up.
     * If rounding leaves some over, the last eligible neighbour stays chosen. */
    float remaining = total * mmas_deviate(stream);
    int chosen = -1;
    for (int i = 0; i < source->width && remaining >= 0; i++) {
        if (neighbor[i] != at_city.next && neighbor[i] != at_city.previous) {
            chosen = neighbor[i];
            remaining -= weight[i];
        }
    }
    return chosen;
}

/* Make the double bridge that joins a to b and c to d, queue its eight cities for local search, and
 * return its gain. In `direction`, the tour must pass the cities in the order a, c, b, d.
 *
 *     before:  a | after_a ... c | after_c ... before_b | b ... before_d | d
 *     after:   a | b ... before_d | after_c ... before_b | after_a ... c | d
 */
static int64_t bridge(searcher *search, int a, int b, int c, int d, int direction)
{
    pieces *tour = &search->tour;
    const int after_a = standing_of(tour, a, direction).next;
    const int before_b = standing_of(tour, b, direction).previous;
    const int after_c = standing_of(tour, c, direction).next;
    const int before_d = standing_of(tour, d, direction).previous;
    const int ends[] = {a, b, c, d, after_a, before_b, after_c, before_d};
    for (int i = 0; i < 2 * BRIDGE_CUTS; i++)
        wake(search, ends[i]);

    /* Reverse the three inner paths as one, and then turn each of them back. */
    reverse(tour, a, after_a, before_d, d);
    reverse(tour, a, before_d, b, before_b);
    reverse(tour, before_d, before_b, after_c, c);
    reverse(tour, before_b, c, after_a, d);
    return distance(search, a, after_a) + distance(search, before_b, b) +
           distance(search, c, after_c) + distance(search, before_d, d) -
           distance(search, a, b) - distance(search, before_d, after_c) -
           distance(search, before_b, after_a) - distance(search, c, d);
}

/* Make a double bridge from the city `a` with edges that are drawn by weight. Return its gain, or 0
 * if none was made.
 *
 * The first edge, a-b, skips a path of the tour, and that path closes into a loop. The ant goes on
 * drawing edges from b, until one of them joins the loop to the rest. That makes one tour again. */
static int64_t detour(searcher *search, int a, uint32_t *stream)
{
    const pieces *tour = &search->tour;
    const int direction = mmas_deviate(stream) < 0.5f ? 1 : -1;
    const position at_a = standing_of(tour, a, direction);
    const int b = choose(search->source, a, at_a, stream);
    if (b < 0)
        return 0;
    position at_ant = standing_of(tour, b, direction);
    /* Counted in steps from a, the loop's cities are 1 to loop_end, and b is the next. */
    const int loop_end = steps_from(tour, at_a.rank, at_ant.rank) - 1;

    /* Draw an edge c-d, and go on from d unless it makes a bridge. For that, one end must be on the
     * loop but not its last city, and the other end must lie beyond b or be a itself. */
    for (int step = 0, c = b, d; step < MOST_DETOUR_STEPS; step++, c = d) {
        d = choose(search->source, c, at_ant, stream);
        if (d < 0)
            break;
        const int steps_to_c = steps_from(tour, at_a.rank, at_ant.rank);
        at_ant = standing_of(tour, d, direction);
        const int steps_to_d = steps_from(tour, at_a.rank, at_ant.rank);
        if (0 < steps_to_c && steps_to_c < loop_end && (steps_to_d > loop_end + 1 || d == a))
            return bridge(search, a, b, c, d, direction);
        if (0 < steps_to_d && steps_to_d < loop_end && (steps_to_c > loop_end + 1 || c == a))
            return bridge(search, a, b, d, c, direction);
    }
    return 0;
}

/* Make a double bridge that cuts the tour after the city `a`, and after three cities at which
 * random walks from `a` end. Return its gain, or 0 if none was made. The long edges of a jump reach
 * what those of a detour cannot, such as the order of clusters. */
static int64_t jump(searcher *search, int a, uint32_t *stream)
{
    const pieces *tour = &search->tour;
    const int origin = standing_of(tour, a, 1).rank;
    int cuts[BRIDGE_CUTS] = {a};         /* the cities to cut after, in the order of the tour */
    int steps_to_cut[BRIDGE_CUTS] = {0}; /* how many steps each of them lies after `a` */
    int count = 1;
    for (int tries = 0; tries < MOST_JUMP_TRIES && count < BRIDGE_CUTS; tries++) {
        /* Walk at random over the neighbour lists of local search. Trails play no part. */
        int city = a;
        int index = count;
        for (int step = 0; step < JUMP_STEPS; step++) {
            const mmas_neighbor *list = mmas_search_list(search->source, city);
            city = list[(int)(mmas_deviate(stream) * search->source->search_width)].city;
        }
        const int steps = steps_from(tour, origin, standing_of(tour, city, 1).rank);
        if (steps == 0 || steps == steps_to_cut[1] || steps == steps_to_cut[2])
            continue; /* the tour is cut after that city already */

        /* Insert the city among the cuts, which stay sorted. */
        count++;
        for (; steps_to_cut[index - 1] > steps; index--) {
            steps_to_cut[index] = steps_to_cut[index - 1];
            cuts[index] = cuts[index - 1];
        }
        steps_to_cut[index] = steps;
        cuts[index] = city;
    }
    if (count < BRIDGE_CUTS)
        return 0;
    const int b = standing_of(tour, cuts[2], 1).next;
    const int d = standing_of(tour, cuts[3], 1).next;
    return bridge(search, a, b, cuts[1], d, 1);
}

/* Draw the ant's first city from among a few that are numbered from `first` on, and return it. A
 * city with long edges is the likelier. */
static int starting_city(const searcher *search, int first, uint32_t *stream)
{
    /* A city's weight is the length of its two edges, less the distance to its nearest neighbour.
     * Each city replaces the choice so far with the probability weight / total. That chooses in
     * proportion to weight in a single pass. */
    int chosen = first;
    float total = 0;
    for (int i = 0; i < CITIES_TO_START_AMONG; i++) {
        const int city = (first + i) % search->tour.cities;
        const position at_city = standing_of(&search->tour, city, 1);
        const float weight = distance(search, city, at_city.next) +
                             distance(search, city, at_city.previous) -
                             mmas_search_list(search->source, city)[0].distance;
        total += weight;
        chosen = total * mmas_deviate(stream) < weight ? city : chosen;
    }
    return chosen;
}

/* Perturb the source tour, and search around the changes. Return the gain, and write to `tolerance`
 * by how much the result may be longer than the source tour. */
static int64_t perturb_and_improve(searcher *search, const mmas_ant *ant, uint32_t *stream,
                                   int64_t *tolerance)
{
    const int city = starting_city(search, ant->city, stream);
    /* The distance to the middle neighbour tells how far apart the cities are around here. */
    const int middle = (search->source->search_width - 1) / 2;
    const double spacing = mmas_search_list(search->source, city)[middle].distance;
    *tolerance = (int64_t)(ant->temperature * mmas_deviate(stream) * spacing);
    int64_t gain = 0;
    if (mmas_deviate(stream) < CHANCE_OF_JUMP)
        gain += jump(search, city, stream);
    gain += detour(search, city, stream);
    return gain + improve_changes(search);
}

/* Do the work of one ant, and write its change to ant->change. The source tour is only read. */
static void walk(const mmas_source *source, const mmas_ant *ant)
{
    searcher search;
    mmas_change *change = ant->change;
    uint32_t stream = (uint32_t)mmas_hash(ant->key) | 1; /* a stream's state must be odd */
    int attempts_left = ant->only_searches ? 1 : ant->attempts;
    search.source = source;
    change->count = 0;
    do {
        int64_t tolerance = 0;
        search.queue_end = 0;
        search.queue_length = 0;
        start_pieces(&search.tour, source);
        if (ant->only_searches)
            change->gain = improve_city(&search, ant->city);
        else
            change->gain = perturb_and_improve(&search, ant, &stream, &tolerance);
        if (search.tour.hash != 0 && change->gain + tolerance >= 0)
            write_edges(&search.tour, change);
    } while (change->count == 0 && --attempts_left > 0);
    if (ant->tour)
        write_tour(&search.tour, ant->tour);
}
