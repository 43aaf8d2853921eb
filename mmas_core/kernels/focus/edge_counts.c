/* This file counts how many tours of a population have each edge, and keeps the tours' links in
 * step with those counts. crossover.h describes the data. */
#include "bits.h"
#include "crossover.h"

/* Return the count of an edge, or NULL if the edge is not counted. */
static inline uint16_t *count_of(const mmas_source *source, const mmas_edge_counts *counts,
                                 mmas_edge edge)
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

double mmas_entropy_loss(const mmas_source *source, const mmas_edge_counts *counts,
                         mmas_edge removed, mmas_edge added)
{
    const uint16_t *removed_count = count_of(source, counts, removed);
    const uint16_t *added_count = count_of(source, counts, added);
    double loss = 0;
    /* An edge that the tour got in this very generation has not been counted yet. */
    if (removed_count && *removed_count > 0)
        loss += counts->added_entropy[*removed_count - 1];
    if (added_count)
        loss -= counts->added_entropy[*added_count];
    return loss;
}

/* Add `change` to the count of each edge from `city` to one of its two `links` that is not among
 * the two `others`. An edge is counted only from its city of lower number.
 *
 * Other threads may change the same count. Sums of whole numbers do not depend on their order, so
 * the result is the same on any number of threads. */
static void recount(const mmas_source *source, mmas_edge_counts *counts, int city,
                    const int32_t *links, const int32_t *others, int change)
{
    for (int side = 0; side < 2; side++) {
        if (links[side] < city || links[side] == others[0] || links[side] == others[1])
            continue;
        uint16_t *count = count_of(source, counts, (mmas_edge){city, links[side]});
        if (count)
            __atomic_fetch_add(count, change, __ATOMIC_RELAXED);
    }
}

void mmas_relink(const mmas_source *source, mmas_member *tour, mmas_edge_counts *counts)
{
    const int cities = source->map.cities;
    for (size_t word = 0; word * MMAS_WORD_BITS < (size_t)cities; word++) {
        while (tour->is_stale[word]) {
            const int city = mmas_take_lowest_bit(tour->is_stale, word);
            const int place = tour->place_of[city];
            const int32_t beside[] = {tour->city_at[place > 0 ? place - 1 : cities - 1],
                                      tour->city_at[place + 1 < cities ? place + 1 : 0]};
            int32_t *links = tour->links + 2 * city;
            if (counts) {
                recount(source, counts, city, links, beside, -1);
                recount(source, counts, city, beside, links, 1);
            }
            links[0] = beside[0];
            links[1] = beside[1];
        }
    }
}
