"""The paper's Table I for a series, with tables of its times and tour lengths beneath it."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from mmas_reports.conditions import (
    clock_sentence,
    counted_span,
    notes_to_show,
    reported_progress_sentence,
    series_label,
)
from mmas_reports.digits import decimals_for
from mmas_reports.frames import MILLISECONDS_PER_SECOND, Row, rows_of
from mmas_reports.items.caveats import early_gaps_captions, warnings_of
from mmas_reports.items.shared import speedup_heading
from mmas_reports.items.table1_notes import SEARCH_SETTINGS, WHERE_AND_HOW, table1_notes
from mmas_reports.names import few_or_count, listed, paragraph
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.captions import STATISTICS_HEADING, unverified_captions
from mmas_reports.tables.cells import (
    MISSING,
    Interval,
    Notation,
    NumberFormat,
    Reason,
    Span,
    TableCell,
    exact,
    fixed,
    short,
    significant,
)
from mmas_reports.tables.columns import (
    ESTIMATE_DIGITS,
    algorithm_column,
    count_column,
    estimate_cell,
    estimate_column,
    fixed_column,
    instance_column,
    interval_of,
    length_cell,
    marked_if_busy,
    marked_if_unverified,
    setting_columns,
)
from mmas_reports.tables.table import (
    Caption,
    CaptionKind,
    Column,
    ColumnKind,
    Table,
    number_column,
    with_values,
)
from mmas_reports.wording import sentence
from mmas_results.columns import is_user_parameter
from mmas_results.labels import algorithm_name, setting_value
from mmas_results.notes import Note
from mmas_results.series import Series

_BASELINE_PREFIX = "baseline_"  # of the frame's columns that are about a row's baseline
_MOST_GAP_DECIMALS = 4
_WITHOUT_PREFETCHING = "l1hr_percent_modelled_without_prefetching"


def table1_item(*all_series: Series) -> ReportItem:
    """Return Table I and the tables beneath it, with one CSV file for all of these series.

    Each series has its own tables, because only the runs of one series were interleaved.
    """
    tables = []
    for position, series in enumerate(all_series, start=1):
        for table in _tables_of(series):
            if len(all_series) == 1:
                tables.append(table)
            else:
                title = f"{table.title} ({series_label(series)})"
                tables.append(replace(table, title=title, name=f"series-{position}-{table.name}"))
    data = pd.concat([series.table1 for series in all_series], ignore_index=True)
    data = data.drop(columns=["quality", "baseline_quality"])  # table1.csv has no such columns
    data[["notes", "cautions"]] = data[["notes", "cautions"]].map(_in_words)
    return ReportItem(name="table1", tables=tables, data=data)


def _in_words(notes: Iterable[Note]) -> str:
    return " ".join(map(sentence, notes))


def _tables_of(series: Series) -> list[Table]:
    """Return the series' tables. The first of them carries the series' notes."""
    varied = _varied_settings(series)
    lengths = _lengths_table(series, varied).with_notes(early_gaps_captions(series))
    if series.has_table1:
        tables = [_counters_table(series, varied), replace(lengths, cautions=warnings_of(series))]
    else:
        tables = [lengths.with_notes(notes_to_show(series))]
    if not series.times.empty:
        tables.append(_time_to_quality_table(series))
    return tables


def _varied_settings(series: Series) -> list[str]:
    """Return the settings that get a column: those that are swept, or that a kernel overrides."""
    frame = series.table1
    varied = [key for key in WHERE_AND_HOW if frame[key].nunique() > 1]

    settings = [*SEARCH_SETTINGS, *series.swept]
    # Kernels differ in their default order, and a note says so. Only if one kernel has several
    # orders does the order need a column.
    if frame.groupby(["instance", "kernel"])["order"].nunique().max() > 1:
        settings.append("order")
    settings = list(dict.fromkeys(settings))

    baseline_settings = [_BASELINE_PREFIX + setting for setting in settings]
    most_values = frame.groupby("instance")[settings + baseline_settings].nunique().max()
    for setting in settings:
        differs = most_values[setting] > 1 or most_values[_BASELINE_PREFIX + setting] > 1
        if differs and setting not in varied:
            varied.append(setting)
    return varied


def _label_columns(rows: list[Row], varied: list[str]) -> list[Column]:
    return [algorithm_column(rows), instance_column(rows), *setting_columns(rows, varied)]


def _counters_table(series: Series, varied: list[str]) -> Table:
    """Return Table I itself: the counters and speed-up of each contender, and of the baseline."""
    frame = series.table1
    with_baseline = pd.concat([frame, _baseline_frame(frame)])
    rows = rows_of(with_baseline)
    counters = {
        "L1 hit ratio (L1HR)": number_column("L1HR (%)", map(_hit_ratio_cell, rows)),
        "vectorisation intensity (VI)": number_column(
            "VI (lanes)", [_counter_cell(row, "vi") for row in rows]
        ),
        "thread usage (TU)": fixed_column("TU (%)", rows, "tu_percent", 1),
    }
    measures = [name for name, column in counters.items() if with_values([column])]
    columns = [*_label_columns(rows, varied), *with_values(counters.values())]
    if frame["speedup"].notna().any():
        baseline = algorithm_name(frame["baseline"].iloc[0])
        measures.append(f"speed-up over {baseline}")
        cells = [_speedup_cell(row, "speedup", "crowded_runs") for row in rows]
        columns.append(number_column(speedup_heading(frame), cells))
        if frame["thread_scaling"].notna().any() and frame["speedup_one_thread"].notna().any():
            cells = [
                _speedup_cell(row, "speedup_one_thread", "crowded_runs_one_thread") for row in rows
            ]
            heading = f"Speed-up, 1 thread vs {baseline}"
            if (frame["baseline_threads"].dropna() == 1).all():
                heading += " on 1"
            columns.append(number_column(heading, cells))
    if frame["baseline_statistics_percent"].notna().any():
        columns.append(estimate_column(STATISTICS_HEADING, rows, "baseline_statistics_percent"))
    title = listed(measures)
    notes = table1_notes(series, with_baseline, varied)
    return Table(title[0].upper() + title[1:], columns, notes, numeral="I", name="main")


def _baseline_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each of the baseline's samples, in the columns of a contender's row."""
    settings: tuple[str, ...] = (
        "isa",
        "threads",
        "neighbors",
        *SEARCH_SETTINGS,
        "order",
        "q0",
        "elitist_ants",
        "ranks",
    )
    settings += tuple(filter(is_user_parameter, frame.columns))
    sample_keys = ["instance", "host", *[_BASELINE_PREFIX + setting for setting in settings]]
    samples = frame[frame["baseline_runs"] > 0].drop_duplicates(sample_keys)
    baseline_values = {
        key.removeprefix(_BASELINE_PREFIX): samples[key]
        for key in samples.columns
        if key.startswith(_BASELINE_PREFIX)
    }
    names = samples["baseline"].map(lambda baseline: algorithm_name(baseline, "baseline"))
    return samples.assign(**baseline_values, algorithm=names, is_baseline=True)


