import numpy as np
from sko.ACA import ACA_TSP

from mmas_core import Instance

np.int = int  # scikit-opt 0.6.6 still uses this name, which numpy has removed


def solve(instance: Instance, iterations: int, ants: int, seed: int, rho: float) -> np.ndarray:
    """Ant System in numpy. With `iterations` and `ants`, it can be given a budget in tours."""
    np.random.seed(seed)
    cities = np.arange(instance.cities)
    distances = instance.distances(cities[:, None], cities).astype(float)
    # Its trails start at 1, and each ant deposits 1/length. So its results depend on the unit of
    # length, and its own example has points in the unit square.
    distances /= distances.max()

    def length(tour: np.ndarray) -> float:
        return distances[tour, np.roll(tour, -1)].sum()

    colony = ACA_TSP(length, instance.cities, ants, iterations, distances, rho=rho)
    tour, _ = colony.run()
    return tour
