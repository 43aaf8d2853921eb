/* This header finds out how many threads the process can start, by starting them on trial.
 *
 * OpenMP ends the whole process when it cannot start a thread. A trial with plain POSIX threads
 * comes first, so that the user gets an error message instead. */
#pragma once

#include <pthread.h>
#include <stdlib.h>

/* Wait until the mutex `gate` is free, and then end. This is all that a trial thread does. */
static void *mmas_wait_at_gate(void *gate)
{
    pthread_mutex_lock(gate);
    pthread_mutex_unlock(gate);
    return NULL;
}

/* Return how many of `wanted` further threads, each with a stack of `stack_bytes`, can be alive at
 * once. All of them have ended when this returns. */
static inline int mmas_startable_threads(int wanted, size_t stack_bytes)
{
    pthread_t *threads = malloc((size_t)wanted * sizeof *threads);
    if (!threads)
        return 0;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, stack_bytes);

    /* The locked gate keeps every thread alive until the last one has been tried. */
    pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&gate);
    int started = 0;
    while (started < wanted &&
           pthread_create(&threads[started], &attributes, mmas_wait_at_gate, &gate) == 0)
        started++;
    pthread_mutex_unlock(&gate);

    for (int thread = 0; thread < started; thread++)
        pthread_join(threads[thread], NULL);
    pthread_attr_destroy(&attributes);
    free(threads);
    return started;
}