def _counter_cell(row: Row, key: str) -> TableCell:
    return fixed(row[key], 1, interval_of(row, key))


def _hit_ratio_cell(row: Row) -> TableCell:
    """Return a counted hit ratio, or the span of a modelled one without and with prefetching."""
    if not row["l1hr_modelled"]:
        return _counter_cell(row, "l1hr_percent")
    interval = None
    if pd.notna(row[f"{_WITHOUT_PREFETCHING}_low"]):
        interval = Interval(row[f"{_WITHOUT_PREFETCHING}_low"], row["l1hr_percent_high"])
    one_decimal = NumberFormat(Notation.DECIMALS, 1)
    cell = Span(row[_WITHOUT_PREFETCHING], row["l1hr_percent"], one_decimal, interval)
    return cell.marked(Reason.MODELLED)


def _speedup_cell(row: Row, key: str, busy_runs_key: str) -> TableCell:
    """Return a speed-up, marked if the column `busy_runs_key` counts runs on a busy host."""
    if row["is_baseline"] is True:  # it is NaN in a contender's row
        return exact(1)
    return marked_if_busy(estimate_cell(row, key), row[busy_runs_key] > 0)


def _lengths_table(series: Series, varied: list[str]) -> Table:
    """Return each contender's time per iteration and mean tour length, beside the baseline's."""
    frame = series.table1
    rows = rows_of(frame)
    baseline = algorithm_name(frame["baseline"].iloc[0])
    prefixes_by_whose = {"": "", f"{baseline}: ": _BASELINE_PREFIX}

    numbers = [fixed_column("Iterations", rows, "iterations", 0)]
    if "ants" not in varied:
        numbers += setting_columns(rows, ["ants"], ColumnKind.NUMBER)
    has_failed_runs = series.failures["failed_runs"].any()
    numbers.append(count_column("Finished runs" if has_failed_runs else "Runs", rows, "runs"))
    cell_makers = {
        "ms per iteration": _milliseconds_cell,
        "Tour length": _length_cell,
        "Gap (%)": _gap_cell,
    }
    if frame["seconds"].notna().any():
        cell_makers["Time used (s)"] = _seconds_taken_cell
    for whose, prefix in prefixes_by_whose.items():
        for heading, make_cell in cell_makers.items():
            cells = [make_cell(row, prefix) for row in rows]
            numbers.append(number_column(whose + (heading.lower() if whose else heading), cells))
    columns = _label_columns(rows, varied) + with_values(numbers)

    notes = [Caption("Tour length is the mean, over the runs, of each run's best tour.")]
    if frame["optimum"].notna().any():
        notes.append(Caption("The gap is how far that length is above the optimum."))
    if frame["reference_length"].notna().any():
        text = "A set's gap is the mean of the gaps to its instances' reference lengths."
        notes.append(Caption(text))
    notes += unverified_captions(frame, "baseline_length_checked")
    bounded_instances = frame["instance"][frame["lower_bound"].notna()]
    if not bounded_instances.empty:
        text = (
            f"≤ No optimum is known for {few_or_count(bounded_instances, 'instances')}. The gap "
            "there is measured from a proven lower bound, so the true gap is at most this large."
        )
        notes.append(Caption(text, explains=Reason.AT_MOST))
    if frame["seconds_per_iteration"].isna().all():
        return Table("Tour length", columns, notes, name="lengths")
    notes.append(_threads_caption(frame))
    return Table("Time per iteration and tour length", columns, notes, name="lengths")


