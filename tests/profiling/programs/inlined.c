/* inlined: for each line of its input, works in nested inlined functions that end in intrinsics,
 * and prints the CPU seconds that the work took. */
#include <immintrin.h>
#include <stdio.h>

#include "clock.h"

#define INLINE static inline __attribute__((always_inline))

INLINE __m128 root(__m128 values)
{
    return _mm_sqrt_ps(values);
}

INLINE __m128 step(__m128 sum, __m128 values)
{
    const __m128 first = root(_mm_add_ps(sum, values));
    return _mm_add_ps(first, root(sum));
}

__attribute__((noinline)) float sum_of_roots(int count)
{
    __m128 sum = _mm_set1_ps(1);
    for (int index = 0; index < count; index++)
        sum = step(sum, _mm_set1_ps(index));
    return _mm_cvtss_f32(sum);
}

/* GCC describes an OpenMP region as a function within another. Nothing calls this one. */
void roots_in_parallel(__m128 *values, int count)
{
#pragma omp parallel for
    for (int index = 0; index < count; index++)
        values[index] = root(values[index]);
}

int main(void)
{
    while (getchar() != EOF) {
        const double before = cpu_seconds();
        volatile int count = 1000000;
        while (cpu_seconds() - before < 0.1) {
            volatile float sum = sum_of_roots(count);
            (void)sum;
        }
        printf("%f\n", cpu_seconds() - before);
        fflush(stdout);
    }
}
