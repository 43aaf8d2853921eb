/* A trial start of threads. OpenMP ends the whole process when it cannot start one. */
#pragma once

#include <pthread.h>
#include <stdlib.h>

static void *mmas_wait_at_gate(void *gate)
{
    pthread_mutex_lock(gate);
    pthread_mutex_unlock(gate);
    return NULL;
}

/* How many of `wanted` further threads can be alive at once. All have ended when it returns. */
static inline int mmas_startable_threads(int wanted, size_t stack_bytes)
{
    pthread_t *threads = malloc((size_t)wanted * sizeof *threads);
    if (!threads)
        return 0;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, stack_bytes);
    pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&gate);
    int started = 0;
    while (started < wanted && !pthread_create(&threads[started], &attributes, mmas_wait_at_gate, &gate))
        started++;
    pthread_mutex_unlock(&gate);
    for (int thread = 0; thread < started; thread++)
        pthread_join(threads[thread], NULL);
    pthread_attr_destroy(&attributes);
    free(threads);
    return started;
}
