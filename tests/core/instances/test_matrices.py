"""Instances that list their distances."""

import csv
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmas_core import KERNELS, InputError, Instance, Settings, load_instance, read_tour, solve
from mmas_core.instances.tsplib import write_instance
from support import engine_of, watched

MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
FORMS = {
    "FULL_MATRIX": "9 1 2 3\n1 9 4 5\n2 4 9 6\n3 5 6 9",
    "UPPER_ROW": "1 2 3\n4 5\n6",
    "LOWER_ROW": "1\n2 4\n3 5 6",
    "UPPER_DIAG_ROW": "0 1 2 3 0 4\n5 0 6 0",
    "LOWER_DIAG_ROW": "0 1 0 2 4 0 3 5 6 0",
    "UPPER_COL": "1 2 4 3 5 6",
    "LOWER_COL": "1 2 3 4 5 6",
    "UPPER_DIAG_COL": "0 1 0 2 4 0 3 5 6 0",
    "LOWER_DIAG_COL": "0 1 2 3 0 4 5 0 6 0",
}


def saved(folder, form, numbers, cities=4):
    header = f"DIMENSION: {cities}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {form}\n"
    (folder / "m.tsp").write_text(f"{header}EDGE_WEIGHT_SECTION\n{numbers}\n")
    return folder / "m.tsp"


def random_matrix(cities, seed):
    upper = np.triu(np.random.default_rng(seed).integers(0, 1000, (cities, cities)), 1)
    return upper + upper.T


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_matrix(tmp_path, form):
    instance = load_instance(saved(tmp_path, form, FORMS[form]))
    assert instance.matrix.tolist() == MATRIX
    write_instance(instance, tmp_path / "again.tsp")
    assert load_instance(tmp_path / "again.tsp").content_hash == load_instance(MATRIX).content_hash


@pytest.mark.parametrize(
    ("form", "numbers", "cities", "message"),
    [
        ("FULL_MATRIX", "0 1 2\n1 0 5\n2 7 0", 3, "line 7: .*not symm.*3 to 2 is 7, .* back is 5"),
        ("UPPER_ROW", "1 2 3\n4 nan\n6", 4, "line 6: the distance from city 2 to 4 is nan"),
        ("LOWER_ROW", "1\n2 4\n3 -5 6", 4, "line 7: .* is -5"),
        ("UPPER_ROW", "1 2 3\n4 x\n6", 4, "line 6: expected distances"),
        ("UPPER_ROW", "1 2 3\n4", 4, "line 1: .* 6 distances, but 4 follow; is the file cut off"),
        ("UPPER_ROW", "1 2 3", 999_999, "line 1: .* but 3 follow"),
        ("FUNCTION", "1", 4, "line 3: EDGE_WEIGHT_FORMAT is FUNCTION"),
    ],
)  # fmt: skip
def test_a_broken_matrix_names_file_line_and_cause(tmp_path, form, numbers, cities, message):
    with pytest.raises(InputError, match=f"m.tsp, {message}"):
        load_instance(saved(tmp_path, form, numbers, cities))


def test_every_optimal_tour_scores_its_published_optimum(tsplib):
    with tsplib("optima.csv").open() as file:
        optima = {row["name"]: int(row["optimum"]) for row in csv.DictReader(file)}
    tours = sorted(tsplib("optima.csv").parent.glob("*.opt.tour"))
    assert tours
    for tour in tours:
        name = tour.name.removesuffix(".opt.tour")
        instance = load_instance(tsplib(f"{name}.tsp"))
        assert instance.tour_length(read_tour(tour)) == optima[name] == instance.optimum, name


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("search", [False, True])
def test_kernels_find_the_optimum_of_a_small_matrix(kernel, search):
    matrix = random_matrix(8, seed=1)
    best = min(
        sum(matrix[a, b] for a, b in itertools.pairwise((0, *order, 0)))
        for order in itertools.permutations(range(1, 8))
    )
    settings = Settings(kernel=kernel, ants=200, beta=1, local_search=search)
    assert solve(load_instance(matrix), settings, iterations=30).length == best


@given(st.integers(4, 140), st.integers(0, 99))
def test_candidates_leaves_its_list_for_the_nearest_city_of_a_matrix(cities, seed):
    matrix = random_matrix(cities, seed)
    colony = watched(load_instance(matrix), kernel="candidates", neighbors=1, ants=3, seed=seed)
    colony.construct()
    engine = engine_of(colony)
    for tour, length in zip(engine.tours.tolist(), engine.lengths, strict=True):
        assert sorted(tour) == list(range(cities))
        assert length == matrix[tour, np.roll(tour, -1)].sum()
        for step, city in enumerate(tour[:-1]):
            if not set(engine.neighbors[city]) & set(tour[step + 1 :]):
                assert matrix[city, tour[step + 1]] == matrix[city, tour[step + 1 :]].min()


def test_arrays_are_told_apart_or_refused():
    assert load_instance(np.array([[0, 0], [3, 4], [6, 8]])).tour_length([0, 1, 2]) == 20
    assert load_instance(np.array([[0, 0, 0], [2, 3, 6]])).rule == "EUC_3D"
    with pytest.raises(InputError, match="points or distances"):
        load_instance(np.array(MATRIX)[:3, :3])
    with pytest.raises(InputError, match="square matrix"):
        load_instance(np.ones((4, 5)))
    with pytest.raises(InputError, match="--scale"):
        load_instance(np.array(MATRIX) / 10)
    assert Instance.from_distances(np.array(MATRIX) / 10, scale=10).matrix.tolist() == MATRIX


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("points", "length"),
    [
        ([(0, 0), (3, 0), (3, 4)], 12),
        ([(7.5, 7.5)] * 9, 0),
        ([(-1e9, 0), (1e9, 0), (-1e9, 1e9), (1e9, 1e9)], 6 * 10**9),
        ([(1e9, 1e9), (1e9 + 30, 1e9 + 40), (1e9 + 30, 1e9), (1e9, 1e9 + 40)], 140),
    ],
)
def test_degenerate_instances_get_the_right_answer(kernel, points, length):
    assert solve(Instance(points), Settings(kernel=kernel), iterations=20).length == length
