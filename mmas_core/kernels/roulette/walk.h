/* This header has the loop in which one thread builds tours for the kernel `proportional`.
 * roulette.h describes the data.
 *
 * The thread claims ants from a shared counter, and steps several of them in turn, so that one
 * ant's work hides another's latency. In each round, every walker follows the guide for as long as
 * its deviates are safe, up to a stride, and then takes one step by the wheel.
 *
 * The file of each instruction set includes this, after it defines what choices.h asks for, and:
 *
 * heaviest_city(row, bounds, open, cities)
 *     Return the open city of largest weight in a row of the matrix. A tie goes to the lower city.
 *     `bounds` is the row's `group_bounds`, or NULL.
 *
 * safe_steps(way, index, deviates, open, tabu_bits)
 *     Return how many steps along the guide from `index` on, up to a stride, have a safe deviate
 *     and lead to an open city.
 */
#pragma once

#include <string.h>

#include "choices.h"
#include "common/streams.h"
#include "roulette.h"

#define ROUNDS_BETWEEN_CHECKS 4096 /* of the deadline and Ctrl-C */

/* This is an ant that a thread is stepping. */
typedef struct {
    int city;        /* where the ant is */
    int step;        /* how many cities it has visited */
    int number;      /* in the colony */
    int rank;        /* the result of its latest spin */
    int64_t length;  /* of its path so far */
    uint16_t *path;  /* its tour so far */
    uint64_t *open;  /* its tabu bits */
    float *deviates; /* the deviate of each step */
} walker;

/* These are the ants that a thread has claimed and not yet started. */
typedef struct {
    int next; /* the number of the first of them */
    int end;  /* one more than the number of the last */
} ant_range;

/* Move the ant on to a city at this distance. */
MMAS_INLINE void enter(walker *ant, int city, int64_t distance)
{
    mmas_close(ant->open, city);
    ant->path[ant->step++] = (uint16_t)city;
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
    ant->step = 0;
    ant->length = 0;
    enter(ant, mmas_first_city(key, cities), 0);
    return 1;
}

/* Move the ant along the guide for as long as its deviates are safe and the cities are open, up to
 * a stride. That may be no step. There is no branch on the number, which would be mispredicted. */
MMAS_INLINE void follow_guide(const mmas_roulette *roulette, list_shape shape, walker *ant)
{
    const int place = roulette->place_of[ant->city];
    const uint16_t *guide = roulette->ways[MMAS_FORWARDS].city;
    const int goes_forwards = mmas_is_open(ant->open, guide[place + 1]);
    /* A safe range holds only if the guide's city on the other side has been visited. */
    const int may_follow = goes_forwards ^ mmas_is_open(ant->open, guide[place - 1]);
    const int if_backwards = goes_forwards - 1; /* a mask */

    const mmas_guide_way *way = &roulette->ways[goes_forwards];
    const int index = place + ((roulette->map.cities - 1 - 2 * place) & if_backwards);
    const int steps =
        safe_steps(way, index, ant->deviates + ant->step, ant->open, shape.tabu_bits) & -may_follow;

    /* The whole stride is copied, and later steps overwrite what is not taken. */
    memcpy(ant->path + ant->step, way->city + index + 1, MMAS_GUIDE_STRIDE * sizeof *ant->path);
    ant->step += steps;
    ant->city = way->city[index + steps];
    ant->length += way->length_to[index + steps] - way->length_to[index];

    const int lines = shape.tabu_bits <= MMAS_PAGE / 2 ? 1 : roulette->bit_lines;
    const size_t first_place = place + 1 - ((steps + 1) & if_backwards);
    const mmas_bit_line *before =
        (const mmas_bit_line *)roulette->cities_before + first_place * lines;
    const mmas_bit_line *through = before + (size_t)steps * lines;
    for (int line = 0; line < lines; line++)
        ((mmas_bit_line *)ant->open)[line] ^= before[line] ^ through[line];
}

