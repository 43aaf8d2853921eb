/* Ants work on the same source tour, so one's change may spoil another's. The changes are tried on
 * a ring of only the cities that they touch, from which the whole tour is then written once. */
#include <string.h>

#include "focus.h"

typedef struct {
    int size;
    int32_t *city_at, *place_of, *spare;
} ring;

/* The places after which the removed edges lie, in order. False if one of them has gone. */
static int find_cuts(const ring *r, const mmas_change *change, int *cuts)
{
    for (int i = 0; i < change->count; i++) {
        const int a = r->place_of[change->removed[i].from], b = r->place_of[change->removed[i].to];
        const int cut = (a + 1) % r->size == b ? a : (b + 1) % r->size == a ? b : -1;
        if (cut < 0)
            return 0;
        int at = i;
        for (; at > 0 && cuts[at - 1] > cut; at--)
            cuts[at] = cuts[at - 1];
        cuts[at] = cut;
    }
    return 1;
}

static int claim_end(int *places, int place)
{
    int end = 0;
    while (places[end] != place)
        end++;
    places[end] = -1;
    return end;
}

/* Path i follows cut i. Its first end is 2i and its last 2i + 1. */
static int try_change(ring *r, const mmas_change *change)
{
    int cuts[MMAS_MOST_PIECES + 1], ends[2 * MMAS_MOST_PIECES], partner[2 * MMAS_MOST_PIECES];
    const int count = change->count;
    if (!find_cuts(r, change, cuts))
        return 0;
    cuts[count] = cuts[0] + r->size;
    int longest = 0;
    for (int i = 0; i < count; i++) {
        ends[2 * i] = (cuts[i] + 1) % r->size, ends[2 * i + 1] = cuts[i + 1] % r->size;
        if (cuts[i + 1] - cuts[i] > cuts[longest + 1] - cuts[longest])
            longest = i;
    }
    for (int i = 0; i < count; i++) {
        const int one = claim_end(ends, r->place_of[change->added[i].from]);
        const int other = claim_end(ends, r->place_of[change->added[i].to]);
        partner[one] = other, partner[other] = one;
    }
    int paths = 1, moved = 0;
    for (int end = partner[2 * longest + 1]; end != 2 * longest; end = partner[end ^ 1])
        paths++;
    if (paths < count)
        return 0;
    for (int end = partner[2 * longest + 1]; end != 2 * longest; end = partner[end ^ 1]) {
        const int first = cuts[end / 2] + 1, last = cuts[end / 2 + 1];
        for (int step = 0; step <= last - first; step++) {
            const int place = end % 2 ? last - step : first + step;
            r->spare[moved++] = r->city_at[place < r->size ? place : place - r->size];
        }
    }
    for (int i = 0, place = cuts[longest + 1] % r->size; i < moved; i++) {
        place = place + 1 < r->size ? place + 1 : 0;
        r->city_at[place] = r->spare[i], r->place_of[r->spare[i]] = place;
    }
    return 1;
}

/* Two cities that were neighbours on the first ring still have the same path between them. */
static void write_tour(const ring *r, const int32_t *first_next, mmas_source *source, int32_t *tour)
{
    const int cities = source->map.cities;
    int written = 0;
    for (int i = 0; i < r->size; i++) {
        const int from = r->city_at[i], to = r->city_at[i + 1 < r->size ? i + 1 : 0];
        const int way = first_next[from] == to ? 1 : first_next[to] == from ? -1 : 0;
        const int end = source->place_of[way ? to : from];
        int place = source->place_of[from];
        do {
            tour[written++] = source->city_at[place];
            place += way;
            place = place == cities ? 0 : place < 0 ? cities - 1 : place;
        } while (place != end);
    }
    memcpy(source->city_at, tour, cities * sizeof(int32_t));
    for (int place = 0; place < cities; place++)
        source->place_of[tour[place]] = place;
}

void mmas_merge(mmas_source *source, mmas_change *changes, int count, int32_t *scratch)
{
    const size_t cities = source->map.cities;
    ring r = {0, scratch, scratch + cities, scratch + 2 * cities};
    int32_t *first_next = scratch + 3 * cities, *is_touched = scratch + 4 * cities;
    int is_any = 0;
    for (mmas_change *change = changes; change < changes + count; change++) {
        change->is_merged = 0, is_any |= change->count;
        for (int i = 0; i < change->count; i++) {
            is_touched[source->place_of[change->removed[i].from]] = 1;
            is_touched[source->place_of[change->removed[i].to]] = 1;
        }
    }
    if (!is_any)
        return;
    for (size_t place = 0; place < cities; place++)
        if (is_touched[place])
            is_touched[place] = 0, r.city_at[r.size++] = source->city_at[place];
    for (int i = 0; i < r.size; i++)
        r.place_of[r.city_at[i]] = i, first_next[r.city_at[i]] = r.city_at[(i + 1) % r.size];
    for (mmas_change *change = changes; change < changes + count; change++)
        if (change->count && (change->is_merged = try_change(&r, change)))
            source->length -= change->gain;
    write_tour(&r, first_next, source, r.spare);
}
