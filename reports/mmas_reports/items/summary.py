"""The table and the box plots that most papers have: each entrant's tours on each instance."""

from functools import partial

import pandas as pd

from mmas_reports.conditions import counted_span, reference_sentences
from mmas_reports.figures.boxes import draw_boxes
from mmas_reports.figures.palette import Palette
from mmas_reports.frames import Row, rows_of
from mmas_reports.items.caveats import unverified_sentence, warnings_of
from mmas_reports.items.ranking_notes import after_the_budget, budget_and_conditions
from mmas_reports.items.shared import undrawn_instances_sentence
from mmas_reports.names import paragraph
from mmas_reports.report_item import ReportItem
from mmas_reports.sets import has_only_sets, has_sets, lacking_instances_sentence
from mmas_reports.tables.captions import unverified_captions
from mmas_reports.tables.cells import Reason, TableCell, fixed
from mmas_reports.tables.columns import (
    count_column,
    instance_column,
    length_cell,
    length_decimals,
    marked_if_unverified,
    significant_column,
    text_column,
)
from mmas_reports.tables.table import Caption, Table, number_column, with_values
from mmas_results.series import Series

_GAP_DECIMALS = 2
_MEANING = (
    "Best, mean and standard deviation (SD) are of the final tour lengths of the runs. The gap and "
    "the time are means over the runs."
)
_ON_SINGLE_RUNS = "With one run on an instance, the best is the mean, and there is no SD."
_ON_SETS = (
    "For a set, each value is found on each instance and then averaged over the instances, and the "
    "runs are those on all instances."
)
_OWN_CLOCKS = (
    "A kernel's time leaves out its initialisation, which includes computing a user's heuristic. "
    "The other contenders' times may include theirs."
)


def summary_item(series: Series) -> ReportItem:
    """Return each entrant's best and mean length, standard deviation, gap and time."""
    frame = series.summary
    rows = rows_of(frame)
    gaps = [_marked(fixed(row["gap_percent"], _GAP_DECIMALS), row) for row in rows]
    columns = [
        instance_column(rows),
        text_column("Contender", rows, "label"),
        count_column("Runs", rows, "runs"),
        number_column("Best", [_marked(length_cell(row["best_length"]), row) for row in rows]),
        number_column("Mean", [_marked(_mean_cell(row, "mean_length"), row) for row in rows]),
        number_column("SD", [_mean_cell(row, "std_length") for row in rows]),
        number_column("Gap (%)", gaps),
        significant_column("Time (s)", rows, "seconds"),
    ]
    meaning = paragraph(
        _MEANING,
        _ON_SINGLE_RUNS if frame["std_length"].isna().any() else "",
        _ON_SETS if has_sets(frame) else "",
        lacking_instances_sentence(frame),
        reference_sentences(frame),
        "" if series.seconds else _OWN_CLOCKS,
    )
    notes = [Caption(meaning), *budget_and_conditions(series), *unverified_captions(frame)]
    title = f"Summary of the tour lengths {after_the_budget(series)}"
    table = Table(title, with_values(columns), notes, cautions=warnings_of(series))
    return ReportItem(name="summary", tables=[table], data=frame)


def _mean_cell(row: Row, key: str) -> TableCell:
    """Return a mean or a standard deviation, with a decimal even if the lengths are whole."""
    return fixed(row[key], max(1, length_decimals(row["best_length"])))


def _marked(cell: TableCell, row: Row) -> TableCell:
    cell = marked_if_unverified(cell, row["length_checked"])
    return cell.marked(Reason.FAILED_RUNS, row["failed_runs"]) if row["failed_runs"] else cell


def box_plot_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return the box plots of the gaps, or None if no entrant has two values to draw."""
    frame = series.gap_quartiles
    if frame.empty or frame["values"].max() < 2:
        return None
    entrant_count = series.summary.dropna(subset="mean_length")["label"].nunique()
    is_cut = frame["label"].nunique() < entrant_count
    caption = paragraph(
        f"The gaps {after_the_budget(series)}; lower is better. A box reaches from the lower to "
        "the upper quartile, its thick line is the median, and its whiskers reach the smallest "
        "and the largest gap.",
        _on_values(frame),
        "Failed runs are left out." if frame["failed_runs"].any() else "",
        reference_sentences(frame),
        unverified_sentence(frame),
        f"Only the best of the {entrant_count} combinations of settings are drawn."
        if is_cut
        else "",
        undrawn_instances_sentence(frame),
    )
    return ReportItem(
        name="boxplot", draw=partial(draw_boxes, frame, palette), caption=caption, data=frame
    )


def _on_values(frame: pd.DataFrame) -> str:
    """Return what the values behind a box are."""
    sentences = []
    if not has_only_sets(frame):
        runs = counted_span(frame["values"][frame["set_size"].isna()], "run")
        sentences.append(f"A box on one instance shows {runs}.")
    if has_sets(frame):
        sentences.append("A box on a set shows the mean gap on each of the set's instances.")
    return paragraph(*sentences)
