/* This header builds one child of the crossover, without copying its parent's tour. crossover.h
 * describes the data.
 *
 * A child is a list of paths, as an ant's tour is a list of pieces. Unlike an ant's tour, it may
 * consist of several loops while it is being built, and so its cities have no ranks. */
#pragma once

#include <stdlib.h>
#include <string.h>

#include "crossover.h"

/* A child may cut its parent into this many paths. On thousands of cities, tours differ by cycles
 * of hundreds of edges, and a population that cannot exchange those stalls far from the optimum. */
#define MOST_PATHS 1024

/* The places are divided into at most this many blocks, by which a large loop is searched. */
#define BLOCKS 2048
#define LEAST_SIZE_FOR_BLOCKS 48

/* A child is its parent's tour, cut into paths of consecutive places and joined in another way. The
 * arrays have an entry for each path, in the parent's order. */
typedef struct {
    int64_t gain;  /* how much shorter it is than its parent */
    int32_t count; /* the number of paths */
    /* A path's first place. The path ends where the next starts, and start[count] is `cities`. */
    int32_t start[MOST_PATHS + 1];
    /* The cities outside the path to which the child joins its first and its last place. */
    int32_t below[MOST_PATHS];
    int32_t above[MOST_PATHS];
} child_paths;

/* This is a child that is being built. */
typedef struct {
    const mmas_source *source; /* the distances and the neighbour lists */
    const int32_t *city_at;    /* the parent's tour */
    const int32_t *place_of;
    int is_thorough; /* whether to finish even a child that is longer than its parent */
    child_paths child;
    int32_t loop_of[MOST_PATHS];   /* the loop that each path lies on */
    int32_t loop_size[MOST_PATHS]; /* each loop's cities, or 0 once it has joined another */
    /* For each block of consecutive places, whether any of them lies outside the loop that is being
     * joined. A place's block is its number shifted right by `block_shift`. */
    uint8_t is_block_outside[BLOCKS];
    int block_shift;
} assembly;

/* This is a path of a child, and the direction in which a walk along the child passes it. */
typedef struct {
    int path;
    int is_forwards;
} passage;

/* This joins two loops, by removing a-after_a and b-after_b, and adding a-b and after_a-after_b. */
typedef struct {
    int a, after_a, b, after_b;
    int64_t cost;
} junction;

/* These are the edges in which a child differs from its parent. Both lists have `count` edges. */
typedef struct {
    int count;
    mmas_edge removed[MOST_PATHS];
    mmas_edge added[MOST_PATHS];
} difference;

/* Return whether a tour has the edge between two cities. */
static inline int has_edge(const int32_t *place_of, int cities, int one, int other)
{
    const int places_apart = abs(place_of[one] - place_of[other]);
    return places_apart == 1 || places_apart == cities - 1;
}

/* Return the path that holds a place, by a binary search that has no unpredictable branch. */
static inline int path_at(const child_paths *child, int place)
{
    int first = 0;
    for (int left = child->count; left > 1; left -= left / 2)
        first += child->start[first + left / 2] <= place ? left / 2 : 0;
    return first;
}

/* Return the number of cities on a path. */
static inline int path_size(const child_paths *child, int path)
{
    return child->start[path + 1] - child->start[path];
}

/* Write to `beside` the two cities that the child joins to the city at a place on this path. */
static inline void cities_beside(const child_paths *child, const int32_t *city_at, int path,
                                 int place, int beside[2])
{
    beside[0] = place == child->start[path] ? child->below[path] : city_at[place - 1];
    beside[1] = place + 1 == child->start[path + 1] ? child->above[path] : city_at[place + 1];
}

/* Return the passage that follows another, in a walk along the child. */
static inline passage next_passage(const child_paths *child, const int32_t *city_at,
                                   const int32_t *place_of, passage from)
{
    const int last_place =
        from.is_forwards ? child->start[from.path + 1] - 1 : child->start[from.path];
    const int next_city = from.is_forwards ? child->above[from.path] : child->below[from.path];
    const int place = place_of[next_city];
    const int path = path_at(child, place);
    /* A path of one city has both its ends at one place, so the link back decides. */
    const int enters_below = child->below[path] == city_at[last_place];
    return (passage){path, place == child->start[path] && enters_below};
}

