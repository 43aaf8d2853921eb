"""The figures of a series' times and tours, each with its caption and its table."""

from functools import partial

import numpy as np
import pandas as pd

from mmas_reports.conditions import early_gaps_sentence, reference_sentences, settings_sentences
from mmas_reports.figures import charts
from mmas_reports.figures.palette import Palette
from mmas_reports.frames import MILLISECONDS_PER_SECOND, Row, rows_of, with_interval_keys
from mmas_reports.items.caveats import (
    busy_host_sentence,
    unverified_sentence,
    warnings_of,
    with_busy_host,
)
from mmas_reports.items.shared import USUALLY_VARIED, undrawn_instances_sentence
from mmas_reports.names import paragraph, span
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.captions import INTERVALS, unverified_captions
from mmas_reports.tables.cells import MISSING, Reason, TableCell, fixed
from mmas_reports.tables.columns import (
    count_column,
    gap_column,
    length_cell,
    milliseconds_column,
    sample_columns,
    setting_columns,
    timed_column,
)
from mmas_reports.tables.table import (
    Caption,
    CaptionKind,
    Column,
    ColumnKind,
    Table,
    label_column,
    number_column,
    with_values,
)
from mmas_reports.tables.text import explanation
from mmas_results.labels import ISA_NAMES, algorithm_name
from mmas_results.series import Series
from mmas_results.terms import LOWER_BOUND, OPTIMUM

_CSV_LABELS = [
    "algorithm", "role", "instance", "host", "isa", "threads", "neighbors", "ants", "iterations",
    "runs",
]  # fmt: skip
_BARS = "Bars are 95% confidence intervals, which need at least two runs."
_CLIPPED_BARS = f"{_BARS} A bar without a cap continues beyond the panel."


def time_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return the paper's Figure 1: the time per iteration at the main settings."""
    frame = _with_values(series.main, "seconds_per_iteration")
    if frame.empty:
        return None
    frame = with_busy_host(series, frame)
    rows = rows_of(frame)
    columns = [
        *sample_columns(rows),
        count_column("Threads", rows, "threads"),
        count_column("Runs", rows, "runs"),
        milliseconds_column(rows),
    ]
    subject = (
        "Time per iteration, as in Figure 1 of Lloyd and Amos; lower is better. Each value is the "
        f"geometric mean of the runs. {_BARS}"
    )
    return ReportItem(
        name="figure1",
        draw=partial(charts.draw_time_per_iteration, frame, palette),
        caption=_caption(subject, series, frame),
        tables=[_table("Time per iteration", columns, series, frame)],
        data=_csv_frame(frame, "seconds_per_iteration"),
    )


def list_size_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return the paper's Figure 2: tour quality by the size of the neighbour list."""
    swept = _longest_lines(series, "quality", "neighbors")
    if swept.empty:
        return None
    main = series.main
    baseline = main[(main["role"] == "baseline") & main["instance"].isin(swept["instance"])]
    frame = pd.concat([swept, baseline])
    rows = rows_of(frame)
    columns = [
        *sample_columns(rows),
        *setting_columns(rows, ["neighbors"], ColumnKind.NUMBER),
        count_column("Runs", rows, "runs"),
        gap_column(rows),
    ]
    reference = paragraph(reference_sentences(frame), early_gaps_sentence(series))
    notes = [Caption(reference), *unverified_captions(frame)]
    subject = paragraph(
        "Mean tour length by the size of the neighbour list, as in Figure 2 of Lloyd and Amos. "
        "Lower is better, and 1.05 is a gap of 5%.",
        _baseline_line_sentence(baseline),
        _CLIPPED_BARS,
        reference,
        unverified_sentence(frame),
    )
    table = _table("Gap by the size of the neighbour list", columns, series, swept, "neighbors")
    return ReportItem(
        name="figure2",
        draw=partial(charts.draw_quality_by_list_size, frame, palette),
        caption=_caption(subject, series, swept, "neighbors"),
        tables=[table.with_notes(notes)],
        data=_csv_frame(frame, "quality").assign(
            relative_to=frame["quality_relative_to"], length_checked=frame["length_checked"]
        ),
    )


