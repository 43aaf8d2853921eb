/* Compiled without target flags, so that it runs on every CPU. */
#include <string.h>

#include "kernels.h"

const mmas_isa *mmas_find_isa(const char *name)
{
#if defined(__x86_64__)
    /* These also check that the operating system saves the wide registers. */
    const int has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                         __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
    if (strcmp(name, "avx512") == 0 && has_avx2 && __builtin_cpu_supports("avx512f"))
        return &mmas_avx512;
    if (strcmp(name, "avx2") == 0 && has_avx2)
        return &mmas_avx2;
#endif
    return strcmp(name, "portable") == 0 ? &mmas_portable : NULL;
}
