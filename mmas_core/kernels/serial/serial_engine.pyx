"""The engine of the kernel `serial`, the scalar baseline that stands in for ACOTSP.

One thread builds the tours, one ant after another. At each step, the ant spins a roulette wheel
over the open (not yet visited) cities on its candidate list. If none of them is open, it takes the
open city of largest weight. scalar.c does that, and `DenseEngine` keeps the matrices.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memset

from mmas_core.kernels.common.native cimport (
    mmas_ant_key, mmas_first_city, mmas_interrupt, mmas_is_interrupted, mmas_update_fn,
)
from mmas_core.kernels.dense.dense_engine cimport DenseEngine, mmas_matrices, mmas_move_trail

import numpy as np

from mmas_core.parameters import COLONY_SYSTEM


# The header describes each field and function.
cdef extern from "serial/serial.h" nogil:
    ctypedef struct mmas_serial:
        int cities
        int list_size
        const int32_t *candidates
        const float *weights
        size_t stride
        uint8_t *is_open
        double *partial_sums

    int mmas_serial_choose(const mmas_serial *serial, int city, uint64_t *stream)
    int mmas_serial_choose_greedily(
        const mmas_serial *serial, int city, double greedy_chance, uint64_t *stream
    )
    void mmas_serial_tour(const mmas_serial *serial, uint64_t key, uint16_t *tour)
    mmas_update_fn mmas_serial_update


cdef class SerialEngine(DenseEngine):
    """Builds tours by a roulette wheel over candidate lists. It must have exactly one thread."""

    # These have a row for the present ant. In Ant Colony System, they have one for every ant.
    cdef uint8_t[:, ::1] is_open  # (rows, cities): whether the ant has yet to visit each city
    cdef uint64_t[::1] streams  # (rows,): the ant's random stream
    cdef double[::1] partial_sums  # (neighbors,): scratch space for the roulette wheel

    def __init__(self, instance, settings, heuristic=None):
        """Allocate the matrices, and the ants' memory."""
        super().__init__(instance, settings, heuristic)
        self.update_blocks = mmas_serial_update
        walking_at_once = self.ants if settings.variant == COLONY_SYSTEM else 1
        self.is_open = np.zeros((walking_at_once, self.cities), dtype=np.uint8)
        self.streams = np.zeros(walking_at_once, dtype=np.uint64)
        self.partial_sums = np.zeros(settings.neighbors)

    cdef void build_part(self, int part, mmas_interrupt *interrupt) noexcept nogil:
        """Build the tours of all ants, since there is only one part."""
        cdef int ant
        cdef mmas_serial serial = mmas_serial(
            cities=self.cities,
            list_size=self.candidates.shape[1],
            candidates=&self.candidates[0, 0],
            weights=&self.weights[0, 0],
            stride=self.weights.shape[1],
            is_open=&self.is_open[0, 0],
            partial_sums=&self.partial_sums[0],
        )
        if self.has_local_update:
            self.build_together(&serial, interrupt)
            return
        for ant in range(self.ants):
            if mmas_is_interrupted(interrupt):
                return
            mmas_serial_tour(
                &serial, mmas_ant_key(self.seed, self.iteration, ant), &self.tours[ant, 0]
            )
            self.finish_tour(ant, part, interrupt)

    cdef void build_together(self, mmas_serial *serial, mmas_interrupt *interrupt) noexcept nogil:
        """Build the tours of Ant Colony System. Each ant takes a step before any takes another."""
        cdef mmas_matrices matrices = self.matrices()
        cdef int ant, step, city, chosen
        for ant in range(self.ants):
            self.streams[ant] = mmas_ant_key(self.seed, self.iteration, ant)
            city = mmas_first_city(self.streams[ant], self.cities)
            memset(&self.is_open[ant, 0], 1, self.cities)
            self.is_open[ant, city] = 0
            self.tours[ant, 0] = city

        for step in range(1, self.cities):
            self.visited_together = step
            if mmas_is_interrupted(interrupt):
                return
            for ant in range(self.ants):
                serial.is_open = &self.is_open[ant, 0]
                city = self.tours[ant, step - 1]
                chosen = mmas_serial_choose_greedily(
                    serial, city, self.greedy_chance, &self.streams[ant]
                )
                self.is_open[ant, chosen] = 0
                self.tours[ant, step] = chosen
                mmas_move_trail(&matrices, self.local_move, city, chosen)
        self.visited_together = self.cities

        for ant in range(self.ants):
            city = self.tours[ant, self.cities - 1]
            mmas_move_trail(&matrices, self.local_move, city, self.tours[ant, 0])
        for ant in range(self.ants):
            self.finish_tour(ant, 0, interrupt)
            if mmas_is_interrupted(interrupt):
                return


def select_from_list(const float[::1] row, uint8_t[::1] is_open, isa, size_t draws, uint64_t seed):
    """Spin the roulette wheel many times over one row, with every city as a candidate.

    Parameters
    ----------
    row : float32 array of shape (cities,) or longer, read
        The weight of each city.
    is_open : uint8 array of shape (cities,), read
        1 for each city that may be chosen, and 0 for the others.
    isa : str
        This is ignored, because the kernel is scalar.
    draws : int
        How many times to choose.
    seed : int
        The seed of the random numbers.

    Returns
    -------
    int32 array of shape (draws,)
        The chosen cities.
    """
    cdef size_t draw
    cdef size_t cities = is_open.shape[0]
    cdef int32_t[::1] chosen = np.empty(draws, dtype=np.int32)
    cdef int32_t[::1] all_cities = np.arange(cities, dtype=np.int32)
    cdef double[::1] partial_sums = np.empty(cities)
    # Every draw is a step from city 0, so one row of weights and one list are enough.
    cdef mmas_serial serial = mmas_serial(
        cities=cities,
        list_size=cities,
        candidates=&all_cities[0],
        weights=&row[0],
        stride=0,
        is_open=&is_open[0],
        partial_sums=&partial_sums[0],
    )
    cdef uint64_t stream = mmas_ant_key(seed, 0, 0)
    for draw in range(draws):
        PyErr_CheckSignals()
        chosen[draw] = mmas_serial_choose(&serial, 0, &stream)
    return np.asarray(chosen)
