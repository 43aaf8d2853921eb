import re

import numpy as np
import pytest
from scipy import stats

from fabricated import SECONDS, save, series, typed
from mmas_bench import load_results
from mmas_bench.analysis.intervals import geometric_mean, mean, weighted_sum
from mmas_bench.analysis.results import analyse
from mmas_reports.answer import answer, trust_line
from mmas_reports.items.claims import worded_claims
from mmas_reports.items.table1 import table1_item
from mmas_reports.tables.text import cell_parts, text_rows
from mmas_reports.wording import sentences


def analysed(records):
    (only,) = analyse(typed(records), print)
    return only


def profiled(metric, readings):
    """A series whose four rows of Table I have these readings."""
    records = series()
    rows = [record for record in records if record["round"] == 0 and record["role"] == "contender"]
    for row, reading in zip(rows, readings, strict=True):
        run = {"kind": "profile", "measurements": None, "index": len(records)}
        records.append(row | run | {"counters": {metric: reading | {"source": "trace"}}})
    return records


def verdicts(records):
    claims = worded_claims(analysed(records))
    return dict(zip(claims["claim"], claims["verdict"], strict=True))


@pytest.mark.parametrize("tests", [1, 10])
def test_welchs_interval_is_scipys(tests):
    first, second = [1.0, 2.5, 2.0, 4.0], [7.0, 3.0, 11.0]
    expected = stats.ttest_ind(first, second, equal_var=False).confidence_interval(1 - 0.05 / tests)
    difference = weighted_sum([mean(first), mean(second)], [1, -1]).widened(tests)
    assert (difference.low, difference.high) == pytest.approx(expected)


def test_measures_recover_the_effects_that_were_put_in():
    records = series(threads=(1, 2), isas=("avx512", "portable"), noise=0)
    rows = analysed(records).main.set_index(["algorithm", "instance"])
    first = rows.loc["vroulette1", "first"]
    assert list(first[["speedup", "over_one_thread", "over_portable", "lead", "quality"]]) == (
        pytest.approx([8, 2, 8, 2, 1.1])
    )
    assert (first["threads"], first["isa"], first["is_best"]) == (2, "avx512", True)
    assert first["update_seconds"] == pytest.approx(0.0002)


def test_the_curve_of_quality_steps_where_the_tour_improved():
    curve = analysed(series(noise=0)).progress.query(
        "algorithm == 'acotsp' and instance == 'first'"
    )
    assert (curve["seconds"].min(), curve["seconds"].max()) == pytest.approx((0.016, 1.6))
    assert list(curve["quality"]) == pytest.approx(np.where(curve["seconds"] < 0.8, 2.2, 1.1))


@pytest.mark.parametrize(
    ("worse", "verdict"), [("vroulette2", "supported"), ("vroulette1", "contradicted")]
)
def test_the_claims_on_the_two_kernels_follow_the_data(worse, verdict):
    judged = verdicts(
        series(
            seconds=SECONDS | {worse: 0.008},
            neighbors=(20, 100),
            excess=lambda contender, size: size / 200 if contender == worse else 0.05,
        )
    )
    assert [judged[claim] for claim in list(judged)[1:4]] == [verdict] * 3
    assert judged["TU is above 90%"] == judged["vRoulette-1 is faster than ACOTSP"] == "supported"
    assert judged["VI is above 10"] == "inconclusive"


def test_equal_kernels_rarely_get_a_verdict_and_one_run_never():
    equal = SECONDS | {"vroulette2": SECONDS["vroulette1"]}
    claim = "vRoulette-1 is faster than vRoulette-2"
    judged = [verdicts(series(seconds=equal, noise=0.2, seed=seed))[claim] for seed in range(40)]
    assert judged.count("inconclusive") >= 36
    assert set(verdicts(series(rounds=1)).values()) == {"inconclusive"}


@pytest.mark.parametrize(
    ("values", "verdict"),
    [
        ((12, 12, 12, 9), "supported"),
        ((12, 12, 9, 9), "inconclusive"),
        ((10.2,) * 4, "inconclusive"),
        ((9,) * 4, "contradicted"),
    ],
)
def test_a_typical_claim_goes_by_most_rows(values, verdict):
    readings = [{"value": value, "low": value - 0.5, "high": value + 0.5} for value in values]
    assert verdicts(profiled("vector_intensity", readings))["VI is above 10"] == verdict


