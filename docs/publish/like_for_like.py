"""The docs' tables of `proportional` against ACOTSP, which run the same algorithms."""

from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

import pandas as pd

from mmas_bench.analysis.rank_tests import holm, rank_sum
from mmas_bench.records.record import Record
from mmas_reports.figures.palette import Palette
from mmas_reports.frames import Row, rows_of
from mmas_reports.items.roofline import roofline_item
from mmas_reports.items.time_spent import hot_spots_item
from mmas_reports.tables.cells import TableCell, fixed
from mmas_reports.tables.columns import estimate_cell, marked_if_busy
from mmas_reports.tables.table import Caption, Table, label_column, number_column
from mmas_results.labels import VARIANT_NAMES
from publish.kept import records_of, series_of
from publish.shared import provenance_caption

_SPEED_STUDIES = ("like-for-like-long", "like-for-like-short", "like-for-like-acs")
_TOURS_STUDY = "same-algorithm"
_PROFILE_STUDY = "like-for-like-profile"
_BUDGETS = (20, 200, 1000)  # in iterations
_SIGNIFICANCE = 0.05


class _Case(NamedTuple):
    """The gaps of both programs on one instance, at one budget. Each list has one for each seed."""

    variant: str
    instance: str
    iterations: int
    ours: list[float]
    acotsps: list[float]

    @property
    def difference(self) -> float:
        return fmean(self.ours) - fmean(self.acotsps)


def headline() -> Table:
    """Return the speed-up of each variant over ACOTSP, with one thread each."""
    statistics_percent = _speed_rows()["baseline_statistics_percent"].max()
    notes = [
        Caption(
            "Long runs have 512 iterations at ρ = 0.5. Short runs have 4 to 32 iterations at "
            "ρ = 0.1. Both have one ant for each city, but 1022 ants on pr2392. Ant Colony System "
            "has 10 ants and 400 iterations. There is no local search."
        ),
        Caption(
            f"In the long runs, ACOTSP spends up to {statistics_percent:.1f}% of its time "
            "computing statistics of its colony. Without that, those speed-ups would be lower by "
            "the same share."
        ),
        Caption("Brackets give 95% confidence intervals."),
        provenance_caption(_SPEED_STUDIES[0]),
    ]
    title = "Speed-up of proportional over ACOTSP for the same number of tours, on one thread each"
    return _table_by_variant(title, _speed_rows(), "speedup_one_thread", notes)


def scaling() -> Table:
    """Return how much faster two threads are than one, for each variant that has threads."""
    frame = _speed_rows()
    title = "Speed of proportional on two threads, divided by its speed on one"
    return _table_by_variant(title, frame[frame["threads"] > 1], "thread_scaling", [])


def profile() -> list[Table]:
    """Return the kernel's hottest functions, and its place beneath the roofline."""
    series = series_of(_PROFILE_STUDY)
    tables = []
    for make_item in (hot_spots_item, roofline_item):
        item = make_item(series, Palette([]))
        assert item
        tables.append(replace(item.tables[0], cautions=()))
    return [*tables[:-1], tables[-1].with_notes([provenance_caption(_PROFILE_STUDY)])]


def _speed_rows() -> pd.DataFrame:
    """Return the rows of Table I of all the studies of speed, each with a label for its runs."""
    frames = []
    for study, suffix in zip(_SPEED_STUDIES, (", long runs", ", short runs", ""), strict=True):
        frame = series_of(study).table1
        names = frame["variant"].map(VARIANT_NAMES)
        frames.append(frame.assign(label=names.str[0].str.upper() + names.str[1:] + suffix))
    return pd.concat(frames)


def _table_by_variant(title: str, frame: pd.DataFrame, key: str, notes: list[Caption]) -> Table:
    busy_key = "crowded_runs_one_thread" if key == "speedup_one_thread" else "crowded_runs"
    rows: dict[tuple[str, str], Row] = {
        (row["label"], row["instance"]): row for row in rows_of(frame)
    }
    labels = list(frame["label"].unique())
    columns = [label_column("Algorithm", labels)]
    for instance in frame["instance"].unique():
        on_instance = [rows[label, instance] for label in labels]
        cells = [marked_if_busy(estimate_cell(row, key), row[busy_key] > 0) for row in on_instance]
        columns.append(number_column(instance, cells))
    return Table(title, columns, notes)


def same_algorithm() -> Table:
    """Return both programs' mean gaps for each variant, instance and budget, and their tests."""
    cases = _cases()
    p_values = [rank_sum(case.ours, case.acotsps).p for case in cases]
    corrected = holm(p_values, len(cases))
    largest = max(cases, key=lambda case: abs(case.difference))

    first_of_row = [case for case in cases if case.iterations == _BUDGETS[0]]
    columns = [
        label_column("Variant", [case.variant for case in first_of_row]),
        label_column("Instance", [case.instance for case in first_of_row]),
    ]
    for budget in _BUDGETS:
        at_budget = [case for case in cases if case.iterations == budget]
        acotsps: list[TableCell] = [fixed(fmean(case.acotsps), 1) for case in at_budget]
        ours: list[TableCell] = [fixed(fmean(case.ours), 1) for case in at_budget]
        columns.append(number_column(f"ACOTSP, {budget} iterations", acotsps))
        columns.append(number_column("proportional", ours))

    significant = sum(p < _SIGNIFICANCE for p in corrected)
    within_one_point = sum(abs(case.difference) <= 1 for case in cases)
    notes = [
        Caption(
            f"By the rank-sum test with Holm's correction, {significant} of the {len(cases)} "
            f"differences are significant. The smallest corrected p is {min(corrected):.2f}."
        ),
        Caption(
            f"{within_one_point} of the {len(cases)} differences are within one percentage point. "
            f"The largest is {abs(largest.difference):.2f}, for {largest.variant} on "
            f"{largest.instance} after {largest.iterations} iterations."
        ),
        provenance_caption(_TOURS_STUDY),
    ]
    return Table(f"Mean gap (%) over {len(cases[0].ours)} seeds", columns, notes)


def _cases() -> list[_Case]:
    cases: dict[tuple[str, str, int], _Case] = {}
    for record in records_of(_TOURS_STUDY):
        for budget in _BUDGETS:
            key = record.settings.parameters["variant"], record.instance.name, budget
            case = cases.setdefault(key, _Case(*key, ours=[], acotsps=[]))
            gaps = case.ours if record.settings.is_kernel else case.acotsps
            gaps.append(_gap_after(record, budget))
    variants = list(VARIANT_NAMES)
    return sorted(cases.values(), key=lambda case: variants.index(case.variant))


def _gap_after(record: Record, iterations: int) -> float:
    """Return the gap of the run's best tour after so many iterations, in percent."""
    measured = record.measurements
    assert measured
    assert measured.improvement_iterations
    assert record.instance.optimum
    found = zip(measured.improvement_iterations, measured.improvements, strict=True)
    length = min(length for iteration, (_, length) in found if iteration <= iterations)
    return 100 * (length / record.instance.optimum - 1)
