"""Asymmetric instances and forbidden edges: reading, scoring and solving them."""

import csv
import itertools
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mmas_core import KERNELS, Colony, InputError, Instance, Settings, load_instance, solve
from mmas_core.bound import lower_bound
from mmas_core.instances.tsplib import write_instance
from mmas_core.kernels.registry import REGISTRY

FORMS = Path(__file__).parent / "instances" / "saved" / "forms"
ABLE = [name for name, kernel in REGISTRY.items() if kernel.has_matrices]
PAIRS = [(name, variant) for name in ABLE for variant in REGISTRY[name].variants]
MATRIX = np.random.default_rng(1).integers(1, 1000, (18, 18)) * (1 - np.eye(18, dtype=int))
INSTANCE = Instance.from_distances(MATRIX)


def lengths_in(matrix, tours):
    tours = np.asarray(tours)
    return np.asarray(matrix)[tours, np.roll(tours, -1, axis=-1)].sum(axis=-1)


def test_a_tour_has_another_length_backwards():
    instance = load_instance(FORMS / "one_way.atsp")
    assert not instance.is_symmetric
    assert instance.tour_length(range(6)) == 33479
    assert instance.tour_length(range(5, -1, -1)) == 33047


@pytest.mark.parametrize("diagonal", [0, 9999, np.inf])
@pytest.mark.parametrize("save", [np.save, np.savetxt])
def test_a_saved_matrix_loads_whatever_its_diagonal(tmp_path, save, diagonal):
    save(tmp_path / "roads.npy", np.where(np.eye(18), diagonal, MATRIX))
    assert (load_instance(tmp_path / "roads.npy").matrix == MATRIX).all()


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("0,5,7,8,9 0,0,3,4,5 0,0,0,2,6 0,0,0,0,1 0,0,0,0,0", "below the diagonal is 0"),
        ("0,5,7,8,9 6,0,3,4,5 7,,0,2,6 1,2,3,0,1 4,3,2,1,0", "line 3: .*city 3 to 2 is nan"),
        ("0,5,7,8,9 inf,0,inf,inf,inf 7,1,0,2,6 1,2,3,0,1 4,3,2,1,0", "from city 2 is inf"),
        ("0,5,7,8,9 6,0,3,4,5 7,-inf,0,2,6 1,2,3,0,1 4,3,2,1,0", "line 3: .*is -inf"),
    ],
)
def test_a_matrix_that_would_be_a_guess_or_has_no_tour_is_refused(tmp_path, rows, cause):
    (tmp_path / "roads.csv").write_text(rows.replace(" ", "\n"))
    with pytest.raises(InputError, match=cause):
        load_instance(tmp_path / "roads.csv")


def test_a_scale_that_overflows_forbids_no_edge():
    with pytest.raises(InputError, match="must be from 0 to"):
        Instance.from_distances([[0, 1e308, 1], [1, 0, 1], [1, 1, 0]], scale=10)


@pytest.mark.parametrize("name", ["one_way.atsp", "no_road.csv"])
def test_the_file_for_a_run_gives_the_same_instance(tmp_path, name):
    instance = load_instance(FORMS / name)
    write_instance(instance, tmp_path / "run.tsp", writes_inf=True)
    assert load_instance(tmp_path / "run.tsp").content_hash == instance.content_hash
    write_instance(instance, tmp_path / "other.tsp")
    assert (load_instance(tmp_path / "other.tsp").matrix == instance.matrix).all()


@pytest.mark.parametrize(("kernel", "variant"), PAIRS)
@pytest.mark.parametrize("search", [False, True])
def test_lengths_and_deposits_go_one_way(kernel, variant, search):
    settings = Settings(kernel=kernel, variant=variant, ants=1, local_search=search, rho=0.3)
    colony = Colony(INSTANCE, settings)
    colony.trails = np.full((18, 18), 1e-5)
    (tour,), (length,) = colony.sample()
    assert length == lengths_in(MATRIX, tour)
    before = colony.trails
    colony.update()
    growth = colony.trails - before
    is_on_tour = np.zeros((18, 18), dtype=bool)
    is_on_tour[tour, np.roll(tour, -1)] = True
    assert growth[is_on_tour].min() > growth[~is_on_tour].max()
    assert np.ptp(growth[~is_on_tour]) == 0