def _baseline_line_sentence(baseline: pd.DataFrame) -> str:
    if baseline.empty:
        return "There is no baseline."
    name = algorithm_name(baseline["algorithm"].iloc[0])
    list_sizes = baseline["neighbors"].dropna()
    if not list_sizes.empty:
        name += f" with {span(list_sizes)} neighbours"
    return f"The dashed line and its band show {name}."


def thread_scaling_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return each kernel's speed-up over itself on one thread."""
    frame = _longest_lines(series, "over_one_thread", "threads")
    if frame.empty:
        return None
    frame = _with_busy_lines(series, frame, frame["threads"] == 1)
    rows = rows_of(frame)
    columns = [
        *sample_columns(rows),
        count_column("Threads", rows, "threads"),
        milliseconds_column(rows),
        timed_column("Speed-up vs the same kernel on 1 thread", rows, "over_one_thread"),
    ]
    subject = (
        "How many times as fast each kernel runs on several threads as on one thread. "
        f"{_CLIPPED_BARS}"
    )
    return ReportItem(
        name="threads",
        draw=partial(charts.draw_thread_scaling, frame, palette),
        caption=_caption(subject, series, frame, "threads"),
        tables=[_table("Speed-up by the number of threads", columns, series, frame, "threads")],
        data=_csv_frame(frame, "seconds_per_iteration", "over_one_thread"),
    )


def instruction_sets_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return each kernel's time per iteration with each instruction set."""
    frame = _longest_lines(series, "seconds_per_iteration", "isa")
    if frame.empty:
        return None
    frame = _with_busy_lines(series, frame, frame["isa"] == "portable")
    rows = rows_of(frame)
    columns = [
        *sample_columns(rows),
        label_column("Instruction set", [ISA_NAMES[row["isa"]] for row in rows]),
        milliseconds_column(rows),
        timed_column("Speed-up vs the portable code", rows, "over_portable"),
    ]
    subject = (
        "Time per iteration by instruction set. The compiler vectorises the portable code for "
        f"SSE2 or NEON. {_BARS}"
    )
    return ReportItem(
        name="instruction_sets",
        draw=partial(charts.draw_instruction_sets, frame, palette),
        caption=_caption(subject, series, frame, "isa"),
        tables=[_table("Time per iteration by instruction set", columns, series, frame, "isa")],
        data=_csv_frame(frame, "seconds_per_iteration", "over_portable"),
    )


def phases_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return each kernel's times for tour construction and for the trail update."""
    frame = _with_values(series.main, "construction_seconds")
    if frame.empty:
        return None
    frame = with_busy_host(series, frame)
    rows = rows_of(frame)
    columns = [
        *sample_columns(rows),
        timed_column("Construction (ms)", rows, "construction_seconds", MILLISECONDS_PER_SECOND),
        timed_column("Pheromone update (ms)", rows, "update_seconds", MILLISECONDS_PER_SECOND),
    ]
    subject = (
        "The time that each kernel spends in an iteration on constructing tours and on updating "
        f"the pheromone. Construction includes any local search. {_BARS}"
    )
    return ReportItem(
        name="phases",
        draw=partial(charts.draw_phases, frame, palette),
        caption=_caption(subject, series, frame),
        tables=[_table("Time per iteration by phase", columns, series, frame)],
        data=_csv_frame(frame, "construction_seconds", "update_seconds"),
    )


