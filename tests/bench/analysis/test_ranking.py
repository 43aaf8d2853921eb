"""Rank tests and running times, against published examples and plain counting."""

import math
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fabricated import race, typed
from mmas_bench.analysis import rank_tests
from mmas_bench.analysis.intervals import cost_per_success
from mmas_bench.analysis.results import analyse
from mmas_reports.answer import answer
from mmas_reports.figures.palette import Palette
from mmas_reports.figures.rank_diagram import joining_bars
from mmas_reports.items.progress import quality_by_time_item
from mmas_reports.items.ranking import ranking_tables
from mmas_reports.items.table1 import table1_item
from mmas_reports.tables.text import cell_parts, text_rows
from mmas_reports.wording import sentences

# Table 6 of Demšar, "Statistical Comparisons of Classifiers over Multiple Data Sets", JMLR 7, 2006.
# It ranks the third ahead of the fourth on the last data set but one, where both print as 0.975.
AUC = np.array([
    [763, 599, 954, 628, 882, 936, 661, 583, 775, 1000, 940, 619, 972, 957],
    [768, 591, 971, 661, 888, 931, 668, 583, 838, 1000, 962, 666, 981, 978],
    [771, 590, 968, 654, 886, 916, 609, 563, 866, 1000, 965, 614, 975.1, 946],
    [798, 569, 967, 657, 898, 931, 685, 625, 875, 1000, 962, 669, 975, 970],
]) / 1000  # fmt: skip


def analysed(*arguments, **keys):
    (series,) = analyse(typed(race(*arguments, **keys)), print)
    return series


def test_demsars_worked_example_comes_out_of_a_study():
    excess = {
        name: lambda i, _, own=own: 1.5 - own[i] for name, own in zip("abcd", AUC, strict=True)
    }
    ranking = analysed(excess, instances=[f"set {n}" for n in range(14)], rounds=1).ranking
    ranks = dict(zip(ranking.ranks["label"], ranking.ranks["mean_rank"], strict=True))
    assert ranks == pytest.approx({"a": 3.143, "b": 2.000, "c": 2.893, "d": 1.964}, abs=5e-4)
    # He gives 9.28, with no correction for the ties: three of two, and one of four.
    correction = 1 - (3 * (2**3 - 2) + (4**3 - 4)) / (14 * (4**3 - 4))
    assert ranking.friedman["statistic"] * correction == pytest.approx(9.28, abs=0.005)
    assert ranking.friedman["p"] == pytest.approx(0.01672, abs=1e-5)
    assert ranking.critical_difference == pytest.approx(1.25, abs=0.005)
    (pair,) = ranking.pairs.query("first == 'b' and second == 'a'").to_dict("records")
    assert (pair["statistic"], pair["effect"]) == (12, pytest.approx((93 - 12) / 105))
    assert pair["p"] < 0.05


@given(st.lists(st.integers(-4, 4), min_size=1, max_size=9))
def test_the_signed_rank_test_counts_every_way_to_flip_the_signs(differences):
    ranks = stats.rankdata(np.abs(differences)) * np.sign(differences)
    sums = np.abs(np.array(list(product([1, -1], repeat=len(ranks)))) @ ranks)
    pair = rank_tests.signed_rank(np.zeros(len(differences)), differences)
    assert pair.p == pytest.approx((sums >= abs(ranks.sum())).mean())
    assert np.sign(pair.effect) == np.sign(ranks.sum())


@pytest.mark.parametrize("blocks", [6, 30, 50, 51])
def test_the_signed_rank_test_agrees_with_scipy(blocks):
    first, second = np.random.default_rng(blocks).normal([[0], [0.5]], size=(2, blocks))
    pair, expected = rank_tests.signed_rank(first, second), stats.wilcoxon(first, second)
    assert (pair.statistic, pair.p) == pytest.approx(tuple(expected))


@pytest.mark.parametrize("blocks", [7, 50, 51, 400])
def test_tied_blocks_do_not_change_the_chance_of_seven_wins(blocks):
    differences = np.r_[np.arange(1, 8), np.zeros(blocks - 7)]
    assert rank_tests.signed_rank(np.zeros(blocks), differences).p == 2 / 2**7


