/* The same few thousand instructions for ever: loops, calls, indirect calls and a pointer chase. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { COUNT = 24 };
static int order[COUNT], sorted[COUNT];
static volatile int sink;

static int compare(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

int main(void) {
    /* Make a fixed permutation, so that every round does the same work. */
    for (int i = 0; i < COUNT; i++) order[i] = (7 * i + 5) % COUNT;
    /* Each round makes the same accesses, so a short trace must recur in a longer one. */
    for (int round = 0;; round++) {
        memcpy(sorted, order, sizeof order);
        qsort(sorted, COUNT, sizeof *sorted, compare);
        /* Follow the permutation, so that addresses and branches depend on values just loaded. */
        for (int i = 0, at = 0; i < COUNT; i++) {
            at = order[at];
            if (at % 3) sink = sorted[at];
        }
        void *to = sorted;
        size_t bytes = 8;
        __asm__ volatile("rep stosb" : "+D"(to), "+c"(bytes) : "a"(0) : "memory");
        if (round == 0) puts("begin"), fflush(stdout);
        round = 1;
    }
}
