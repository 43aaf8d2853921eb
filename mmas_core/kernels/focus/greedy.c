/* This file builds a greedy-edge tour. greedy.h describes the public function.
 *
 * Every city starts as a path of its own. The edges to each city's nearest neighbours are tried
 * from the shortest on, and each that joins the ends of two paths is added. The paths that are left
 * are then visited one after another, always going on to the nearest end of an unvisited path. */
#include <string.h>

#include "common/streams.h"
#include "greedy.h"

#define EDGES_PER_CITY 6
#define NO_CITY (-1)
/* In a random tour, an edge counts as longer by up to this many times its length. With less, the
 * tours of a population would share too many of their long edges. */
#define MOST_LENGTHENING 3

/* Edges are sorted by counting, into classes of nearly equal length. A class is the leading bits of
 * the length as a float: its exponent, and so many bits of its mantissa. */
#define CLASS_BITS 8
#define MANTISSA_BITS 23
#define EXPONENT_OF_ONE 127
#define EXPONENTS 36 /* enough for the longest distance, lengthened by the most */
#define CLASSES (EXPONENTS << CLASS_BITS)

/* These are the paths so far. */
typedef struct {
    int32_t (*links)[2]; /* (cities, 2): the cities to which each city is joined, or NO_CITY */
    int32_t *far_end;    /* (cities,): for each end of a path, the path's other end */
} paths;

/* Return the class of the edge from a city to a neighbour. A longer edge has no lower class. */
static inline int class_of(int city, mmas_neighbor neighbor, uint64_t key)
{
    float length = (float)neighbor.distance;
    if (key) {
        /* The share lies in [0, 1), and is the same in both directions of the edge. */
        const uint32_t hash = (uint32_t)mmas_hash(key ^ mmas_edge_number(city, neighbor.city));
        const float share = (float)(hash >> MMAS_DROPPED_BITS) * MMAS_DEVIATE_SCALE;
        length += length * share * MOST_LENGTHENING;
    }
    length += 1; /* so that no exponent is negative */
    uint32_t bits;
    memcpy(&bits, &length, sizeof bits);
    return (int)(bits >> (MANTISSA_BITS - CLASS_BITS)) - (EXPONENT_OF_ONE << CLASS_BITS);
}

/* Write the first `width` edges of each city to `edges`, from the shortest on. An edge is written
 * as its index in the lists of local search. */
static void sort_edges(const mmas_source *source, int width, uint64_t key, int32_t *edges)
{
    const int cities = source->map.cities;
    int32_t next_index[CLASSES + 1] = {0};
    for (int city = 0; city < cities; city++) {
        for (int slot = 0; slot < width; slot++)
            next_index[1 + class_of(city, mmas_search_list(source, city)[slot], key)]++;
    }
    for (int class = 0; class < CLASSES; class++)
        next_index[class + 1] += next_index[class];
    for (int city = 0; city < cities; city++) {
        for (int slot = 0; slot < width; slot++) {
            const int class = class_of(city, mmas_search_list(source, city)[slot], key);
            edges[next_index[class]++] = city * source->search_width + slot;
        }
    }
}

/* Return whether a city is at an end of its path. Its first link is filled first. */
static inline int is_end(paths found, int city)
{
    return found.links[city][1] == NO_CITY;
}

/* Go through `edges`, of shape (count,), and add each that joins two paths. */
static void join_paths(const mmas_source *source, const int32_t *edges, int count, paths found)
{
    for (int city = 0; city < source->map.cities; city++) {
        found.links[city][0] = found.links[city][1] = NO_CITY;
        found.far_end[city] = city;
    }
    for (int i = 0; i < count; i++) {
        const int one = edges[i] / source->search_width;
        if (!is_end(found, one))
            continue;
        const int other = source->search_neighbor[edges[i]].city;
        if (!is_end(found, other) || found.far_end[one] == other)
            continue;
        found.links[one][found.links[one][0] != NO_CITY] = other;
        found.links[other][found.links[other][0] != NO_CITY] = one;
        const int one_far_end = found.far_end[one];
        const int other_far_end = found.far_end[other];
        found.far_end[one_far_end] = other_far_end;
        found.far_end[other_far_end] = one_far_end;
    }
}

/* Return the nearest city that has not been taken out of `ends`. There must be one. */
static int nearest_end(const mmas_map *map, const mmas_tree *ends, int city)
{
    int32_t nearest = NO_CITY;
    if (ends->points) {
        mmas_match match;
        mmas_nearest(ends, city, 1, &match, &nearest);
        return nearest;
    }
    for (int end = 0; end < map->cities; end++) {
        if (ends->is_taken[end])
            continue;
        if (nearest == NO_CITY || mmas_distance(map, city, end) < mmas_distance(map, city, nearest))
            nearest = end;
    }
    return nearest;
}

/* Write the paths to `tour`, starting with the one that ends at `city`. `ends` must hold just the
 * ends of the paths. */
static void visit_paths(const mmas_map *map, paths found, mmas_tree *ends, int city, int32_t *tour)
{
    int written = 0;
    for (;;) {
        const int far_end = found.far_end[city];
        mmas_take_node(ends, city);
        if (far_end != city)
            mmas_take_node(ends, far_end);
        for (int previous = NO_CITY; city != NO_CITY;) {
            const int next = found.links[city][found.links[city][0] == previous];
            tour[written++] = city;
            previous = city;
            city = next;
        }
        if (written == map->cities)
            return;
        city = nearest_end(map, ends, far_end);
    }
}

int64_t mmas_greedy_edge_tour(const mmas_source *source, const mmas_tree *tree, uint64_t key,
                              int32_t *tour, int32_t *scratch)
{
    const size_t cities = source->map.cities;
    const int width = source->search_width < EDGES_PER_CITY ? source->search_width : EDGES_PER_CITY;
    const paths found = {.links = (int32_t(*)[2])scratch, .far_end = scratch + 2 * cities};
    int32_t *edges = scratch + 3 * cities;
    sort_edges(source, width, key, edges);
    join_paths(source, edges, cities * width, found);

    /* This copy of the tree has marks of its own, in the space that the edges no longer need. */
    mmas_tree ends = tree ? *tree : (mmas_tree){.count = cities};
    ends.remaining = edges;
    ends.is_taken = (uint8_t *)(edges + cities);
    for (size_t city = 0; city < cities; city++)
        ends.is_taken[city] = !is_end(found, city);
    mmas_count_remaining(&ends);

    int first_city = mmas_first_city(key, cities);
    while (!is_end(found, first_city))
        first_city = (first_city + 1) % cities;
    visit_paths(&source->map, found, &ends, first_city, tour);

    int64_t length = mmas_distance(&source->map, tour[cities - 1], tour[0]);
    for (size_t place = 1; place < cities; place++)
        length += mmas_distance(&source->map, tour[place - 1], tour[place]);
    return length;
}
