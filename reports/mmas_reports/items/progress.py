"""How tours improve with time: their gap, the ECDF over targets, and expected running times."""

import math
from collections.abc import Callable
from functools import partial

import pandas as pd

from mmas_reports.conditions import (
    clock_sentence,
    is_on_harness_clock,
    reference_sentences,
    reported_progress_sentence,
)
from mmas_reports.figures.palette import Palette
from mmas_reports.figures.progress import (
    TIME,
    TOURS,
    draw_ecdf,
    draw_expected_times,
    draw_gap_curves,
)
from mmas_reports.frames import Row, rows_of, with_gap
from mmas_reports.items.caveats import unverified_sentence, warnings_of
from mmas_reports.items.shared import undrawn_instances_sentence
from mmas_reports.names import few_or_count, paragraph
from mmas_reports.report_item import ReportItem
from mmas_reports.sets import has_sets
from mmas_reports.tables.captions import INTERVALS, unverified_captions
from mmas_reports.tables.cells import MISSING, Reason, TableCell, Text, fixed, significant
from mmas_reports.tables.columns import (
    ESTIMATE_DIGITS,
    instance_column,
    interval_of,
    marked_if_unverified,
)
from mmas_reports.tables.table import Caption, CaptionKind, Column, ColumnKind, Table, number_column
from mmas_results.labels import algorithm_name
from mmas_results.series import Series
from mmas_results.terms import LOWER_BOUND, SHARES_OF_THE_BUDGET

_ALL_DRAWN_UP_TO = 8  # entrants. Of more than these, the analysis gives curves for the best only.
_WIDEST_USEFUL_RATIO = 100  # of an interval's upper end to its lower end
_TIME_TOLERANCE = 1e-9  # relative, so that rounding does not put a curve's point after its time
_CURVES = (
    "The gap of the best tour so far; lower is better. The line is the median run, and the band "
    "reaches from the best run to the worst. A curve starts once all its runs have a tour, and "
    "leaves out failed runs."
)


def quality_by_time_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return the curves of the best tour so far, with a table under a time budget."""
    frame = series.progress
    if frame.empty:
        return None
    caption = paragraph(
        _CURVES,
        _on_sets(series),
        clock_sentence(series.clocks),
        *_cpu_time_sentences(series),
        reported_progress_sentence(series),
        reference_sentences(frame),
        unverified_sentence(series.ranking.quality),
        _undrawn_entrants_sentence(series, frame),
        undrawn_instances_sentence(frame),
    )
    return ReportItem(
        name="quality_by_time",
        draw=partial(draw_gap_curves, frame, palette, TIME),
        caption=caption,
        tables=[_gap_table(series)] if series.seconds else [],
        data=frame,
    )


def quality_by_tours_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return the curves of the best tour so far, against the number of tours built."""
    frame = series.progress_by_tours
    if frame.empty:
        return None
    is_point = frame.groupby(["label", "instance"])["tours_built"].transform("size") == 1
    left_out = sorted(set(series.progress.get("label", [])) - set(frame["label"]))
    on_left_out = ""
    if left_out:
        names = few_or_count(left_out, "contenders")
        on_left_out = f"There is no curve for {names}, for lack of a count of whole tours."
    caption = paragraph(
        _CURVES,
        _on_sets(series),
        "A curve ends where its shortest run ends. Tours are counted after each iteration, and a "
        "tour with local search costs far more time than one without.",
        "A single point is a final result, with no tours counted before." if is_point.any() else "",
        on_left_out,
        reference_sentences(frame),
        unverified_sentence(series.ranking.quality),
        _undrawn_entrants_sentence(series, frame),
        undrawn_instances_sentence(frame),
    )
    return ReportItem(
        name="quality_by_tours",
        draw=partial(draw_gap_curves, frame, palette, TOURS),
        caption=caption,
        data=frame,
    )


def _on_sets(series: Series) -> str:
    if not has_sets(series.ranking.quality):
        return ""
    return "A set's curve is over the runs on all its instances."


