/* This header has the loop in which one thread builds tours for the kernel `candidates`. lists.h
 * describes the data, and steps.h explains how an ant chooses its steps.
 *
 * The thread claims ants from a shared counter, and steps up to 16 of them in turn, so that one
 * ant's work hides another's latency. These are its walkers. In each round, every walker follows
 * the guide (the tour that deposited last) as far as it safely can, and then takes one step by its
 * candidate list. A walker that finishes its tour is replaced by a new ant.
 *
 * The file of each instruction set includes this, after it defines the four functions below. They
 * give the same results on every instruction set.
 *
 * lanes_equal(values, other), lanes_below(values, other)
 *     Return a mask with a bit for each of 16 values that equals `other`, or is below it.
 *
 * risky_steps(stream, risk)
 *     Advance MMAS_STRIDE streams, and return a mask with a bit for each stream whose new state is
 *     at most its entry in `risk`.
 *
 * largest_product(stream, weights, places, open, cities, risky_place, ceiling)
 *     Advance 16 streams, and take their states as deviates of magnitude up to 2^31. Return the
 *     bits of the largest weight times deviate among those of the 16 `places` that have their bit
 *     set in `open`, with the product's lane in the four lowest bits. The deviate of `risky_place`
 *     is first multiplied by `ceiling`. A tabu place counts as a product of 0.
 */
#include "weigh.h"

#include "nearest.h"
#include "steps.h"

#define ROUNDS_BETWEEN_CHECKS 4096 /* of the deadline and Ctrl-C */

/* This runs a statement with `ant` pointing at each of the walkers that have a bit in `chosen`. A
 * loop over all walkers with a branch for each would often be mispredicted. The inner `for` runs
 * once, and only declares `ant`. */
#define EACH_WALKER(ant, walkers, chosen)                  \
    for (unsigned left = (chosen); left; left &= left - 1) \
        for (walker *ant = (walkers) + __builtin_ctz(left); ant; ant = NULL)

/* Make a walker into the ant with this number: seed its streams, open every place, and put it at
 * its random first place. */
static void start_tour(const mmas_lists *lists, const mmas_workspace *work, walker *ant, int number)
{
    const int cities = lists->map.cities;
    const uint64_t key = mmas_ant_key(work->seed, work->iteration, (uint64_t)number);
    mmas_seed_lanes(key, ant->stream);
    mmas_seed_lanes(key + MMAS_LANES, ant->stream + MMAS_LANES);
    memset(ant->open, 0xFF, (size_t)cities / MMAS_WORD_BITS * sizeof *ant->open);
    ant->open[cities / MMAS_WORD_BITS] = ((uint64_t)1 << cities % MMAS_WORD_BITS) - 1;
    ant->number = number;
    ant->segment = ant->segments;
    ant->length = 0;
    ant->unvisited = cities;
    enter(ant, mmas_first_city(key, cities));
}

/* Write the ant's finished tour to `tour`, of shape (cities,), as cities instead of segments. */
static void write_out(const mmas_lists *lists, const walker *ant, int32_t *restrict tour)
{
    /* A segment runs either forwards or backwards, so at most one of the inner loops has work. */
    for (const int32_t *segment = ant->segments; segment < ant->segment; segment += 2) {
        for (int place = segment[0]; place < segment[1]; place++)
            *tour++ = lists->city_at[place];
        for (int place = segment[0]; place > segment[1]; place--)
            *tour++ = lists->city_at[place];
        *tour++ = lists->city_at[segment[1]];
    }
}

/* Return whether the ant's tour is the thread's best so far. A tie goes to the ant with the lower
 * number, so that the winner does not depend on the threads. */
static inline int is_best(const mmas_workspace *work, const walker *ant)
{
    return ant->length < work->best_length ||
           (ant->length == work->best_length && ant->number < work->best_ant);
}

/* Close the ant's tour, improve it if local search is on, and keep it if it is the thread's best.
 * If this were inlined, the calls that it makes would slow the loop of steps by 3%. */
