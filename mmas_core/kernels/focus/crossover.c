/* This file chooses the children that replace a parent. crossover.h describes the method and the
 * data.
 *
 * Joining a child's loops costs far more time than finding its cycle, and seldom makes the child
 * shorter. So each cycle is first rated as if it left no loops to join. The cycles wait in a heap,
 * and a child is built only when its cycle comes to the top.
 *
 * A cycle that lengthens the tour can give a shorter child only if joining the loops saves length.
 * Only a thorough crossing tries such cycles, after all the others. */
#include "bits.h"
#include "child.h"
#include "cycles.h"

/* A crossing takes one child for this many cycles, and at least one. */
#define CYCLES_PER_CHILD 20
/* A child that costs less entropy than this is rated as if it cost this much. */
#define LEAST_ENTROPY_LOSS 1e-9
/* A child that is shorter than its parent has more merit than this. */
#define LEAST_MERIT 1e-20f
#define CHILDREN_BETWEEN_CHECKS 64 /* of the deadline and Ctrl-C */

/* An offer is a cycle whose child may be shorter than the parent. */
typedef struct {
    float merit;      /* the child's merit, or an estimate of it */
    int32_t is_built; /* whether the child has been built, so that its merit is known */
    int32_t first;    /* the index of the cycle's first city in `offered_cities` */
    int32_t size;     /* the number of its cities */
} offer;

/* This is the state of one crossing. */
typedef struct {
    const mmas_source *source;
    const mmas_edge_counts *counts;
    mmas_member *parent;
    int32_t *offered_cities; /* (2 * cities,): the cities of one offer after another */
    offer *heap;             /* (cities / 2,): the offers, with the largest merit at index 0 */
    int offers;              /* how many offers are in the heap */
    assembly work;           /* the child that was built last */
} crossing;

/* Put an offer into the heap at the index `hole`, or as far below it as its merit requires. */
static void sink(crossing *cross, int hole, offer sinking)
{
    offer *heap = cross->heap;
    for (int below; (below = 2 * hole + 1) < cross->offers; hole = below) {
        below += below + 1 < cross->offers && heap[below + 1].merit > heap[below].merit;
        if (heap[below].merit <= sinking.merit)
            break;
        heap[hole] = heap[below];
    }
    heap[hole] = sinking;
}

/* Take the offer with the largest merit out of the heap. */
static void drop_best_offer(crossing *cross)
{
    cross->offers--;
    sink(cross, 0, cross->heap[cross->offers]);
}

/* Return the merit of a child that gains this much length, and loses this much entropy. */
static float merit_of(const crossing *cross, int64_t gain, double entropy_loss)
{
    if (!cross->counts)
        return (float)gain;
    return (float)(gain / (entropy_loss > LEAST_ENTROPY_LOSS ? entropy_loss : LEAST_ENTROPY_LOSS));
}

/* Return the edge of a cycle from the city at index i to the next. Even edges are the parent's. */
static inline mmas_edge edge_of(const int32_t *cycle, int size, int i)
{
    return (mmas_edge){cycle[i], cycle[i + 1 < size ? i + 1 : 0]};
}

/* Return the merit that a cycle's child would have if it had no loops to join, or 0 if the child is
 * not worth building. */
static float estimated_merit(const crossing *cross, const int32_t *cycle, int size)
{
    const mmas_map *map = &cross->source->map;
    int64_t gain = 0;
    for (int i = 0; i < size; i += 2) {
        const mmas_edge added = edge_of(cycle, size, i + 1);
        gain += mmas_distance(map, cycle[i], cycle[i + 1]);
        gain -= mmas_distance(map, added.from, added.to);
    }
    if (gain < 0 && cross->work.is_thorough)
        return LEAST_MERIT / (float)-gain;
    if (gain <= 0)
        return 0; /* on a grid, the cycles that change no length are too many to build */
    double loss = 0;
    for (int i = 0; cross->counts && i < size; i += 2) {
        loss += mmas_entropy_loss(cross->source, cross->counts, edge_of(cycle, size, i),
                                  edge_of(cycle, size, i + 1));
    }
    return merit_of(cross, gain, loss);
}

/* Return the merit of the child that was built last. */
static float exact_merit(const crossing *cross)
{
    const child_paths *child = &cross->work.child;
    double loss = 0;
    if (cross->counts) {
        difference edges;
        list_difference(cross->parent, cross->source->map.cities, child, &edges);
        for (int i = 0; i < edges.count; i++) {
            loss +=
                mmas_entropy_loss(cross->source, cross->counts, edges.removed[i], edges.added[i]);
        }
    }
    return merit_of(cross, child->gain, loss);
}