def test_beyond_fifty_differences_the_signed_rank_test_is_pratts():
    differences = np.random.default_rng(0).integers(-3, 5, 90)
    expected = stats.wilcoxon(differences, zero_method="pratt").pvalue
    assert np.count_nonzero(differences) > 50
    assert rank_tests.signed_rank(np.zeros(90), differences).p == pytest.approx(expected)


lengths_or_failures = st.lists(st.sampled_from([1, 2, 3, 4, 5, math.inf]), min_size=1, max_size=6)


@given(lengths_or_failures, lengths_or_failures)
def test_the_rank_sum_test_counts_every_way_to_deal_out_the_runs(first, second):
    ranks = stats.rankdata(first + second)
    sums = np.array([sum(dealt) for dealt in combinations(ranks, len(first))])
    observed = ranks[: len(first)].sum()
    tail = min((sums <= observed).mean(), (sums >= observed).mean())
    pair = rank_tests.rank_sum(first, second)
    assert pair.p == pytest.approx(min(1, 2 * tail))
    matches = [(a < b) - (a > b) for a, b in product(first, second)]
    assert pair.effect == pytest.approx(np.mean(matches))


@pytest.mark.parametrize(("runs", "method"), [(5, "exact"), (50, "exact"), (200, "asymptotic")])
def test_the_rank_sum_test_agrees_with_scipy(runs, method):
    first, second = np.random.default_rng(runs).normal([[0], [0.5]], size=(2, runs)).tolist()
    expected = stats.mannwhitneyu(first, second, method=method)
    assert rank_tests.rank_sum(first, second)[3:6:2] == pytest.approx(tuple(expected))


@pytest.mark.parametrize("runs", [10, 50, 51, 500])
def test_where_nearly_all_runs_tie_the_rank_sum_test_is_fishers(runs):
    expected = stats.fisher_exact([[runs, 0], [runs - 5, 5]]).pvalue
    assert rank_tests.rank_sum([1] * runs, [1] * (runs - 5) + [2] * 5).p == pytest.approx(expected)


@pytest.mark.parametrize(("contenders", "needed"), [(2, 4), (3, 5), (4, 5), (5, 6), (12, 7)])
def test_runs_that_do_not_overlap_are_significant_once_they_are_enough(contenders, needed):
    def against_first(runs):
        excess = {f"c{n}": lambda _, run, n=n: n + run / 100 for n in range(contenders)}
        return analysed(excess, instances=["x"], rounds=runs).ranking.quality[1:]

    assert set(against_first(needed)["verdict"]) == {"worse"}
    assert set(against_first(needed)["effect"]) == {1}
    assert set(against_first(needed - 1)["verdict"]) == {"too few to tell"}
    assert set(against_first(needed - 1)["runs_needed"]) == {needed}


def test_equal_contenders_rarely_get_a_verdict_on_one_instance():
    lengths = np.random.default_rng(0).integers(0, 6, (400, 3, 8)).tolist()
    found = [rank_tests.compare_runs(samples).values() for samples in lengths]
    assert np.mean([any(pair.is_significant for pair in pairs) for pairs in found]) <= 0.05


def test_holms_correction_steps_down_and_allows_for_untested_pairs():
    assert rank_tests.holm([0.01, 0.04, 0.03, 0.005], 4) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert rank_tests.holm([0.2, 0.01], 10) == pytest.approx([1, 0.1])


@pytest.mark.parametrize("sides", [2, 3, 5, 14])
def test_the_blocks_needed_are_the_fewest_that_can_show_anything(sides):
    def verdicts(blocks):
        scores = np.arange(sides) * np.arange(1.0, blocks + 1)[:, None]
        tests = rank_tests.compare(scores)
        return tests.blocks_needed, {pair.is_significant for pair in tests.pairs.values()}

    needed, _ = verdicts(3)
    assert (verdicts(needed - 1)[1], verdicts(needed)[1]) == ({False}, {True})