static __attribute__((noinline)) void finish_tour(const mmas_lists *lists, mmas_workspace *work,
                                                  walker *ant)
{
    const size_t cities = (size_t)lists->map.cities;
    ant->length +=
        mmas_distance(&lists->map, lists->city_at[ant->place], lists->city_at[ant->segments[0]]);
    /* Most tours are only counted, and never written out. */
    if (!work->search && !work->every_tour && !is_best(work, ant)) {
        mmas_note_tour(work->interrupt, ant->length);
        return;
    }
    int32_t *tour = work->tour;
    write_out(lists, ant, tour);
    if (work->search) {
        work->search->tour = tour;
        ant->length -= mmas_improve(work->search, work->interrupt);
    }
    mmas_note_tour(work->interrupt, ant->length);
    if (work->every_tour) {
        memcpy(work->every_tour + ant->number * cities, tour, cities * sizeof *tour);
        work->every_length[ant->number] = ant->length;
    }
    if (is_best(work, ant)) {
        work->tour = work->best_tour;
        work->best_tour = tour;
        work->best_length = ant->length;
        work->best_ant = ant->number;
    }
}

/* These are the ants that a thread has claimed and not yet started. */
typedef struct {
    int next; /* the number of the first of them */
    int end;  /* one more than the number of the last */
} ant_range;

/* Start the thread's next ant in a walker, after claiming more ants if it has none left. Return 0
 * if the colony has no ant left to start, and otherwise 1. */
static inline int start_next_ant(const mmas_lists *lists, mmas_workspace *work, walker *ant,
                                 ant_range *claimed)
{
    if (claimed->next == claimed->end && claimed->end < work->ants) {
        claimed->next = __atomic_fetch_add(work->next_ant, work->ants_per_claim, __ATOMIC_RELAXED);
        claimed->end = claimed->next + work->ants_per_claim;
    }
    if (claimed->next >= work->ants)
        return 0;
    start_tour(lists, work, ant, claimed->next++);
    return 1;
}

/* Build tours until the colony has no ant left or the thread is interrupted. The shortest tour is
 * left in `work`. */
static void walk_lists(const mmas_lists *shared, mmas_workspace *work)
{
    /* The frequent steps read a local copy, so that the compiler knows that no store through a
     * pointer changes it. The rare steps call functions that are not inlined. They get `shared`, so
     * that the copy's address never leaves this function. */
    const mmas_lists copy = *shared;
    const mmas_lists *lists = &copy;
    const int is_large = lists->map.cities > MMAS_CITIES_IN_CACHE;

    walker walkers[MMAS_WALKERS];
    ant_range claimed = {0, 0};
    int count = 0;
    for (; count < work->walkers; count++) {
        walkers[count].open = work->open[count];
        walkers[count].segments = work->segments[count];
        if (!start_next_ant(shared, work, &walkers[count], &claimed))
            break;
    }

    /* A round goes in stages, each for all walkers, so that a stage's results are ready before a
     * branch needs them. A mask has one bit for each walker, and (1u << count) - 1 has them all. */
    for (unsigned round = 1; count > 0; round++) {
        if (round % ROUNDS_BETWEEN_CHECKS == 0 && mmas_is_interrupted(work->interrupt))
            return;
        work->interrupt->progress->list_steps += count;

        /* First, each walker follows the guide as far as it safely can, which may be no step. */
        unsigned following = 0;
        for (int index = 0; index < count; index++)
            following |= will_follow(lists, walkers + index) << index;
        EACH_WALKER(ant, walkers, following) {
            follow_guide(lists, ant);
            if (is_large)
                prefetch_list(lists, ant->place);
        }
        EACH_WALKER(ant, walkers, following ^ ((1u << count) - 1)) {
            stay(lists, ant);
            if (is_large)
                prefetch_list(lists, ant->place);
        }

        /* Next, each walker weighs its list, and steps to the best open candidate. */
        const unsigned has_candidate = weigh_lists(lists, walkers, count);
        EACH_WALKER(ant, walkers, has_candidate) step_by_list(lists, ant);

        /* A walker with no open candidate steps to the nearest open city, or else has finished.
         * These go from the last to the first, because a walker for which no new ant is left is
         * replaced by the last walker, which must have had its turn. */
        for (unsigned left = has_candidate ^ ((1u << count) - 1); left;) {
            const int last = 31 - __builtin_clz(left); /* the highest set bit */
            walker *ant = walkers + last;
            left ^= 1u << last;
            if (ant->unvisited > 0) {
                step_to_nearest(shared, work, ant);
                continue;
            }
            finish_tour(shared, work, ant);
            if (work->search && mmas_is_interrupted(work->interrupt))
                return;
            if (!start_next_ant(shared, work, ant, &claimed))
                *ant = walkers[--count];
        }
    }
}
