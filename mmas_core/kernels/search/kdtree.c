#include <math.h>

#include "kdtree.h"

typedef struct {
    const mmas_tree *tree;
    int point;
    int size;
    mmas_found *heap; /* the farthest on top */
} query;

static int widest_axis(const mmas_tree *tree, int low, int high)
{
    int widest = 0;
    double widest_span = 0;
    for (int axis = 0; axis < 3; axis++) {
        double least = INFINITY, most = -INFINITY;
        for (int i = low; i < high; i++) {
            const double value = tree->points[3 * tree->order[i] + axis];
            least = value < least ? value : least;
            most = value > most ? value : most;
        }
        if (most - least > widest_span)
            widest = axis, widest_span = most - least;
    }
    return widest;
}

/* Hoare's selection, which stays linear when many coordinates are equal. */
static void put_median_at(mmas_tree *tree, int low, int last, int middle, int axis)
{
    int32_t *order = tree->order;
    for (uint32_t random = 1; low < last;) {
        random *= 0x93d765ddu; /* a pivot that no orderly input defeats */
        const double pivot = tree->points[3 * order[low + (random >> 8) % (last - low + 1)] + axis];
        int left = low, right = last;
        while (left <= right) {
            while (tree->points[3 * order[left] + axis] < pivot)
                left++;
            while (tree->points[3 * order[right] + axis] > pivot)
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

static void build(mmas_tree *tree, int low, int high)
{
    if (low >= high)
        return;
    const int node = (low + high) / 2, axis = widest_axis(tree, low, high);
    put_median_at(tree, low, high - 1, node, axis);
    tree->axis[node] = (uint8_t)axis;
    tree->remaining[node] = high - low;
    tree->is_taken[node] = 0;
    build(tree, low, node);
    build(tree, node + 1, high);
}

void mmas_build_tree(mmas_tree *tree)
{
    for (int i = 0; i < tree->count; i++)
        tree->order[i] = i;
    build(tree, 0, tree->count);
}

static void replace_farthest(mmas_found *heap, int size, mmas_found found)
{
    int at = 0;
    for (int child; (child = 2 * at + 1) < size; at = child) {
        child += child + 1 < size && heap[child + 1].squared > heap[child].squared;
        if (heap[child].squared <= found.squared)
            break;
        heap[at] = heap[child];
    }
    heap[at] = found;
}

static void search(const query *q, int low, int high)
{
    const mmas_tree *tree = q->tree;
    const int node = (low + high) / 2;
    if (low >= high || tree->remaining[node] == 0)
        return;
    const double *from = tree->points + 3 * q->point, *to = tree->points + 3 * tree->order[node];
    const double gaps[3] = {from[0] - to[0], from[1] - to[1], from[2] - to[2]};
    const double squared = gaps[0] * gaps[0] + gaps[1] * gaps[1] + gaps[2] * gaps[2];
    if (squared < q->heap[0].squared && !tree->is_taken[node] && tree->order[node] != q->point)
        replace_farthest(q->heap, q->size, (mmas_found){squared, node});
    const double gap = gaps[tree->axis[node]];
    search(q, gap < 0 ? low : node + 1, gap < 0 ? node : high);
    if (gap * gap < q->heap[0].squared)
        search(q, gap < 0 ? node + 1 : low, gap < 0 ? high : node);
}

static void find(const mmas_tree *tree, int point, int count, mmas_found *heap)
{
    for (int i = 0; i < count; i++)
        heap[i] = (mmas_found){INFINITY, 0};
    search(&(query){tree, point, count, heap}, 0, tree->count);
}

void mmas_nearest(const mmas_tree *tree, int point, int count, mmas_found *heap, int32_t *nearest)
{
    find(tree, point, count, heap);
    while (count-- > 0) {
        nearest[count] = tree->order[heap[0].node];
        replace_farthest(heap, count, heap[count]);
    }
}

/* Each quadrant has one of its two borders, so a point on an axis lies in exactly one. */
static int quadrant_of(double x, double y)
{
    return x > 0 && y >= 0 ? 0 : x <= 0 && y > 0 ? 1 : x < 0 && y <= 0 ? 2 : y < 0 ? 3 : -1;
}

static void search_quadrant(const query *q, int quadrant, int low, int high, int *visits_left)
{
    if (low >= high || (*visits_left)-- <= 0)
        return;
    const mmas_tree *tree = q->tree;
    const int node = (low + high) / 2, axis = tree->axis[node];
    const double *from = tree->points + 3 * q->point, *to = tree->points + 3 * tree->order[node];
    const double gaps[3] = {to[0] - from[0], to[1] - from[1], to[2] - from[2]}, gap = gaps[axis];
    const double squared = gaps[0] * gaps[0] + gaps[1] * gaps[1] + gaps[2] * gaps[2];
    if (squared < q->heap[0].squared && quadrant_of(gaps[0], gaps[1]) == quadrant)
        replace_farthest(q->heap, q->size, (mmas_found){squared, node});
    const int sides[3] = {quadrant % 3 == 0 ? 1 : -1, quadrant < 2 ? 1 : -1, 0};
    search_quadrant(q, quadrant, gap > 0 ? low : node + 1, gap > 0 ? node : high, visits_left);
    if (gap * sides[axis] >= 0 && gap * gap < q->heap[0].squared)
        search_quadrant(q, quadrant, gap > 0 ? node + 1 : low, gap > 0 ? high : node, visits_left);
}

int mmas_nearest_in_quadrant(const mmas_tree *tree, int point, int quadrant, int count,
                             mmas_found *heap, int32_t *nearest)
{
    int found = 0, visits_left = 500; /* beside a line, an empty quadrant would visit all */
    for (int i = 0; i < count; i++)
        heap[i] = (mmas_found){INFINITY, 0};
    search_quadrant(&(query){tree, point, count, heap}, quadrant, 0, tree->count, &visits_left);
    for (int i = 0; i < count; i++)
        if (heap[i].squared < INFINITY)
            nearest[found++] = tree->order[heap[i].node];
    return found;
}

void mmas_greedy_tour(mmas_tree *tree, int32_t *tour)
{
    mmas_found next = {0, 0};
    for (int step = 0; step < tree->count; step++) {
        tour[step] = tree->order[next.node];
        tree->is_taken[next.node] = 1;
        for (int low = 0, high = tree->count, node = -1; node != next.node;) {
            node = (low + high) / 2;
            tree->remaining[node]--;
            if (next.node < node)
                high = node;
            else
                low = node + 1;
        }
        find(tree, tour[step], 1, &next);
    }
}
