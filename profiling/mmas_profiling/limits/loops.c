#include "loops.h"

#if defined(__x86_64__)
#define VECTOR "v"
#define TARGET(features) __attribute__((target(features)))
#elif defined(__aarch64__)
#define VECTOR "w"
#else
#define VECTOR "m"
#endif

/* The compiler must take it that the value was used and changed, so it keeps each operation. */
#define KEEP(value) __asm__ volatile("" : "+" VECTOR(value))
#define EACH(i, count) _Pragma("GCC unroll 16") for (int i = 0; i < count; i++)

/* Enough chains to cover the latency on every pipe, and few enough for sixteen registers. */
enum { CHAINS = 12, FLOAT_CHAINS = 8, LOADS = 16 };

#define LOOPS(bytes, attributes)                                                                   \
    typedef float floats##bytes __attribute__((vector_size(bytes)));                               \
    typedef uint32_t ints##bytes __attribute__((vector_size(bytes)));                              \
                                                                                                   \
    attributes static double read##bytes(const char *memory, size_t size, size_t passes)           \
    {                                                                                              \
        for (size_t pass = 0; pass < passes; pass++)                                               \
            for (const char *at = memory; at < memory + size; at += LOADS * bytes)                 \
                EACH(i, LOADS) (void)((const volatile floats##bytes *)at)[i];                      \
        return (double)passes * (double)(size / bytes);                                            \
    }                                                                                              \
                                                                                                   \
    attributes static double compute##bytes(arithmetic kind, size_t turns)                         \
    {                                                                                              \
        floats##bytes x[CHAINS] = {0}, a = {0};                                                    \
        ints##bytes n[CHAINS] = {0}, b = {0};                                                      \
        KEEP(a);                                                                                   \
        KEEP(b);                                                                                   \
        for (size_t turn = 0; turn < turns && kind == MULTIPLY_ADDS; turn++)                       \
            EACH(i, CHAINS) { x[i] = x[i] * a + a; KEEP(x[i]); }                                   \
        for (size_t turn = 0; turn < turns && kind == ADDS; turn++)                                \
            EACH(i, CHAINS) { x[i] += a; KEEP(x[i]); }                                             \
        for (size_t turn = 0; turn < turns && kind == INTEGER_ADDS; turn++)                        \
            EACH(i, CHAINS) { n[i] += b; KEEP(n[i]); }                                             \
        for (size_t turn = 0; turn < turns && kind == MIXED; turn++)                               \
            EACH(i, FLOAT_CHAINS) { x[i] = x[i] * a + a; KEEP(x[i]); n[i / 2] += b; KEEP(n[i / 2]); } \
        return (double)turns * (kind == MIXED ? 2 * FLOAT_CHAINS : CHAINS);                        \
    }

LOOPS(16, )
#if defined(__x86_64__)
LOOPS(32, TARGET("avx2,fma"))
LOOPS(64, TARGET("avx512f"))
#define BY_WIDTH(name, ...) \
    (bytes == 64 ? name##64(__VA_ARGS__) : bytes == 32 ? name##32(__VA_ARGS__) : name##16(__VA_ARGS__))
#else
#define BY_WIDTH(name, ...) name##16(__VA_ARGS__)
#endif

static double add_scalars(size_t turns)
{
    float x = 0, a = 0;
    KEEP(a);
    for (size_t turn = 0; turn < turns; turn++)
        EACH(i, CHAINS) { x += a; KEEP(x); }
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

void *follow_pointers(void *at, size_t reads)
{
    for (size_t read = 0; read < reads; read++)
        at = *(void *volatile *)at;
    return at;
}
