"""What the items say: their headings, the reasons for verdicts, and the caveats on numbers."""

from dataclasses import replace

import fabricated
from mmas_bench.analysis.results import analyse
from mmas_reports.figures.palette import Palette
from mmas_reports.items.cache_steps import cache_steps_item
from mmas_reports.items.charts import time_item
from mmas_reports.items.claims import claims_item, claims_summary
from mmas_reports.items.hosts import hosts_item
from mmas_reports.items.provenance import provenance_item
from mmas_reports.items.ranking import quality_item, ranking_tables
from mmas_reports.items.roofline import roofline_item
from mmas_reports.items.table1 import table1_item
from mmas_reports.items.time_spent import activities_item
from mmas_reports.tables.text import text_rows
from mmas_results.notes import BusyHost, FirstTrailsIncluded
from publish.kept import hosts, series_of

PALETTE = Palette(list(fabricated.SECONDS))


def analysed(name="a", **options):
    (series,) = analyse(fabricated.typed(fabricated.series(name, **options)), print)
    return series


def busy_on_first(series, algorithm):
    """Return the series as if some runs of one contender on `first` had waited for a core."""
    table1 = series.table1
    is_busy = (table1["algorithm"] == algorithm) & (table1["instance"] == "first")
    table1 = table1.assign(crowded_runs=is_busy.astype(int))
    return replace(series, table1=table1, notes=[*series.notes, BusyHost("first")])


def verdicts(series):
    return {row[0]: row[1:3] for row in text_rows(claims_item(series).tables[0])}


def test_table1_says_what_is_compared_and_has_no_empty_column():
    assert table1_item(analysed(threads=(2, 1))).tables[0].headings[2:] == [
        "TU (%)",
        "Speed-up, 2 threads vs ACOTSP on 1",
        "Speed-up, 1 thread vs ACOTSP on 1",
    ]


def test_a_busy_host_is_marked_on_the_affected_times_in_tables_and_files():
    series = busy_on_first(analysed(), "vroulette2")
    item = time_item(series, PALETTE)
    marked = [row[:2] for row in text_rows(item.tables[0]) if row[-1].endswith("§")]
    assert marked == [["vRoulette-2", "first"]]
    assert item.data["busy_host"].sum() == 1
    assert "host was busy" in item.caption
    assert "vRoulette-2 (timed on a busy host)" in claims_summary(series)
    assert "ACOTSP (timed" not in claims_summary(series)


def test_each_verdict_has_its_reason():
    series = analysed(isas=("avx2",), seconds=fabricated.SECONDS | {"vroulette2": 0.001})
    found = verdicts(series)
    assert found["vRoulette-1 is faster than ACOTSP"] == [
        "supported",
        "vRoulette-1 is significantly faster in both cases. vRoulette-1 ran on 2 threads, and "
        "ACOTSP on 1 thread.",
    ]
    assert found["vRoulette-1 is faster than vRoulette-2"] == [
        "contradicted",
        "vRoulette-1 is significantly slower in both cases. Both ran on 2 threads.",
    ]
    assert found["VI is above 10"] == [
        "not tested",
        "Cannot be tested in this study: AVX2 has 8 lanes, so VI cannot exceed 8.",
    ]
    summary = claims_summary(series)
    assert summary.startswith("This study is not a replication")
    assert "vector instructions use over 10 lanes" in summary.partition("Not tested: ")[2]
    assert (
        "Of the paper's 7 claims, 2 are supported, 1 is contradicted, 1 is inconclusive and 3 "
        "could not be tested"
    ) in summary


def test_one_run_decides_no_claim():
    verdict, reason = verdicts(analysed(rounds=1))["vRoulette-1 is faster than ACOTSP"]
    assert verdict == "inconclusive"
    assert "too few runs" in reason


def on_host(name, commit, binary, **options):
    series = analysed(name, **options)
    provenance = replace(series.provenance, commit=commit, program_hashes={"acotsp": binary})
    return replace(series, provenance=provenance)


