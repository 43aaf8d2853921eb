/* This file finds the alternating cycles of two tours, and chooses among their children.
 * crossover.h describes the method and the data.
 *
 * The cycles are not all listed first, which would cost time in proportion to the cities. A sweep
 * starts at a random city, walks from each city at which the tours differ, and ends once it has
 * tried enough children. Cities are numbered in a spatial order, so those children lie near each
 * other. */
#include "child.h"
#include "common/streams.h"

#define CHILDREN_PER_CROSSING 30
/* A child that costs less entropy than this is rated as if it cost this much. */
#define LEAST_ENTROPY_LOSS 1e-9

enum { PARENT, DONOR };

/* This is the state of one crossing. */
typedef struct {
    const mmas_member *tours[2]; /* the parent and the donor */
    const mmas_edge_counts *counts;
    int cities;
    uint32_t stream;
    int children;      /* the children that have been tried */
    mmas_child *best;  /* the best of them */
    double best_merit; /* its merit, which is 0 while there is none */

    /* The walk that has not yet closed. From an even step it follows the parent, and from an odd
     * step the donor. */
    int32_t *walk;       /* (2 * cities + 1,): the city at each step */
    int32_t *step_at[2]; /* (cities,) each: 1 + the even or odd step at a city, or else 0 */
    /* (cities,): four bits for each city, which say which of its edges have been walked. They are
     * for the edges before and after it in the parent, and then in the donor. */
    int32_t *walked;
    int32_t *marked; /* (cities,): the cities that have any such bit */
    int marked_count;
    assembly work;
} crossing;

/* Return the city after another in a tour, or the city before it. */
static inline int city_beside(const mmas_member *tour, int cities, int city, int is_after)
{
    const int place = tour->place_of[city] + (is_after ? 1 : -1);
    return tour->city_at[place < 0 ? cities - 1 : place == cities ? 0 : place];
}

/* Return the count of an edge, or NULL if the edge is not counted. */
static uint16_t *count_of(const mmas_source *source, const mmas_edge_counts *counts, mmas_edge edge)
{
    const int lower = edge.from < edge.to ? edge.from : edge.to;
    const int ends[] = {lower, edge.from + edge.to - lower};
    for (int end = 0; end < 2; end++) {
        const size_t list = (size_t)ends[end] * source->width;
        for (int slot = 0; slot < source->width; slot++) {
            if (source->neighbor[list + slot] == ends[!end])
                return counts->count + list + slot;
        }
    }
    return NULL;
}

/* Return how much the population's entropy would fall if the child replaced its parent. */
static double entropy_loss(const crossing *cross, const mmas_child *child)
{
    const double *entropy = cross->counts->entropy;
    difference edges;
    list_difference(cross->tours[PARENT], cross->cities, child, &edges);
    double loss = 0;
    for (int i = 0; i < edges.count; i++) {
        const uint16_t *removed = count_of(cross->work.source, cross->counts, edges.removed[i]);
        const uint16_t *added = count_of(cross->work.source, cross->counts, edges.added[i]);
        if (removed)
            loss += entropy[*removed] - entropy[*removed - 1];
        if (added)
            loss += entropy[*added] - entropy[*added + 1];
    }
    return loss;
}

/* Build the child of an alternating cycle, and keep it if it is the best so far. */
static void try_child(crossing *cross, const int32_t *cycle, int size)
{
    const mmas_child *child = &cross->work.child;
    if (size > MMAS_MOST_PATHS)
        return;
    cross->children++;
    if (!build_child(&cross->work, cycle, size) || child->gain <= 0)
        return;
    double merit = (double)child->gain;
    if (cross->counts)
        merit /= fmax(entropy_loss(cross, child), LEAST_ENTROPY_LOSS);
    if (merit > cross->best_merit) {
        cross->best_merit = merit;
        copy_child(cross->best, child);
    }
}

/* Note that one of a city's edges has been walked. */
static inline void mark_walked(crossing *cross, int city, int bit)
{
    if (!cross->walked[city])
        cross->marked[cross->marked_count++] = city;
    cross->walked[city] |= 1 << bit;
}

/* Walk from a city along a random edge that only this tour has, and that has not been walked.
 * Return the city at its other end, or -1 if there is no such edge. */
static int walk_edge(crossing *cross, int tour, int city)
{
    const int first_side = mmas_deviate(&cross->stream) < 0.5f;
    for (int tried = 0; tried < 2; tried++) {
        const int is_after = first_side ^ tried;
        const int next = city_beside(cross->tours[tour], cross->cities, city, is_after);
        const int is_walked = cross->walked[city] >> (2 * tour + is_after) & 1;
        if (!is_walked && !has_edge(cross->tours[!tour]->place_of, cross->cities, city, next)) {
            mark_walked(cross, city, 2 * tour + is_after);
            mark_walked(cross, next, 2 * tour + !is_after);
            return next;
        }
    }
    return -1;
}

