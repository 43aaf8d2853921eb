/* threads pthread|openmp RATIO: two threads with work 1:RATIO. */
#include <omp.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "clock.h"

static void *work(void *seconds)
{
    /* Count up for the given CPU time. The counter is volatile, so the compiler keeps the loop. */
    REPEAT(*(double *)seconds, 3e-3, for (volatile int i = 0; i < 200000; i++) {});
    return NULL;
}

int main(int argc, char **argv)
{
    double seconds[2] = {0.6, 0.6 * atoi(argv[argc - 1])};
    if (!strcmp(argv[1], "openmp")) {
        seconds[0] /= 20, seconds[1] /= 20;
        /* Split the work into rounds, so that the faster thread waits at a barrier in each. */
        for (int round = 0; round < 20; round++) {
#pragma omp parallel num_threads(2)
            work(&seconds[omp_get_thread_num()]);
        }
        return 0;
    }
    pthread_t threads[2];
    for (int i = 0; i < 2; i++)
        pthread_create(&threads[i], NULL, work, &seconds[i]);
    for (int i = 0; i < 2; i++)
        pthread_join(threads[i], NULL);
    return 0;
}
