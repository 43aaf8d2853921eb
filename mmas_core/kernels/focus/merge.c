/* This file merges the ants' changes into the source tour of the kernel `focused`. focus.h
 * describes the data.
 *
 * A change removes some edges of the source tour and adds others. All ants started from the same
 * tour, so one change may spoil another: an edge to remove may have gone, or the result may fall
 * into several cycles. The changes are therefore tried one after another, and a spoilt one is
 * skipped.
 *
 * Trying a change on the whole tour would cost time in proportion to the cities. So the changes are
 * tried on a ring, which is the tour with only those cities that some change touches. The whole
 * tour is then written once, from the final ring. */
#include <string.h>

#include "focus.h"

/* A ring is a tour of the touched cities. In this struct, a place is an index into the ring. */
typedef struct {
    int size;          /* the number of cities on the ring */
    int32_t *city_at;  /* (size,): the city at each place */
    int32_t *place_of; /* (cities,): the place of each city that is on the ring */
    int32_t *spare;    /* (cities,): scratch space for cities that are being moved */
} city_ring;

/* Write to `cuts`, of shape (change->count,), the places after which the change's removed edges
 * lie, in rising order. Return 0 if one of those edges is no longer on the ring, and else 1. */
static int find_cuts(const city_ring *ring, const mmas_change *change, int *cuts)
{
    for (int i = 0; i < change->count; i++) {
        const int a = ring->place_of[change->removed[i].from];
        const int b = ring->place_of[change->removed[i].to];
        int cut = -1;
        if ((a + 1) % ring->size == b)
            cut = a;
        else if ((b + 1) % ring->size == a)
            cut = b;
        if (cut < 0)
            return 0;
        /* A change has few edges, so an insertion sort is enough. */
        int index = i;
        for (; index > 0 && cuts[index - 1] > cut; index--)
            cuts[index] = cuts[index - 1];
        cuts[index] = cut;
    }
    return 1;
}

/* Return the number of a path's end that lies at `place`, and strike that end out of `end_places`.
 * A path of one city has both ends at one place, and the next call then finds its other end. */
static int claim_end(int *end_places, int place)
{
    int end = 0;
    while (end_places[end] != place)
        end++;
    end_places[end] = -1;
    return end;
}

/* Make a change on the ring and return 1, or return 0 if the change is spoilt.
 *
 * The removed edges cut the ring into paths, and path i follows cut i. Its first end has the number
 * 2 * i, and its last end 2 * i + 1. So end / 2 is an end's path, and end ^ 1 is the other end of
 * that path. The added edges join the ends in pairs. */
static int try_change(city_ring *ring, const mmas_change *change)
{
    int cuts[MMAS_MOST_PIECES + 1];
    int end_places[2 * MMAS_MOST_PIECES];
    int partner[2 * MMAS_MOST_PIECES]; /* the end to which an added edge joins each end */
    const int count = change->count;
    if (!find_cuts(ring, change, cuts))
        return 0;
    cuts[count] = cuts[0] + ring->size; /* the last path wraps round to the first cut */

    /* Find the ends of the paths. The longest path will stay where it is, so that the fewest cities
     * move. */
    int longest = 0;
    for (int i = 0; i < count; i++) {
        end_places[2 * i] = (cuts[i] + 1) % ring->size;
        end_places[2 * i + 1] = cuts[i + 1] % ring->size;
        if (cuts[i + 1] - cuts[i] > cuts[longest + 1] - cuts[longest])
            longest = i;
    }
    /* Pair the ends that each added edge joins. */
    for (int i = 0; i < count; i++) {
        const int one = claim_end(end_places, ring->place_of[change->added[i].from]);
        const int other = claim_end(end_places, ring->place_of[change->added[i].to]);
        partner[one] = other;
        partner[other] = one;
    }

    /* Follow the new edges from the longest path until they lead back to it. The result is a single
     * tour only if that cycle passes through every path. */
    int paths = 1;
    int moved = 0;
    for (int end = partner[2 * longest + 1]; end != 2 * longest; end = partner[end ^ 1])
        paths++;
    if (paths < count)
        return 0;

    /* Follow the cycle again, and collect the cities of the other paths in their new order. A path
     * that is entered at its last end, which has an odd number, is read backwards. */
    for (int end = partner[2 * longest + 1]; end != 2 * longest; end = partner[end ^ 1]) {
        const int first = cuts[end / 2] + 1;
        const int last = cuts[end / 2 + 1];
        for (int step = 0; step <= last - first; step++) {
            const int place = end % 2 ? last - step : first + step;
            ring->spare[moved++] = ring->city_at[place < ring->size ? place : place - ring->size];
        }
    }
    /* Put those cities back on the ring, after the longest path. */
    for (int i = 0, place = cuts[longest + 1] % ring->size; i < moved; i++) {
        place = place + 1 < ring->size ? place + 1 : 0;
        ring->city_at[place] = ring->spare[i];
        ring->place_of[ring->spare[i]] = place;
    }
    return 1;
}

