"""Held and Karp's lower bound on the shortest tour.

A tour is a 1-tree: a tree on all cities but the first, and two edges to that one. A penalty on each
city's edges adds the same to every tour, but changes which 1-tree is cheapest. So any penalties
give a bound. Good ones are sought on a sparse graph, and only a pass over all edges proves it.
"""

import contextlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mmas_core.errors import InputError
from mmas_core.files import write_whole
from mmas_core.instances import Instance
from mmas_core.instances.lookup import cache_folder
from mmas_core.kernels.common.geometry import Geometry
from mmas_core.kernels.search.neighbors import neighbor_lists
from mmas_core.kernels.search.spanning import tree_among, tree_over_all_edges

MAX_BOUND_CITIES = 20_000

_SCALE = 1024  # penalties are whole numbers of this many to a unit of distance
_MAX_PENALTY = 2**45  # keeps every sum within 64 bits
_NEIGHBORS = 7
_PASSES = 8  # over all edges, in each search; they add to the sparse graph the edges that it lacked
_STEPS_A_PASS = 120
# In units of the way to the greedy tour's length. Each search starts from the best so far.
# Large steps move whole clusters, but on some instances they never find their way back.
_FIRST_STEPS, _LAST_STEP = (60.0, 20.0, 3.0), 0.02
_MOMENTUM = 0.95

_Whole = NDArray[np.int64]
_Real = NDArray[np.float64]
_Edges = NDArray[np.int32]


def lower_bound(instance: Instance) -> int:
    """The cache holds penalties, not the bound, so a damaged one cannot give a wrong bound."""
    if instance.cities > MAX_BOUND_CITIES:
        raise InputError(
            f"a lower bound takes at most {MAX_BOUND_CITIES} cities, not {instance.cities}"
        )
    if instance.cities <= 3:
        return instance.tour_length(np.arange(instance.cities))
    trees, path = _OneTrees(instance), cache_folder() / "bounds" / instance.content_hash
    if (penalties := _cached(path, instance.cities)) is None:
        _keep(path, penalties := trees.ascend())
    return -(-trees.over_all_edges(penalties)[0] // _SCALE)


class _OneTrees:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._geometry = instance, Geometry(instance)
        self._from_first = _SCALE * instance.distances(0, np.arange(1, instance.cities))

    def over_all_edges(self, penalties: _Whole) -> tuple[int, _Edges]:
        tree = tree_over_all_edges(self._geometry, _SCALE, penalties)
        return self._completed(tree, self._lengths(tree), penalties)[0], tree

    def ascend(self) -> _Whole:
        """Raises the penalties of cities with over two edges, and lowers those of the leaves."""
        cities = self._instance.cities
        nearest, greedy = neighbor_lists(self._geometry, min(_NEIGHBORS, cities - 1))
        ceiling = _SCALE * self._instance.tour_length(greedy)
        near = np.c_[np.arange(cities).repeat(nearest.shape[1]), nearest.ravel()]
        edges = np.r_[near, np.c_[greedy, np.roll(greedy, 1)]]
        best = np.zeros(cities, dtype=np.int64)
        proven, tree = self.over_all_edges(best)
        for first_step in _FIRST_STEPS:
            penalties, direction = best, np.zeros(cities)
            every_size = np.geomspace(first_step, _LAST_STEP, _PASSES * _STEPS_A_PASS)
            for sizes in np.split(every_size, _PASSES):
                edges = np.r_[edges[edges.all(axis=1)], tree].astype(np.int32)  # without city 0
                edges = np.unique(np.sort(edges), axis=0)
                penalties = self._climb(edges, penalties, direction, sizes * (ceiling - proven))
                value, tree = self.over_all_edges(penalties)
                if value > proven:
                    proven, best = value, penalties
        return best

    def _climb(self, edges: _Edges, penalties: _Whole, direction: _Real, steps: _Real) -> _Whole:
        lengths, origins, destinations = self._lengths(edges), *edges.T.astype(np.intp)
        for step in steps:
            costs = lengths + penalties[origins] + penalties[destinations]
            taken = tree_among(edges, costs, len(penalties))
            _, excess = self._completed(edges[taken], lengths[taken], penalties)
            if not excess.any():  # a tour, and so the shortest one among these edges
                break
            direction += (1 - _MOMENTUM) * (excess - direction)
            moved = np.rint(penalties + step / (excess @ excess) * direction)
            penalties = moved.clip(-_MAX_PENALTY, _MAX_PENALTY).astype(np.int64)
        return penalties

    def _lengths(self, edges: _Edges) -> _Whole:
        return _SCALE * self._instance.distances(*edges.T)

    def _completed(self, tree: _Edges, lengths: _Whole, penalties: _Whole) -> tuple[int, _Whole]:
        """With the first city's two edges: the bound, and each city's count of edges less two."""
        costs = self._from_first + penalties[1:]
        cheapest = costs.argmin()
        costs[cheapest] = np.iinfo(np.int64).max
        ends = np.array([cheapest, costs.argmin()])
        excess = np.bincount(np.r_[tree.ravel(), ends + 1, 0, 0]) - 2
        return int(lengths.sum() + self._from_first[ends].sum() + penalties @ excess), excess


def _cached(path: Path, cities: int) -> _Whole | None:
    with contextlib.suppress(OSError, ValueError):
        penalties = np.frombuffer(path.read_bytes(), dtype=np.int64)
        if len(penalties) == cities and (np.abs(penalties.astype(float)) <= _MAX_PENALTY).all():
            return penalties
    return None


def _keep(path: Path, penalties: _Whole) -> None:
    with contextlib.suppress(OSError):  # without a cache it only takes longer
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, penalties.tobytes())
