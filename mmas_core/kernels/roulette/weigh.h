/* This header updates the weights of the kernel `proportional`, copies them into the lists, and
 * works out the safe ranges along the guide. roulette.h describes the data. The file that includes
 * it defines what choices.h asks for. */
#pragma once

#include "common/update.h"
#include "roulette.h"

/* A safe range is narrowed by this at each end, which is far more than a spin's rounding errors. */
#define SAFETY_MARGIN 1e-5f
#define NO_RANK (-1)

/* This is one of a city's two edges on the guide, as its list has it. */
typedef struct {
    int rank;     /* NO_RANK if the edge is not on the list */
    float weight;
    float before; /* the total weight of the lower ranks, without the guide's other edge */
    float after;  /* likewise of the higher ranks */
} guide_edge;

/* Write the safe range of one step along the guide, for an ant that has visited the city behind it.
 *
 * Let w be the weight of the step. Let B and A be the weights that come before and after it on the
 * wheel, of cities that are open. The wheel stops at the step for deviates from B / (B + w + A) to
 * (B + w) / (B + w + A). The first is largest if A is 0 and all of B is open. The second is
 * smallest if B is 0 and all of A is open. */
MMAS_INLINE void write_step(const mmas_guide_way *way, int index, guide_edge edge,
                            const mmas_edge *edges)
{
    if (edge.rank == NO_RANK) {
        way->safe_from[index] = 1;
        way->safe_to[index] = 0;
        way->step_length[index] = 0;
        return;
    }
    way->safe_from[index] = edge.before / (edge.before + edge.weight) + SAFETY_MARGIN;
    way->safe_to[index] = edge.weight / (edge.weight + edge.after) - SAFETY_MARGIN;
    way->step_length[index] = edges[edge.rank].distance;
}

/* Fill one city's list from its row of weights, and write its two steps along the guide. */
MMAS_INLINE void update_list(const mmas_roulette *roulette, int blocks, int city)
{
    const int cities = roulette->map.cities;
    const float *row = roulette->matrices.weights + city * roulette->matrices.stride;
    const mmas_edge *edges = roulette->edges + (size_t)city * (roulette->neighbors + 1);
    float *slot_weight = roulette->slot_weight + (size_t)city * blocks * LANES;
    const int place = roulette->place_of[city];
    const uint16_t *guide = roulette->ways[MMAS_FORWARDS].city;
    const int previous = guide[place - 1];
    const int next = guide[place + 1];

    /* The guide's two edges cut the list into three parts, whose weights are added up apart. */
    guide_edge met[2] = {{.rank = NO_RANK}, {.rank = NO_RANK}};
    float parts[3] = {0, 0, 0};
    int edges_met = 0;
    float part = 0;
    for (int rank = 0; rank < roulette->neighbors; rank++) {
        const int neighbor = edges[rank].city;
        const float weight = row[neighbor];
        slot_weight[rank % blocks * LANES + rank / blocks] = weight;
        if (neighbor == previous || neighbor == next) {
            met[edges_met] = (guide_edge){.rank = rank, .weight = weight};
            parts[edges_met++] = part;
            part = 0;
        } else {
            part += weight;
        }
    }
    parts[edges_met] = part;
    met[0].before = parts[0];
    met[0].after = parts[1] + parts[2];
    met[1].before = parts[0] + parts[1];
    met[1].after = parts[2];

    const int is_next_first = edges_met > 0 && edges[met[0].rank].city == next;
    write_step(&roulette->ways[MMAS_FORWARDS], place, met[!is_next_first], edges);
    write_step(&roulette->ways[MMAS_BACKWARDS], cities - 1 - place, met[is_next_first], edges);
}

/* Write the largest weight in each group of a city's row. */
MMAS_INLINE void update_bounds(const mmas_roulette *roulette, int city, float *bounds)
{
    const size_t width = roulette->matrices.stride;
    const float *row = roulette->matrices.weights + city * width;
    for (size_t first = 0; first < width; first += MMAS_GROUP) {
        const size_t end = first + MMAS_GROUP < width ? first + MMAS_GROUP : width;
        floats largest = load_floats(row + first);
        for (size_t column = first + LANES; column < end; column += LANES)
            largest = larger(largest, load_floats(row + column));
        largest = largest_of(largest);
        __builtin_memcpy(&bounds[first / MMAS_GROUP], &largest, sizeof(float));
    }
}

/* Evaporate and clamp the trails of some cities, and recompute all that follows from them. Each row
 * is finished while it is in the cache. */
static void update_rows(const mmas_roulette *shared, const mmas_update *update, int first_city,
                        int end_city)
{
    const mmas_roulette roulette = *shared;
    const mmas_matrices matrices = roulette.matrices;
    for (int city = first_city; city < end_city; city++) {
        const size_t row = city * matrices.stride;
        update_blocks(update, matrices.trails + row, matrices.heuristic + row,
                      matrices.weights + row, matrices.stride / MMAS_LANES);
        if (roulette.blocks == USUAL_BLOCKS)
            update_list(&roulette, USUAL_BLOCKS, city);
        else
            update_list(&roulette, roulette.blocks, city);
        if (roulette.group_bounds)
            update_bounds(&roulette, city, bounds_of(&roulette, city));
    }
}

/* Finish the guide once all lists are filled: add up its lengths, and collect its cities' bits. */
static void update_guide(const mmas_roulette *roulette)
{
    const int cities = roulette->map.cities;
    for (int direction = MMAS_BACKWARDS; direction <= MMAS_FORWARDS; direction++) {
        const mmas_guide_way way = roulette->ways[direction];
        way.safe_to[cities - 1] = -1; /* an ant must not follow the guide past the array's end */
        int64_t length = 0;
        for (int index = 0; index < cities; index++) {
            way.length_to[index] = length;
            length += way.step_length[index];
        }
    }

    /* The rows are written whole, as wide loads of a row would stall behind a narrow store. */
    const int lines = roulette->bit_lines;
    const uint16_t *guide = roulette->ways[MMAS_FORWARDS].city;
    mmas_bit_line *before = (mmas_bit_line *)roulette->cities_before;
    const mmas_bit_line word_numbers = {0, 1, 2, 3, 4, 5, 6, 7};
    for (int place = 0; place < cities; place++, before += lines) {
        const uint64_t word = guide[place] / MMAS_WORD_BITS;
        const uint64_t bit = (uint64_t)1 << guide[place] % MMAS_WORD_BITS;
        for (int line = 0; line < lines; line++) {
            const mmas_bit_line is_word =
                (mmas_bit_line)(word_numbers == word - (uint64_t)line * MMAS_WORDS_PER_LINE);
            before[lines + line] = before[line] | (is_word & bit);
        }
    }
}