def _threads_caption(frame: pd.DataFrame) -> Caption:
    """Return on how many threads the contenders and their baseline were timed."""
    text = f"The contenders ran on {counted_span(frame['threads'], 'thread')}"
    baseline_threads = frame["baseline_threads"].dropna()
    if not baseline_threads.empty:
        baseline = algorithm_name(frame["baseline"].iloc[0])
        text += f", and the baseline, {baseline}, on {counted_span(baseline_threads, 'thread')}"
    return Caption(f"{text}.", kind=CaptionKind.CONDITIONS)


def _milliseconds_cell(row: Row, prefix: str) -> TableCell:
    """Return the time per iteration in the columns with this prefix."""
    cell = significant(MILLISECONDS_PER_SECOND * row[f"{prefix}seconds_per_iteration"])
    return marked_if_busy(cell, row["crowded_runs"] > 0)


def _seconds_taken_cell(row: Row, prefix: str) -> TableCell:
    return significant(row[f"{prefix}seconds_taken"])


def _length_cell(row: Row, prefix: str) -> TableCell:
    """Return the mean length in the columns with this prefix."""
    cell = length_cell(row[f"{prefix}mean_length"])
    return marked_if_unverified(cell, row[f"{prefix}length_checked"])


def _gap_cell(row: Row, prefix: str) -> TableCell:
    """Return the gap in the columns with this prefix, if there is an optimum or a lower bound."""
    has_lower_bound = pd.notna(row["lower_bound"])
    has_reference: bool = any(
        pd.notna(row[key]) for key in ("optimum", "lower_bound", "reference_length")
    )
    if not has_reference or pd.isna(row[f"{prefix}quality"]):
        return MISSING
    gap = 100 * (row[f"{prefix}quality"] - 1)
    decimals = max(1, decimals_for(gap, ESTIMATE_DIGITS))  # so that a small gap is not shown as 0.0
    cell = fixed(gap, min(decimals, _MOST_GAP_DECIMALS))
    if has_lower_bound:
        cell = cell.marked(Reason.AT_MOST)
    return marked_if_unverified(cell, row[f"{prefix}length_checked"])


def _time_to_quality_table(series: Series) -> Table:
    """Return the median time to each level of quality, with a column for each level."""
    frame = series.times.sort_values("algorithm", kind="stable")
    settings = list(dict.fromkeys([*WHERE_AND_HOW, *series.swept]))
    sample_keys = ["algorithm", "role", "instance", *settings]

    # The frame has a row for each sample and level, and the table a row for each sample.
    rows_by_sample: dict[tuple[str, ...], Row] = {}
    cells_by_level: dict[float, dict[tuple[str, ...], TableCell]] = {}
    for row in rows_of(frame):
        sample = tuple(setting_value(row[key]) for key in sample_keys)
        rows_by_sample.setdefault(sample, row)
        cells_by_level.setdefault(row["within_percent"], {})[sample] = _median_time_cell(row)

    varied = [setting for setting in settings if frame[setting].nunique() > 1]
    columns = _label_columns(list(rows_by_sample.values()), varied)
    for percent, cells_by_sample in cells_by_level.items():
        cells = [cells_by_sample[sample] for sample in rows_by_sample]
        columns.append(number_column(f"Within {percent:g}%", cells))

    references = " or ".join(series.times["of"].unique())
    notes = [
        Caption(
            "A time after > is the budget: the median run did not get that close. A failed run "
            "counts as not getting there."
        ),
        Caption(
            paragraph(clock_sentence(series.clocks), reported_progress_sentence(series)),
            kind=CaptionKind.CONDITIONS,
        ),
    ]
    title = f"Median time to get this close to the {references} (s)"
    return Table(title, columns, notes, name="times", cautions=warnings_of(series))


def _median_time_cell(row: Row) -> TableCell:
    if pd.isna(row["median_seconds"]):
        cell = short(row["seconds"]).marked(Reason.BEYOND_BUDGET)
    else:
        cell = significant(row["median_seconds"], 2)
    is_partial = 0 < row["runs_reaching"] < row["runs"]
    reason = Reason.ONLY_SOME_REACHING if is_partial else Reason.RUNS_REACHING
    return cell.marked(reason, row["runs_reaching"], row["runs"])