/* Split a path at an edge of the child, unless that edge lies between two paths already. */
static void cut_edge(assembly *work, int one, int other)
{
    child_paths *child = &work->child;
    const int one_place = work->place_of[one];
    const int other_place = work->place_of[other];
    const int higher = one_place > other_place ? one_place : other_place;
    const int path = path_at(child, higher);
    if (abs(one_place - other_place) != 1 || child->start[path] == higher)
        return;

    /* Move this path and all later ones up by one entry, which leaves two copies of this one. */
    const size_t size = (child->count++ - path) * sizeof(int32_t);
    memmove(child->start + path + 1, child->start + path, size + sizeof(int32_t));
    memmove(child->below + path + 1, child->below + path, size);
    memmove(child->above + path + 1, child->above + path, size);
    memmove(work->loop_of + path + 1, work->loop_of + path, size);
    child->start[path + 1] = higher;
    child->above[path] = work->city_at[higher];
    child->below[path + 1] = work->city_at[higher - 1];
}

/* Join `city`, which is at an end of its path, to `new_neighbor` instead of `old_neighbor`. */
static inline void rejoin(assembly *work, int city, int old_neighbor, int new_neighbor)
{
    child_paths *child = &work->child;
    const int place = work->place_of[city];
    const int path = path_at(child, place);
    if (place == child->start[path] && child->below[path] == old_neighbor)
        child->below[path] = new_neighbor;
    else
        child->above[path] = new_neighbor;
}

/* Exchange the edges of an alternating cycle. `cycle`, of shape (size,), has its cities in order,
 * and the edge between the first two is one to remove. */
static void exchange_edges(assembly *work, const int32_t *cycle, int size)
{
    const mmas_map *map = &work->source->map;
    for (int i = 0; i < size; i += 2)
        cut_edge(work, cycle[i], cycle[i + 1]);
    for (int i = 0; i < size; i += 2) {
        const int before = cycle[i ? i - 1 : size - 1];
        const int after = cycle[i + 2 < size ? i + 2 : 0];
        rejoin(work, cycle[i], cycle[i + 1], before);
        rejoin(work, cycle[i + 1], cycle[i], after);
        work->child.gain += mmas_distance(map, cycle[i], cycle[i + 1]);
        work->child.gain -= mmas_distance(map, cycle[i + 1], after);
    }
}

/* Fill in `loop_of` and `loop_size`, and return the number of loops. */
static int find_loops(assembly *work)
{
    const child_paths *child = &work->child;
    int loops = 0;
    for (int path = 0; path < child->count; path++)
        work->loop_of[path] = -1;
    for (int first = 0; first < child->count; first++) {
        if (work->loop_of[first] >= 0)
            continue;
        work->loop_size[loops] = 0;
        for (passage at = {first, 1}; work->loop_of[at.path] < 0;
             at = next_passage(child, work->city_at, work->place_of, at)) {
            work->loop_of[at.path] = loops;
            work->loop_size[loops] += path_size(child, at.path);
        }
        loops++;
    }
    return loops;
}

/* Try the junctions from the city at a place to its neighbours on other loops, and write any that
 * costs less than `best` to it. */
