/* This file merges the ants' changes into the source tour of the kernel `focused`. focus.h
 * describes the data.
 *
 * A change removes some edges of the source tour and adds others. All ants started from the same
 * tour, so one change may spoil another: an edge to remove may have gone, or the result may fall
 * into several cycles. The changes are therefore tried one after another, and a spoilt one is
 * skipped.
 *
 * Trying a change on the whole tour would cost time in proportion to the cities. So the changes are
 * tried on a ring, which is the tour with only those cities that some change touches. The final
 * ring gives a plan, from which the threads then write the whole tour. */
#include "bits.h"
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

/* Write to `plan` the stretches of the source tour that pass the touched cities in the ring's
 * order. `original_next`, of shape (cities,), holds the city that followed each touched city on the
 * ring before any change. */
static void plan_tour(const city_ring *ring, const int32_t *original_next,
                      const mmas_source *source, mmas_plan *plan)
{
    const int cities = source->map.cities;
    int new_place = 0;
    /* Two cities that were neighbours on the original ring still have the same path between them,
     * which is read forwards or backwards. Any other two are joined by an added edge, and their
     * stretch is only the first of them. */
    for (int i = 0; i < ring->size; i++) {
        const int from = ring->city_at[i];
        const int to = ring->city_at[i + 1 < ring->size ? i + 1 : 0];
        const int old_place = source->place_of[from];
        int direction = 1;
        int size = 1;
        if (original_next[from] == to || original_next[to] == from) {
            direction = original_next[from] == to ? 1 : -1;
            size = direction * (source->place_of[to] - old_place);
            size += size < 0 ? cities : 0;
        }
        plan->stretches[i] = (mmas_stretch){new_place, old_place, direction};
        new_place += size;
    }
    plan->count = ring->size;
}

/* Build the ring, try each change on it, and plan the new source tour. */
void mmas_merge(mmas_source *source, mmas_change *changes, int count, mmas_plan *plan,
                int32_t *scratch)
{
    const size_t cities = source->map.cities;
    city_ring ring = {
        .size = 0, .city_at = scratch, .place_of = scratch + cities, .spare = scratch + 2 * cities};
    int32_t *original_next = scratch + 3 * cities;
    /* This has one bit for each place in the source tour. */
    uint32_t *is_touched = (uint32_t *)scratch + 4 * cities;
    plan->count = 0;

    /* Mark the ends of every removed edge. The added edges have the same cities at their ends. */
    for (mmas_change *change = changes; change < changes + count; change++) {
        change->is_merged = 0;
        for (int i = 0; i < change->count; i++) {
            mmas_set_bit(is_touched, source->place_of[change->removed[i].from]);
            mmas_set_bit(is_touched, source->place_of[change->removed[i].to]);
        }
    }

    /* Put the marked cities on the ring in the tour's order. Clear the marks for the next call. */
    for (size_t word = 0; word * MMAS_WORD_BITS < cities; word++) {
        while (is_touched[word])
            ring.city_at[ring.size++] = source->city_at[mmas_take_lowest_bit(is_touched, word)];
    }
    if (ring.size == 0)
        return;
    for (int i = 0; i < ring.size; i++) {
        ring.place_of[ring.city_at[i]] = i;
        original_next[ring.city_at[i]] = ring.city_at[i + 1 < ring.size ? i + 1 : 0];
    }

    for (mmas_change *change = changes; change < changes + count; change++) {
        if (change->count) {
            change->is_merged = try_change(&ring, change);
            if (change->is_merged)
                source->length -= change->gain;
        }
    }
    plan_tour(&ring, original_next, source, plan);
}

void mmas_follow_plan(const mmas_plan *plan, const mmas_source *source, int first_place,
                      int end_place, int32_t *city_at)
{
    const int cities = source->map.cities;
    /* Find the stretch that holds the first place, by binary search. */
    int index = 0;
    for (int left = plan->count; left > 1; left -= left / 2)
        index += plan->stretches[index + left / 2].new_place <= first_place ? left / 2 : 0;

    for (int place = first_place; place < end_place; index++) {
        const mmas_stretch stretch = plan->stretches[index];
        const int is_last = index + 1 == plan->count;
        const int stretch_end = is_last ? cities : plan->stretches[index + 1].new_place;
        for (; place < stretch_end && place < end_place; place++) {
            int old_place = stretch.old_place + stretch.direction * (place - stretch.new_place);
            if (old_place >= cities)
                old_place -= cities;
            else if (old_place < 0)
                old_place += cities;
            city_at[place] = source->city_at[old_place];
        }
    }
}
