"""One ant after another, by a roulette wheel over candidate lists."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, uint8_t, uint16_t, uint64_t

from mmas_core.kernels.common.native cimport (
    mmas_ant_key, mmas_interrupt, mmas_is_interrupted, mmas_update_fn,
)
from mmas_core.kernels.dense.dense_engine cimport DenseEngine

import numpy as np


cdef extern from "serial/serial.h" nogil:
    ctypedef struct mmas_serial:
        int cities, list_size
        const int32_t *candidates
        const float *weights
        size_t stride
        uint8_t *open
        double *running

    int mmas_serial_choose(const mmas_serial *serial, int city, uint64_t *stream)
    void mmas_serial_tour(const mmas_serial *serial, uint64_t key, uint16_t *tour)
    mmas_update_fn mmas_serial_update


cdef class SerialEngine(DenseEngine):
    cdef uint8_t[::1] is_open
    cdef double[::1] running

    def __init__(self, instance, settings):
        super().__init__(instance, settings)
        self.update_blocks = mmas_serial_update
        self.is_open = np.zeros(self.cities, dtype=np.uint8)
        self.running = np.zeros(settings.neighbors)

    cdef void build_part(self, int part, mmas_interrupt *interrupt) noexcept nogil:
        cdef int ant
        cdef mmas_serial serial = mmas_serial(
            self.cities, self.candidates.shape[1], &self.candidates[0, 0], &self.weights[0, 0],
            self.weights.shape[1], &self.is_open[0], &self.running[0],
        )
        for ant in range(self.ants):
            if mmas_is_interrupted(interrupt):
                return
            mmas_serial_tour(
                &serial, mmas_ant_key(self.seed, self.iteration, ant), &self.tours[ant, 0]
            )
            self.finish_tour(ant, part, interrupt)


def select_from_list(const float[::1] row, uint8_t[::1] is_open, isa, size_t draws, uint64_t seed):
    """Every city is a candidate."""
    cdef size_t draw, cities = is_open.shape[0]
    cdef int32_t[::1] chosen = np.empty(draws, np.int32), everyone = np.arange(cities, dtype="i4")
    cdef double[::1] running = np.empty(cities)
    cdef mmas_serial serial = mmas_serial(
        cities, cities, &everyone[0], &row[0], 0, &is_open[0], &running[0]
    )
    cdef uint64_t stream = mmas_ant_key(seed, 0, 0)
    for draw in range(draws):
        PyErr_CheckSignals()
        chosen[draw] = mmas_serial_choose(&serial, 0, &stream)
    return np.asarray(chosen)
