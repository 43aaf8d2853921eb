"""The text of a table's cells and notes. No other module turns a cell into text.

The text is plain, and each output format escapes it in its own way.
"""

import math
from typing import NamedTuple, assert_never

from mmas_reports.digits import decimals_for, in_bytes, rounded_outwards
from mmas_reports.names import paragraph
from mmas_reports.tables.cells import (
    Interval,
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
from mmas_reports.tables.marks import MARK_WORDS
from mmas_reports.tables.table import Caption, Table
from mmas_reports.wording import merged

_NOT_AVAILABLE = "n/a"
_MOST_SIGNIFICANT_DIGITS = 4  # however narrow a value's interval is
_SMALLEST_P_VALUE = 0.001

_SHOWN_INSTEAD_OF_THE_INTERVAL = (Reason.TOO_WIDE, Reason.TOO_FEW_RUNS)


class CellParts(NamedTuple):
    """The text of a cell, in the parts that a format can lay out separately."""

    value: str
    range: str = ""  # without brackets, and empty if the cell shows none
    symbols: tuple[tuple[Reason, str], ...] = ()  # the marks that are shown as a sign
    detail: str = ""  # all else that is known about the cell, in sentences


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
    """Return all that stands beneath the table: its captions, its signs and the analysis' notes."""
    texts = []
    if table.is_truncated:
        texts.append(
            f"Only the first {table.row_count} rows are shown. The report's files have them all."
        )
    texts += [note.text for note in table.notes if isinstance(note, Caption)]
    texts += [caption.text for caption in sign_captions(table)]
    for note in merged([note for note in table.notes if not isinstance(note, Caption)]):
        texts.append(paragraph(note.text, note.remedy))
    return texts


def caution_texts(table: Table) -> list[str]:
    """Return the warnings that the table repeats where it stands alone, one for each kind."""
    return [note.text for note in merged(list(table.cautions))]


def sign_captions(table: Table) -> list[Caption]:
    """Return a caption for each sign in the table's cells that its own captions do not explain."""
    reasons: set[Reason] = set()
    for column in table.columns:
        for cell in column.cells:
            reasons.update(mark.reason for mark in cell.marks)
    reasons -= {note.explains for note in table.notes if isinstance(note, Caption)}
    return [
        sign_caption(reason) for reason in Reason if reason in reasons and MARK_WORDS[reason].symbol
    ]


def sign_caption(reason: Reason) -> Caption:
    """Return the caption that gives a mark's sign and its meaning."""
    return Caption(f"{MARK_WORDS[reason].symbol} {explanation(reason)}", explains=reason)


def explanation(reason: Reason) -> str:
    """Return what a mark means, in a sentence or two and without its sign."""
    return MARK_WORDS[reason].explanation


def cell_text(cell: TableCell) -> str:
    """Return the cell as text: its value, its range in brackets, and then its signs."""
    parts = cell_parts(cell)
    text = f"{parts.value} ({parts.range})" if parts.range else parts.value
    return text + "".join(symbol for _, symbol in parts.symbols)


def cell_parts(cell: TableCell) -> CellParts:
    """Return the cell's one value, its range, its signs, and the rest in words."""
    parts = _unmarked_parts(cell)
    if not cell.marks:
        return parts
    value = parts.value
    symbols = []
    details = [parts.detail]
    for mark in cell.marks:
        words = MARK_WORDS[mark.reason]
        counts = {"runs": mark.runs, "total_runs": mark.total_runs}
        value = words.value.format(value=value, **counts)
        if words.symbol:
            symbols.append((mark.reason, words.symbol))
        if words.symbol or words.detail:
            details.append(words.detail.format(**counts))
        else:
            details.append(words.explanation)
    return CellParts(value, parts.range, tuple(symbols), paragraph(*details))


def _unmarked_parts(cell: TableCell) -> CellParts:
    match cell:
        case Text():
            return CellParts(cell.text)
        case Number():
            return _number_parts(cell)
        case Span():
            return _span_parts(cell)
        case Tally():
            return CellParts("/".join(map(str, cell.counts)))
        case Missing():
            return CellParts(_NOT_AVAILABLE)
    assert_never(cell)


def _number_parts(cell: Number) -> CellParts:
    """Return the value, and its interval unless a mark says that the interval is useless."""
    interval = cell.interval
    for mark in cell.marks:
        if mark.reason in _SHOWN_INSTEAD_OF_THE_INTERVAL:
            interval = None

    number_format = cell.format
    if interval is not None and number_format.notation is Notation.SIGNIFICANT:
        decimals = _decimals_beside_interval(cell.value, interval, number_format.digits)
        number_format = NumberFormat(Notation.DECIMALS, decimals, number_format.is_signed)

    value = _digits(cell.value, number_format) + cell.unit
    if interval is None:
        return CellParts(value)
    return CellParts(value, _interval_text(interval, number_format))


def _span_parts(cell: Span) -> CellParts:
    """Return the span as the cell's value. The interval around it is only a detail."""
    low = _digits(cell.low, cell.format) + cell.unit
    high = _digits(cell.high, cell.format) + cell.unit
    value = f"{low} to {high}" if cell.is_expectation else f"{low}–{high}"
    if cell.interval is None:
        return CellParts(value)
    interval = _interval_text(cell.interval, cell.format)
    return CellParts(value, detail=f"95% confidence interval around both values: {interval}.")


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
