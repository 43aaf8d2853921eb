#include "ant.h"

const mmas_focus_functions mmas_focus_avx2 = {walk, update_blocks};