static inline void try_junctions(const assembly *work, int path, int place, junction *best)
{
    const mmas_source *source = work->source;
    const child_paths *child = &work->child;
    const int a = work->city_at[place];
    const mmas_neighbor *list = mmas_search_list(source, a);
    int beside_a[2];
    int64_t a_edges[2] = {-1, -1}; /* measured only once a neighbour on another loop is found */

    for (int i = 0; i < source->search_width; i++) {
        const int b = list[i].city;
        const int64_t a_to_b = list[i].distance;
        const int b_place = work->place_of[b];
        if (child->start[path] <= b_place && b_place < child->start[path + 1])
            continue; /* most neighbours lie on the same path, which needs no search */
        const int b_path = path_at(child, b_place);
        if (work->loop_of[b_path] == work->loop_of[path])
            continue;
        if (a_edges[0] < 0) {
            cities_beside(child, work->city_at, path, place, beside_a);
            a_edges[0] = mmas_distance(&source->map, a, beside_a[0]);
            a_edges[1] = mmas_distance(&source->map, a, beside_a[1]);
        }
        /* The other pair of edges seldom pays for this pair, and later neighbours are further. */
        if (a_to_b - (a_edges[0] > a_edges[1] ? a_edges[0] : a_edges[1]) >= best->cost)
            return;

        int beside_b[2];
        cities_beside(child, work->city_at, b_path, b_place, beside_b);
        for (int b_side = 0; b_side < 2; b_side++) {
            const int after_b = beside_b[b_side];
            const int64_t b_edge = mmas_distance(&source->map, b, after_b);
            for (int a_side = 0; a_side < 2; a_side++) {
                const int after_a = beside_a[a_side];
                const int64_t added = a_to_b + mmas_distance(&source->map, after_a, after_b);
                const int64_t cost = added - a_edges[a_side] - b_edge;
                if (cost < best->cost)
                    *best = (junction){a, after_a, b, after_b, cost};
            }
        }
    }
}

/* Fill `is_block_outside` for a loop. */
static void mark_blocks_outside(assembly *work, int loop)
{
    const child_paths *child = &work->child;
    const int last_place = work->source->map.cities - 1;
    int shift = 0;
    while (last_place >> shift >= BLOCKS)
        shift++;
    work->block_shift = shift;
    memset(work->is_block_outside, 0, (last_place >> shift) + 1);
    for (int path = 0; path < child->count; path++) {
        if (work->loop_of[path] == loop)
            continue;
        const int first_block = child->start[path] >> shift;
        const int last_block = (child->start[path + 1] - 1) >> shift;
        memset(work->is_block_outside + first_block, 1, last_block - first_block + 1);
    }
}

/* Return whether the city at a place may have a neighbour outside the loop whose blocks are marked.
 * On a large loop few cities do, and this rules out the others without a branch for each. */
static inline int may_border_other_loop(const assembly *work, int place)
{
    const mmas_neighbor *list = mmas_search_list(work->source, work->city_at[place]);
    int is_outside = 0;
    for (int i = 0; i < work->source->search_width; i++)
        is_outside |= work->is_block_outside[work->place_of[list[i].city] >> work->block_shift];
    return is_outside;
}

/* Join the smallest of so many loops to another at the least cost, and return 1. Return 0 if
 * there is no junction worth making, or if the child has no room for more paths. */
static int join_smallest_loop(assembly *work, int loops)
{
    child_paths *child = &work->child;
    if (child->count + 2 > MOST_PATHS)
        return 0;
    int smallest = -1;
    for (int loop = 0; loop < loops; loop++) {
        const int size = work->loop_size[loop];
        if (size > 0 && (smallest < 0 || size < work->loop_size[smallest]))
            smallest = loop;
    }

    const int is_large = work->loop_size[smallest] >= LEAST_SIZE_FOR_BLOCKS;
    if (is_large)
        mark_blocks_outside(work, smallest);
    /* A junction that costs the child's whole gain is of use only if a later one saves length. */
    junction best = {.a = -1, .cost = work->is_thorough ? INT64_MAX : child->gain};
    for (int path = 0; path < child->count; path++) {
        if (work->loop_of[path] != smallest)
            continue;
        for (int place = child->start[path]; place < child->start[path + 1]; place++) {
            if (!is_large || may_border_other_loop(work, place))
                try_junctions(work, path, place, &best);
        }
    }
    if (best.a < 0)
        return 0;

    const int other = work->loop_of[path_at(child, work->place_of[best.b])];
    const int32_t cycle[] = {best.after_a, best.a, best.b, best.after_b};
    exchange_edges(work, cycle, 4);
    for (int path = 0; path < child->count; path++)
        work->loop_of[path] = work->loop_of[path] == smallest ? other : work->loop_of[path];
    work->loop_size[other] += work->loop_size[smallest];
    work->loop_size[smallest] = 0;
    return 1;
}