@pytest.mark.parametrize("kernel", ABLE)
def test_local_search_leaves_no_two_segments_that_should_change_places(kernel):
    settings = Settings(kernel=kernel, local_search=True, alpha=0, beta=0, ants=30)
    tours, lengths = Colony(INSTANCE, settings).sample()
    places = list(range(18))
    moves = [
        places[:a] + places[b:c] + places[a:b] + places[c:]
        for a, b, c in itertools.combinations(range(19), 3)
    ]
    assert (lengths == lengths_in(MATRIX, tours)).all()
    assert (lengths_in(MATRIX, tours[:, moves]).min(axis=1) >= lengths).all()


@given(
    kernel=st.sampled_from(ABLE),
    matrix=st.integers(3, 7).flatmap(
        lambda n: arrays(float, (n, n), elements=st.sampled_from([1, 2, 5, 90, np.inf]))
    ),
)
def test_tiny_instances_are_solved_exactly_or_refused_if_they_have_no_tour(kernel, matrix):
    tours = [(0, *rest) for rest in itertools.permutations(range(1, len(matrix)))]
    shortest = lengths_in(matrix, tours).min()
    settings = Settings(kernel=kernel, local_search=True, beta=0, alpha=0, ants=300, threads=1)
    if shortest == np.inf:
        with pytest.raises(InputError, match=r"no tour"):
            solve(Instance.from_distances(matrix), settings, iterations=1)
    else:
        assert solve(Instance.from_distances(matrix), settings, iterations=1).length == shortest


def test_a_tour_with_a_forbidden_edge_is_invalid():
    instance = load_instance(FORMS / "no_road.csv")
    assert instance.tour_length(range(6)) == 35693
    with pytest.raises(InputError, match=r"from city 1 to city 3.*forbidden"):
        instance.tour_length([0, 2, 1, 3, 4, 5])
    with pytest.raises(InputError, match=r"`start`.*forbidden"):
        solve(instance, start=[0, 2, 1, 3, 4, 5])


@pytest.mark.parametrize("kernel", KERNELS)
def test_every_kernel_and_the_bound_take_forbidden_edges_in_a_symmetric_matrix(kernel):
    matrix = np.loadtxt(FORMS / "no_road.csv", delimiter=",")
    shortest = lengths_in(matrix, list(itertools.permutations(range(6)))).min()
    instance = load_instance(FORMS / "no_road.csv")
    result = solve(instance, Settings(kernel=kernel, local_search=True), iterations=20)
    assert lower_bound(instance) <= result.length == shortest


@pytest.mark.parametrize("kernel", ABLE)
@pytest.mark.parametrize("heuristic", [None, np.ones((18, 18))])
def test_an_ant_takes_a_forbidden_edge_only_if_it_has_no_other(kernel, heuristic):
    is_forbidden = MATRIX % 2 == 1
    instance = Instance.from_distances(np.where(is_forbidden, np.inf, MATRIX))
    tours, _ = Colony(instance, Settings(kernel=kernel, beta=0), heuristic=heuristic).sample()
    for tour in tours:
        for step in range(1, 18):
            forbidden_ahead = is_forbidden[tour[step - 1], tour[step:]]
            assert not forbidden_ahead[0] or forbidden_ahead.all()


@pytest.mark.parametrize("kernel", sorted(set(KERNELS) - set(ABLE)))
def test_a_kernel_that_needs_symmetry_names_one_that_does_not(kernel):
    with pytest.raises(InputError, match=r"needs a symmetric instance.*proportional"):
        solve(INSTANCE, Settings(kernel=kernel))


def test_the_bound_needs_symmetry():
    with pytest.raises(InputError, match=r"needs a symmetric instance.*assignment bound"):
        lower_bound(INSTANCE)


def test_tsplibs_files_have_their_published_optima(tsplib):
    with tsplib("optima_atsp.csv").open() as file:
        optima = {row["name"]: int(row["optimum"]) for row in csv.DictReader(file)}
    for name in ("br17", "ftv33", "ry48p", "ft53", "ft70", "kro124p", "ftv170", "rbg323"):
        instance = load_instance(tsplib(f"{name}.atsp"))
        assert instance.optimum == optima[name]
        settings = Settings(kernel="proportional", local_search=True)
        assert optima[name] <= solve(instance, settings, iterations=60).length < 1.03 * optima[name]