/* Walk from a city until no edge is left there, or enough children have been tried.
 *
 * A city has as many edges that only the parent has as edges that only the donor has. So the walk
 * can end only where it began. Whenever it returns to a city after an even number of steps, those
 * steps are an alternating cycle, which is tried and then taken off the walk. */
static void walk_from(crossing *cross, int first_city)
{
    int32_t *walk = cross->walk;
    int step = 0;
    walk[0] = first_city;
    cross->step_at[0][first_city] = 1;
    while (cross->children < CHILDREN_PER_CROSSING) {
        const int city = walk_edge(cross, step % 2, walk[step]);
        if (city < 0)
            break;
        walk[++step] = city;
        const int earlier_step = cross->step_at[step % 2][city] - 1;
        if (earlier_step < 0) {
            cross->step_at[step % 2][city] = step + 1;
            continue;
        }
        for (int between = earlier_step + 1; between < step; between++)
            cross->step_at[between % 2][walk[between]] = 0;
        /* The cycle must be listed from an even step, so that it starts with a parent's edge. */
        try_child(cross, walk + earlier_step + earlier_step % 2, step - earlier_step);
        step = earlier_step;
    }
    for (; step >= 0; step--)
        cross->step_at[step % 2][walk[step]] = 0;
}

void mmas_cross(const mmas_source *source, const mmas_member *parent, const mmas_member *donor,
                const mmas_edge_counts *counts, uint64_t key, mmas_child *best, int32_t *scratch)
{
    const int cities = source->map.cities;
    const size_t stride = (size_t)cities + 1;
    crossing cross; /* an initialiser would fill its large arrays with zeros */
    cross.tours[PARENT] = parent;
    cross.tours[DONOR] = donor;
    cross.counts = counts;
    cross.cities = cities;
    cross.stream = (uint32_t)mmas_hash(key) | 1; /* a stream's state must be odd */
    cross.children = 0;
    cross.best = best;
    cross.best_merit = 0;
    cross.walk = scratch;
    cross.step_at[0] = scratch + 2 * stride;
    cross.step_at[1] = scratch + 3 * stride;
    cross.walked = scratch + 4 * stride;
    cross.marked = scratch + 5 * stride;
    cross.marked_count = 0;
    cross.work.source = source;
    cross.work.city_at = parent->city_at;
    cross.work.place_of = parent->place_of;
    best->count = 0;

    int city = mmas_first_city(key, cities);
    for (int swept = 0; swept < cities && cross.children < CHILDREN_PER_CROSSING; swept++) {
        const int before = city_beside(parent, cities, city, 0);
        const int after = city_beside(parent, cities, city, 1);
        if (!has_edge(donor->place_of, cities, city, before) ||
            !has_edge(donor->place_of, cities, city, after))
            walk_from(&cross, city);
        city = city + 1 < cities ? city + 1 : 0;
    }
    for (int i = 0; i < cross.marked_count; i++)
        cross.walked[cross.marked[i]] = 0;
}

/* Add `change` to the count of an edge, if that edge is counted. */
static void recount(const mmas_source *source, mmas_edge_counts *counts, mmas_edge edge, int change)
{
    uint16_t *count = count_of(source, counts, edge);
    if (count)
        *count += change;
}

void mmas_count_tour(const mmas_source *source, const mmas_member *tour, mmas_edge_counts *counts)
{
    const int cities = source->map.cities;
    for (int city = 0; city < cities; city++)
        recount(source, counts, (mmas_edge){city, city_beside(tour, cities, city, 1)}, 1);
}

void mmas_count_child(const mmas_source *source, const mmas_member *parent, const mmas_child *child,
                      mmas_edge_counts *counts)
{
    difference edges;
    list_difference(parent, source->map.cities, child, &edges);
    for (int i = 0; i < edges.count; i++) {
        recount(source, counts, edges.removed[i], -1);
        recount(source, counts, edges.added[i], 1);
    }
}

void mmas_replace_parent(int cities, mmas_member *parent, const mmas_child *child, int32_t *scratch)
{
    int32_t *tour = scratch; /* this is the space of the walk, which need not stay zero */
    passage at = {0, 1};
    for (int written = 0; written < cities;) {
        const int32_t *path = parent->city_at + child->start[at.path];
        const int size = child->start[at.path + 1] - child->start[at.path];
        if (at.is_forwards) {
            memcpy(tour + written, path, size * sizeof *tour);
        } else {
            for (int i = 0; i < size; i++)
                tour[written + i] = path[size - 1 - i];
        }
        written += size;
        at = next_passage(child, parent->city_at, parent->place_of, at);
    }
    for (int place = 0; place < cities; place++) {
        if (parent->city_at[place] != tour[place]) {
            parent->city_at[place] = tour[place];
            parent->place_of[tour[place]] = place;
        }
    }
}
