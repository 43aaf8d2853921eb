"""What a step costs as the matrix outgrows each cache, which tests the paper's explanation."""

from functools import partial

import pandas as pd

from mmas_reports.digits import in_bytes
from mmas_reports.figures.cache_steps import SECONDS_PER_VECTOR, draw_cache_steps
from mmas_reports.figures.palette import Palette
from mmas_reports.frames import NANOSECONDS_PER_SECOND, Row, grouped_by_algorithm, rows_of
from mmas_reports.items.caveats import busy_host_sentence, warnings_of, with_busy_host_by_sample
from mmas_reports.names import listed, paragraph
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.captions import INTERVALS
from mmas_reports.tables.cells import Notation, Number, NumberFormat, TableCell, exact
from mmas_reports.tables.columns import (
    algorithm_column,
    estimate_cell,
    marked_if_busy,
    text_column,
    timed_column,
)
from mmas_reports.tables.table import Caption, CaptionKind, Table, label_column, number_column
from mmas_reports.tables.text import cell_text
from mmas_results.labels import ISA_NAMES, algorithm_name
from mmas_results.series import HostLimits, Series

_NOTABLE_SLOWDOWN = 1.1  # the findings call this "by more than 10%"
_METHOD = (
    "For random rows, the kernel's scan runs on one thread, on rows of 1024 cities that are drawn "
    "from a matrix that fits one cache level. For an instance, all of a thread's time for tour "
    "construction in the timed runs is divided by the weights that it scanned. The two are not "
    "directly comparable: on an instance, ants that need the same part of the matrix take their "
    "steps together, so that they find it in L2, and short rows cost more per weight."
)


def cache_steps_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return each kernel's time for 16 weights by the matrix's size, with a finding on each."""
    limits = series.limits
    if limits is None or limits.ladder.empty:
        return None
    frame = grouped_by_algorithm(pd.concat([limits.ladder, limits.scans], ignore_index=True))
    frame = with_busy_host_by_sample(series, frame)
    rows = rows_of(frame)
    sizes = [Number(row["matrix_bytes"], NumberFormat(Notation.BYTES)) for row in rows]
    columns = [
        algorithm_column(rows),
        label_column("Matrix", map(_matrix_name, rows)),
        text_column("ISA", rows, "isa"),
        number_column("Size", sizes),
        timed_column(
            "Time to scan 16 weights (ns)", rows, SECONDS_PER_VECTOR, NANOSECONDS_PER_SECOND
        ),
        number_column(
            "Time vs the smallest matrix",
            [marked_if_busy(_slowdown_cell(row), row["busy_host"]) for row in rows],
        ),
    ]
    findings = [_finding(limits, kernel) for kernel in limits.ladder["algorithm"].unique()]
    notes = [Caption(_METHOD), INTERVALS]
    notes += [Caption(finding, kind=CaptionKind.BACKGROUND) for finding in findings]
    title = "Time to scan the weights, by the size of the matrix"
    caption = (
        "The time to scan 16 edge weights, by the size of the weight matrix. Bars are 95% "
        "confidence intervals."
    )
    return ReportItem(
        name="cache_steps",
        draw=partial(draw_cache_steps, limits, palette),
        caption=paragraph(caption, _METHOD, busy_host_sentence(frame)),
        findings=findings,
        tables=[Table(title, columns, notes, cautions=warnings_of(series))],
        data=frame,
    )


def _matrix_name(row: Row) -> str:
    if pd.isna(row["level"]):
        return str(row["instance"])
    return f"random rows in {row['level']}"


def _slowdown_cell(row: Row) -> TableCell:
    """Return the row's time over that of the same kernel on the smallest matrix."""
    if row["over_first"] == 1:
        return exact(1)
    return estimate_cell(row, "over_first")


def _finding(limits: HostLimits, kernel: str) -> str:
    """Return how much each cache level slows the kernel, on random rows and in the study."""
    first_level, *later_levels = rows_of(limits.ladder[limits.ladder["algorithm"] == kernel])
    name = f"{algorithm_name(kernel)} ({ISA_NAMES[first_level['isa']]})"
    if not later_levels:
        return f"This host does not report its cache sizes, so {name} was timed only from memory."

    costs = listed(f"{_times_as_long(row)} from {row['level']}" for row in later_levels)
    sentences = [f"On random rows, a scan by {name} takes {costs} as from {first_level['level']}."]
    slower = [row["level"] for row in later_levels if row["over_first_low"] > _NOTABLE_SLOWDOWN]
    if slower:
        sentences.append(
            "So cache misses slow this isolated scan by more than 10% once it reads from "
            f"{slower[0]}, which does not show how much they slow a real run."
        )
    else:
        sentences.append("These runs do not show that cache misses slow the scan by over 10%.")

    scans = [row for row in rows_of(limits.scans) if row["algorithm"] == kernel]
    if len(scans) > 1:
        sentences.append(_on_real_runs(smallest=scans[0], largest=scans[-1]))
    return paragraph(*sentences)


def _on_real_runs(smallest: Row, largest: Row) -> str:
    """Return how the time for each weight differs between two instances, and what that shows."""
    finding = (
        f"In the study's runs, tour construction takes {_times_as_long(largest)} for each weight "
        f"scanned on {_instance_with_size(largest)} as on {_instance_with_size(smallest)}"
    )
    if largest["over_first_low"] > 1:
        return f"{finding}; cache misses are one possible cause."
    return f"{finding}, which shows no significant slowdown."


def _times_as_long(row: Row) -> str:
    return f"{cell_text(_slowdown_cell(row))} times as long"


def _instance_with_size(row: Row) -> str:
    return f"{row['instance']} ({in_bytes(row['matrix_bytes'])})"