def test_hosts_stand_side_by_side_with_what_else_differs():
    slower_baseline = fabricated.SECONDS | {"acotsp": 0.032}
    second = on_host("b", "c2", "b2", seconds=slower_baseline)
    item = hosts_item([on_host("a", "c1", "b1"), busy_on_first(second, "vroulette1")], PALETTE)
    table = item.tables[0]
    assert [heading.split(":")[0] for heading in table.headings[2:]] == ["“a” (any)", "“b” (any)"]
    assert [row[3].endswith("§") for row in text_rows(table)] == [True, False, False, False]
    assert item.data["busy_host"].sum() == 1
    assert "The speed-ups on “b” (any) are 2.00 times those on “a” (any)." in item.findings[0]
    assert "commit (c1 and c2) and baseline binary" in item.findings[1]


def test_hosts_with_the_same_code_get_no_caveat():
    item = hosts_item([on_host("a", "c1", "b1"), on_host("b", "c1", "b1")], PALETTE)
    assert item.findings[-1].endswith("how a host varies from day to day.")


def test_hosts_are_compared_with_their_instruction_sets_if_those_differ():
    item = hosts_item([analysed("a"), analysed("b", isas=("avx2",))], PALETTE)
    assert "on “b” (any) with AVX2 code are" in item.findings[0]
    assert "on “a” (any) with AVX-512 code." in item.findings[0]


def test_initialisation_in_one_hosts_baseline_is_among_the_conditions():
    second = replace(analysed("b"), notes=[FirstTrailsIncluded("acotsp", 20)])
    item = hosts_item([replace(analysed("a"), notes=[]), second], PALETTE)
    assert "Only on “b” does the baseline's time include" in item.findings[-1]
    assert list(text_rows(item.tables[1])[-1][1:]) == ["no", "yes"]


def test_equal_runs_get_no_interval_and_a_small_gap_keeps_its_digits():
    records = fabricated.race({"a": lambda *_: 0.00025, "b": lambda *_: 0.1})
    (series,) = analyse(fabricated.typed(records), print)
    for table, gap in (
        (quality_item(series).tables[0], "0.025◊"),
        (table1_item(series).tables[0], "0.025"),
    ):
        assert text_rows(table)[0][table.headings.index("Gap (%)")] == gap


def test_the_settings_name_the_contenders_that_have_them():
    series = series_of(f"{hosts()[0]}/table1")
    (table,) = quality_item(series).tables
    text = " ".join(note.text for note in table.notes)
    depositing_first = next(part for part in text.split(". ") if "deposit-first" in part)
    assert "candidates" in depositing_first
    assert "ACOTSP" not in depositing_first
    assert "ACOTSP's pheromone update is always evaporate-first." in text


def test_wins_are_not_counted_if_the_runs_allow_none():
    # Three contenders need five runs each, since 3 pairs times 2 / comb(8, 4) is above 5%.
    for rounds, has_wins in ((4, False), (5, True)):
        (table,) = ranking_tables(analysed(rounds=rounds))
        assert ("Instances won significantly" in table.headings) == has_wins


def test_a_missing_fact_reads_as_unknown():
    series = analysed()
    facts = dict(text_rows(provenance_item(series).tables[0]))
    assert facts["Cores"] == "unknown"
    assert not any("None" in value for value in facts.values())
    partly_known = replace(series, provenance=replace(series.provenance, logical_cores=4))
    facts = dict(text_rows(provenance_item(partly_known).tables[0]))
    assert facts["Cores"] == "physical unknown, 4 logical, usable unknown"


def test_a_busy_host_is_marked_in_the_tables_that_explain_the_times():
    series = series_of(f"{hosts()[0]}/table1")
    table1 = series.table1
    is_busy = (table1["algorithm"] == "vroulette2") & (table1["instance"] == "pr1002")
    crowded = is_busy.astype(int)
    table1 = table1.assign(crowded_runs=crowded, crowded_runs_one_thread=crowded)
    series = replace(series, table1=table1, notes=[BusyHost("pr1002")])
    for make_item in (roofline_item, activities_item, cache_steps_item):
        item = make_item(series, PALETTE)
        marked = [row[:2] for row in text_rows(item.tables[0]) if row[-1].endswith("§")]
        assert marked == [["vRoulette-2", "pr1002"]]
        assert item.data["busy_host"].sum() == 1
        assert "host was busy" in item.caption
