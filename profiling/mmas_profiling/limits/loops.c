/* loops.h says what each function does. */
#include "loops.h"

/* VECTOR is the constraint by which inline assembly asks for a vector register. On an unknown
 * architecture it asks for memory instead. */
#if defined(__x86_64__)
#define VECTOR "v"
#define TARGET(features) __attribute__((target(features)))
#elif defined(__aarch64__)
#define VECTOR "w"
#else
#define VECTOR "m"
#endif

/* KEEP emits no instruction. But the compiler must assume that it reads and changes the value, and
 * so cannot remove or merge the operations on that value. */
#define KEEP(value) __asm__ volatile("" : "+" VECTOR(value))
/* EACH is a fully unrolled loop, so that an array that it indexes stays in registers. */
#define EACH(i, count) _Pragma("GCC unroll 16") for (int i = 0; i < count; i++)

/* A chain is a series of operations, each of which needs the result of the one before. There are
 * enough chains to cover the latency on every pipe, and few enough to fit in sixteen registers.
 * FLOAT_CHAINS is for the mixed loop, which also needs registers for integers. */
enum { CHAINS = 12, FLOAT_CHAINS = 8, LOADS = 16 };

/* This defines the functions read<bytes> and compute<bytes> for vectors of one width. `attributes`
 * lets the compiler use the instruction set that the width needs. */
#define LOOPS(bytes, attributes)                                                                   \
    typedef float floats##bytes __attribute__((vector_size(bytes)));                               \
    typedef uint32_t ints##bytes __attribute__((vector_size(bytes)));                              \
                                                                                                   \
    attributes static double read##bytes(const char *memory, size_t size, size_t passes)           \
    {                                                                                              \
        /* Load every vector of the buffer and do nothing with it, so that only the memory         \
         * limits the rate. The loads are volatile, or the compiler would drop them. They come     \
         * LOADS at a time, so that the loop's own instructions cost almost nothing. */            \
        for (size_t pass = 0; pass < passes; pass++)                                               \
            for (const char *block = memory; block < memory + size; block += LOADS * bytes)        \
                EACH(i, LOADS) (void)((const volatile floats##bytes *)block)[i];                   \
        return (double)passes * (double)(size / bytes);                                            \
    }                                                                                              \
                                                                                                   \
    attributes static double compute##bytes(arithmetic kind, size_t turns)                         \
    {                                                                                              \
        floats##bytes sums[CHAINS] = {0}, term = {0};                                              \
        ints##bytes int_sums[CHAINS] = {0}, int_term = {0};                                        \
        KEEP(term);                                                                                \
        KEEP(int_term);                                                                            \
        /* Only the loop for `kind` runs. Each sum is a chain that depends on no other, so the     \
         * rate is bounded by the CPU's throughput and not by an instruction's latency.            \
         * This loop does one multiply-add on each chain, which the compiler may fuse. */          \
        for (size_t turn = 0; turn < turns && kind == MULTIPLY_ADDS; turn++)                       \
            EACH(i, CHAINS) { sums[i] = sums[i] * term + term; KEEP(sums[i]); }                    \
        /* This loop does plain float adds, since Intel's counters count a multiply-add twice. */  \
        for (size_t turn = 0; turn < turns && kind == ADDS; turn++)                                \
            EACH(i, CHAINS) { sums[i] += term; KEEP(sums[i]); }                                    \
        /* This loop does integer adds, for which a CPU may have more pipes than for floats. */    \
        for (size_t turn = 0; turn < turns && kind == INTEGER_ADDS; turn++)                        \
            EACH(i, CHAINS) { int_sums[i] += int_term; KEEP(int_sums[i]); }                        \
        /* This loop alternates multiply-adds with integer adds, to fill both kinds of pipe. An    \
         * integer add has a short latency, so half as many integer chains are enough. */          \
        for (size_t turn = 0; turn < turns && kind == MIXED; turn++)                               \
            EACH(i, FLOAT_CHAINS) {                                                                \
                sums[i] = sums[i] * term + term; KEEP(sums[i]);                                    \
                int_sums[i / 2] += int_term; KEEP(int_sums[i / 2]);                                \
            }                                                                                      \
        return (double)turns * (kind == MIXED ? 2 * FLOAT_CHAINS : CHAINS);                        \
    }

/* BY_WIDTH calls the version of a function for the width in the caller's variable `bytes`. */
LOOPS(16, )
#if defined(__x86_64__)
LOOPS(32, TARGET("avx2,fma"))
LOOPS(64, TARGET("avx512f"))
#define BY_WIDTH(name, ...) \
    (bytes == 64 ? name##64(__VA_ARGS__) : bytes == 32 ? name##32(__VA_ARGS__) : name##16(__VA_ARGS__))
#else
#define BY_WIDTH(name, ...) name##16(__VA_ARGS__)
#endif

/* Adds scalar floats, and returns the number of additions. */
static double add_scalars(size_t turns)
{
    float sum = 0, term = 0;
    KEEP(term);
    /* Add to one sum repeatedly. This loop is counted and never timed, so one chain is enough. */
    for (size_t turn = 0; turn < turns; turn++)
        EACH(i, CHAINS) { sum += term; KEEP(sum); }
    return (double)turns * CHAINS;
}

int widest_vector(void)
{
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return __builtin_cpu_supports("avx512f") ? 64 : 32;
#endif
    return 16;
}

double read_memory(int bytes, const char *memory, size_t size, size_t passes)
{
    return BY_WIDTH(read, memory, size, passes);
}

double compute(int bytes, arithmetic kind, size_t turns)
{
    return bytes == 4 ? add_scalars(turns) : BY_WIDTH(compute, kind, turns);
}

void *follow_pointers(void *pointer, size_t reads)
{
    /* Each load gives the address of the next, and the loop touches no other memory. So the chain
     * alone decides the hit ratio. The load is volatile, so that the compiler keeps every one. */
    for (size_t read = 0; read < reads; read++)
        pointer = *(void *volatile *)pointer;
    return pointer;
}
