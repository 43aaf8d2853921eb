/* The `candidates` kernel's tour construction. Each instruction set's file includes it, after
 * defining these, which give the same results everywhere:
 *
 *   lanes_equal, lanes_below   a bit for each of 16 values that is equal to, or below, another
 *   risky_steps                draws MMAS_STRIDE deviates; a bit for each that is at most its risk
 *   largest_product            draws 16 deviates up to 2^31; the bits of the largest weight times
 *                              deviate among open places, with its lane in the lowest four
 */
#include "weigh.h"

#include "nearest.h"

#define ROUNDS_BETWEEN_CHECKS 4096

typedef struct {
    _Alignas(64) uint32_t stream[MMAS_STRIDE];
    uint64_t *open;
    int32_t *runs, *run;
    int64_t length;
    int ant, at, unvisited;
    /* The step along the guide that proved risky: its deviate is known to be below `ceiling`. */
    int ahead, doubted;
    uint32_t risk;
    float ceiling;
    uint32_t product, slot; /* the largest so far, and whose it is */
} walker;

/* Those with a bit in `chosen`. A branch for each walker would often be mispredicted. */
#define EACH_WALKER(w, walkers, chosen)                                                            \
    for (unsigned left = (chosen); left; left &= left - 1)                                         \
        for (walker *w = (walkers) + __builtin_ctz(left); w; w = NULL)

/* The tabu bits from `place` on, which may be negative, start at bit place % 8 of this word. */
static inline uint64_t load_bits(const walker *w, int place)
{
    uint64_t word;
    memcpy(&word, (const char *)w->open + (place >> 3), sizeof word);
    return word;
}

static inline void enter(walker *w, int place)
{
    w->open[(unsigned)place / 64] &= ~((uint64_t)1 << (unsigned)place % 64);
    w->run[0] = w->at = place;
    w->unvisited--;
}

/* With one of its two neighbours in the guide open, an ant takes that edge for certain if the
 * edge's product exceeds every rival's weight. That needs one deviate and no list. This looks at the
 * first such step. There are no branches on the direction, which is a coin toss. */
static inline unsigned will_follow(const mmas_lists *lists, walker *w)
{
    const unsigned around = (unsigned)(load_bits(w, w->at - 1) >> ((w->at - 1) & 7));
    const int ahead = around >> 2 & 1, next = w->at + 2 * ahead - 1, may_follow = (around & 1) ^ ahead;
    const uint32_t deviate = w->stream[(MMAS_STRIDE - 1) & (ahead - 1)] * MMAS_MULTIPLIER;
    w->ahead = ahead;
    w->doubted = next | (may_follow - 1);
    w->risk = lists->risk[ahead][next];
    return may_follow & (deviate > w->risk);
}

static inline void end_run(walker *w)
{
    w->run[1] = w->at;
    w->run += 2;
    w->ceiling = (float)w->risk * 0x1p-32f;
}

/* It uses up a stride's deviates all the same. */
static inline void stay(const mmas_lists *lists, walker *w)
{
    risky_steps(w->stream, lists->risk[0]);
    end_run(w);
}

/* A stride of steps is decided at once. */
static inline void follow_guide(const mmas_lists *lists, walker *w)
{
    int at = w->at, steps;
    const int way = 2 * w->ahead - 1, backwards = w->ahead - 1;
    const uint32_t *risk = lists->risk[w->ahead];
    do {
        const int start = at + 1 - ((MMAS_STRIDE + 1) & backwards);
        uint64_t word = load_bits(w, start);
        const uint64_t stops = ~(uint32_t)(word >> (start & 7)) | risky_steps(w->stream, risk + start);
        const int up = __builtin_ctzll(stops | (uint64_t)1 << MMAS_STRIDE);
        const int down = __builtin_clzll(stops << MMAS_STRIDE | (uint64_t)1 << (MMAS_STRIDE - 1));
        steps = up ^ ((up ^ down) & backwards);
        word ^= (((uint64_t)1 << steps) - 1) << (((MMAS_STRIDE - steps) & backwards) + (start & 7));
        memcpy((char *)w->open + (start >> 3), &word, sizeof word);
        at += way * steps;
    } while (steps == MMAS_STRIDE);
    w->length += way * (lists->walked[at] - lists->walked[w->at]);
    w->unvisited -= way * (at - w->at);
    w->at = at;
    w->doubted = at + way;
    w->risk = risk[at + way];
    end_run(w);
}