/* Build the child of an alternating cycle, as `exchange_edges` takes it. Return whether the result
 * is a single tour. The cycle may have at most MOST_PATHS cities. */
static int build_child(assembly *work, const int32_t *cycle, int size)
{
    child_paths *child = &work->child;
    const int cities = work->source->map.cities;
    child->gain = 0;
    child->count = 1;
    child->start[0] = 0;
    child->start[1] = cities;
    child->below[0] = work->city_at[cities - 1];
    child->above[0] = work->city_at[0];
    work->loop_of[0] = 0;

    exchange_edges(work, cycle, size);
    const int loops = find_loops(work);
    for (int joined = 1; joined < loops; joined++) {
        if (!join_smallest_loop(work, loops))
            return 0;
    }
    return 1;
}

/* Write to `edges` how a finished child differs from its parent. */
static void list_difference(const mmas_member *parent, int cities, const child_paths *child,
                            difference *edges)
{
    int added = 0;
    edges->count = 0;
    /* The two can differ only at the ends of paths. Even there, a junction may have restored the
     * parent's edge. An added edge is written once, from its city of lower number. */
    for (int path = 0; path < child->count; path++) {
        const int end = child->start[path + 1];
        const int first = parent->city_at[child->start[path]];
        const int last = parent->city_at[end - 1];
        const int next_in_parent = parent->city_at[end < cities ? end : 0];
        int beside[2];
        cities_beside(child, parent->city_at, path, end - 1, beside);
        if (beside[0] != next_in_parent && beside[1] != next_in_parent)
            edges->removed[edges->count++] = (mmas_edge){last, next_in_parent};

        const mmas_edge links[] = {{first, child->below[path]}, {last, child->above[path]}};
        for (const mmas_edge *link = links; link < links + 2; link++) {
            if (link->from < link->to && !has_edge(parent->place_of, cities, link->from, link->to))
                edges->added[added++] = *link;
        }
    }
}

/* Write a finished child's tour over its parent's. `moved`, of shape (cities,), is scratch space.
 *
 * The longest path stays where it is, and the others are written after it in their new order. Most
 * children differ from their parent within one short stretch of the tour, so few cities move. */
static void replace_parent(mmas_member *parent, int cities, const child_paths *child,
                           int32_t *moved)
{
    const int last_path = child->count - 1;
    int longest = 0;
    for (int path = 1; path <= last_path; path++) {
        if (path_size(child, path) > path_size(child, longest))
            longest = path;
    }
    /* The last path and the first count as one, if the edge that wraps round is still there. */
    int first_staying = longest;
    int last_staying = longest;
    if (child->below[0] == parent->city_at[cities - 1] &&
        child->above[last_path] == parent->city_at[0] &&
        path_size(child, 0) + path_size(child, last_path) >= path_size(child, longest)) {
        first_staying = last_path;
        last_staying = 0;
    }

    int count = 0;
    passage at = next_passage(child, parent->city_at, parent->place_of, (passage){last_staying, 1});
    while (at.path != first_staying) {
        const int32_t *path = parent->city_at + child->start[at.path];
        const int size = path_size(child, at.path);
        if (at.is_forwards) {
            memcpy(moved + count, path, size * sizeof *moved);
        } else {
            for (int i = 0; i < size; i++)
                moved[count + i] = path[size - 1 - i];
        }
        count += size;
        at = next_passage(child, parent->city_at, parent->place_of, at);
    }
    for (int i = 0, place = child->start[last_staying + 1]; i < count; i++, place++) {
        place = place < cities ? place : 0;
        parent->city_at[place] = moved[i];
        parent->place_of[moved[i]] = place;
    }
}