/* Fill the heap with the offers among all cycles, and return the number of cycles. */
static int collect_offers(crossing *cross, cycle_finder *finder)
{
    int cycles = 0;
    int stored_cities = 0;
    const int32_t *cycle;
    cross->offers = 0;
    start_finding_cycles(finder);
    for (int size; (size = next_cycle(finder, &cycle)) > 0; cycles++) {
        const float merit = size <= MOST_PATHS ? estimated_merit(cross, cycle, size) : 0;
        if (merit > 0) {
            memcpy(cross->offered_cities + stored_cities, cycle, size * sizeof *cycle);
            cross->heap[cross->offers++] = (offer){merit, 0, stored_cities, size};
            stored_cities += size;
        }
    }
    for (int index = cross->offers / 2 - 1; index >= 0; index--)
        sink(cross, index, cross->heap[index]);
    return cycles;
}

/* Return whether a cycle still alternates. Joining an earlier child's loops may have spoilt it. */
static int still_alternates(const crossing *cross, const int32_t *cycle, int size)
{
    for (int i = 0; i < size; i++) {
        const mmas_edge edge = edge_of(cycle, size, i);
        const int is_in_parent =
            has_edge(cross->parent->place_of, cross->source->map.cities, edge.from, edge.to);
        if (is_in_parent != (i % 2 == 0))
            return 0;
    }
    return 1;
}

/* Build the child of the best offer, and return whether it is the best child that is left. If it is
 * not, its offer sinks to its true merit, or is dropped. */
static int try_best_offer(crossing *cross)
{
    offer best = cross->heap[0];
    const int32_t *cycle = cross->offered_cities + best.first;
    if (!still_alternates(cross, cycle, best.size) ||
        !build_child(&cross->work, cycle, best.size) || cross->work.child.gain <= 0) {
        drop_best_offer(cross);
        return 0;
    }
    if (!best.is_built) {
        best.is_built = 1;
        best.merit = exact_merit(cross);
        sink(cross, 0, best);
        if (cross->heap[0].first != best.first)
            return 0;
    }
    drop_best_offer(cross);
    return 1;
}

/* Let the child that was built last replace the parent. `scratch` has the shape (cities,). */
static void take_child(crossing *cross, int32_t *scratch)
{
    const child_paths *child = &cross->work.child;
    mmas_member *parent = cross->parent;
    for (int path = 0; path < child->count; path++) {
        mmas_set_bit(parent->is_stale, parent->city_at[child->start[path]]);
        mmas_set_bit(parent->is_stale, parent->city_at[child->start[path + 1] - 1]);
    }
    replace_parent(parent, cross->source->map.cities, child, scratch);
}

int64_t mmas_cross(const mmas_source *source, mmas_member *parent, const mmas_member *donor,
                   const mmas_edge_counts *counts, int is_thorough, uint64_t key, int32_t *scratch,
                   mmas_interrupt *interrupt)
{
    const size_t stride = (size_t)source->map.cities + 1;
    cycle_finder finder = {
        .cities = source->map.cities,
        .links = {parent->links, donor->links},
        .stream = (uint32_t)mmas_hash(key) | 1, /* a stream's state must be odd */
        .walk = scratch,
        .step_at = scratch + 2 * stride,
        .unwalked = (uint8_t *)(scratch + 4 * stride),
    };
    crossing cross; /* an initialiser would fill its large arrays with zeros */
    cross.source = source;
    cross.counts = counts;
    cross.parent = parent;
    cross.offered_cities = scratch + 5 * stride;
    cross.heap = (offer *)(scratch + 7 * stride);
    cross.work.source = source;
    cross.work.is_thorough = is_thorough;
    cross.work.city_at = parent->city_at;
    cross.work.place_of = parent->place_of;

    int64_t gain = 0;
    int children_left = 1 + collect_offers(&cross, &finder) / CYCLES_PER_CHILD;
    for (int tries = 1; children_left > 0 && cross.offers > 0; tries++) {
        if (tries % CHILDREN_BETWEEN_CHECKS == 0 && mmas_is_interrupted(interrupt))
            break;
        if (try_best_offer(&cross)) {
            take_child(&cross, finder.walk);
            gain += cross.work.child.gain;
            children_left--;
        }
    }
    return gain;
}
