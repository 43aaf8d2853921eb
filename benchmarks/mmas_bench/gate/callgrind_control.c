/* A timer that runs under Callgrind loads this library, to have only its runs counted.
 *
 * callgrind.py compiles it when it is needed, because its header comes with Valgrind. */

#include <valgrind/callgrind.h>

/* Until this call, Callgrind runs the program without counting, which is several times as fast. */
void start_instrumenting(void) { CALLGRIND_START_INSTRUMENTATION; }

void zero_counts(void) { CALLGRIND_ZERO_STATS; }

/* Write the counts since `zero_counts` to the next of Callgrind's numbered files. */
void write_counts(void) { CALLGRIND_DUMP_STATS; }

/* This replaces OpenMP's clock with one that stands still. The kernels look for Ctrl-C whenever
 * 50 ms have passed, so with a real clock their counts would depend on the host's load. */
double omp_get_wtime(void) { return 1; }
