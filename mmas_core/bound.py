"""This module computes Held and Karp's lower bound on the length of the shortest tour.

A 1-tree is a spanning tree of all cities but the first, plus two edges to the first city. Every
tour is a 1-tree, so no tour is shorter than the cheapest 1-tree.

Give each city a penalty, and add it to the cost of every edge at that city. This adds the same
amount to every tour, twice the sum of the penalties, but it changes which 1-tree is cheapest. So
any penalties give a bound: the cost of the cheapest 1-tree, less that amount.

Good penalties are found by subgradient ascent, which raises the penalty of each city with more
than two edges and lowers those of the leaves. For speed, the ascent works on a sparse graph. Only
a 1-tree over all edges proves a bound, so one is computed after each round of steps.
"""

import contextlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmas_core.errors import InputError
from mmas_core.files import write_atomically
from mmas_core.instances import Instance
from mmas_core.instances.instance import penalised_length
from mmas_core.instances.lookup import cache_folder
from mmas_core.kernels.common.geometry import Geometry
from mmas_core.kernels.search.neighbors import neighbor_lists
from mmas_core.kernels.search.spanning import tree_among, tree_over_all_edges

MAX_BOUND_CITIES = 20_000

_TICKS_PER_DISTANCE_UNIT = 1024  # Penalties, lengths and bounds are whole numbers of ticks.
_MAX_PENALTY = 2**45  # This keeps every sum within 64 bits.
_NEIGHBORS = 7  # The sparse graph starts with the edges to this many neighbours of each city.
_ROUNDS_PER_SEARCH = 8
_STEPS_PER_ROUND = 120
# There is one search for each first step size, and each starts from the best penalties so far.
# Large steps move whole clusters, but on some instances they never find their way back.
# A size is a multiple of the gap between the best bound and the nearest-neighbour tour's length.
_FIRST_STEP_SIZES = (60.0, 20.0, 3.0)
_LAST_STEP_SIZE = 0.02
_MOMENTUM = 0.95  # The direction keeps this share of its old value at each step.

_Integers = NDArray[np.int64]
_Floats = NDArray[np.float64]
_Edges = NDArray[np.int32]  # Each row holds the two cities of an edge.


def lower_bound(instance: Instance) -> int:
    """Return a length that no tour of `instance` is shorter than.

    The penalties are cached on disk. The bound is not: it is proved again from them on each call,
    so a damaged cache cannot give a wrong bound. Raise InputError above `MAX_BOUND_CITIES`, and for
    an asymmetric instance.
    """
    if not instance.is_symmetric:
        raise InputError(
            f"the Held-Karp bound by 1-trees needs a symmetric instance, and {instance.name} is "
            "asymmetric. The assignment bound holds for it: give the matrix, with an infinite "
            "diagonal, to `scipy.optimize.linear_sum_assignment`"
        )
    if instance.cities > MAX_BOUND_CITIES:
        raise InputError(
            f"the lower bound can be computed for at most {MAX_BOUND_CITIES} cities, but this "
            f"instance has {instance.cities}"
        )
    if instance.cities <= 3:  # All tours have the same length.
        return instance.tour_length(np.arange(instance.cities))
    one_trees = _OneTrees(instance)
    cache_file = cache_folder() / "bounds" / instance.content_hash
    penalties = _load_penalties(cache_file, instance.cities)
    if penalties is None:
        penalties = one_trees.ascend()
        _save_penalties(cache_file, penalties)
    ticks = one_trees.cheapest_over_all_edges(penalties).bound
    # A tour's length is a whole number, so the bound may be rounded up.
    return (ticks + _TICKS_PER_DISTANCE_UNIT - 1) // _TICKS_PER_DISTANCE_UNIT


class _OneTree(NamedTuple):
    """A 1-tree under given penalties.

    `spanning_tree` holds its edges, without the two at city 0. `bound` is its cost less twice the
    sum of the penalties, in ticks. `excess_degrees` is each city's number of edges less two, which
    is the subgradient of the bound.
    """

    spanning_tree: _Edges
    bound: int
    excess_degrees: _Integers


