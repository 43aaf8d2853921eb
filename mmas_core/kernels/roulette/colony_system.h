/* This header builds the tours of Ant Colony System, for the kernel `proportional`.
 *
 * Each step weakens the trail of its edge, and the next ant must see that. So one thread moves all
 * ants, and each ant takes one step before any takes another, as in ACOTSP. */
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

/* Take one ant's step with this number, and weaken the trail behind it. */
MMAS_INLINE void take_step(const mmas_roulette *roulette, const mmas_roulette *shared, int blocks,
                           const mmas_colony_system_work *work, int ant, int step)
{
    const int cities = roulette->map.cities;
    uint16_t *tour = work->tours + (size_t)ant * cities;
    uint64_t *open = work->open + ant * work->open_stride;
    const int city = tour[step - 1];

    const uint64_t random = mmas_hash(work->keys[ant] + step);
    const float greedy_deviate = (float)(int32_t)(random & DEVIATE_MASK) * MMAS_DEVIATE_SCALE;
    const mmas_list_view list = list_of(roulette, blocks, city, open);
    int slot;
    if (greedy_deviate < work->greedy_chance)
        slot = heaviest_slot(list);
    else
        slot = spin(list, (float)(int32_t)(random >> (64 - DEVIATE_BITS)) * MMAS_DEVIATE_SCALE);

    int next;
    if (__builtin_expect(slot >= 0, 1)) {
        next = list.city[slot];
        work->lengths[ant] += roulette->slot_distance[(size_t)city * blocks * LANES + slot];
    } else {
        const float *row = roulette->matrices.weights + city * roulette->matrices.stride;
        next = heaviest_city(row, open, cities);
        work->lengths[ant] += mmas_distance(&shared->map, city, next);
    }
    tour[step] = (uint16_t)next;
    mmas_close(open, next);
    move_edge(roulette, blocks, work->local_move, city, next);
}

/* Do the work of walk_together. The function is always inlined, so that a constant number of blocks
 * gets its own loop. */
MMAS_INLINE int walk_together_with_blocks(const mmas_roulette *shared,
                                          const mmas_colony_system_work *shared_work, int blocks)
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
        for (int ant = 0; ant < work.ants; ant++)
            take_step(&roulette, shared, blocks, &work, ant, step);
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
        move_edge(&roulette, blocks, work.local_move, tour[cities - 1], tour[0]);
    }
    return cities;
}

/* Build the tours of all ants. Return how many cities each ant has visited, which is fewer than all
 * if the thread was interrupted. */
static int walk_together(const mmas_roulette *roulette, const mmas_colony_system_work *work)
{
    if (roulette->blocks == USUAL_BLOCKS)
        return walk_together_with_blocks(roulette, work, USUAL_BLOCKS);
    return walk_together_with_blocks(roulette, work, roulette->blocks);
}
