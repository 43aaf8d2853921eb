import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mmas_core.kernels.common.geometry import Geometry
from mmas_core.kernels.search.spanning import tree_among, tree_over_all_edges
from scipy import optimize, sparse

from mmas_core import InputError, Instance, bound, load_instance
from mmas_core.bound import lower_bound
from mmas_core.instances.distances import RULES


def matrix_of(instance):
    return instance.distances(*np.ogrid[: instance.cities, : instance.cities])


def shortest(instance):
    tours = np.array([(0, *rest) for rest in itertools.permutations(range(1, instance.cities))])
    return matrix_of(instance)[tours, np.roll(tours, 1, axis=1)].sum(axis=1).min()


def subtour_relaxation(instance):
    """The linear programme whose value Held and Karp's bound is."""
    cities = range(instance.cities)
    edges = np.array(list(itertools.combinations(cities, 2)))
    sets = [each for size in range(3, len(cities)) for each in itertools.combinations(cities, size)]
    return optimize.linprog(
        instance.distances(*edges.T),
        A_ub=[np.isin(edges, each).all(axis=1) for each in sets],
        b_ub=[len(each) - 1 for each in sets],
        A_eq=[(edges == city).any(axis=1) for city in cities],
        b_eq=[2] * len(cities),
        bounds=(0, 1),
    ).fun


@given(
    st.lists(st.tuples(*[st.integers(0, 80)] * 3), min_size=1, max_size=8),
    st.sampled_from(sorted(RULES)),
)
def test_it_never_exceeds_the_optimum(points, rule):
    instance = Instance(np.array(points)[:, : RULES[rule].axes], rule=rule, scale=1)
    assert lower_bound(instance) <= shortest(instance)


@pytest.mark.parametrize("seed", range(6))
def test_it_reaches_the_value_of_the_linear_programme(seed):
    upper = np.triu(np.random.default_rng(seed).integers(0, 2**32, (10, 10)), 1)
    instance = Instance.from_distances(upper + upper.T)
    assert 0.999 < lower_bound(instance) / subtour_relaxation(instance) < 1 + 1e-9


@given(st.integers(4, 40), st.integers(0, 99))
def test_both_trees_are_as_cheap_as_scipys_even_among_ties(cities, seed):
    random = np.random.default_rng(seed)
    instance = Instance(random.integers(0, 6, (cities, 2)), scale=1)
    penalties = random.integers(1, 4, cities)
    costs = 2 * matrix_of(instance) + penalties + penalties[:, None]
    expected = sparse.csgraph.minimum_spanning_tree(np.triu(costs, 1)[1:, 1:]).sum()
    edges = np.array(list(itertools.combinations(range(1, cities), 2)), dtype=np.int32)
    dense = tree_over_all_edges(Geometry(instance), 2, penalties)
    for tree in (dense, edges[tree_among(edges, costs[tuple(edges.T)], cities)]):
        assert costs[tuple(tree.T)].sum() == expected
        assert (len(tree), set(tree.ravel())) == (cities - 2, set(range(1, cities)))


@pytest.mark.parametrize("name", ["lin318", "pcb442", "d198", "att532", "gr137", "si175", "fl417"])
def test_it_is_within_3_percent_of_published_optima(tsplib, name):
    instance = load_instance(tsplib(f"{name}.tsp"))
    assert 0.97 * instance.optimum <= lower_bound(instance) <= instance.optimum


def test_the_cache_spares_the_search_and_cannot_give_a_wrong_bound(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    instance = load_instance("uniform-9")
    first = lower_bound(instance)
    (cached,) = tmp_path.glob("*/bounds/*")
    for damaged in (b"cut", np.full(9, -(2**63)).tobytes()):
        cached.write_bytes(damaged)
        assert lower_bound(instance) == first
    monkeypatch.delattr(bound._OneTrees, "ascend")
    assert lower_bound(instance) == first
    cached.write_bytes((np.arange(9) * 10**9).tobytes())
    assert lower_bound(instance) <= shortest(instance)


def test_too_many_cities_are_refused():
    with pytest.raises(InputError, match="at most 20000 cities, but this instance has 20001"):
        lower_bound(load_instance("uniform-20001"))
