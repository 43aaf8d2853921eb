import numpy as np


def best_of(instance, iterations, seed, ants):
    rng = np.random.default_rng(seed)
    tours = [rng.permutation(instance.cities) for _ in range(iterations * ants)]
    return min(tours, key=instance.tour_length)


def improving(instance, iterations, seed):
    yield best_of(instance, 1, seed, 1)
    yield best_of(instance, iterations, seed, 1)
