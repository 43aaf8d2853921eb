/* This header builds the tours of Ant Colony System, for the kernel `proportional`.
 *
 * Each step weakens the trail of its edge, and the next ant must see that. So one thread moves all
 * ants, and each ant takes one step before any takes another, as in ACOTSP.
 *
 * To hide latency, a batch of ants all choose before any of them moves. An ant chooses again if an
 * earlier ant of its batch has changed its city's list, so the tours are those of ants that take
 * turns. The file that includes this defines what walk.h asks for, and:
 *
 * set_weight(slot_city, slot_weight, blocks, city, weight)
 *     Give a city this weight on one list, if the city is on it.
 */
#pragma once

#include "walk.h"

#define STEPS_BETWEEN_CHECKS 16384 /* of the deadline and Ctrl-C, over all ants */

/* A 64-bit hash gives two deviates of 24 bits each. */
#define DEVIATE_BITS 24
#define DEVIATE_MASK ((1u << DEVIATE_BITS) - 1)

/* Move the trail from one city to another, and put the new weight on the list if the edge is there.
 * Every slot is rewritten, which vector code does faster than it could search for the right one. */
MMAS_INLINE void move_listed_trail(const mmas_roulette *roulette, int blocks, mmas_move move,
                                   int from, int to)
{
    const float weight = mmas_move_one_way(&roulette->matrices, move, from, to);
    const size_t list = (size_t)from * blocks * LANES;
    set_weight(roulette->slot_city + list, roulette->slot_weight + list, blocks, to, weight);
    float *bounds = bounds_of(roulette, from);
    if (bounds && weight > bounds[to / MMAS_GROUP])
        bounds[to / MMAS_GROUP] = weight;
}

/* Move the trail of an edge, in both directions if the instance is symmetric. */
MMAS_INLINE void move_edge(const mmas_roulette *roulette, int blocks, mmas_move move, int from,
                           int to)
{
    move_listed_trail(roulette, blocks, move, from, to);
    if (roulette->matrices.is_symmetric)
        move_listed_trail(roulette, blocks, move, to, from);
}

/* Move the trail of every edge of a tour, of shape (cities,). This is the global update. */
static void update_tour(const mmas_roulette *shared, mmas_move move, const int32_t *tour)
{
    const mmas_roulette roulette = *shared;
    int previous = tour[roulette.map.cities - 1];
    for (int place = 0; place < roulette.map.cities; place++) {
        move_edge(&roulette, roulette.blocks, move, previous, tour[place]);
        previous = tour[place];
    }
}

/* Return the rank that an ant chooses from its wheel at a step. */
MMAS_INLINE int choose(const mmas_colony_system_work *work, const floats *wheel, int blocks,
                       int ant, int step)
{
    const uint64_t random = mmas_hash(work->keys[ant] + step);
    const float greedy_deviate = (float)(int32_t)(random & DEVIATE_MASK) * MMAS_DEVIATE_SCALE;
    if (greedy_deviate < work->greedy_chance)
        return heaviest_rank(wheel, blocks);
    const float deviate = (float)(int32_t)(random >> (64 - DEVIATE_BITS)) * MMAS_DEVIATE_SCALE;
    return spin(wheel, blocks, deviate);
}

/* Return the edge for an ant whose choice gave no open city. */
static __attribute__((noinline)) mmas_edge step_off_list_together(const mmas_roulette *roulette,
                                                                  const floats *wheel, int city,
                                                                  const uint64_t *open)
{
    return heaviest_edge(roulette, wheel, 0, city, open);
}

