/* This file builds and searches a k-d tree, to find each city's nearest neighbours and a
 * nearest-neighbour tour. kdtree.h describes the public functions.
 *
 * A subtree is a range [low, high) of the array tree->order, and its node is the middle index. The
 * node's point is the median of the range along the axis on which the range is widest.
 *
 * A search keeps the nearest points so far in a heap, with the farthest of them on top. At each
 * node it first searches the side on which its own point lies. It searches the other side only if
 * the splitting plane is nearer than the top of the heap. */
#include <math.h>

#include "kdtree.h"

#define AXES 3

/* Pivots are drawn by a multiplicative random generator, whose lowest bits are poor. */
#define PIVOT_MULTIPLIER 0x93d765ddu
#define POOR_BITS 8

/* A search within a quadrant visits at most this many nodes. An empty quadrant, as beside a line of
 * points, would otherwise make it visit them all. */
#define MOST_QUADRANT_VISITS 500

/* This is one search for the points nearest to a given point. */
typedef struct {
    const mmas_tree *tree; /* the tree that is searched */
    int point;             /* the given point */
    int size;              /* how many points are wanted */
    mmas_match *heap;      /* (size,): the nearest points so far, with the farthest at index 0 */
} nearest_query;

/* Return the axis along which the points of a range are spread most widely. */
static int widest_axis(const mmas_tree *tree, int low, int high)
{
    int widest = 0;
    double widest_span = 0;
    for (int axis = 0; axis < AXES; axis++) {
        double least = INFINITY;
        double most = -INFINITY;
        for (int i = low; i < high; i++) {
            const double value = tree->points[AXES * tree->order[i] + axis];
            least = value < least ? value : least;
            most = value > most ? value : most;
        }
        if (most - least > widest_span) {
            widest = axis;
            widest_span = most - least;
        }
    }
    return widest;
}

/* Rearrange tree->order from `low` to `last`, both included, so that no point before `middle` has a
 * larger coordinate on `axis` than the point there, and no point after it has a smaller one. This
 * is Hoare's selection, which stays linear when many coordinates are equal. */
static void put_median_at(mmas_tree *tree, int low, int last, int middle, int axis)
{
    int32_t *order = tree->order;
    /* Each turn partitions the range around a pivot, and keeps the part that holds `middle`. The
     * pivot is random, so that no orderly input makes this slow. */
    for (uint32_t random = 1; low < last;) {
        random *= PIVOT_MULTIPLIER;
        const double pivot =
            tree->points[AXES * order[low + (random >> POOR_BITS) % (last - low + 1)] + axis];
        int left = low;
        int right = last;
        /* Close in from both ends, and swap each pair of points that are on the wrong sides. */
        while (left <= right) {
            while (tree->points[AXES * order[left] + axis] < pivot)
                left++;
            while (tree->points[AXES * order[right] + axis] > pivot)
                right--;
            if (left <= right) {
                const int32_t moved = order[left];
                order[left++] = order[right];
                order[right--] = moved;
            }
        }
        if (right < middle)
            low = left;
        if (middle < left)
            last = right;
    }
}

/* Build the subtree of a range. */
static void build(mmas_tree *tree, int low, int high)
{
    if (low >= high)
        return;
    const int node = (low + high) / 2;
    const int axis = widest_axis(tree, low, high);
    put_median_at(tree, low, high - 1, node, axis);
    tree->axis[node] = (uint8_t)axis;
    tree->remaining[node] = high - low;
    tree->is_taken[node] = 0;
    build(tree, low, node);
    build(tree, node + 1, high);
}

/* Build the whole tree, starting from the points in their given order. */
void mmas_build_tree(mmas_tree *tree)
{
    for (int i = 0; i < tree->count; i++)
        tree->order[i] = i;
    build(tree, 0, tree->count);
}

/* Replace the top of a heap of `size` matches, which is the farthest, with `match`. */
static void replace_farthest(mmas_match *heap, int size, mmas_match match)
{
    /* Move the farther child up into the hole, until neither child is farther than `match`. Adding
     * the comparison to `child` picks the right child if that is the farther one. */
    int hole = 0;
    for (int child; (child = 2 * hole + 1) < size; hole = child) {
        child +=
            child + 1 < size && heap[child + 1].squared_distance > heap[child].squared_distance;
        if (heap[child].squared_distance <= match.squared_distance)
            break;
        heap[hole] = heap[child];
    }
    heap[hole] = match;
}

/* Search a subtree, and put into the query's heap each point that is nearer than the heap's top.
 * Points that are taken, and the query's own point, are left out. */
static void search(const nearest_query *query, int low, int high)
{
    const mmas_tree *tree = query->tree;
    const int node = (low + high) / 2;
    if (low >= high || tree->remaining[node] == 0)
        return;
    const double *from = tree->points + AXES * query->point;
    const double *to = tree->points + AXES * tree->order[node];
    const double gaps[AXES] = {from[0] - to[0], from[1] - to[1], from[2] - to[2]};
    const double squared_distance = gaps[0] * gaps[0] + gaps[1] * gaps[1] + gaps[2] * gaps[2];
    if (squared_distance < query->heap[0].squared_distance && !tree->is_taken[node] &&
        tree->order[node] != query->point)
        replace_farthest(query->heap, query->size, (mmas_match){squared_distance, node});

    /* A negative gap puts the query's point on the node's lower side. That side comes first. */
    const double gap = gaps[tree->axis[node]];
    search(query, gap < 0 ? low : node + 1, gap < 0 ? node : high);
    if (gap * gap < query->heap[0].squared_distance)
        search(query, gap < 0 ? node + 1 : low, gap < 0 ? high : node);
}

