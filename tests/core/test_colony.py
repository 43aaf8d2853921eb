import itertools
import math
import os
import signal
import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmas_core import KERNELS, Colony, Instance, Settings, available_isas, load_instance, solve
from oracles import SIGNIFICANCE, euclidean, euclidean_length, euclidean_lengths, fit
from support import WHOLE_TOUR_KERNELS, engine_of, selection_oracle, watched

every_kernel = pytest.mark.parametrize("kernel", KERNELS)


def assert_all_tours_valid(colony, instance):
    if colony._merged:  # the engine then sees only the distinct points
        instance = colony._merged.instance
    tours, lengths = engine_of(colony).tours, engine_of(colony).lengths
    assert np.sort(tours, axis=1).tolist() == [list(range(instance.cities))] * len(lengths)
    assert lengths.tolist() == euclidean_lengths(instance.points, tours)


@every_kernel
@given(
    points=st.lists(st.tuples(st.integers(0, 50), st.integers(0, 50)), min_size=3, max_size=50),
    scale=st.sampled_from([0, 1, 2e7]),
    settings=st.fixed_dictionaries(
        {
            "isa": st.sampled_from(available_isas()),
            "threads": st.integers(1, 3),
            "ants": st.integers(1, 40),
            "neighbors": st.sampled_from([1, 5, 100, "all"]),
            "alpha": st.sampled_from([0, 1, 2.5, 10]),
            "beta": st.sampled_from([0, 2, 10]),
            "rho": st.sampled_from([1e-6, 0.5, 1]),
            "local_search": st.booleans(),
            "seed": st.integers(0, 2**64 - 1),
        }
    ),
)
def test_every_tour_is_a_permutation_of_the_stated_length(kernel, points, scale, settings):
    instance = Instance(np.array(points) * scale)
    colony = watched(instance, kernel=kernel, **settings)
    result = colony.run(4)
    assert_all_tours_valid(colony, instance)
    assert result.length == euclidean_length(instance.points.tolist(), result.tour)
    assert np.isfinite(engine_of(colony).weights).all()
    assert engine_of(colony).weights.min() > np.finfo(np.float32).tiny


@pytest.mark.parametrize("kernel", WHOLE_TOUR_KERNELS)
def test_whole_tours_follow_the_exact_distribution(kernel, isa):
    points = [(0, 0), (10, 1), (13, 11), (4, 16), (-4, 9)]
    colony = watched(Instance(points), kernel=kernel, isa=isa, ants=200_000)
    colony.construct()
    expected, chances = np.zeros((5,) * 5), selection_oracle(kernel)
    for tour in itertools.permutations(range(5)):
        expected[tour] = 0.2 * math.prod(
            chances([euclidean(points[city], points[c]) ** -2 for c in tour[step:]])[0]
            for step, city in enumerate(tour[:-1], start=1)
        )
    assert (
        fit(np.ravel_multi_index(engine_of(colony).tours.T, expected.shape), expected)
        > SIGNIFICANCE
    )


def test_serial_leaves_its_list_only_when_it_must_and_then_takes_the_heaviest():
    instance = load_instance("uniform-60")
    colony = Colony(instance, Settings(kernel="serial", neighbors=3))
    colony.construct()
    points = instance.points.tolist()
    for tour in engine_of(colony).tours.tolist():
        for step, city in enumerate(tour[:-1], start=1):
            nearest = sorted(range(60), key=lambda other: euclidean(points[city], points[other]))[
                1:
            ]
            still_open = [other for other in nearest if other in tour[step:]]
            assert tour[step] in (set(nearest[:3]) & set(still_open) or still_open[:1])


@every_kernel
@pytest.mark.parametrize(
    ("name", "ants", "search"),
    [("uniform-50", 70, False), ("clustered-700", 45, False), ("clustered-200", 9, True)],
)
def test_tours_depend_on_neither_threads_nor_cache_size(
    kernel, isa, name, ants, search, monkeypatch
):
    instance = load_instance(name)
    tours = []
    for threads, cache in [(1, 1 << 30), (2, 1 << 20), (3, 1 << 14), (64, 1)]:
        monkeypatch.setattr("mmas_core.machine.l2_cache_bytes", lambda cache=cache: cache)
        colony = watched(
            instance, kernel=kernel, isa=isa, threads=threads, ants=ants, local_search=search
        )
        colony.run(3)
        tours.append(engine_of(colony).tours.tolist())
    assert_all_tours_valid(colony, instance)
    assert all(other == tours[0] for other in tours)


