"""How near each contender's scan of its weights comes to the host's ceilings."""

import math
from functools import partial

import pandas as pd

from mmas_reports.digits import rounded_outwards
from mmas_reports.figures.palette import Palette
from mmas_reports.figures.roofline import INTENSITY, RATE, draw_roofline
from mmas_reports.frames import BILLION, Row, grouped_by_algorithm, rows_of
from mmas_reports.items.caveats import busy_host_sentence, warnings_of, with_busy_host_by_sample
from mmas_reports.items.shared import identifying_columns, identifying_settings
from mmas_reports.names import from_to, listed, paragraph
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.captions import INTERVALS
from mmas_reports.tables.cells import Reason, TableCell, significant
from mmas_reports.tables.columns import estimate_cell, marked_if_busy, text_column
from mmas_reports.tables.table import (
    Caption,
    CaptionKind,
    ColumnKind,
    Table,
    number_column,
    with_values,
)
from mmas_results.labels import algorithm_name
from mmas_results.series import Series
from mmas_results.terms import VECTOR_RATE

_FAR_BELOW_SHARE = 1 / 3  # of its roof, under which no roof is said to bound a contender
_MODEL = (
    "The work is modelled: operations and bytes are counted from how each algorithm scans its edge "
    "weights, with one operation for each vector lane. The time of that scan and the host's "
    "ceilings (the roofs) are measured."
)
_AT_LEAST = Caption(
    "≥ The true value is higher, because the model leaves out the scans of whole rows that follow "
    "when every city on a neighbour list has been visited.",
    explains=Reason.AT_LEAST,
)


def roofline_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return the roofline, with a finding on what bounds each profiled contender."""
    limits = series.limits
    if limits is None or limits.roofline.empty:
        return None
    frame = with_busy_host_by_sample(series, grouped_by_algorithm(limits.roofline))
    rows = rows_of(frame)
    columns = [
        *identifying_columns(rows, identifying_settings(series, frame)),
        number_column("Operations per byte", [significant(row[INTENSITY], 2) for row in rows]),
        number_column(
            "Billion operations per second", [_work_cell(row, RATE, 1 / BILLION) for row in rows]
        ),
        text_column("Reads from", rows, "reads_from", ColumnKind.NUMBER),
        text_column("Nearest roof", rows, "roof", ColumnKind.NUMBER),
        number_column(
            "Share of that roof (%)", [_work_cell(row, "share_of_roof", 100) for row in rows]
        ),
    ]

    findings = []
    for _, group in frame.groupby("algorithm", sort=False):
        if group["is_least"].any():
            findings.append(_finding_on_partly_counted_work(group, limits.lanes))
        else:
            findings.append(paragraph(_finding_on_roofs(group), busy_host_sentence(group)))

    caption = (
        "How near each contender comes to the host's limits. Each point is a row of Table I, with "
        f"its 95% confidence interval. {_MODEL}"
    )
    notes = [Caption(_MODEL)]
    if frame["is_least"].any():
        caption += (
            " A point with an arrow leaves out some of the work, so its true place is higher."
        )
        notes.append(_AT_LEAST)
    notes.append(INTERVALS)
    notes += [Caption(finding, kind=CaptionKind.BACKGROUND) for finding in findings]
    return ReportItem(
        name="roofline",
        draw=partial(draw_roofline, limits.ceilings, frame, palette),
        caption=paragraph(caption, busy_host_sentence(frame)),
        findings=findings,
        tables=[
            Table(
                "Roofline (modelled work)",
                with_values(columns),
                notes,
                cautions=warnings_of(series),
            )
        ],
        data=frame,
    )


def _work_cell(row: Row, key: str, scale: float) -> TableCell:
    """Return an estimate that rests on modelled work, marked if that is only a lower bound."""
    cell = marked_if_busy(estimate_cell(row, key, scale), row["busy_host"])
    return cell.marked(Reason.AT_LEAST) if row["is_least"] else cell


def _finding_on_partly_counted_work(frame: pd.DataFrame, host_lanes: int) -> str:
    """Return that no roof can be named for one contender, and whether idle lanes limit it."""
    name = algorithm_name(frame["algorithm"].iloc[0])
    finding = (
        f"The roofline cannot say what limits {name}, because only part of its work is counted."
    )
    used_lanes = frame["vi"].max()
    if pd.notna(used_lanes) and used_lanes <= host_lanes / 2:
        # Both numbers are upper limits, so they are rounded up.
        _, most_lanes = rounded_outwards(used_lanes, used_lanes, 1)
        most_percent = math.ceil(100 * most_lanes / host_lanes)
        finding += (
            f" It uses up to {most_lanes:.1f} of {host_lanes} lanes, which limits it to "
            f"{most_percent}% of the vector rate."
        )
    return finding


def _finding_on_roofs(frame: pd.DataFrame) -> str:
    """Return how near one contender comes to the roof above it, on each instance."""
    phrases = []
    for roof, group in frame.groupby("roof", sort=False):
        shares = group["share_of_roof"]
        percents = from_to(f"{shares.min():.0%}", f"{shares.max():.0%}")
        roof_name = f"the {VECTOR_RATE}" if roof == VECTOR_RATE else f"{roof!s}'s bandwidth"
        phrases.append(f"{percents} of {roof_name} on {listed(group['instance'])}")

    name = algorithm_name(frame["algorithm"].iloc[0])
    opening = f"By modelled work, the scan of {name} runs at {listed(phrases)}"
    if (frame["share_of_roof_high"] < _FAR_BELOW_SHARE).all():
        return (
            f"{opening}. That is so far below the roof that neither bandwidth nor vector rate "
            "limits it. The possible causes left are latency, branches and scalar work."
        )
    if len(phrases) == 1:
        return f"{opening}, which is the nearest roof above it."
    return f"{opening}, in each case the nearest roof above it."