/* Fill `heap`, of shape (count,), with the points nearest to `point` that are not taken. */
static void find(const mmas_tree *tree, int point, int count, mmas_match *heap)
{
    for (int i = 0; i < count; i++)
        heap[i] = (mmas_match){INFINITY, 0};
    search(&(nearest_query){tree, point, count, heap}, 0, tree->count);
}

/* Find the nearest points, and sort them by emptying the heap, which gives the farthest first. */
void mmas_nearest(const mmas_tree *tree, int point, int count, mmas_match *heap, int32_t *nearest)
{
    find(tree, point, count, heap);
    while (count-- > 0) {
        nearest[count] = tree->order[heap[0].node];
        replace_farthest(heap, count, heap[count]);
    }
}

/* Return the quadrant in which (x, y) lies, or -1 for the origin. Each quadrant includes one of its
 * two borders, so a point on an axis lies in exactly one. */
static int quadrant_of(double x, double y)
{
    return x > 0 && y >= 0   ? 0
           : x <= 0 && y > 0 ? 1
           : x < 0 && y <= 0 ? 2
           : y < 0           ? 3
                             : -1;
}

/* Search a subtree as `search` does, but only for points in one quadrant around the query's point.
 * Each node uses up one of `visits_left`, and the search ends when none is left. */
static void search_quadrant(const nearest_query *query, int quadrant, int low, int high,
                            int *visits_left)
{
    if (low >= high || (*visits_left)-- <= 0)
        return;
    const mmas_tree *tree = query->tree;
    const int node = (low + high) / 2;
    const int axis = tree->axis[node];
    const double *from = tree->points + AXES * query->point;
    const double *to = tree->points + AXES * tree->order[node];
    const double gaps[AXES] = {to[0] - from[0], to[1] - from[1], to[2] - from[2]};
    const double gap = gaps[axis];
    const double squared_distance = gaps[0] * gaps[0] + gaps[1] * gaps[1] + gaps[2] * gaps[2];
    if (squared_distance < query->heap[0].squared_distance &&
        quadrant_of(gaps[0], gaps[1]) == quadrant)
        replace_farthest(query->heap, query->size, (mmas_match){squared_distance, node});

    /* This is the direction in which the quadrant extends along each axis. Quadrants 0 and 3 have a
     * positive x, quadrants 0 and 1 have a positive y, and z is free. */
    const int direction[AXES] = {quadrant % 3 == 0 ? 1 : -1, quadrant < 2 ? 1 : -1, 0};
    /* Here a positive gap puts the query's point on the node's lower side. The other side matters
     * only if the quadrant extends towards it. */
    search_quadrant(query, quadrant, gap > 0 ? low : node + 1, gap > 0 ? node : high, visits_left);
    if (gap * direction[axis] >= 0 && gap * gap < query->heap[0].squared_distance)
        search_quadrant(query, quadrant, gap > 0 ? node + 1 : low, gap > 0 ? high : node,
                        visits_left);
}

/* Search one quadrant, and copy out those entries of the heap that a point has filled. */
static int nearest_in_quadrant(const mmas_tree *tree, int point, int quadrant, int count,
                               mmas_match *heap, int32_t *nearest)
{
    int written = 0;
    int visits_left = MOST_QUADRANT_VISITS;
    for (int i = 0; i < count; i++)
        heap[i] = (mmas_match){INFINITY, 0};
    search_quadrant(&(nearest_query){tree, point, count, heap}, quadrant, 0, tree->count,
                    &visits_left);
    for (int i = 0; i < count; i++) {
        if (heap[i].squared_distance < INFINITY)
            nearest[written++] = tree->order[heap[i].node];
    }
    return written;
}

/* Take each quadrant's points from `nearest`, and search only if that holds too few of them. */
int mmas_nearest_by_quadrant(const mmas_tree *tree, int point, int count, const int32_t *nearest,
                             int nearest_count, mmas_match *heap, int32_t *found)
{
    const double *from = tree->points + AXES * point;
    int written = 0;
    for (int quadrant = 0; quadrant < MMAS_QUADRANTS; quadrant++) {
        int inside = 0;
        for (int i = 0; i < nearest_count && inside < count; i++) {
            const double *to = tree->points + AXES * nearest[i];
            if (quadrant_of(to[0] - from[0], to[1] - from[1]) == quadrant)
                found[written + inside++] = nearest[i];
        }
        if (inside < count)
            inside = nearest_in_quadrant(tree, point, quadrant, count, heap, found + written);
        written += inside;
    }
    return written;
}

/* Descend from the root to the node, and count its point out of every subtree on the way. Later
 * searches then skip the subtrees that are used up. */
void mmas_take_node(mmas_tree *tree, int taken)
{
    tree->is_taken[taken] = 1;
    for (int low = 0, high = tree->count, node = -1; node != taken;) {
        node = (low + high) / 2;
        tree->remaining[node]--;
        if (taken < node)
            high = node;
        else
            low = node + 1;
    }
}

/* Fill `remaining` for a subtree, and return how many of its points are not taken. */
static int count_remaining(mmas_tree *tree, int low, int high)
{
    if (low >= high)
        return 0;
    const int node = (low + high) / 2;
    const int below = count_remaining(tree, low, node) + count_remaining(tree, node + 1, high);
    tree->remaining[node] = below + !tree->is_taken[node];
    return tree->remaining[node];
}

void mmas_count_remaining(mmas_tree *tree)
{
    count_remaining(tree, 0, tree->count);
}

/* Start at the point of node 0, and always go on to the nearest point that is not yet taken. */
void mmas_greedy_tour(mmas_tree *tree, int32_t *tour)
{
    mmas_match next = {0, 0};
    for (int step = 0; step < tree->count; step++) {
        tour[step] = tree->order[next.node];
        mmas_take_node(tree, next.node);
        find(tree, tour[step], 1, &next);
    }
}
