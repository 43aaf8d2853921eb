/* This header has the loop in which one thread builds tours for the kernel `proportional`.
 * roulette.h describes the data.
 *
 * The thread claims ants from a shared counter, and steps several of them in turn, so that one
 * ant's work hides another's latency. In each round, every walker follows the guide for as long as
 * its deviates are safe, and then takes one step by the wheel.
 *
 * The file of each instruction set includes this, after it defines LANES and these functions:
 *
 * spin(list, deviate)
 *     Return the slot at which the wheel stops, or a negative number if no slot is open. The slot
 *     is the last open one whose part of the wheel starts at or before deviate * total weight. The
 *     first open slot starts at exactly 0, so there is one, however the sums are rounded.
 *
 * heaviest_slot(list)
 *     Return the open slot of largest weight, or a negative number if no slot is open. A tie goes
 *     to the lower rank.
 *
 * heaviest_city(row, open, cities)
 *     Return the open city of largest weight in a row of the matrix. A tie goes to the lower city.
 *
 * set_weight(slot_city, slot_weight, blocks, city, weight)
 *     Give a city this weight on one list, if the city is on it.
 */
#pragma once

#include "common/streams.h"
#include "roulette.h"

#define ROUNDS_BETWEEN_CHECKS 4096 /* of the deadline and Ctrl-C */

/* This is an ant that a thread is stepping. */
typedef struct {
    int city;        /* where the ant is */
    int step;        /* how many cities it has visited */
    int number;      /* in the colony */
    int slot;        /* the result of its latest spin */
    int64_t length;  /* of its path so far */
    uint16_t *tour;  /* (cities,) */
    uint64_t *open;  /* its tabu bits */
    float *deviates; /* (cities,): the deviate of each step */
} walker;

/* These are the ants that a thread has claimed and not yet started. */
typedef struct {
    int next; /* the number of the first of them */
    int end;  /* one more than the number of the last */
} ant_range;

/* Return a city's list, for an ant with these tabu bits. */
MMAS_INLINE mmas_list_view list_of(const mmas_roulette *roulette, int blocks, int city,
                                   const uint64_t *open)
{
    const size_t list = (size_t)city * blocks * LANES;
    return (mmas_list_view){roulette->slot_city + list, roulette->slot_weight + list, blocks, open,
                            roulette->map.cities};
}

/* Spin one city's wheel on its own, and return the slot. */
static int spin_once(const mmas_roulette *roulette, const uint64_t *open, int city, float deviate)
{
    return spin(list_of(roulette, roulette->blocks, city, open), deviate);
}

/* Move the ant on to a city at this distance. */
MMAS_INLINE void enter(walker *ant, int city, int64_t distance)
{
    mmas_close(ant->open, city);
    ant->tour[ant->step++] = (uint16_t)city;
    ant->city = city;
    ant->length += distance;
}

/* Start the thread's next ant in a walker, after claiming more ants if it has none left. Return 0
 * if the colony has no ant left to start, and otherwise 1. */
static int start_next_ant(int cities, const mmas_roulette_work *work, walker *ant,
                          ant_range *claimed)
{
    if (claimed->next == claimed->end && claimed->end < work->ants) {
        claimed->next = __atomic_fetch_add(work->next_ant, work->ants_per_claim, __ATOMIC_RELAXED);
        claimed->end = claimed->next + work->ants_per_claim;
    }
    if (claimed->next >= work->ants)
        return 0;
    ant->number = claimed->next++;

    const uint64_t key = mmas_ant_key(work->seed, work->iteration, (uint64_t)ant->number);
    uint32_t stream[MMAS_LANES];
    mmas_seed_lanes(key, stream);
    float *restrict deviates = ant->deviates;
    for (int step = 0; step < cities; step += MMAS_LANES) {
#pragma omp simd
        for (int lane = 0; lane < MMAS_LANES; lane++)
            deviates[step + lane] = mmas_deviate(&stream[lane]);
    }

    mmas_open_all(ant->open, cities);
    ant->tour = work->tours + (size_t)ant->number * cities;
    ant->step = 0;
    ant->length = 0;
    enter(ant, mmas_first_city(key, cities), 0);
    return 1;
}

