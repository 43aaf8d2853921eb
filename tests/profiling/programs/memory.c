/* memory chase|stream|gather KIB: reads with a known pattern, between "begin" and "end". */
#include <immintrin.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "clock.h"

typedef struct line {
    _Alignas(64) struct line *next;
} line;

__attribute__((target("avx512f"))) static void gather(const line *lines, size_t count)
{
    /* Half of the lanes read one line again and again, a quarter roam, a quarter are masked. */
    static int index[16] = {0, 0, 0, 0, 0, 0, 0, 0, 11, 4441, 77773, 991, 5, 7, 9, 13};
    __m512i state = _mm512_loadu_si512(index), sum = state;
    /* Gather from a pseudo-random line in each lane. A lane whose state is 0 stays on line 0, so
     * 8 of the 12 active lanes hit. The loop accesses no other memory. */
    for (int i = 0; i < 100000; i++) {
        state = _mm512_mullo_epi32(state, _mm512_set1_epi32(747796405));
        __m512i at = _mm512_and_si512(_mm512_srli_epi32(state, 4), _mm512_set1_epi32((count - 1) * 16));
        sum = _mm512_mask_i32gather_epi32(sum, 0x0FFF, at, lines, 4);
    }
    _mm512_storeu_si512(index, state);
    __asm__ volatile("" ::"v"(sum));
}

int main(int argc, char **argv)
{
    const size_t count = (size_t)atoi(argv[argc - 1]) * 1024 / sizeof(line);
    line *lines = aligned_alloc(64, count * sizeof(line)), *at = lines;
    /* Link each line to the next, which is the order that a prefetcher predicts. */
    for (size_t i = 0; i < count; i++)
        lines[i].next = &lines[(i + 1) % count];
    if (!strcmp(argv[1], "chase")) {
        /* Link each line to itself, and then shuffle the links by Sattolo's method. That leaves a
         * single cycle through all the lines, in an order that no prefetcher predicts. */
        for (size_t i = 0; i < count; i++)
            lines[i].next = &lines[i];
        for (size_t i = count - 1; i > 0; i--) {
            line *other = &lines[(size_t)random() % i], swapped = lines[i];
            lines[i] = *other;
            *other = swapped;
        }
    }
    puts("begin");
    fflush(stdout);
    if (!strcmp(argv[1], "gather")) {
        REPEAT(0.6, 0.03, gather(lines, count));
    } else {
        const int reads = count > 1024 ? 50000 : 1000000;
        /* Follow the links. Each read needs the one before, and the loop accesses nothing else. */
        REPEAT(0.6, 0.03, for (int i = 0; i < reads; i++) at = at->next);
    }
    puts("end");
    return at == NULL;
}
