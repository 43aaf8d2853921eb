/* spots [THREADS]: each thread spends 60%, 30% and 10% of its time in loops of 4 lanes, 1 lane and
 * none. With -DLIBRARY it is a library of `narrow` alone, which -DLINKED then leaves out. */
#include <stdlib.h>

#include "clock.h"

/* LOOP repeats one instruction. It is assembly, so that the compiler cannot choose another. */
#define LOOP(body)                                                                                 \
    __asm__ volatile("xorps %%xmm0, %%xmm0\nmov %0, %%ecx\n1:\n" body "\ndec %%ecx\njnz 1b"        \
                     : : "i"(100000) : "eax", "ecx", "xmm0")

#ifdef LINKED
void narrow(void);
#else
__attribute__((noinline)) void narrow(void) { LOOP("addss %%xmm0, %%xmm0"); }
#endif

#ifndef LIBRARY
__attribute__((noinline)) static void wide(void) { LOOP("addps %%xmm0, %%xmm0"); }
__attribute__((noinline)) static void whole(void) { LOOP("imul %%eax, %%eax"); }

/* Returns how many calls of the function take this long. The phases are measured out in calls,
 * since a thread that reads its clock on a busy host often loses its core just there. */
static int calls_in(double seconds, void (*function)(void))
{
    double least = 1;
    /* Take the shortest of several calls, which is the one that was disturbed least. */
    for (int trial = 0; trial < 20; trial++) {
        const double before = cpu_seconds();
        function();
        const double took = cpu_seconds() - before;
        least = took < least ? took : least;
    }
    return seconds / least;
}

int main(int count, char **arguments)
{
    void (*const functions[])(void) = {wide, narrow, whole};
    const int calls[] = {calls_in(0.09, wide), calls_in(0.045, narrow), calls_in(0.015, whole)};
    /* Run the three functions in turn, ten times, so that each is spread over the whole run. */
#pragma omp parallel num_threads(count > 1 ? atoi(arguments[1]) : 1)
    for (int phase = 0; phase < 3 * 10; phase++)
        for (int call = 0; call < calls[phase % 3]; call++)
            functions[phase % 3]();
}
#endif
