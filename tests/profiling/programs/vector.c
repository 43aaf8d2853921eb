/* A float loop of one width: vector 512|256|scalar|masked|double. Inline assembly, so
 * that the compiler cannot choose other instructions. */
#include <string.h>

/* LOOP runs `setup` once, and then `body` twice in each turn. Its other instructions use general
 * registers, so `body` alone decides the vector intensity. */
#define LOOP(setup, body)                                                                          \
    __asm__ volatile(setup "mov $400000000, %%ecx\n1:\n" body body "dec %%ecx\njnz 1b" ::: "eax", "ecx")
#define MASK(bits) "mov $" bits ", %%eax\nkmovw %%eax, %%k3\n"

int main(int count, char **arguments)
{
    const char *kind = arguments[count - 1];
    if (!strcmp(kind, "512")) LOOP("vzeroall\n", "vaddps %%zmm1, %%zmm0, %%zmm0\n");
    if (!strcmp(kind, "double")) LOOP("vzeroall\n", "vaddpd %%zmm1, %%zmm0, %%zmm0\n");
    if (!strcmp(kind, "256")) LOOP("vzeroall\n", "vaddps %%ymm1, %%ymm0, %%ymm0\n");
    if (!strcmp(kind, "scalar")) LOOP("xorps %%xmm0, %%xmm0\n", "addss %%xmm0, %%xmm0\n");
    if (!strcmp(kind, "masked"))
        LOOP("vzeroall\n" MASK("0x8421"), "vaddps %%zmm1, %%zmm0, %%zmm0%{%%k3%}\n");
    return 0;
}