def _cpu_time_sentences(series: Series) -> list[str]:
    """Return a sentence for each drawn contender whose curve is on its own clock of CPU time."""
    if is_on_harness_clock(series.clocks):
        return []
    drawn = set(series.progress["algorithm"])
    return [
        f"{algorithm_name(name)}'s clock measures CPU time, in steps of 0.01 s."
        for name in series.clocks.own_is_cpu_time
        if name in drawn
    ]


def _on_times(series: Series) -> str:
    """Return what the times include, and when a tour counts as found."""
    return paragraph(clock_sentence(series.clocks), reported_progress_sentence(series))


def _gap_table(series: Series) -> Table:
    """Return each entrant's gap on each instance, at a few times within the budget."""
    frame = with_gap(series.quality_at_marks)
    headings = [f"After {seconds:g} s" for seconds in frame["seconds"].unique()]

    notes = [
        Caption("Brackets give the best and the worst run, and are not confidence intervals."),
        Caption(_on_times(series), kind=CaptionKind.CONDITIONS),
        *unverified_captions(frame),
    ]
    if (frame["runs_with_tour"] < frame["runs"]).any():
        notes.append(Caption("A run that failed, or had no tour by then, counts as the worst."))
    columns = _entrant_columns(frame, headings, _gap_so_far_cell)
    title = "Median gap of the best tour so far (%)"
    return Table(title, columns, notes, cautions=warnings_of(series))


def _gap_so_far_cell(row: Row) -> TableCell:
    """Return the median gap, from the best run to the worst. It is infinite without a tour."""
    if row["runs_with_tour"] == 0:
        return MISSING.marked(Reason.NO_TOUR_YET)
    median = row["gap"]
    if math.isinf(median):
        return MISSING.marked(Reason.TOO_FEW_WITH_TOUR, row["runs_with_tour"], row["runs"])
    best_to_worst = interval_of(row, "gap")
    if math.isinf(best_to_worst.high):
        cell = significant(median, ESTIMATE_DIGITS)
        return cell.marked(Reason.ONLY_SOME_WITH_TOUR, row["runs_with_tour"], row["runs"])
    runs_differ = best_to_worst.low < best_to_worst.high
    return significant(median, ESTIMATE_DIGITS, best_to_worst if runs_differ else None)


def targets_reached_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return the ECDF of a series with a time budget: the share of targets reached, over time."""
    frame = series.reached
    if frame.empty or not series.seconds:
        return None
    explanations = [
        "There are 17 targets: a gap of 0, and 16 gaps from 0.1% to 100% in equal steps on a log "
        f"scale. A failed run reaches no target. {_on_times(series)}"
    ]
    if (series.ranking.quality["quality_relative_to"] == LOWER_BOUND).any():
        explanations.append(
            "Where the gap is measured from a lower bound, the smallest targets may be impossible."
        )

    curves = [curve for _, curve in frame.groupby("label", sort=False)]
    entrants = [_entrant_cell(row) for row in rows_of(frame.drop_duplicates("label"))]
    columns = [Column("Contender", ColumnKind.LABEL, entrants)]
    for share_of_budget in SHARES_OF_THE_BUDGET:
        seconds = series.seconds * share_of_budget
        cells = [fixed(100 * _share_reached_by(curve, seconds), 1) for curve in curves]
        columns.append(number_column(f"After {seconds:g} s", cells))
    notes = [Caption(text) for text in explanations] + unverified_captions(frame)

    caption = paragraph(
        "The share of targets reached by each time (the ECDF); higher is better. It is averaged "
        "over all runs, on the instances that every contender ran.",
        *explanations,
        unverified_sentence(series.ranking.quality),
        _undrawn_entrants_sentence(series, frame),
    )
    return ReportItem(
        name="ecdf",
        draw=partial(draw_ecdf, frame, palette),
        caption=caption,
        tables=[
            Table("Share of targets reached (%)", columns, notes, cautions=warnings_of(series))
        ],
        data=frame,
    )


def _share_reached_by(curve: pd.DataFrame, seconds: float) -> float:
    """Return the share at the curve's last point up to this time."""
    shares = curve["share"][curve["seconds"] <= seconds * (1 + _TIME_TOLERANCE)]
    return float(shares.iloc[-1])


