/* This file compiles the ants and the trail update of the kernel `focused` for any CPU.
 *
 * The code is the plain C of ant.h, and the compiler vectorises it for this file's target. */
#include "ant.h"

const mmas_focus_functions mmas_focus_portable = {walk, update_blocks};
