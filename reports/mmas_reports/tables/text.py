"""The text of a table's cells and notes. No other module turns a cell into text.

The text is plain, and each output format escapes it in its own way.
"""

import math
from collections.abc import Sequence
from typing import assert_never

from mmas_reports.digits import decimals_for, in_bytes, rounded_outwards
from mmas_reports.tables.cells import (
    Interval,
    Mark,
    Missing,
    Notation,
    Number,
    NumberFormat,
    Reason,
    Span,
    TableCell,
    Tally,
    Text,
)
from mmas_reports.tables.table import Caption, Table
from mmas_reports.wording import sentence

_NOT_AVAILABLE = "n/a"
_MOST_SIGNIFICANT_DIGITS = 4  # however narrow a value's interval is
_SMALLEST_P_VALUE = 0.001

# How each mark is shown. `{cell}` stands for the cell's text with its earlier marks.
_MARK_TEMPLATES = {
    Reason.UNVERIFIED: "{cell}†",
    Reason.MODELLED: "{cell}*",
    Reason.BUSY_HOST: "{cell} (busy host)",
    Reason.TOO_WIDE: "{cell} (too wide: needs {runs} runs)",
    Reason.TOO_FEW_RUNS: "{cell} (too few runs)",
    Reason.FAILED_RUNS: "{cell} ({runs} failed)",
    Reason.TUNED_HERE: "{cell}‡",
    Reason.WRONG: "{cell} WRONG",
    Reason.AT_LEAST: "at least {cell}",
    Reason.AT_MOST: "{cell} at most",
    Reason.BEYOND_BUDGET: ">{cell}",
    Reason.RUNS_REACHING: "{cell} ({runs}/{total_runs})",
    Reason.ONLY_SOME_REACHING: "{cell} {runs}/{total_runs}",
    Reason.ONLY_SOME_WITH_TOUR: "{cell} (a tour in {runs} of {total_runs} runs)",
    Reason.TOO_FEW_WITH_TOUR: "a tour in {runs} of {total_runs} runs",
    Reason.NO_TOUR_YET: "no tour yet",
    Reason.NO_TOUR_IN_TIME: "no tour in time",
    Reason.NO_REFERENCE: "unknown",
    Reason.CLEAR_WINNER: "{cell}*",
}
_SHOWN_INSTEAD_OF_THE_INTERVAL = (Reason.TOO_WIDE, Reason.TOO_FEW_RUNS)


def text_rows(table: Table) -> list[list[str]]:
    """Return the text of each cell, row by row."""
    texts_by_column = [map(cell_text, column.cells) for column in table.columns]
    return [list(row) for row in zip(*texts_by_column, strict=True)]


def row_groups(rows: list[list[str]]) -> list[list[list[str]]]:
    """Group consecutive rows that have the same first cell, and keep it in the first row only."""
    groups: list[list[list[str]]] = []
    group_label = None
    for row in rows:
        if row[0] == group_label:
            groups[-1].append(["", *row[1:]])
        else:
            groups.append([row])
            group_label = row[0]
    return groups


def note_texts(table: Table) -> list[str]:
    """Return the table's notes in words. Notes from the analysis that read alike are merged."""
    texts = []
    if table.is_truncated:
        texts.append(
            f"Only the first {table.row_count} rows are shown. The report's files have them all."
        )
    for note in table.notes:
        if isinstance(note, Caption):
            texts.append(note.text)
        elif sentence(note) not in texts:
            texts.append(sentence(note))
    return texts


def cell_text(cell: TableCell) -> str:
    """Return the cell as text, with its marks."""
    match cell:
        case Text():
            return _with_marks(cell.text, cell.marks)
        case Number():
            return _number_text(cell)
        case Span():
            return _span_text(cell)
        case Tally():
            return _with_marks("/".join(map(str, cell.counts)), cell.marks)
        case Missing():
            return _with_marks(_NOT_AVAILABLE, cell.marks)
    assert_never(cell)


def _number_text(cell: Number) -> str:
    """Return the value, then its interval and its detail in brackets, and then its marks."""
    interval = cell.interval
    for mark in cell.marks:
        if mark.reason in _SHOWN_INSTEAD_OF_THE_INTERVAL:
            interval = None

    number_format = cell.format
    if interval is not None and number_format.notation is Notation.SIGNIFICANT:
        decimals = _decimals_beside_interval(cell.value, interval, number_format.digits)
        number_format = NumberFormat(Notation.DECIMALS, decimals, number_format.is_signed)

    text = _digits(cell.value, number_format) + cell.unit
    if interval is not None:
        text += f" ({_interval_text(interval, number_format)})"
    if cell.detail is not None:
        text += f" ({cell_text(cell.detail)})"
    return _with_marks(text, cell.marks)


def _span_text(cell: Span) -> str:
    """Return the two values, then their marks, and then the interval around both."""
    low = _digits(cell.low, cell.format) + cell.unit
    high = _digits(cell.high, cell.format) + cell.unit
    values = f"{low} to {high}" if cell.is_expectation else f"{low}–{high}"
    text = _with_marks(values, cell.marks)
    if cell.interval is not None:
        text += f" ({_interval_text(cell.interval, cell.format)})"
    return text


def _with_marks(text: str, marks: Sequence[Mark]) -> str:
    for mark in marks:
        template = _MARK_TEMPLATES[mark.reason]
        text = template.format(cell=text, runs=mark.runs, total_runs=mark.total_runs)
    return text


def _decimals_beside_interval(value: float, interval: Interval, least_digits: int) -> int:
    """Return the decimals that show the interval's width, and `least_digits` of the value."""
    for_width = decimals_for(interval.high - interval.low, 1)
    fewest = decimals_for(value, least_digits)
    most = decimals_for(value, _MOST_SIGNIFICANT_DIGITS)
    return min(max(for_width, fewest), most)


def _interval_text(interval: Interval, number_format: NumberFormat) -> str:
    """Return the interval's ends, rounded outwards to the decimals of the format."""
    low, high = rounded_outwards(interval.low, interval.high, number_format.digits)
    has_sign = interval.low < 0 or number_format.is_signed
    separator = " to " if has_sign else "–"  # a dash beside a sign is easily misread
    return _digits(low, number_format) + separator + _digits(high, number_format)


def _digits(value: float, number_format: NumberFormat) -> str:
    """Return one number as text, without a unit."""
    if math.isnan(value):
        return _NOT_AVAILABLE
    notation, digits, is_signed = number_format
    sign = "+" if is_signed else ""
    match notation:
        case Notation.DECIMALS:
            return f"{value:{sign}.{digits}f}"
        case Notation.SIGNIFICANT:
            if value == math.inf:
                return "∞"
            return f"{value:{sign}.{decimals_for(value, digits)}f}"
        case Notation.SHORT:
            return f"{value:{sign}g}"
        case Notation.EXACT:
            return f"{value:{sign}}"
        case Notation.BYTES:
            return in_bytes(value)
        case Notation.P_VALUE:
            return f"<{_SMALLEST_P_VALUE}" if value < _SMALLEST_P_VALUE else f"{value:.3f}"
    assert_never(notation)