def best_tours_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return a map of the shortest tour of each instance that has coordinates."""
    frame = series.tours
    if frame.empty:
        return None
    rows = rows_of(frame)
    columns = [
        *sample_columns(rows),
        *setting_columns(rows, ["neighbors", *series.swept], ColumnKind.NUMBER),
        number_column("Length", [length_cell(row["length"]) for row in rows]),
        number_column("Gap to the optimum (%)", [_above_optimum_cell(row) for row in rows]),
    ]
    subject = (
        "The shortest verified tour of each instance at any setting, drawn to scale and labelled "
        "with its length. Solvers that write no tour, such as ACOTSP, are left out."
    )
    notes = []
    if (frame["quality_relative_to"] == LOWER_BOUND).any():
        notes.append(Caption(f"≤ {explanation(Reason.AT_MOST)}", explains=Reason.AT_MOST))
    return ReportItem(
        name="tours",
        draw=partial(charts.draw_best_tours, frame, palette),
        caption=paragraph(subject, undrawn_instances_sentence(frame)),
        tables=[Table("The shortest verified tours", with_values(columns), notes)],
        data=frame.drop(columns=["x", "y"]),
    )


def _above_optimum_cell(row: Row) -> TableCell:
    gap = fixed(100 * (row["quality"] - 1), 2)
    if row["quality_relative_to"] == OPTIMUM:
        return gap
    if row["quality_relative_to"] == LOWER_BOUND:
        return gap.marked(Reason.AT_MOST)
    return MISSING.marked(Reason.NO_REFERENCE)


def _with_values(frame: pd.DataFrame, key: str) -> pd.DataFrame:
    """Return the rows that have a value in a column, by algorithm and with the baseline's last."""
    frame = frame.dropna(subset=key)
    algorithm_numbers, _ = pd.factorize(frame["algorithm"])
    is_baseline = (frame["role"] == "baseline").to_numpy()
    return frame.iloc[np.lexsort((algorithm_numbers, is_baseline))]  # the last key sorts first


def _longest_lines(series: Series, key: str, setting: str) -> pd.DataFrame:
    """Return each contender's longest line on each instance, if that has two samples or more.

    A line is the samples that differ in `setting` alone, and have a value in the column `key`.
    Of two equally long lines, the one through the main settings is taken.
    """
    frame = _with_values(series.measures, key)
    frame = frame[frame["role"] == "contender"]
    if frame.empty:
        return frame
    held = [other for other in dict.fromkeys(USUALLY_VARIED + series.swept) if other != setting]
    lines = frame.groupby(["algorithm", "instance", *held], dropna=False, sort=False)
    frame = frame.assign(
        line=lines.ngroup(),
        line_length=lines["runs"].transform("size"),
        line_has_main=lines["is_main"].transform("any"),
    )
    by_preference = frame.sort_values(["line_length", "line_has_main"], ascending=False)
    best_lines = by_preference.drop_duplicates(["algorithm", "instance"])["line"]
    chosen = frame[frame["line"].isin(best_lines) & (frame["line_length"] >= 2)]
    return chosen.sort_values(["line", setting])


def _with_busy_lines(series: Series, frame: pd.DataFrame, is_reference: pd.Series) -> pd.DataFrame:
    """Return the lines with `busy_host`, which also holds where a line's reference was affected."""
    is_busy = with_busy_host(series, frame)["busy_host"]
    has_busy_reference = (is_busy & is_reference).groupby(frame["line"]).transform("any")
    return frame.assign(busy_host=is_busy | has_busy_reference)


def _table(
    title: str, columns: list[Column], series: Series, frame: pd.DataFrame, *varied: str
) -> Table:
    """Return a figure's table, with its settings other than the `varied` ones."""
    settings = Caption(settings_sentences(series, frame, *varied), kind=CaptionKind.CONDITIONS)
    return Table(title, with_values(columns), [INTERVALS, settings], cautions=warnings_of(series))


def _caption(subject: str, series: Series, frame: pd.DataFrame, *varied: str) -> str:
    """Return a figure's caption: its subject, and its settings other than the `varied` ones."""
    settings = settings_sentences(series, frame, *varied)
    return paragraph(
        subject, settings, busy_host_sentence(frame), undrawn_instances_sentence(frame)
    )


def _csv_frame(frame: pd.DataFrame, *estimates: str) -> pd.DataFrame:
    caveats = ["busy_host"] if "busy_host" in frame else []
    return frame[_CSV_LABELS + with_interval_keys(*estimates) + caveats]