def expected_times_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return each entrant's expected running time to each target that any run reached."""
    frame = series.expected_times
    if frame.empty:
        return None
    reached = frame[frame["runs_reaching"] > 0]
    all_targets = list(frame["within_percent"].unique())
    reached_targets = [target for target in all_targets if target in set(reached["within_percent"])]

    definition = paragraph(
        "The expected running time is the total time that all runs spent before reaching a target "
        "gap, divided by the number of runs that reached it. A run that missed the target counts "
        "for as long as it ran, and a failed run counts for its whole budget.",
        _on_times(series),
        reference_sentences(frame, "of"),
    )
    notes = [
        Caption(definition),
        Caption(f"{INTERVALS.text} ∞ means that no run reached the target."),
    ]
    if len(reached_targets) < len(all_targets):
        notes.append(Caption("Smaller targets are left out, because no run reached them."))
    notes += unverified_captions(frame)

    listed_targets = reached_targets or all_targets[:1]
    listed = frame[frame["within_percent"].isin(listed_targets)]
    headings = [f"Gap {target:g}%" for target in listed_targets]
    columns = _entrant_columns(listed, headings, _expected_time_cell)

    # The figure shows the same entrants as that of quality against time.
    drawn = reached[reached["label"].isin(series.progress.get("label", []))]
    caption = paragraph(
        definition,
        "A line ends at the smallest gap that any run reached. Bars are 95% confidence intervals, "
        "which need two runs that reached the target.",
        unverified_sentence(series.ranking.quality),
        _undrawn_entrants_sentence(series, drawn),
        undrawn_instances_sentence(drawn),
    )
    return ReportItem(
        name="expected_time",
        draw=None if drawn.empty else partial(draw_expected_times, drawn, palette, reached_targets),
        caption=caption,
        tables=[
            Table(
                "Expected time to reach each gap (s)", columns, notes, cautions=warnings_of(series)
            )
        ],
        data=frame,
    )


def _expected_time_cell(row: Row) -> TableCell:
    """Return an expected running time, which is infinite if no run reached the target."""
    seconds = row["expected_seconds"]
    if math.isinf(seconds):
        return significant(seconds)
    interval = interval_of(row, "expected_seconds")
    is_useful = interval.low < interval.high < _WIDEST_USEFUL_RATIO * interval.low
    cell = significant(seconds, ESTIMATE_DIGITS, interval if is_useful else None)
    if row["runs_reaching"] < row["runs"]:
        return cell.marked(Reason.ONLY_SOME_REACHING, row["runs_reaching"], row["runs"])
    return cell


def _entrant_cell(row: Row) -> TableCell:
    """Return an entrant's label, marked if its tour lengths were not verified."""
    return marked_if_unverified(Text(row["label"]), row["length_checked"])


def _entrant_columns(
    frame: pd.DataFrame, headings: list[str], make_cell: Callable[[Row], TableCell]
) -> list[Column]:
    """Return the columns of a table with a row for each instance and entrant.

    For each of those, the frame has one row for each of the headings, in the same order.
    """
    rows_by_sample: dict[tuple[str, str], list[Row]] = {}
    for row in rows_of(frame):
        rows_by_sample.setdefault((row["instance"], row["label"]), []).append(row)
    first_rows = [rows[0] for rows in rows_by_sample.values()]
    columns = [
        instance_column(first_rows),
        Column("Contender", ColumnKind.LABEL, [_entrant_cell(row) for row in first_rows]),
    ]
    for index, heading in enumerate(headings):
        cells = [make_cell(rows[index]) for rows in rows_by_sample.values()]
        columns.append(number_column(heading, cells))
    return columns


def _undrawn_entrants_sentence(series: Series, drawn: pd.DataFrame) -> str:
    """Return a sentence for a figure that leaves out entrants for lack of room, or else nothing."""
    entrant_count = series.ranking.quality["label"].nunique()
    is_cut = entrant_count > _ALL_DRAWN_UP_TO and drawn["label"].nunique() < entrant_count
    if series.progress.empty or not is_cut:
        return ""
    return (
        f"Only the best of the {entrant_count} combinations of settings are drawn, including each "
        "contender's best."
    )
