"""The figures' hover points, set against the SVG's own shapes, and the page's first chart."""

import math
import pickle
import re
from functools import partial
from statistics import fmean, geometric_mean
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from fabricated import race, series, typed
from mmas_bench.analysis.results import analyse
from mmas_reports.figures import charts, progress, sweeps
from mmas_reports.figures.hover import Quantity, add_hover
from mmas_reports.figures.images import render
from mmas_reports.figures.palette import Palette
from mmas_reports.figures.rank_diagram import draw_rank_diagram
from mmas_reports.figures.time_spent import draw_activities
from mmas_reports.items.overview import overview_item
from mmas_results.activities import ACTIVITIES

SVG = "{http://www.w3.org/2000/svg}"
PALETTE = Palette(["a", "b", "dead", "serial"])
TOLERANCE = 0.02  # in points


def analysed(records):
    (result,) = analyse(typed(records), print)
    return result


def overview_of(records):
    return overview_item(analysed(records), PALETTE)


def swept_race():
    return race({
        (name, (("rho", rho), ("beta", beta))): lambda _, run, gap=base + rho / 10 + beta / 100:
            gap + run / 1000
        for name, base in (("a", 0), ("b", 0.5)) for rho in (0.1, 0.2, 0.5) for beta in (2, 4)
    })  # fmt: skip


class Drawn:
    """A rendered figure, with its hover points in the coordinates of its SVG."""

    def __init__(self, draw):
        self.images = render(pickle.loads(pickle.dumps(draw)))
        self.root = ElementTree.fromstring(self.images.svg)
        _, _, width, height = map(float, self.root.get("viewBox").split())
        self.places = {
            line: (point.x * width, point.y * height)
            for point in self.images.points
            for line in point.text.splitlines()
        }
        self.words = " ".join(text.text for text in self.root.iter(f"{SVG}text"))

    def in_panels(self, tag):
        panels = [group for group in self.root.iter(f"{SVG}g") if "axes_" in group.get("id", "")]
        return [element for panel in panels for element in panel.iter(SVG + tag)]

    def markers(self, colour=""):
        uses = [use for use in self.in_panels("use") if colour in use.get("style")]
        return [(float(use.get("x")), float(use.get("y"))) for use in uses]

    def paths(self, style=""):
        paths = [path for path in self.in_panels("path") if style in path.get("style", "")]
        numbers = [re.findall(r"-?[\d.]+", path.get("d", "")) for path in paths]
        return [np.array(path, float).reshape(-1, 2) for path in numbers if path]

    def centres(self):
        return [(path.min(axis=0) + path.max(axis=0)) / 2 for path in self.paths()]

    def place_of(self, start):
        (place,) = [place for text, place in self.places.items() if text.startswith(start)]
        return place


def is_among(place, places):
    return any(math.dist(place, other) < TOLERANCE for other in places)


def test_each_point_is_on_its_contenders_marker_and_gives_the_runs_mean():
    records = series(noise=0.1)
    drawn = Drawn(partial(charts.draw_time_per_iteration, analysed(records).main, PALETTE))
    assert len(drawn.places) == 6
    names = {"vRoulette-1": "vroulette1", "vRoulette-2": "vroulette2", "ACOTSP": "acotsp"}
    pattern = (
        r"(\S+)(?: \(baseline\))?, (\w+): time per iteration (\S+) ms \(.*: (\S+) to (\S+) ms\)"
    )
    for text, place in drawn.places.items():
        name, instance, value, low, high = re.fullmatch(pattern, text).groups()
        assert is_among(place, drawn.markers(PALETTE.colour(names[name])))
        times = [
            1000 * record["measurements"]["seconds_per_iteration"]
            for record in records
            if (record["settings"]["contender"], record["instance"]["name"])
            == (names[name], instance)
        ]
        assert float(value) == pytest.approx(geometric_mean(times), rel=0.005)
        assert float(low) < float(value) < float(high)
    assert drawn.place_of("vRoulette-1, first")[0] < drawn.place_of("vRoulette-1, second")[0]
    assert "first (100)" in drawn.words