MMAS_PREFETCHER void prefetch_list(const mmas_lists *lists, int at)
{
    const size_t row = slot_of(lists, at, 0);
    __builtin_prefetch(lists->place + row);
    __builtin_prefetch(lists->weight + row);
}

static inline uint32_t weigh_block(const mmas_lists *lists, walker *w, int block)
{
    const size_t start = block_of(lists, w->at, block) * MMAS_LANES;
    return largest_product(w->stream, lists->weight + start, lists->place + start, w->open,
                           lists->map.cities, w->doubted, w->ceiling);
}

/* Later blocks are weighed only while they could still win. Returns the walkers that have a step. */
static inline unsigned weigh_lists(const mmas_lists *lists, walker *walkers, int count)
{
    unsigned undecided = 0, stepping = 0;
    for (walker *w = walkers; w < walkers + count; w++) {
        __builtin_prefetch(lists->length + slot_of(lists, w->at, 0));
        w->product = weigh_block(lists, w, 0);
    }
    for (walker *w = walkers + count - 1; w >= walkers; w--) {
        w->slot = w->product % MMAS_LANES;
        undecided = 2 * undecided + (w->product < lists->bound[block_of(lists, w->at, 0)]);
        stepping = 2 * stepping + (w->product >= MMAS_LANES);
    }
    for (int block = 1; undecided; block++) {
        for (unsigned left = undecided; left; left &= left - 1) {
            walker *w = walkers + __builtin_ctz(left);
            const uint32_t product = weigh_block(lists, w, block), wins = -(uint32_t)(product > w->product);
            w->slot ^= (w->slot ^ ((uint32_t)block * MMAS_LANES + product % MMAS_LANES)) & wins;
            w->product ^= (w->product ^ product) & wins;
            undecided ^= left & -left & -(unsigned)(w->product >= lists->bound[block_of(lists, w->at, block)]);
            stepping |= left & -left & -(unsigned)(product >= MMAS_LANES);
        }
    }
    return stepping;
}

static inline void step_by_list(const mmas_lists *lists, walker *w)
{
    const size_t slot = slot_of(lists, w->at, w->slot);
    w->length += lists->length[slot];
    enter(w, lists->place[slot]);
}

static inline void step_to_nearest(const mmas_lists *lists, mmas_workspace *work, walker *w)
{
    const int city = lists->city_at[w->at];
    enter(w, nearest_open(lists, w->open, w->at, work->gaps));
    w->length += mmas_distance(&lists->map, city, lists->city_at[w->at]);
}

static void start_tour(const mmas_lists *lists, const mmas_workspace *work, walker *w, int ant)
{
    const int cities = lists->map.cities;
    const uint64_t key = mmas_ant_key(work->seed, work->iteration, (uint64_t)ant);
    mmas_seed_lanes(key, w->stream);
    mmas_seed_lanes(key + MMAS_LANES, w->stream + MMAS_LANES);
    memset(w->open, 0xFF, (size_t)cities / 64 * sizeof *w->open);
    w->open[cities / 64] = ((uint64_t)1 << cities % 64) - 1;
    w->ant = ant;
    w->run = w->runs;
    w->length = 0;
    w->unvisited = cities;
    enter(w, mmas_first_city(key, cities));
}

static void write_out(const mmas_lists *lists, const walker *w, int32_t *restrict tour)
{
    for (const int32_t *run = w->runs; run < w->run; run += 2) {
        for (int at = run[0]; at < run[1]; at++)
            *tour++ = lists->city_at[at];
        for (int at = run[0]; at > run[1]; at--)
            *tour++ = lists->city_at[at];
        *tour++ = lists->city_at[run[1]];
    }
}