/* Move the ant along the guide for as long as its deviates are safe and the cities are open. */
MMAS_INLINE void follow_guide(const mmas_roulette *roulette, walker *ant)
{
    const int place = roulette->place_of[ant->city];
    const mmas_guide_step *backwards = roulette->guide_steps[MMAS_BACKWARDS] + place;
    const mmas_guide_step *forwards = roulette->guide_steps[MMAS_FORWARDS] + place;
    uint64_t *restrict open = ant->open;
    /* A safe range holds only if the guide's city on the other side has been visited. */
    const unsigned goes_forwards = mmas_is_open(open, forwards->city);
    if (goes_forwards == mmas_is_open(open, backwards->city))
        return;

    const mmas_guide_step *next = goes_forwards ? forwards : backwards;
    const ptrdiff_t direction = goes_forwards ? 1 : -1;
    uint16_t *restrict tour = ant->tour;
    const float *deviates = ant->deviates;
    size_t step = ant->step;
    int64_t length = ant->length;
    while (mmas_is_open(open, next->city) && deviates[step] >= next->safe_from &&
           deviates[step] < next->safe_below) {
        mmas_close(open, next->city);
        tour[step++] = (uint16_t)next->city;
        length += next->distance;
        next += direction;
    }
    ant->step = (int)step;
    ant->city = tour[step - 1];
    ant->length = length;
}

/* Move an ant that has no open neighbour on to the open city of largest weight. */
static __attribute__((noinline)) void step_off_list(const mmas_roulette *roulette, walker *ant)
{
    const float *row = roulette->matrices.weights + ant->city * roulette->matrices.stride;
    const int city = heaviest_city(row, ant->open, roulette->map.cities);
    enter(ant, city, mmas_distance(&roulette->map, ant->city, city));
}

/* Build tours until the colony has no ant left or the thread is interrupted. The function is always
 * inlined, so that a constant number of blocks gets its own loop. */
MMAS_INLINE void walk_with_blocks(const mmas_roulette *shared, mmas_roulette_work *work, int blocks)
{
    /* The frequent steps read a local copy, so that the compiler knows that no store changes it. */
    const mmas_roulette copy = *shared;
    const mmas_roulette *roulette = &copy;
    const int cities = roulette->map.cities;

    walker walkers[MMAS_ROULETTE_WALKERS];
    ant_range claimed = {0, 0};
    int count = 0;
    for (; count < work->walkers; count++) {
        walkers[count].open = work->open + count * work->open_stride;
        walkers[count].deviates = work->deviates + count * work->deviates_stride;
        if (!start_next_ant(cities, work, &walkers[count], &claimed))
            break;
    }

    /* A round goes in stages, each for all walkers, so that a stage's results are ready before a
     * branch needs them. */
    for (unsigned round = 1; count > 0; round++) {
        if (round % ROUNDS_BETWEEN_CHECKS == 0 && mmas_is_interrupted(work->interrupt))
            return;
        work->interrupt->progress->list_steps += count;

        if (work->follows_guide) {
            for (walker *ant = walkers; ant < walkers + count; ant++)
                follow_guide(roulette, ant);
        }
        for (walker *ant = walkers; ant < walkers + count; ant++)
            ant->slot = spin(list_of(roulette, blocks, ant->city, ant->open),
                             ant->deviates[ant->step]);

        /* A walker for which no new ant is left is replaced by the last walker. */
        for (walker *ant = walkers; ant < walkers + count;) {
            if (__builtin_expect(ant->slot >= 0, 1)) {
                const size_t slot = (size_t)ant->city * blocks * LANES + ant->slot;
                enter(ant, roulette->slot_city[slot], roulette->slot_distance[slot]);
            } else if (ant->step < cities) {
                step_off_list(shared, ant);
            } else {
                const int64_t last_edge = mmas_distance(&shared->map, ant->city, ant->tour[0]);
                work->finish(work, ant->number, ant->length + last_edge);
                if (mmas_load_int(work->interrupt->is_raised))
                    return;
                if (!start_next_ant(cities, work, ant, &claimed)) {
                    *ant = walkers[--count];
                    continue;
                }
            }
            ant++;
        }
    }
}

/* Build tours until the colony has no ant left or the thread is interrupted. */
static void walk_roulette(const mmas_roulette *roulette, mmas_roulette_work *work)
{
    if (roulette->blocks == USUAL_BLOCKS)
        walk_with_blocks(roulette, work, USUAL_BLOCKS);
    else
        walk_with_blocks(roulette, work, roulette->blocks);
}