def test_a_curves_points_lie_on_it_between_its_ends():
    steps = [(0.001, 0.9), (0.01, 0.3), (0.2, 0.05)]
    result = analysed(race({"a": lambda *_: steps}, instances=["x"]))
    draw_gap_by_time = partial(progress.draw_gap_curves, effort=progress.TIME)
    for draw, frame in (
        (draw_gap_by_time, result.progress),
        (progress.draw_ecdf, result.reached),
    ):
        drawn = Drawn(partial(draw, frame, PALETTE))
        curve = max(drawn.paths(f"fill: none; stroke: {PALETTE.colour('a')}"), key=len)
        lows = np.minimum(curve[:-1], curve[1:]) - TOLERANCE
        highs = np.maximum(curve[:-1], curve[1:]) + TOLERANCE
        assert 10 <= len(drawn.places) <= 24
        for place in drawn.places.values():
            assert ((lows <= place) & (place <= highs)).all(axis=1).any()
        assert is_among(curve[-1], drawn.places.values())

    for text in Drawn(partial(draw_gap_by_time, result.progress, PALETTE)).places:
        seconds, gap = map(float, re.fullmatch(r"a, x, after (\S+) s: .* (\S+)%", text).groups())
        assert gap == pytest.approx(100 * min(above for at, above in steps if at <= seconds))


def test_a_heat_maps_points_are_in_the_middle_of_the_squares_that_they_name():
    frame = analysed(swept_race()).measures
    frame = frame[(frame["algorithm"] == "a") & (frame["instance"] == "first")]
    drawn = Drawn(partial(sweeps.draw_heat_maps, frame, "rho", "beta"))
    assert len(drawn.places) == 6
    assert all(is_among(place, drawn.centres()) for place in drawn.places.values())
    left, bottom = drawn.place_of("a, first, ρ 0.1, β 2: mean gap to the optimum 3.15%")
    right, top = drawn.place_of("a, first, ρ 0.5, β 4: mean gap to the optimum 9.15%")
    assert left < right
    assert top < bottom


def test_each_part_of_a_bar_has_a_point_in_its_middle():
    shares = dict(zip(ACTIVITIES, (0.5, 0.3, 0, 0.15, 0.05), strict=True))
    row = {key + end: share for key, share in shares.items() for end in ("", "_low", "_high")}
    drawn = Drawn(partial(draw_activities, pd.DataFrame([row]), ["a, x"]))
    assert len(drawn.places) == 4
    assert all(is_among(place, drawn.centres()) for place in drawn.places.values())
    assert f"a, x, {ACTIVITIES[1]}: share of the time 30%" in drawn.places


def test_each_rank_has_a_point():
    ranking = analysed(race({"a": lambda *_: 0.1, "b": lambda *_: 0.2})).ranking
    drawn = Drawn(partial(draw_rank_diagram, ranking))
    assert is_among(drawn.place_of("b: mean rank 2.00 among 2, over 2 instances"), drawn.markers())


def with_values_outside():
    figure = Figure()
    axes = figure.add_subplot(xscale="log", xlim=(1, 10), ylim=(0, 1))
    for x, y in ((0, 0.5), (-1, 0.5), (11, 0.5), (2, 1.01), (2, math.nan), (math.inf, 0.5)):
        add_hover(axes, x, y, "outside")
    add_hover(axes, 10, 0, "on the edge")
    add_hover(axes, 10, 0, "at the same place")
    return figure


def test_values_outside_the_axes_have_no_point_and_those_at_one_place_share_one():
    (point,) = render(with_values_outside).points
    assert point.text == "on the edge\nat the same place"


def test_images_and_points_are_the_same_each_time_whatever_the_users_settings():
    draw = overview_of(series()).draw
    first = render(draw)
    with mpl.rc_context({"savefig.bbox": "tight"}):
        assert render(draw) == first


@pytest.mark.parametrize(
    ("estimate", "words"),
    [
        ((12.345,), "t 12.3 s"),
        ((2.0, 1.1, 2.9), "t 2.00 s (range: 1.10 to 2.90 s)"),
        ((100.02, 100.011, 100.049), "t 100.02 s (range: 100.01 to 100.05 s)"),
        ((30.0, 0.004, math.inf), "t 30.0 s (range: 0.004 to ∞ s)"),
        ((1.0, -3.0, 5.0), "t 1.00 s (range: 0.00 to 5.00 s)"),
        ((0.0, 0.0, 0.0), "t 0 s"),
    ],
)
def test_an_interval_in_words_is_never_narrower_than_the_true_one(estimate, words):
    assert Quantity("t", " s", "range", least=0).describe(*estimate) == words


