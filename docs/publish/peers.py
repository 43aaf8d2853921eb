"""Tour quality at equal time: `focused` beside its peers, without trails, and at its largest."""

import math
from dataclasses import replace

import pandas as pd

from mmas_core.instances.generated import SQUARE_SIDE
from mmas_reports.figures.palette import Palette
from mmas_reports.frames import BILLION, Row, rows_of
from mmas_reports.items.progress import quality_by_time_item
from mmas_reports.names import listed
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.captions import unverified_captions
from mmas_reports.tables.cells import BLANK, MISSING, Reason, TableCell, Text, short
from mmas_reports.tables.columns import (
    count_column,
    fixed_column,
    gap_column,
    instance_column,
    marked_gap_cell,
    setting_columns,
    text_column,
)
from mmas_reports.tables.table import (
    Caption,
    Column,
    ColumnKind,
    Table,
    label_column,
    number_column,
)
from mmas_results.labels import algorithm_name
from mmas_results.series import Series
from mmas_results.terms import BETTER, WORSE
from publish.kept import records_of, series_of
from publish.shared import bullet_list, provenance_caption, significant_winner

_KERNEL = "focused"
_PEERS = ["linkern", "FACO", "candidates", "acotsp"]

_SMALL_STUDIES = ["local-search"]
_LARGE_STUDIES = ["large", "largest"]
_STUDIES = _SMALL_STUDIES + _LARGE_STUDIES

_TUNING_INSTANCES = {
    "pr1002", "rl1304", "u2152", "fl3795", "fnl4461", "rl5915", "pla7397", "usa13509", "d15112",
    "pla85900",
}  # fmt: skip
_TUNED_HERE = Caption(
    f"‡ The constants of {_KERNEL} were tuned on this instance, which may favour it here.",
    explains=Reason.TUNED_HERE,
)

# The optimal tour of many uniform cities is expected to be this times sqrt(cities * area).
_UNIFORM_TOUR_CONSTANT = 0.7124


def equal_time() -> list[Table | str]:
    """Return the table of all peers on all instances, and the verdict against each peer."""
    table = _gap_table([_KERNEL, *_PEERS])
    provenances = dict.fromkeys(provenance_caption(study) for study in _STUDIES)
    verdicts = bullet_list([_verdict_against(peer) for peer in _PEERS])
    return [
        replace(table, notes=[*provenances, *table.notes]),
        "By the report's [rank-sum test](report.md#who-wins) on each instance, "
        f"`{_KERNEL}` is:\n\n{verdicts}",
    ]


def _gap_table(contenders: list[str]) -> Table:
    """Return each contender's mean gap on each instance, smallest first."""
    frame = pd.concat(series_of(study).main.assign(study=study) for study in _STUDIES)
    groups = [rows_of(group) for _, group in frame.groupby(["cities", "instance", "study"])]
    first_rows = [rows[0] for rows in groups]
    columns = [
        Column("Instance", ColumnKind.LABEL, [_instance_cell(row) for row in first_rows]),
        label_column("Reference", [row["quality_relative_to"].capitalize() for row in first_rows]),
        number_column("Seconds", [_budget_cell(series_of(row["study"])) for row in first_rows]),
    ]
    for contender in contenders:
        cells = [_contender_cell(contender, rows) for rows in groups]
        columns.append(number_column(algorithm_name(contender), cells))

    notes = unverified_captions(frame)
    if frame["instance"].isin(_TUNING_INSTANCES).any():
        notes.append(_TUNED_HERE)
    return Table("Gap (%), with 95% confidence intervals", columns, notes)


def _instance_cell(row: Row) -> TableCell:
    cell = Text(row["instance"])
    return cell.marked(Reason.TUNED_HERE) if row["instance"] in _TUNING_INSTANCES else cell


def _budget_cell(series: Series) -> TableCell:
    assert series.seconds
    return short(series.seconds)


def _contender_cell(contender: str, rows: list[Row]) -> TableCell:
    """Return a contender's gap, from the rows of one study on one instance."""
    for row in rows:
        if row["algorithm"] == contender:
            return marked_gap_cell(row)
    study, instance = rows[0]["study"], rows[0]["instance"]
    for record in records_of(study):
        if record.settings.contender == contender and record.instance.name == instance:
            return MISSING.marked(Reason.NO_TOUR_IN_TIME)
    return BLANK  # it was not run there