@every_kernel
def test_the_seed_matters_and_a_run_can_be_continued(kernel):
    instance = load_instance("uniform-250")
    colony = Colony(instance, Settings(kernel=kernel))
    colony.run(4)
    whole = solve(instance, Settings(kernel=kernel), iterations=16).tour.tolist()
    assert colony.run(12).tour.tolist() == whole
    colony.reset()
    assert colony.run(16).tour.tolist() == whole
    assert solve(instance, Settings(kernel=kernel, seed=2), iterations=16).tour.tolist() != whole


@every_kernel
def test_finds_the_optimum_of_points_on_a_circle(kernel, isa):
    angles = np.random.default_rng(1).uniform(0, 2 * np.pi, 40)
    points = np.c_[np.cos(angles), np.sin(angles)] * 1e9
    result = solve(Instance(points), Settings(kernel=kernel, isa=isa), iterations=60)
    assert result.length == euclidean_length(points.tolist(), np.argsort(angles)) > 2**32


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "optimum", "limit"), [("lin318", 42029, 1.05), ("pcb442", 50778, 1.06)]
)
def test_vroulette1_comes_close_to_published_optima(tsplib, name, optimum, limit):
    instance = load_instance(tsplib(f"{name}.tsp"))
    lengths = [solve(instance, Settings(seed=seed)).length for seed in (1, 2, 3)]
    assert optimum <= min(lengths)
    assert np.mean(lengths) < limit * optimum


@every_kernel
def test_two_cities_at_one_point_do_no_harm(tsplib, kernel):
    result = solve(load_instance(tsplib("a280.tsp")), Settings(kernel=kernel), iterations=100)
    assert 2579 <= result.length < 1.2 * 2579


def test_denormals_still_work_in_the_callers_thread(isa):
    solve(load_instance("uniform-20"), Settings(isa=isa), iterations=2)
    assert (np.float32(1e-38) / np.float32(100)).view(np.uint32) != 0


def test_the_phases_add_up_and_a_time_budget_is_used():
    result = solve(load_instance("uniform-40"), Settings(threads=2), seconds=0.05)
    assert result.seconds >= 0.05
    assert result.construction_seconds + result.update_seconds == pytest.approx(result.seconds)
    assert result.seconds_per_iteration * result.iterations == pytest.approx(result.seconds)
    assert len(result.thread_seconds) == result.threads == 2


def test_a_thread_without_ants_does_not_look_busy():
    # CPU time, so load on the host does not matter.
    settings = Settings(threads=2, ants=1, isa="portable")
    lopsided = Colony(load_instance("uniform-1000"), settings)
    engine_of(lopsided).reset_clocks()
    lopsided.construct()
    assert min(engine_of(lopsided).busy_seconds) < 0.2 * max(engine_of(lopsided).busy_seconds)


def test_work_between_the_phases_is_serial_and_work_in_them_is_not():
    colony = Colony(load_instance("uniform-500"), Settings(threads=2, isa="portable"))
    engine_of(colony).reset_clocks()
    colony.construct()
    until = time.thread_time() + 0.03
    while time.thread_time() < until:
        pass
    colony.update()
    serial, work = engine_of(colony).serial_seconds, sum(engine_of(colony).busy_seconds)
    assert 0.03 <= serial < 0.03 + (work - 0.03) / 4


@every_kernel
def test_ctrl_c_stops_an_iteration_midway(kernel):
    colony = watched(
        load_instance("uniform-2000"), kernel=kernel, isa="portable", threads=2, ants=40_000
    )
    lengths = engine_of(colony).lengths

    def interrupt_once_started():
        while not engine_of(colony).tours[:50].any():
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt_once_started, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        colony.run(1)
    signal.signal(signal.SIGINT, handler)
    assert np.count_nonzero(lengths) < len(lengths) / 2


@every_kernel
def test_a_colony_goes_on_unharmed_after_an_interruption(kernel):
    def interrupt(*_):
        raise TimeoutError

    instance = load_instance("uniform-400")
    settings = Settings(kernel=kernel, isa="portable", threads=2, ants=4000)
    colony, handler = Colony(instance, settings), signal.signal(signal.SIGVTALRM, interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.01)
    with pytest.raises(TimeoutError):
        colony.construct()
    signal.signal(signal.SIGVTALRM, handler)
    colony.reset()
    assert colony.run(1).tour.tolist() == solve(instance, settings, iterations=1).tour.tolist()