@pytest.mark.parametrize(("windows", "verdict"), [(1000, "supported"), (4, "inconclusive")])
def test_a_readings_interval_is_widened_by_students_t(windows, verdict):
    # For four tests: 1.27 times as wide by the normal distribution, and 1.69 times by t with 3.
    reading = {"value": 11.5, "low": 10.5, "high": 12.5, "details": {"windows": windows}}
    assert verdicts(profiled("vector_intensity", [reading] * 4))["VI is above 10"] == verdict


@pytest.mark.parametrize(
    ("plain", "value", "verdict", "cell"),
    [
        (None, 0.95, "supported", "95.0 (94.7–95.3)"),
        (None, 0.5, "contradicted", "50.0 (49.7–50.3)"),
        (None, 0.921, "inconclusive", "92.1 (91.8–92.4)"),
        (0.93, 0.97, "supported", "93.0–97.0* (92.7–97.3)"),
        (0.552, 0.979, "inconclusive", "55.2–97.9* (54.9–98.2)"),
        (0.5, 0.9, "contradicted", "50.0–90.0* (49.7–90.3)"),
        (0.99, 0.995, "contradicted", "99.0–99.5* (98.7–99.8)"),
        (0.5, 0.995, "inconclusive", "50.0–99.5* (49.7–99.8)"),  # each model alone contradicts
    ],
)
def test_a_modelled_hit_ratio_is_a_range_whose_ends_must_agree(plain, value, verdict, cell):
    reading = {"value": value, "low": value - 0.0025, "high": value + 0.0025}
    if plain:
        ends = {"": plain, "_low": plain - 0.0025, "_high": plain + 0.0025}
        details = {f"without_prefetching{end}": number for end, number in ends.items()}
        reading |= {"modelled": True, "details": details}
    records = profiled("l1_hit_ratio", [reading] * 4)
    assert verdicts(records)["L1HR is about 95%"] == verdict
    table = table1_item(analysed(records)).tables[0]
    if plain:  # the interval around a range is on hover
        cell, interval = cell.split()
        assert interval.strip("()") in cell_parts(table.columns[2].cells[0]).detail
    assert text_rows(table)[0][2] == cell


def test_a_model_without_an_interval_supports_nothing():
    reading = {"value": 0.96, "low": 0.95, "high": 0.97, "modelled": True}
    readings = [reading | {"details": {"without_prefetching": 0.95}}] * 4
    assert verdicts(profiled("l1_hit_ratio", readings))["L1HR is about 95%"] == "inconclusive"


@pytest.mark.parametrize(
    ("usage", "seconds", "verdict"),
    [(0.95, 0.016, "supported"), (0.8, 0.001, "contradicted"), (0.9, 0.002, "inconclusive")],
)
def test_the_claims_on_acotsp_and_thread_usage_follow_the_data(usage, seconds, verdict):
    records = series(seconds=SECONDS | {"acotsp": seconds})
    for record in records:
        record["measurements"]["thread_usage"] += usage - 0.95
    judged = verdicts(records)
    assert judged["TU is above 90%"] == judged["vRoulette-1 is faster than ACOTSP"] == verdict


@pytest.mark.parametrize(("runs", "spread"), [(2, 0.3), (3, 0.5), (5, 1.0)])
def test_the_runs_needed_are_the_fewest_that_bring_the_interval_within_a_fifth(runs, spread):
    def upper_end(count):
        return np.exp(stats.t.ppf(0.975, count - 1) * spread / count**0.5)

    needed = geometric_mean(np.exp(spread * stats.zscore(range(runs), ddof=1))).runs_needed
    assert upper_end(needed) <= 1.2 < upper_end(needed - 1)
    assert np.isnan(geometric_mean([1, 1.1, 1.2]).runs_needed)


def test_two_noisy_runs_give_no_absurd_number_and_no_conclusion():
    seconds = {"serial": 1, "a": 1.2, "b": 1.3}
    shown = analysed(series(seconds=seconds, instances=["x"], rounds=2, noise=0.6))
    text = " ".join(answer(shown))
    assert "too wide to use" in trust_line(shown)
    assert "No difference from the baseline is significant" in text
    assert "no contender is clearly the fastest" in text
    assert "significantly faster" not in text
    rows = text_rows(table1_item(shown).tables[0])
    assert all(re.fullmatch(r"1|[\d.]+¶", row[-1]) for row in rows)


