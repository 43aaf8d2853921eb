import numpy as np
import pytest
from scipy import stats

from fabricated import SECONDS, save, series, typed
from mmas_bench import load_results
from mmas_bench.analysis.intervals import mean, weighted_sum
from mmas_bench.analysis.results import analyse
from mmas_reports.answer import answer


def analysed(records):
    (only,) = analyse(typed(records), print)
    return only


def verdicts(records):
    claims = analysed(records).claims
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
    records = series()
    rows = [record for record in records if record["round"] == 0 and record["role"] == "contender"]
    for row, value in zip(rows, values, strict=True):
        reading = {
            "value": value,
            "low": value - 0.5,
            "high": value + 0.5,
            "source": "trace",
            "modelled": False,
            "note": None,
        }
        profiled = {
            "kind": "profile",
            "measurements": None,
            "counters": {"vector_intensity": reading},
        }
        records.append(row | profiled | {"index": len(records)})
    assert verdicts(records)["VI is above 10"] == verdict


def test_the_answer_names_winner_margin_baseline_quality_and_host():
    text = " ".join(answer(analysed(series("lab", noise=0))))
    assert "vRoulette-1 is the fastest contender on first and second." in text
    assert "over ACOTSP on one thread is from 8.0" in text
    assert "10.0% above the optimum, and ACOTSP's 10.0%" in text
    assert "Host: lab" in text


def test_the_answer_admits_a_close_race_a_faster_baseline_and_an_unknown_optimum():
    seconds = {"serial": 0.001, "vroulette1": 0.002, "vroulette2": 0.00201}
    text = " ".join(answer(analysed(series(seconds=seconds, noise=0.1, optimum=None))))
    assert "within the noise" in text
    assert "the baseline itself is faster" in text
    assert "above the best tour found" in text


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
        (shown.claims.query("claim.str.endswith('ACOTSP') and case == 'first'"), "value"),
    ]:
        found = frame[[name, f"{name}_low", f"{name}_high"]].to_numpy().tolist()
        assert found == [[row.value, row.low, row.high]]


def test_load_results_has_a_row_for_each_run_even_across_a_torn_join(tmp_path):
    first, second = (save(series(name), tmp_path / name) / "runs.jsonl" for name in "ab")
    (tmp_path / "joined.jsonl").write_bytes(first.read_bytes()[:-40] + second.read_bytes())
    with pytest.warns(UserWarning, match="line 24: left out a record"):
        frame = load_results(tmp_path / "joined.jsonl")
    assert frame.groupby("host").size().to_dict() == {"a": 23, "b": 24}
    assert list(frame["quality"]) == pytest.approx(list(frame["length"] / 1e6))