/* Rewrite the source tour so that it passes the touched cities in the ring's order.
 * `original_next`, of shape (cities,), holds the city that followed each touched city on the ring
 * before any change. `tour`, of the same shape, is scratch space. */
static void write_tour(const city_ring *ring, const int32_t *original_next, mmas_source *source,
                       int32_t *tour)
{
    const int cities = source->map.cities;
    int written = 0;
    /* Two cities that were neighbours on the original ring still have the same path between them,
     * which is copied forwards (direction 1) or backwards (-1). Any other two are joined by an
     * added edge (0), and only the first of them is written. */
    for (int i = 0; i < ring->size; i++) {
        const int from = ring->city_at[i];
        const int to = ring->city_at[i + 1 < ring->size ? i + 1 : 0];
        int direction = 0;
        if (original_next[from] == to)
            direction = 1;
        else if (original_next[to] == from)
            direction = -1;
        const int end = source->place_of[direction ? to : from];
        int place = source->place_of[from];
        do {
            tour[written++] = source->city_at[place];
            place += direction;
            if (place == cities)
                place = 0;
            else if (place < 0)
                place = cities - 1;
        } while (place != end);
    }
    memcpy(source->city_at, tour, cities * sizeof(int32_t));
    for (int place = 0; place < cities; place++)
        source->place_of[tour[place]] = place;
}

/* Build the ring, try each change on it, and write the new source tour. */
void mmas_merge(mmas_source *source, mmas_change *changes, int count, int32_t *scratch)
{
    const size_t cities = source->map.cities;
    city_ring ring = {
        .size = 0, .city_at = scratch, .place_of = scratch + cities, .spare = scratch + 2 * cities};
    int32_t *original_next = scratch + 3 * cities;
    int32_t *is_touched = scratch + 4 * cities; /* by place in the source tour */

    /* Mark the ends of every removed edge. The added edges have the same cities at their ends. */
    int has_any_change = 0;
    for (mmas_change *change = changes; change < changes + count; change++) {
        change->is_merged = 0;
        has_any_change |= change->count;
        for (int i = 0; i < change->count; i++) {
            is_touched[source->place_of[change->removed[i].from]] = 1;
            is_touched[source->place_of[change->removed[i].to]] = 1;
        }
    }
    if (!has_any_change)
        return;

    /* Put the marked cities on the ring in the tour's order. Clear the marks for the next call. */
    for (size_t place = 0; place < cities; place++) {
        if (is_touched[place]) {
            is_touched[place] = 0;
            ring.city_at[ring.size++] = source->city_at[place];
        }
    }
    for (int i = 0; i < ring.size; i++) {
        ring.place_of[ring.city_at[i]] = i;
        original_next[ring.city_at[i]] = ring.city_at[(i + 1) % ring.size];
    }

    for (mmas_change *change = changes; change < changes + count; change++) {
        if (change->count) {
            change->is_merged = try_change(&ring, change);
            if (change->is_merged)
                source->length -= change->gain;
        }
    }
    write_tour(&ring, original_next, source, ring.spare);
}
