/* This header describes the data of the crossover with which the kernel `focused` merges tours. It
 * follows Nagata and Kobayashi's edge assembly crossover (EAX), with one alternating cycle for a
 * child. docs/kernels.md explains the method at more length.
 *
 * One tour, the parent, takes edges from another, the donor. An alternating cycle is a closed walk
 * that goes by turns along an edge that only the parent has and one that only the donor has. A
 * child is the parent with the cycle's edges exchanged. That may split the tour into several loops,
 * which are then joined at the least cost. The best few children replace the parent in turn.
 *
 * cycles.h finds the cycles, child.h builds a child, and crossover.c chooses among the children.
 * edge_counts.c counts the population's edges, and population.pyx owns the memory. */
#pragma once

#include "focus.h"

/* This is one tour of a population. A place is an index into the tour.
 *
 * The tour is stored twice. A crossing changes only the parent's places, and reads only the donor's
 * links. So all tours can be crossed at once, and each sees its donor as it was before. */
typedef struct {
    int32_t *city_at;   /* (cities,): the city at each place */
    int32_t *place_of;  /* (cities,): the place of each city */
    int32_t *links;     /* (cities, 2): the two cities beside each city, or -1 in a new tour */
    uint32_t *is_stale; /* one bit for each city: whether its links may be out of date */
} mmas_member;

/* These count how many tours of a population have each edge. An edge is counted in the ants' list
 * of its city of lower number, or else of its other city. An edge on neither list has no count. */
typedef struct {
    uint16_t *count; /* (cities, source->width): laid out as source->neighbor is */
    /* (tours + 1,): by an edge's count, what one more tour with that edge adds to the entropy */
    const double *added_entropy;
} mmas_edge_counts;

/* mmas_cross needs this many arrays of shape (cities + 1,) as scratch space. */
#define MMAS_CROSSOVER_ARRAYS 9

/* Replace a parent by its best few children with a donor, and return by how much it became shorter.
 * All random choices follow from `key`. An interrupt ends this early, with a valid tour.
 *
 * With `counts` NULL, the best child is the shortest. Otherwise it is the one that gains the most
 * length for the entropy that it costs, which keeps rare edges in the population for longer. A
 * thorough crossing finds some children that another misses, and takes longer. */
int64_t mmas_cross(const mmas_source *source, mmas_member *parent, const mmas_member *donor,
                   const mmas_edge_counts *counts, int is_thorough, uint64_t key, int32_t *scratch,
                   mmas_interrupt *interrupt);

/* Return how much the population's entropy would fall if one tour lost the edge `removed`, and got
 * the edge `added`. */
double mmas_entropy_loss(const mmas_source *source, const mmas_edge_counts *counts,
                         mmas_edge removed, mmas_edge added);

/* Bring a tour's stale links up to date, and with them the counts, unless `counts` is NULL. Threads
 * may do this for different tours at once. */
void mmas_relink(const mmas_source *source, mmas_member *tour, mmas_edge_counts *counts);
