/* What the C files of all kernels share. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "common/shared.h"

#define MMAS_LANES 16 /* cities in a block: one tabu mask, one 64-byte line of weights */

/* Weights stay in [2^-90, 2^80], so that a kernel can scale them by 2^32 either way, and add up
 * a row, without meeting a denormal or an infinity. */
#define MMAS_WEIGHT_FLOOR 0x1p-90f
#define MMAS_WEIGHT_CEILING 0x1p80f

typedef struct {
    float keep; /* 1 - rho */
    float trail_min;
    float trail_max;
    double alpha;
} mmas_update;

typedef void (*mmas_update_fn)(const mmas_update *update, float *trails, const float *heuristic,
                               float *weights, size_t blocks);

/* What one thread has finished in this iteration so far. A progress display reads the first three
 * from another thread. */
typedef struct {
    int64_t tours, shortest;
    double shortest_at;
    int64_t list_steps; /* since the clocks were reset */
} mmas_progress;

/* Lets long loops be interrupted. Each thread has its own, and all point at one flag and one
 * deadline, which they share through shared.h. */
typedef struct mmas_interrupt {
    int (*poll)(struct mmas_interrupt *interrupt);
    double (*clock)(void);
    int *is_raised;
    const double *deadline;
    double not_before, next_poll;
    mmas_progress *progress;
} mmas_interrupt;

static inline void mmas_note_tour(mmas_interrupt *interrupt, int64_t length)
{
    mmas_progress *progress = interrupt->progress;
    mmas_store_int64(&progress->tours, progress->tours + 1);
    if (length < progress->shortest) {
        mmas_store_int64(&progress->shortest, length);
        mmas_store_double(&progress->shortest_at, interrupt->clock());
    }
}

static inline int mmas_is_interrupted(mmas_interrupt *interrupt)
{
    return interrupt->poll(interrupt);
}

enum { MMAS_AVX512, MMAS_AVX2, MMAS_PORTABLE }; /* as in parameters.ISAS */

/* For files without target flags. The built-in also checks that the system saves wide registers. */
static inline int mmas_cpu_runs(int isa)
{
#if defined(MMAS_EMULATED_AVX512)
    if (isa == MMAS_AVX512)
        return 1;
#endif
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
        __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2"))
        return isa != MMAS_AVX512 || __builtin_cpu_supports("avx512f");
#endif
    return isa == MMAS_PORTABLE;
}

/* Declares NAME_avx512, NAME_avx2 and NAME_portable, and NAME_for(isa), which picks one. */
#if defined(__x86_64__)
#define MMAS_PICK(name, isa) \
    (isa == MMAS_AVX512 ? &name##_avx512 : isa == MMAS_AVX2 ? &name##_avx2 : &name##_portable)
#elif defined(MMAS_EMULATED_AVX512)
#define MMAS_PICK(name, isa) (isa == MMAS_AVX512 ? &name##_avx512 : &name##_portable)
#else
#define MMAS_PICK(name, isa) &name##_portable
#endif
#define MMAS_BY_ISA(type, name)                                    \
    extern const type name##_avx512, name##_avx2, name##_portable; \
    static inline const type *name##_for(int isa) { return MMAS_PICK(name, isa); }
