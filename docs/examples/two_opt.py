from collections.abc import Iterator

import numpy as np

from mmas_core import Instance


def solve(instance: Instance, seed: int) -> Iterator[np.ndarray]:
    """2-opt from a random tour. It loops until mmas-bench ends its process."""
    rng, cities = np.random.default_rng(seed), np.arange(instance.cities)
    distance, tour = instance.distances(cities[:, None], cities), rng.permutation(cities)
    while True:
        tour = np.roll(tour, rng.integers(len(tour)))
        a, b, c, d = tour[0], tour[1], tour[2:-1], tour[3:]
        gains = distance[a, b] + distance[c, d] - distance[a, c] - distance[b, d]
        if gains.max() > 0:
            end = gains.argmax() + 3
            tour[1:end] = tour[1:end][::-1]
            yield tour
