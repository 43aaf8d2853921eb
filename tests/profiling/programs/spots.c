/* spots [THREADS]: each thread spends 60%, 30% and 10% of its time in loops of 4 lanes, 1 lane and
 * none. With -DLIBRARY it is a library of `narrow` alone, which -DLINKED then leaves out. */
#include <stdlib.h>

#include "clock.h"

#define LOOP(body)                                                                                 \
    __asm__ volatile("xorps %%xmm0, %%xmm0\nmov %0, %%ecx\n1:\n" body "\ndec %%ecx\njnz 1b"        \
                     : : "i"(500000) : "eax", "ecx", "xmm0")

#ifdef LINKED
void narrow(void);
#else
__attribute__((noinline)) void narrow(void) { LOOP("addss %%xmm0, %%xmm0"); }
#endif

#ifndef LIBRARY
__attribute__((noinline)) static void wide(void) { LOOP("addps %%xmm0, %%xmm0"); }
__attribute__((noinline)) static void whole(void) { LOOP("imul %%eax, %%eax"); }

int main(int count, char **arguments)
{
#pragma omp parallel num_threads(count > 1 ? atoi(arguments[1]) : 1)
    for (int turn = 0; turn < 8; turn++) {
        REPEAT(0.09, 0.003, wide());
        REPEAT(0.045, 0.003, narrow());
        REPEAT(0.015, 0.003, whole());
    }
}
#endif