@pytest.mark.parametrize("count", [1, 5, 100])
def test_the_overview_has_each_speed_up_beside_its_gap(count):
    gaps = {"acotsp": 0.3, "vroulette1": 0.1, "vroulette2": 0.2}
    instances = [f"i{number}" for number in range(count)]
    records = series(instances=instances, excess=lambda name, _: gaps[name], rounds=2, noise=1e-4)
    item = overview_of(records)
    assert list(item.data["algorithm"].unique()) == ["vroulette1", "vroulette2", "acotsp"]
    means = item.data.groupby("algorithm", sort=False)[["speedup", "gap"]].mean()
    expected = np.array([[8, 10], [4, 20], [math.nan, 30]])
    assert means.to_numpy() == pytest.approx(expected, rel=0.01, nan_ok=True)

    drawn = Drawn(item.draw)
    assert len(drawn.places) == 5 * count
    markers = drawn.markers()
    assert all(is_among(place, markers) for place in drawn.places.values())
    for words in ("over ACOTSP on 1 thread", "vRoulette-1 2 threads", "8.0×", "30%, not verified"):
        assert words in drawn.words
    assert "busy host" not in drawn.words
    assert float(drawn.root.get("height").removesuffix("pt")) < 3 * 72


def test_the_overview_shows_a_baseline_that_is_also_a_contender():
    records = series(seconds={"serial": 0.016, "vroulette1": 0.002})
    for record in records:
        if record["role"] == "contender":
            record["settings"]["contender"] = "serial"
        else:
            record["settings"]["isa"] = "avx512"
    data = overview_of(records).data
    assert list(data["role"]) == ["contender"] * 2 + ["baseline"] * 2
    assert list(data["threads"]) == [2, 2, 1, 1]
    assert data["gap"].notna().all()


def test_the_overview_marks_a_busy_host_and_keeps_a_contender_without_a_speed_up():
    records = series()
    for record in records:
        if record["settings"]["contender"] == "vroulette2":
            record |= {"status": "failed", "reason": "it crashed", "measurements": None}
        elif record["role"] == "contender" and record["instance"]["name"] == "first":
            record["measurements"]["queued_seconds"] = 1.0
    item = overview_of(records)
    assert list(item.data["busy_host"]) == [True] + [False] * 5
    words = Drawn(item.draw).words
    for mark in ("busy host", "8 of 8 runs failed", "no speed-up measured", "no run finished"):
        assert mark in words
    assert "“Busy host”" in item.caption


def test_at_equal_time_the_overview_has_the_gaps_of_the_runs_that_finished():
    gaps = [0.01, None, 0.02, 0.06]
    item = overview_of(race({"b": lambda *_: 0.5, "a": lambda _, run: gaps[run]}))
    assert "speedup" not in item.data
    assert list(item.data["label"]) == ["a", "a", "b", "b"]
    assert item.data["gap"].iloc[0] == pytest.approx(100 * fmean(filter(None, gaps)))
    words = Drawn(item.draw).words
    assert "2 of 8 runs failed" in words
    assert "Gap to the optimum after 1 s" in words


def test_the_overview_of_a_sweep_has_the_leaders_and_each_contenders_best():
    item = overview_of(swept_race())
    entrants = item.data.drop_duplicates("label")
    assert list(entrants["algorithm"]) == ["a"] * 5 + ["b"]
    assert list(entrants["gap"].round()) == [3, 4, 5, 6, 7, 53]
    assert "Of 12 combinations of contender and settings, 6 are shown" in item.caption


@pytest.mark.parametrize("gaps", [(0, 0), (0, 2.5), (0.002, 2.5)])
def test_every_gap_is_in_view_on_any_scale(gaps):
    item = overview_of(race({"a": lambda *_: gaps[0], "b": lambda *_: gaps[1]}))
    assert len(Drawn(item.draw).places) == 4


def test_there_is_no_overview_if_no_run_finished():
    assert overview_of(race({"dead": lambda *_: None})) is None
