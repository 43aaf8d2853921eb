#include "ant.h"

const mmas_focus_functions mmas_focus_portable = {walk, update_blocks};