def test_equal_sides_rarely_get_a_verdict():
    scores = np.random.default_rng(0).integers(0, 6, (300, 12, 3)).astype(float)
    found = [any(p.is_significant for p in rank_tests.compare(s).pairs.values()) for s in scores]
    assert np.mean(found) <= 0.05


@pytest.mark.parametrize(
    ("instances", "rounds", "gap", "said"),
    [
        (2, 3, 0.01, ["`a` ranks first", "runs are too few", "at least 6"]),
        (2, 4, 0.01, ["shorter tours than all the others on 0 and 1", "at least 6 instances"]),
        (6, 6, 0.01, ["all 6 instances", "`a` ranks first by tour length, significantly ahead"]),
        (6, 6, 0, ["no contender is clearly the best", "not significantly ahead of"]),
    ],
)
def test_the_answer_says_no_more_than_the_tests(instances, rounds, gap, said):
    rng = np.random.default_rng(1)
    excess = {
        "b": lambda *_: 0.01 + gap + rng.random() / 1e3,
        "a": lambda *_: 0.01 + rng.random() / 1e3,
    }
    series = analysed(excess, instances=list(map(str, range(instances))), rounds=rounds)
    text = " ".join(answer(series))
    assert [part for part in said if part not in text] == []
    assert joining_bars(series.ranking) == ([] if instances == 6 and gap else [(0, 1)])


def test_failing_on_the_hard_seeds_wins_nothing():
    excess = {"flaky": lambda _, n: None if n % 2 else 0, "dead": lambda *_: None}
    ranking = analysed(excess | {"steady": lambda *_: 0.3}).ranking
    assert ranking.ranks["label"].tolist() == ["steady", "flaky", "dead"]
    assert ranking.quality["failed_runs"].tolist()[:3] == [0, 2, 4]


@pytest.mark.parametrize("instances", [1, 6])
def test_one_failed_run_does_not_hand_the_lead_to_a_random_tour(instances):
    excess = {"random": lambda _, n: 2.59 + n / 100, "good": lambda _, n: 0.01 if n else None}
    series = analysed(excess, instances=list(map(str, range(instances))), rounds=16)
    text = " ".join(answer(series))
    assert series.ranking.ranks["label"].tolist() == ["good", "random"]
    assert "`good` finds significantly shorter tours than all the others on" in text
    assert f"`good` failed {instances} of {16 * instances} runs" in text
    assert ("`good` ranks first by tour length, significantly ahead" in text) == (instances == 6)
    assert text.count("random") == 1  # with its gap, and never as a winner


def test_an_exact_tie_is_no_lead():
    series = analysed(dict.fromkeys("ab", lambda *_: 0), instances=list("uvwxyz"), rounds=6)
    text = " ".join(answer(series))
    assert "no contender is clearly the best on any of the 6 instances." in text
    assert "Over 6 instances, `a` and `b` tie for first by tour length." in text
    assert set(series.ranking.quality["verdict"]) == {"lowest mean"}
    assert [row[2] for row in text_rows(ranking_tables(series)[0])] == ["0", "0"]  # wins


def test_a_stored_length_below_the_lower_bound_is_a_failed_run():
    records = race({"liar": lambda *_: -0.5, "honest": lambda *_: 0.1}, instances=["x"])
    for record in records:
        record["instance"] |= {"optimum": None, "lower_bound": 1_000_000}
    (series,) = analyse(typed(records), print)
    assert series.ranking.quality[["label", "failed_runs"]].to_numpy().tolist() == [
        ["honest", 0],
        ["liar", 4],
    ]
    assert (
        "the reported length of 500000 is impossible, because it is below the proven lower bound "
        "of 1000000" in sentences(series.notes)[0]
    )