def test_the_fastest_must_be_ahead_of_every_other_not_just_the_runner_up():
    records = series(seconds={"serial": 9, "a": 1, "b": 1.1, "c": 1.5}, instances=["x"])
    assert "`a` runs significantly faster than all the others" in answer(analysed(records))[1]
    erratic = [record for record in records if record["settings"]["contender"] == "c"]
    for record, factor in zip(erratic, [0.5, 2, 0.6, 1.7], strict=True):
        record["measurements"]["seconds_per_iteration"] *= factor
    assert "no contender is clearly the fastest" in answer(analysed(records))[1]


def test_an_older_record_with_a_late_tour_is_pointed_out():
    records = series(instances=["x"], optimum=None)
    assert sentences(analysed(records).notes) == []
    for record in records:
        record["settings"] |= {"iterations": None, "seconds": 0.5}
    text = " ".join(sentences(analysed(records).notes))
    assert "In 4 of 4 runs of ACOTSP on x, the tour that counts was found after the 0.5" in text
    assert "runs of vroulette1" not in text


def test_the_answer_names_winner_margin_baseline_and_quality():
    text = " ".join(answer(analysed(series("lab", noise=0))))
    assert "vRoulette-1 runs significantly faster than all the others on first and second." in text
    assert "an iteration 8.0 times as fast as the baseline, ACOTSP on 1 thread" in text
    assert "10.0% for vRoulette-1" in text
    assert "10.0% for ACOTSP" in text


def test_the_answer_admits_a_faster_baseline_and_an_unknown_optimum():
    seconds = {"serial": 0.001, "vroulette1": 0.002, "vroulette2": 0.00201}
    text = " ".join(answer(analysed(series(seconds=seconds, noise=0.1, optimum=None))))
    assert "The baseline is significantly faster in every comparison" in text
    assert "`serial` runs significantly faster than all the others" in text
    assert "gap to the best tour found" in text


def test_one_series_id_on_two_hosts_or_commits_is_still_not_pooled():
    records = series()
    elsewhere = [record | {"host": {"name": "b", "cpu": "any"}} for record in records]
    later = [record | {"build": {"compiler": "cc", "commit": "abc"}} for record in records]
    everything = analyse(typed(records + elsewhere + later), print)
    assert [set(s.measures["runs"]) for s in everything] == [{4}] * 3


def test_a_run_that_never_gets_there_counts_as_the_slowest():
    records = series(seconds={"acotsp": 1, "a": 1}, instances=["x"], rounds=3, optimum=1000)
    histories = [(1, 1100), (2, 1000)], [(3, 1050), (4, 1020)], [(5, 1090)]
    for record in records:
        steps = histories[record["round"]]
        record["settings"] |= {"iterations": None, "seconds": 9}
        record["measurements"] |= {"improvements": steps, "length": steps[-1][1]}
    table = analysed(records).times.query("algorithm == 'a'").set_index("within_percent")
    assert table["median_seconds"].fillna(-1).to_dict() == {10: 3, 5: 3, 2: 4, 1: -1, 0.5: -1}
    assert table["runs_reaching"].tolist() == [3, 2, 2, 1, 1]


def test_table_1_figures_and_claims_show_the_same_estimate():
    shown = analysed(series(noise=0.2))
    where = "algorithm == 'vroulette1' and instance == 'first'"
    (row,) = shown.estimates.query(f"{where} and quantity == 'speedup'").itertuples()
    assert (row.runs, row.source, row.rho, row.threads) == (4, "timed runs", 0.5, 2)
    for frame, name in [
        (shown.table1.query(where), "speedup"),
        (shown.main.query(where), "speedup"),
        (worded_claims(shown).query("claim.str.endswith('ACOTSP') and case == 'first'"), "value"),
    ]:
        found = frame[[name, f"{name}_low", f"{name}_high"]].to_numpy().tolist()
        assert found == [[row.value, row.low, row.high]]


def test_load_results_has_a_row_for_each_run_even_across_a_torn_join(tmp_path):
    first, second = (save(series(name), tmp_path / name) / "runs.jsonl" for name in "ab")
    (tmp_path / "joined.jsonl").write_bytes(first.read_bytes()[:-40] + second.read_bytes())
    with pytest.warns(UserWarning, match="line 24: left out the record of one run"):
        frame = load_results(tmp_path / "joined.jsonl")
    assert frame.groupby("host").size().to_dict() == {"a": 23, "b": 24}
    assert list(frame["quality"]) == pytest.approx(list(frame["length"] / 1e6))