/* Ties go to the lowest ant, so that the winner does not depend on the threads. */
static inline int is_best(const mmas_workspace *work, const walker *w)
{
    return w->length < work->best_length ||
           (w->length == work->best_length && w->ant < work->best_ant);
}

/* Inlined, its calls would slow the loop of steps by 3%. */
static __attribute__((noinline)) void finish_tour(const mmas_lists *lists, mmas_workspace *work, walker *w)
{
    const size_t cities = (size_t)lists->map.cities;
    w->length += mmas_distance(&lists->map, lists->city_at[w->at], lists->city_at[w->runs[0]]);
    if (!work->search && !work->every_tour && !is_best(work, w)) {
        mmas_note_tour(work->interrupt, w->length);
        return;
    }
    int32_t *tour = work->tour;
    write_out(lists, w, tour);
    if (work->search) {
        work->search->tour = tour;
        w->length -= mmas_improve(work->search, work->interrupt);
    }
    mmas_note_tour(work->interrupt, w->length);
    if (work->every_tour) {
        memcpy(work->every_tour + w->ant * cities, tour, cities * sizeof *tour);
        work->every_length[w->ant] = w->length;
    }
    if (is_best(work, w)) {
        work->tour = work->best_tour;
        work->best_tour = tour;
        work->best_length = w->length;
        work->best_ant = w->ant;
    }
}

typedef struct {
    int next, end;
} claim;

static inline int start_next_ant(const mmas_lists *lists, mmas_workspace *work, walker *w, claim *ants)
{
    if (ants->next == ants->end && ants->end < work->ants) {
        ants->next = __atomic_fetch_add(work->next_ant, work->ants_at_once, __ATOMIC_RELAXED);
        ants->end = ants->next + work->ants_at_once;
    }
    if (ants->next >= work->ants)
        return 0;
    start_tour(lists, work, w, ants->next++);
    return 1;
}

static void walk_lists(const mmas_lists *shared, mmas_workspace *work)
{
    /* A copy, so that the compiler knows that no store through a pointer changes it. */
    const mmas_lists copy = *shared, *lists = &copy;
    const int is_large = lists->map.cities > MMAS_CITIES_IN_CACHE;
    walker walkers[MMAS_WALKERS];
    claim ants = {0, 0};
    int count = 0;
    for (; count < work->walkers; count++) {
        walkers[count].open = work->open[count];
        walkers[count].runs = work->runs[count];
        if (!start_next_ant(shared, work, &walkers[count], &ants))
            break;
    }
    for (unsigned round = 1; count > 0; round++) {
        if (round % ROUNDS_BETWEEN_CHECKS == 0 && mmas_is_interrupted(work->interrupt))
            return;
        work->interrupt->progress->list_steps += count;
        /* Stage by stage, so that each one's results are ready before a branch needs them. */
        unsigned following = 0;
        for (int index = 0; index < count; index++)
            following |= will_follow(lists, walkers + index) << index;
        EACH_WALKER(w, walkers, following) {
            follow_guide(lists, w);
            if (is_large)
                prefetch_list(lists, w->at);
        }
        EACH_WALKER(w, walkers, following ^ ((1u << count) - 1)) {
            stay(lists, w);
            if (is_large)
                prefetch_list(lists, w->at);
        }
        const unsigned stepping = weigh_lists(lists, walkers, count);
        EACH_WALKER(w, walkers, stepping) step_by_list(lists, w);
        for (unsigned left = stepping ^ ((1u << count) - 1); left;) {
            const int last = 31 - __builtin_clz(left); /* first, since a gap is filled from the end */
            walker *w = walkers + last;
            left ^= 1u << last;
            if (w->unvisited > 0) {
                step_to_nearest(shared, work, w);
                continue;
            }
            finish_tour(shared, work, w);
            if (work->search && mmas_is_interrupted(work->interrupt))
                return;
            if (!start_next_ant(shared, work, w, &ants))
                *w = walkers[--count];
        }
    }
}