def _verdict_against(peer: str) -> str:
    """Return the end of a sentence on where the kernel is ahead of a peer, and where behind it."""
    ahead, behind, undecided = [], [], []
    for study in _STUDIES:
        ranking = series_of(study).ranking
        with_tours = ranking.quality.dropna(subset="mean_length")
        algorithms = dict(zip(with_tours["label"], with_tours["algorithm"], strict=True))
        peers_instances = set(with_tours["instance"][with_tours["algorithm"] == peer])
        for pair in rows_of(ranking.pairs_by_instance):
            first, second = algorithms.get(pair["first"]), algorithms.get(pair["second"])
            if {first, second} != {_KERNEL, peer} or pair["instance"] not in peers_instances:
                continue
            winner = significant_winner(pair)
            if winner is None:
                undecided.append(pair["instance"])
            elif algorithms[winner] == _KERNEL:
                ahead.append(pair["instance"])
            else:
                behind.append(pair["instance"])

    instances_by_verdict = {
        "ahead of": ahead,
        "behind": behind,
        "not significantly different from": undecided,
    }
    phrases = [
        f"{verdict} {algorithm_name(peer)} on {listed(names)}"
        for verdict, names in instances_by_verdict.items()
        if names
    ]
    return "; ".join(phrases) + "."


def trails() -> Table:
    """Return the kernel's gap with its trails, at α 1, and without them, at α 0."""
    series = series_of("trails")
    frame = series.measures.sort_values(["cities", "alpha"])
    rows = rows_of(frame)
    columns = [
        instance_column(rows),
        *setting_columns(rows, ["alpha"]),
        count_column("Seeds", rows, "runs"),
        gap_column(rows),
    ]
    notes = [_effect_of_trails(series, instance) for instance in frame["instance"].unique()]
    return Table(f"After {series.seconds:g} seconds", columns, notes)


def _effect_of_trails(series: Series, instance: str) -> Caption:
    quality = series.ranking.quality
    on_instance = quality[quality["instance"] == instance]
    quality_by_alpha = on_instance.set_index("alpha")["quality"]
    saved_points = 100 * (quality_by_alpha[0] - quality_by_alpha[1])
    (test,) = rows_of(on_instance.dropna(subset="p"))
    verdict = "significant" if test["verdict"] in (WORSE, BETTER) else "not significant"
    return Caption(
        f"On {instance}, trails lower the mean gap by {saved_points:.3f} percentage points, "
        f"which is {verdict} by the rank-sum test (p = {test['p']:.3f})."
    )


def million() -> Table:
    """Return a row for each run of the kernel on a million uniform cities."""
    rows: list[Row] = []
    for record in records_of("million"):
        run = record.measurements
        assert run
        assert run.peak_memory_bytes
        expected_length = _UNIFORM_TOUR_CONSTANT * math.sqrt(record.instance.cities) * SQUARE_SIDE
        row = {
            "seed": record.settings.seed,
            "set_up_seconds": run.set_up_seconds,
            "gap": 100 * (run.length / expected_length - 1),
            "gigabytes": run.peak_memory_bytes / BILLION,
        }
        rows.append(row)
    columns = [
        text_column("Seed", rows, "seed"),
        fixed_column("Initialisation (s)", rows, "set_up_seconds", 1),
        fixed_column("Gap to the expected optimum (%)", rows, "gap", 2),
        fixed_column("Peak memory (GB)", rows, "gigabytes", 2),
    ]
    seconds = series_of("million").seconds
    return Table(
        f"{_KERNEL} on two threads, after {seconds:g} seconds including initialisation", columns
    )


def figure_items() -> list[ReportItem]:
    """Return the figures of quality against time, on the smaller and on the larger instances."""
    return [
        _joint_figure_item("quality_small", _SMALL_STUDIES),
        _joint_figure_item("quality_large", _LARGE_STUDIES),
    ]


def _joint_figure_item(name: str, studies: list[str]) -> ReportItem:
    """Return one figure with the curves of all these studies, and the table of each study."""
    palette = Palette([_KERNEL, *_PEERS])
    all_series = [series_of(study) for study in studies]
    tables = []
    for series in all_series:
        item = quality_by_time_item(series, palette)
        if item is not None:
            tables += item.tables
    all_curves = pd.concat(series.progress for series in all_series)
    joint_item = quality_by_time_item(replace(all_series[0], progress=all_curves), palette)
    assert joint_item
    return replace(joint_item, name=name, tables=tables)
