/* threads pthread|openmp RATIO: two threads with work 1:RATIO. Work is counted on each thread's
 * own clock, less any single-stepping, since the cores of a shared host differ in speed. */
#include <omp.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static double cpu_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

static void *work(void *seconds)
{
    for (double done = 0; done < *(double *)seconds;) {
        const double before = cpu_seconds();
        for (volatile int i = 0; i < 200000; i++) {}
        const double took = cpu_seconds() - before;
        done += took < 3e-3 ? took : 0;
    }
    return NULL;
}

int main(int argc, char **argv)
{
    double seconds[2] = {0.6, 0.6 * atoi(argv[argc - 1])};
    if (!strcmp(argv[1], "openmp")) {
        seconds[0] /= 20, seconds[1] /= 20;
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