/* Move on an ant whose spin gave no open city. */
static __attribute__((noinline)) void step_off_list(const mmas_roulette *roulette, walker *ant,
                                                    const floats *wheel)
{
    const mmas_edge edge = heaviest_edge(roulette, wheel, ant->rank, ant->city, ant->open);
    enter(ant, edge.city, edge.distance);
}

/* Close the ant's tour, and hand it to the engine. */
static void finish_tour(const mmas_roulette *roulette, mmas_roulette_work *work, const walker *ant)
{
    const size_t cities = (size_t)roulette->map.cities;
    memcpy(work->tours + ant->number * cities, ant->path, cities * sizeof *ant->path);
    const int64_t last_edge = mmas_distance(&roulette->map, ant->city, ant->path[0]);
    work->finish(work, ant->number, ant->length + last_edge);
}

/* Do the work of walk_roulette. The function is always inlined, so that each constant shape gets
 * its own loops. */
MMAS_INLINE void walk_with_shape(const mmas_roulette *shared, mmas_roulette_work *work,
                                 list_shape shape)
{
    /* The frequent steps read a local copy, so that the compiler knows that no store changes it. */
    const mmas_roulette copy = *shared;
    const mmas_roulette *roulette = &copy;
    const int cities = roulette->map.cities;
    floats *wheels = (floats *)work->wheels;

    walker walkers[MMAS_ROULETTE_WALKERS];
    ant_range claimed = {0, 0};
    int count = 0;
    for (; count < work->walkers; count++) {
        walkers[count].open = work->open + count * work->open_stride;
        walkers[count].deviates = work->deviates + count * work->steps;
        walkers[count].path = work->paths + count * work->steps;
        if (!start_next_ant(cities, work, &walkers[count], &claimed))
            break;
    }

    /* A round goes in short stages, each for all walkers. In one long chain of instructions for
     * each walker, the CPU could overlap only two or three walkers. */
    for (unsigned round = 1; count > 0; round++) {
        if (round % ROUNDS_BETWEEN_CHECKS == 0 && mmas_is_interrupted(work->interrupt))
            return;
        work->interrupt->progress->list_steps += count;

        if (work->follows_guide) {
            for (int index = 0; index < count; index++)
                follow_guide(shared, shape, &walkers[index]);
        }
        for (int index = 0; index < count; index++) {
            const walker *ant = &walkers[index];
            weigh_list(list_of(roulette, shape, ant->city, ant->open), shape.blocks,
                       wheels + index * shape.blocks);
        }
        for (int index = 0; index < count; index++) {
            walker *ant = &walkers[index];
            ant->rank = spin(wheels + index * shape.blocks, shape.blocks, ant->deviates[ant->step]);
        }
        mmas_edge edges[MMAS_ROULETTE_WALKERS];
        for (int index = 0; index < count; index++)
            edges[index] = edge_of(roulette, walkers[index].city, walkers[index].rank);
        unsigned stuck = 0; /* a bit for each walker whose spin gave no open city */
        for (int index = 0; index < count; index++) {
            walker *ant = &walkers[index];
            const mmas_edge edge = edges[index];
            if (__builtin_expect(mmas_is_open(ant->open, edge.city), 1))
                enter(ant, edge.city, edge.distance);
            else
                stuck |= 1u << index;
        }

        /* These go from the last to the first, because a walker for which no new ant is left is
         * replaced by the last walker, which must have had its turn. */
        while (stuck) {
            const int index = 31 - __builtin_clz(stuck); /* the highest set bit */
            walker *ant = &walkers[index];
            stuck ^= 1u << index;
            if (ant->step < cities) {
                step_off_list(shared, ant, wheels + index * shape.blocks);
                continue;
            }
            finish_tour(shared, work, ant);
            if (mmas_load_int(work->interrupt->is_raised))
                return;
            if (!start_next_ant(cities, work, ant, &claimed))
                *ant = walkers[--count];
        }
    }
}

/* Build tours until the colony has no ant left or the thread is interrupted. */
static void walk_roulette(const mmas_roulette *roulette, mmas_roulette_work *work)
{
    MMAS_WITH_SHAPE(roulette, walk_with_shape, roulette, work);
}