class _OneTrees:
    """This class finds an instance's cheapest 1-trees, and penalties that raise their bound."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._geometry = Geometry(instance)
        distances_from_first = instance.distances(0, np.arange(1, instance.cities))
        self._lengths_from_first = _TICKS_PER_DISTANCE_UNIT * distances_from_first

    def cheapest_over_all_edges(self, penalties: _Integers) -> _OneTree:
        """Return the cheapest 1-tree of the complete graph, whose bound is therefore proven."""
        tree = tree_over_all_edges(self._geometry, _TICKS_PER_DISTANCE_UNIT, penalties)
        return self._add_first_city(tree, self._lengths(tree), penalties)

    def ascend(self) -> _Integers:
        """Search for penalties by subgradient ascent, and return those with the highest bound."""
        cities = self._instance.cities
        neighbors, greedy_tour = neighbor_lists(self._geometry, min(_NEIGHBORS, cities - 1))
        upper_bound = _TICKS_PER_DISTANCE_UNIT * penalised_length(self._instance, greedy_tour)
        edges = _initial_graph(neighbors, greedy_tour)

        best_penalties = np.zeros(cities, dtype=np.int64)
        one_tree = self.cheapest_over_all_edges(best_penalties)
        best_bound = one_tree.bound
        for first_size in _FIRST_STEP_SIZES:
            penalties = best_penalties
            direction = np.zeros(cities)
            sizes = np.geomspace(first_size, _LAST_STEP_SIZE, _ROUNDS_PER_SEARCH * _STEPS_PER_ROUND)
            for sizes_of_round in np.split(sizes, _ROUNDS_PER_SEARCH):
                # The tree over all edges supplies the edges that the sparse graph lacked.
                edges = _extend_graph(edges, one_tree.spanning_tree)
                steps = sizes_of_round * (upper_bound - best_bound)
                penalties = self._take_steps(edges, penalties, direction, steps)
                one_tree = self.cheapest_over_all_edges(penalties)
                if one_tree.bound > best_bound:
                    best_bound = one_tree.bound
                    best_penalties = penalties
        return best_penalties

    def _take_steps(
        self, edges: _Edges, penalties: _Integers, direction: _Floats, steps: _Floats
    ) -> _Integers:
        """Return the penalties after one round of steps on the sparse graph `edges`.

        `direction`, a moving average of the subgradients, is updated in place for the next round.
        """
        lengths = self._lengths(edges)
        origins, destinations = edges.T.astype(np.intp)
        for step in steps:
            costs = lengths + penalties[origins] + penalties[destinations]
            in_tree = tree_among(edges, costs, len(penalties))
            one_tree = self._add_first_city(edges[in_tree], lengths[in_tree], penalties)
            subgradient = one_tree.excess_degrees
            if not subgradient.any():
                break  # The 1-tree is a tour, and so the shortest tour among these edges.
            direction += (1 - _MOMENTUM) * (subgradient - direction)
            moved = np.rint(penalties + step / (subgradient @ subgradient) * direction)
            penalties = moved.clip(-_MAX_PENALTY, _MAX_PENALTY).astype(np.int64)
        return penalties

    def _lengths(self, edges: _Edges) -> _Integers:
        """Return the edges' lengths in ticks, without penalties."""
        return _TICKS_PER_DISTANCE_UNIT * self._instance.distances(edges[:, 0], edges[:, 1])

    def _add_first_city(self, tree: _Edges, lengths: _Integers, penalties: _Integers) -> _OneTree:
        """Return the 1-tree made of a spanning tree and the two cheapest edges at city 0."""
        costs = self._lengths_from_first + penalties[1:]  # Entry i is the edge to city i + 1.
        cheapest = costs.argmin()
        costs[cheapest] = np.iinfo(np.int64).max
        two_cheapest = np.array([cheapest, costs.argmin()])

        edge_ends = np.concatenate([tree.ravel(), two_cheapest + 1, [0, 0]])
        excess_degrees = np.bincount(edge_ends) - 2
        length = lengths.sum() + self._lengths_from_first[two_cheapest].sum()
        return _OneTree(tree, int(length + penalties @ excess_degrees), excess_degrees)


def _initial_graph(neighbors: NDArray[np.int32], tour: NDArray[np.int32]) -> _Edges:
    """Return the edges from each city to its neighbours, and the edges of a tour."""
    cities, neighbors_per_city = neighbors.shape
    origins = np.arange(cities).repeat(neighbors_per_city)
    neighbor_edges = np.column_stack([origins, neighbors.ravel()])
    tour_edges = np.column_stack([tour, np.roll(tour, 1)])
    return np.concatenate([neighbor_edges, tour_edges]).astype(np.int32)


def _extend_graph(edges: _Edges, tree: _Edges) -> _Edges:
    """Return the edges of both arguments, each once, without those at city 0."""
    avoids_first_city = (edges != 0).all(axis=1)
    combined = np.concatenate([edges[avoids_first_city], tree]).astype(np.int32)
    return np.unique(np.sort(combined, axis=1), axis=0)


def _load_penalties(path: Path, cities: int) -> _Integers | None:
    """Return the cached penalties, or None if the file is missing or cannot hold valid ones."""
    try:
        penalties = np.frombuffer(path.read_bytes(), dtype=np.int64)
    except (OSError, ValueError):
        return None
    # The range is checked in floats, because the magnitude of the lowest int64 overflows.
    if len(penalties) == cities and (np.abs(penalties.astype(float)) <= _MAX_PENALTY).all():
        return penalties
    return None


def _save_penalties(path: Path, penalties: _Integers) -> None:
    with contextlib.suppress(OSError):  # Without a cache, the next call only takes longer.
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, penalties.tobytes())
