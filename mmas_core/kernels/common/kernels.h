/* This header holds what the C files of all kernels share: the layout and range of the weights, the
 * parameters of the trail update, the way in which a long loop reports progress and is stopped, and
 * the choice of an instruction set at run time.
 *
 * An edge's weight is trail^alpha times its heuristic value, and ants choose edges by weight. The C
 * code owns no arrays: a Cython class, the kernel's engine, allocates them and passes pointers. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "common/shared.h"

/* Weights are handled in blocks of this many, on every instruction set. A block fills one 64-byte
 * cache line and one AVX-512 vector, and has one 16-bit tabu mask. A lane is a position in it. */
#define MMAS_LANES 16

/* Weights stay in [2^-90, 2^80], so that a kernel can scale them by 2^32 either way, and add up
 * a row, without meeting a denormal or an infinity. */
#define MMAS_WEIGHT_FLOOR 0x1p-90f
#define MMAS_WEIGHT_CEILING 0x1p80f

/* These are the parameters of one update of the trails and weights. */
typedef struct {
    float keep;      /* the share of a trail that does not evaporate: 1 - rho */
    float trail_min; /* the lower limit of a trail */
    float trail_max; /* the upper limit of a trail */
    double alpha;    /* the exponent of the trail in a weight */
} mmas_update;

/* This is the type of update_blocks, which update.h defines and describes. */
typedef void (*mmas_update_fn)(const mmas_update *update, float *trails, const float *heuristic,
                               float *weights, size_t blocks);

/* This is what one thread has done so far. A progress display reads the first three fields from
 * another thread, through the functions of shared.h. */
typedef struct {
    int64_t tours;      /* how many tours the thread has finished in this iteration */
    int64_t shortest;   /* the length of the shortest of those tours */
    double shortest_at; /* the time at which that tour was finished, in seconds */
    int64_t list_steps; /* the steps that weighed a candidate list, since the clocks were reset */
} mmas_progress;

/* This lets a deadline or Ctrl-C stop a long loop. Each thread has its own copy, but all copies
 * point at one flag and one deadline, which are accessed through the functions of shared.h. All
 * times are in seconds, as `clock` gives them. */
typedef struct mmas_interrupt {
    int (*poll)(struct mmas_interrupt *interrupt); /* returns whether the loop must stop */
    double (*clock)(void);                         /* returns the wall time */
    int *is_raised;          /* the shared flag, which is set once any thread must stop */
    const double *deadline;  /* the shared time at which to stop, or infinity */
    double not_before;       /* the deadline is ignored until this time */
    double next_poll;        /* when this thread next runs Python's signal handlers, or infinity */
    mmas_progress *progress; /* where this thread reports its progress */
} mmas_interrupt;

/* Count a finished tour in this thread's progress, and note its length and the time if it is the
 * thread's shortest. */
static inline void mmas_note_tour(mmas_interrupt *interrupt, int64_t length)
{
    mmas_progress *progress = interrupt->progress;
    mmas_store_int64(&progress->tours, progress->tours + 1);
    if (length < progress->shortest) {
        mmas_store_int64(&progress->shortest, length);
        mmas_store_double(&progress->shortest_at, interrupt->clock());
    }
}

/* Return whether the caller must stop. This may read the clock, so a tight loop should call it only
 * now and then. */
static inline int mmas_is_interrupted(mmas_interrupt *interrupt)
{
    return interrupt->poll(interrupt);
}

/* These are the instruction sets, in the order of ISAS in mmas_core/parameters.py. */
enum { MMAS_AVX512, MMAS_AVX2, MMAS_PORTABLE };

/* Return whether this CPU can run the code for an instruction set. Call it only from a file that is
 * compiled without target flags. __builtin_cpu_supports also checks that the operating system saves
 * the wide registers. */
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

/* MMAS_PICK gives the address of NAME_avx512, NAME_avx2 or NAME_portable. It mentions only those
 * that the build has, since the linker would miss the others. */
#if defined(__x86_64__)
#define MMAS_PICK(name, isa) \
    (isa == MMAS_AVX512 ? &name##_avx512 : isa == MMAS_AVX2 ? &name##_avx2 : &name##_portable)
#elif defined(MMAS_EMULATED_AVX512)
#define MMAS_PICK(name, isa) (isa == MMAS_AVX512 ? &name##_avx512 : &name##_portable)
#else
#define MMAS_PICK(name, isa) &name##_portable
#endif

/* A kernel has one C file for each instruction set, and each file defines a table of functions.
 * MMAS_BY_ISA declares those tables, NAME_avx512, NAME_avx2 and NAME_portable, and defines the
 * function NAME_for(isa), which returns one of them. */
#define MMAS_BY_ISA(type, name)                                    \
    extern const type name##_avx512, name##_avx2, name##_portable; \
    static inline const type *name##_for(int isa) { return MMAS_PICK(name, isa); }
