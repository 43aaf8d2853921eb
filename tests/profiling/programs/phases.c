/* Two threads spend a tenth of their time in a phase of about 50 microseconds, between barriers. */

/* LOOP does `turns` dependent additions. It is assembly, so its time is proportional to `turns`. */
#define LOOP(turns)                                                                                \
    __asm__ volatile("xorps %%xmm0, %%xmm0\nmov %0, %%ecx\n1: addps %%xmm0, %%xmm0\n"              \
                     "dec %%ecx\njnz 1b" : : "i"(turns) : "ecx", "xmm0")

__attribute__((noinline)) static void lasting(void) { LOOP(450000); }
__attribute__((noinline)) static void brief(void) { LOOP(50000); }

int main(void)
{
    /* Both threads alternate the two phases. The barriers keep them in the same phase. */
#pragma omp parallel num_threads(2)
    for (int turn = 0; turn < 8000; turn++) {
        lasting();
#pragma omp barrier
        brief();
#pragma omp barrier
    }
}