/* Let `count` ants, from `first_ant` on, each take the step with this number. */
MMAS_INLINE void step_batch(const mmas_roulette *roulette, const mmas_roulette *shared,
                            list_shape shape, const mmas_colony_system_work *work, int first_ant,
                            int count, int step)
{
    const size_t cities = (size_t)roulette->map.cities;
    uint16_t *next_in_tours = work->tours + first_ant * cities + step;
    uint64_t *all_open = work->open + first_ant * work->open_stride;
    floats *wheels = (floats *)work->wheels;
    int city_of[MMAS_ROULETTE_WALKERS];
    mmas_edge chosen[MMAS_ROULETTE_WALKERS];

    for (int index = 0; index < count; index++) {
        const int city = (next_in_tours + index * cities)[-1];
        city_of[index] = city;
        work->is_changed[city] = 0;
        weigh_list(list_of(roulette, shape, city, all_open + index * work->open_stride),
                   shape.blocks, wheels + index * shape.blocks);
    }
    for (int index = 0; index < count; index++) {
        const floats *wheel = wheels + index * shape.blocks;
        const int rank = choose(work, wheel, shape.blocks, first_ant + index, step);
        chosen[index] = edge_of(roulette, city_of[index], rank);
    }

    for (int index = 0; index < count; index++) {
        const int city = city_of[index];
        uint64_t *open = all_open + index * work->open_stride;
        floats *wheel = wheels + index * shape.blocks;
        mmas_edge edge = chosen[index];
        if (__builtin_expect(work->is_changed[city], 0)) {
            weigh_list(list_of(roulette, shape, city, open), shape.blocks, wheel);
            const int rank = choose(work, wheel, shape.blocks, first_ant + index, step);
            edge = edge_of(roulette, city, rank);
        }
        if (__builtin_expect(!mmas_is_open(open, edge.city), 0))
            edge = step_off_list_together(shared, wheel, city, open);

        next_in_tours[index * cities] = (uint16_t)edge.city;
        work->lengths[first_ant + index] += edge.distance;
        mmas_close(open, edge.city);
        move_edge(roulette, shape.blocks, work->local_move, city, edge.city);
        work->is_changed[city] = 1;
        work->is_changed[edge.city] = 1;
    }
}

/* Do the work of walk_together. The function is always inlined, so that each constant shape gets
 * its own loops. */
MMAS_INLINE int walk_together_with_shape(const mmas_roulette *shared,
                                         const mmas_colony_system_work *shared_work,
                                         list_shape shape)
{
    /* The steps read local copies, so that the compiler knows that no store changes them. */
    const mmas_roulette roulette = *shared;
    const mmas_colony_system_work work = *shared_work;
    const int cities = roulette.map.cities;

    for (int ant = 0; ant < work.ants; ant++) {
        uint64_t *open = work.open + ant * work.open_stride;
        work.keys[ant] = mmas_ant_key(work.seed, work.iteration, (uint64_t)ant);
        const int first_city = mmas_first_city(work.keys[ant], cities);
        mmas_open_all(open, cities);
        mmas_close(open, first_city);
        work.tours[(size_t)ant * cities] = (uint16_t)first_city;
        work.lengths[ant] = 0;
    }

    int steps_since_check = 0;
    for (int step = 1; step < cities; step++) {
        for (int ant = 0; ant < work.ants; ant += MMAS_ROULETTE_WALKERS) {
            const int left = work.ants - ant;
            const int count = left < MMAS_ROULETTE_WALKERS ? left : MMAS_ROULETTE_WALKERS;
            step_batch(&roulette, shared, shape, &work, ant, count, step);
        }
        work.interrupt->progress->list_steps += work.ants;
        steps_since_check += work.ants;
        if (steps_since_check >= STEPS_BETWEEN_CHECKS && step < cities - 1) {
            if (mmas_is_interrupted(work.interrupt))
                return step + 1;
            steps_since_check = 0;
        }
    }

    for (int ant = 0; ant < work.ants; ant++) {
        const uint16_t *tour = work.tours + (size_t)ant * cities;
        work.lengths[ant] += mmas_distance(&shared->map, tour[cities - 1], tour[0]);
        move_edge(&roulette, shape.blocks, work.local_move, tour[cities - 1], tour[0]);
    }
    return cities;
}

/* Build the tours of all ants. Return how many cities each ant has visited, which is fewer than all
 * if the thread was interrupted. */
static int walk_together(const mmas_roulette *roulette, const mmas_colony_system_work *work)
{
    return MMAS_WITH_SHAPE(roulette, walk_together_with_shape, roulette, work);
}
