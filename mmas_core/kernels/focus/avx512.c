/* This file compiles the ants and the trail update of the kernel `focused` for AVX-512F.
 *
 * The code is the plain C of ant.h, and the compiler vectorises it for this file's target. */
#include "ant.h"

const mmas_focus_functions mmas_focus_avx512 = {walk, update_blocks};
