#include "ant.h"

const mmas_focus_functions mmas_focus_avx512 = {walk, update_blocks};