def test_failed_runs_count_in_the_time_to_quality():
    excess = {"flaky": lambda _, n: 0 if n < 2 else None, "dead": lambda *_: None}
    series = analysed(excess, instances=["x"], rounds=5)
    table = table1_item(series).tables[-1]
    assert {row[0]: row[-1] for row in text_rows(table)} == {"flaky": ">1◊", "dead": ">1"}
    rows = zip(text_rows(table), table.columns[-1].cells, strict=True)
    details = {row[0]: cell_parts(cell).detail for row, cell in rows}
    assert "2 of 5" in details["flaky"]
    assert "0 of 5" in details["dead"]


@pytest.mark.parametrize(
    ("early", "cell"),
    [
        (0, "no tour yet"),
        (2, "a tour in 2 of 5 runs"),
        (4, "20◊"),
        (5, "20"),
    ],
)
def test_no_tour_yet_means_that_no_run_has_one(early, cell):
    excess = {"a": lambda _, n: [(0.05 if n < early else 0.5, 0.2)]}
    series = analysed(excess, instances=["x"], rounds=5)
    (row,) = text_rows(quality_by_time_item(series, Palette(["a"])).tables[0])
    assert row[2:] == ["no tour yet", cell, "20"]


def test_an_instance_that_one_did_not_run_is_left_out_of_the_ranks():
    records = race({"a": lambda *_: 0.1, "b": lambda *_: 0.2}, instances=["x", "y", "z"])
    kept = [r for r in records if (r["settings"]["contender"], r["instance"]["name"]) != ("a", "y")]
    (series,) = analyse(typed(kept), print)
    assert (series.ranking.instances, len(series.ranking.quality)) == (["x", "z"], 5)


def test_a_combination_keeps_its_name_where_its_counts_follow_the_instance():
    sides = [("a", (("local_search", search), ("neighbors", size))) for search, size in
             product([False, True], [5, None])]  # fmt: skip
    records = race(dict.fromkeys(sides, lambda *_: 0.1))
    for record in records:
        settings, cities = record["settings"], 10 * len(record["instance"]["name"])
        record["instance"]["cities"] = cities
        settings["ants"] = 32 if settings["local_search"] else cities
        settings["neighbors"] = settings["neighbors"] or cities - 1
    (series,) = analyse(typed(records), print)
    assert set(series.ranking.ranks["label"]) == {
        f"a (neighbours {size}, local search {on})" for size in (5, "all") for on in ("on", "off")
    }


def test_running_times_count_unsuccessful_runs_as_coco_does():
    runs = [[(0.1, 0.2), (0.2, 0.01)], [(0.4, 0.01), (0.5, 0)], [(0.3, 0.05)], None]
    records = race({"a": lambda _, n: runs[n]}, instances=["x"], seconds=2.0)
    records[2]["measurements"]["wall_seconds"] = 0.7  # it gave up early
    (series,) = analyse(typed(records), print)
    expected = series.expected_times.set_index("within_percent")["expected_seconds"]
    assert expected[[20, 5, 1, 0]].tolist() == pytest.approx(
        [(0.1 + 0.4 + 0.3 + 2) / 3, (0.2 + 0.4 + 0.3 + 2) / 3, (0.2 + 0.4 + 0.7 + 2) / 2, 5.2]
    )
    # Of the 17 targets, 4 are 20% or more, 7 are 5% or more, and 11 are 1% or more.
    shares = series.reached.set_index("seconds")["share"]
    assert [shares.loc[:at].iloc[-1] * 4 * 17 for at in (0.05, 0.15, 2)] == pytest.approx(
        [0, 4, 11 + 17 + 7]
    )
    assert cost_per_success([2, 2], [False, False]).value == math.inf


@pytest.mark.parametrize(("runs", "budget"), [(10, 0.7), (10, 3), (30, 0.3)])
def test_the_interval_of_an_expected_running_time_covers_the_true_one(runs, budget):
    """With times that have no memory, it is their mean at any budget."""
    times = np.random.default_rng(runs).exponential(size=(1000, runs))
    found = [cost_per_success(each.clip(max=budget), each <= budget) for each in times]
    assert np.mean([e.low <= 1 <= e.high for e in found if not math.isnan(e.low)]) > 0.92
