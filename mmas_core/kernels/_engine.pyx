# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The engines that run the two phases of an iteration. Callers check the arguments."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from mmas_core.kernels.native cimport *  # no-cython-lint

import numpy as np

include "team.pxi"
include "crew.pxi"
include "dense.pxi"
include "lists.pxi"
include "spatial.pxi"
include "sampling.pxi"

LANES = MMAS_LANES
LEARNED = MMAS_LEARNED
WEIGHT_FLOOR = MMAS_WEIGHT_FLOOR
WEIGHT_CEILING = MMAS_WEIGHT_CEILING


def supports(str isa):
    return mmas_find_isa(isa.encode()) != NULL


cdef mmas_select_fn find_selection(str kernel, str isa):
    cdef const mmas_isa *functions = mmas_find_isa(isa.encode())
    return functions.vroulette1 if kernel == "vroulette1" else functions.vroulette2
