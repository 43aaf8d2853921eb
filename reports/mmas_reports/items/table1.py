"""The paper's Table I for a series, with tables of its times and tour lengths beneath it."""

from collections.abc import Iterable

import pandas as pd

from mmas_reports.conditions import clock_sentence, notes_to_show
from mmas_reports.frames import MILLISECONDS_PER_SECOND, Row, rows_of
from mmas_reports.items.table1_notes import SEARCH_SETTINGS, WHERE_AND_HOW, table1_notes
from mmas_reports.names import listed
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.captions import unverified_captions
from mmas_reports.tables.cells import (
    BLANK,
    MISSING,
    Interval,
    Notation,
    Number,
    NumberFormat,
    Reason,
    Span,
    TableCell,
    exact,
    fixed,
    number,
    short,
    significant,
)
from mmas_reports.tables.columns import (
    algorithm_column,
    count_column,
    estimate_cell,
    estimate_column,
    fixed_column,
    instance_column,
    interval_of,
    marked_if_unverified,
    setting_columns,
    significant_column,
)
from mmas_reports.tables.table import Caption, Column, ColumnKind, Table, number_column
from mmas_reports.wording import sentence
from mmas_results.labels import algorithm_name, setting_value
from mmas_results.notes import Note
from mmas_results.series import Series

_BASELINE_PREFIX = "baseline_"  # of the frame's columns that are about a row's baseline
_WITHOUT_PREFETCHING = "l1hr_percent_modelled_without_prefetching"
_EXCESS_FORMAT = NumberFormat(Notation.DECIMALS, 1, is_signed=True)


def table1_item(*all_series: Series) -> ReportItem:
    """Return Table I and the tables beneath it, with one CSV file for all of these series.

    Each series has its own tables, because only the runs of one series were interleaved.
    """
    tables = []
    for series in all_series:
        tables += _tables_of(series)
    data = pd.concat([series.table1 for series in all_series], ignore_index=True)
    data = data.drop(columns=["quality", "baseline_quality"])  # table1.csv has no such columns
    data[["notes", "cautions"]] = data[["notes", "cautions"]].map(_in_words)
    return ReportItem(name="table1", tables=tables, data=data)


def _in_words(notes: Iterable[Note]) -> str:
    return " ".join(map(sentence, notes))


def _tables_of(series: Series) -> list[Table]:
    """Return the series' tables. The first of them carries the series' notes."""
    varied = _varied_settings(series)
    lengths = _lengths_table(series.table1, varied)
    if series.has_table1:
        tables = [_counters_table(series, varied), lengths]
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
    measures = ["L1 hit ratio (L1HR)", "vectorisation intensity (VI)", "thread usage (TU)"]
    columns = [
        *_label_columns(rows, varied),
        number_column("L1HR (%)", [_hit_ratio_cell(row) for row in rows]),
        number_column("VI", [_counter_cell(row, "vi") for row in rows]),
        fixed_column("TU (%)", rows, "tu_percent", 1),
    ]
    if frame["speedup"].notna().any():
        measures.append(f"speed-up over {algorithm_name(frame['baseline'].iloc[0])}")
        cells = [_speedup_cell(row, "speedup", "crowded_runs") for row in rows]
        columns.append(number_column("Speed-up", cells))
        if frame["thread_scaling"].notna().any():
            cells = [
                _speedup_cell(row, "speedup_one_thread", "crowded_runs_one_thread") for row in rows
            ]
            columns.append(number_column("On 1 thread", cells))
    if frame["baseline_statistics_percent"].notna().any():
        columns.append(estimate_column("Statistics (%)", rows, "baseline_statistics_percent"))
    notes = table1_notes(series, with_baseline, varied)
    return Table(listed(measures), columns, notes, numeral="I")


def _baseline_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each of the baseline's samples, in the columns of a contender's row."""
    settings = ("isa", "threads", "neighbors", *SEARCH_SETTINGS, "order")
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
    cell = estimate_cell(row, key)
    if row[busy_runs_key] > 0 and pd.notna(row[key]):
        return cell.marked(Reason.BUSY_HOST)
    return cell


def _lengths_table(frame: pd.DataFrame, varied: list[str]) -> Table:
    """Return each contender's time per iteration and mean tour length, beside the baseline's."""
    rows = rows_of(frame)
    baseline = algorithm_name(frame["baseline"].iloc[0])
    scale = MILLISECONDS_PER_SECOND

    numbers = [fixed_column("Iterations", rows, "iterations", 0)]
    if "ants" not in varied:
        numbers += setting_columns(rows, ["ants"], ColumnKind.NUMBER)
    numbers += [
        count_column("Runs", rows, "runs"),
        significant_column("ms", rows, "seconds_per_iteration", scale),
        significant_column(f"{baseline} ms", rows, "baseline_seconds_per_iteration", scale),
        number_column("Length", [_length_cell(row) for row in rows]),
        number_column(f"{baseline} length", [_length_cell(row, _BASELINE_PREFIX) for row in rows]),
    ]
    if frame["seconds"].notna().any():
        numbers.append(significant_column("Took (s)", rows, "seconds_taken"))
        numbers.append(significant_column(f"{baseline} took", rows, "baseline_seconds_taken"))
    columns = _label_columns(rows, varied) + [column for column in numbers if _has_values(column)]

    title = "Time per iteration and mean length of the best tour"
    if frame["optimum"].notna().any():
        title += ", with its excess over the optimum"
    notes = unverified_captions(frame, "baseline_length_checked")
    bounded_instances = frame["instance"][frame["lower_bound"].notna()]
    if not bounded_instances.empty:
        text = (
            f"No optimum is known for {listed(bounded_instances)}. The excess there is over a "
            "proven lower bound, so the true one is at most that."
        )
        notes.append(Caption(text, explains=Reason.AT_MOST))
    return Table(title, columns, notes)


def _has_values(column: Column) -> bool:
    return any(cell not in (BLANK, MISSING) for cell in column.cells)


def _length_cell(row: Row, prefix: str = "") -> TableCell:
    """Return the mean length in the columns with this prefix, and its excess if that is known."""
    length = row[f"{prefix}mean_length"]
    has_lower_bound = pd.notna(row["lower_bound"])
    has_reference: bool = has_lower_bound or pd.notna(row["optimum"])
    cell = fixed(length, 0)
    if isinstance(cell, Number) and has_reference:
        excess = number(100 * (row[f"{prefix}quality"] - 1), _EXCESS_FORMAT, unit="%")
        if has_lower_bound:
            excess = excess.marked(Reason.AT_MOST)
        cell = Number(length, cell.format, detail=excess)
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
        columns.append(number_column(f"{percent:g}%", cells))

    references = " or ".join(series.times["of"].unique())
    text = (
        f"{clock_sentence(series.clocks)} In brackets: how many of the runs got there. "
        "A failed run did not."
    )
    notes = [Caption(text, explains=Reason.RUNS_REACHING)]
    return Table(f"Median seconds until a tour is this close to the {references}", columns, notes)


def _median_time_cell(row: Row) -> TableCell:
    if pd.isna(row["median_seconds"]):
        cell = short(row["seconds"]).marked(Reason.BEYOND_BUDGET)
    else:
        cell = significant(row["median_seconds"], 2)
    return cell.marked(Reason.RUNS_REACHING, row["runs_reaching"], row["runs"])
