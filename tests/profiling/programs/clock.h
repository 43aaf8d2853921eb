/* Repeats a statement for some seconds on the thread's own clock, since the cores of a shared host
 * differ in speed. A turn that takes over `longest` seconds was single-stepped, and does not count. */
#include <time.h>

static double cpu_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

#define REPEAT(seconds, longest, statement)                                                        \
    for (double done = 0; done < (seconds);) {                                                     \
        const double before = cpu_seconds();                                                       \
        statement;                                                                                 \
        const double took = cpu_seconds() - before;                                                \
        done += took < (longest) ? took : 1e-5;                                                    \
    }
