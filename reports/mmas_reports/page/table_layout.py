"""A table as the page shows it: its digits aligned, and its signs linked to their reasons."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from mmas_reports.page.blocks import TableBlock
from mmas_reports.tables.cells import Reason
from mmas_reports.tables.table import Caption, Column, ColumnKind, Table
from mmas_reports.tables.text import CellParts, cell_parts, explanation, sign_captions

MOST_COLUMNS_WITH_A_RULE = 32  # in the style sheet, which gives each its heading and its widths

_MOST_ROWS_IN_FULL = 40  # a longer table scrolls beneath its headings
_PHONE_WIDTH = 46  # in digits. On a phone, each row of a wider table becomes a card.
_COLUMN_GAP = 1.5  # in digits
_NARROW_CHARACTERS = frozenset(" .()")
_NARROW_WIDTH = 0.55  # in digits
_LAST_NUMBER = re.compile(r"\d(\.\d+)?%?$")


class Sign(NamedTuple):
    """A mark on a cell, which links to its reason."""

    symbol: str
    anchor: str
    is_tab_stop: bool  # only the first sign of its kind in a table is one


class LaidOutCell(NamedTuple):
    """The parts of one cell."""

    value: str
    padding: str  # takes up the room of the decimals that other values in the column have
    range: str
    signs: list[Sign]
    detail: str  # shown on hover or focus


class LaidOutCaption(NamedTuple):
    """A caption beneath a table. It has an anchor if it explains a sign."""

    text: str
    anchor: str | None = None


@dataclass(frozen=True, kw_only=True)
class LaidOutTable:
    """All that the template needs to show one table."""

    id: str
    row_groups: list[list[tuple[LaidOutCell, ...]]]  # rows whose first cells are alike
    captions: list[LaidOutCaption]
    tail_widths: list[float]  # for each column, the room in digits for signs and ranges
    css_headings: list[str]  # the columns' headings, for a string in a style sheet
    is_wide: bool  # it does not fit on a phone
    is_long: bool


def lay_out(block: TableBlock, table_id: str) -> LaidOutTable:
    """Return the block's table for the template. `table_id` must be unique on the page."""
    table = block.table
    anchors = {reason: f"{table_id}-{reason.name.lower()}" for reason in Reason}
    captions = _captions(table, anchors)
    anchors.update(block.note_anchors)

    linked_reasons: set[Reason] = set()
    columns = [_lay_out_column(column, anchors, linked_reasons) for column in table.columns]
    rows = zip(*columns, strict=True)
    tail_widths = [max(map(_tail_width, cells), default=0) for cells in columns]

    width = sum(tail_widths) + _COLUMN_GAP * len(columns)
    for column, cells in zip(table.columns, columns, strict=True):
        unbroken_texts = [*column.heading.split(), *(cell.value + cell.padding for cell in cells)]
        width += max(map(len, unbroken_texts), default=0)
    return LaidOutTable(
        id=table_id,
        row_groups=[list(group) for _, group in groupby(rows, key=lambda row: row[0][:3])],
        captions=captions,
        tail_widths=tail_widths,
        css_headings=[_css_escaped(heading) for heading in table.headings],
        is_wide=width > _PHONE_WIDTH,
        is_long=table.row_count > _MOST_ROWS_IN_FULL,
    )


def _captions(table: Table, anchors: Mapping[Reason, str]) -> list[LaidOutCaption]:
    """Return the table's captions, and one for each sign that they do not explain.

    The notes of the analysis are left out, because the page shows each kind of them once.
    """
    captions = []
    if table.is_truncated:
        text = f"Only the first {table.row_count} rows are shown. The files below have all rows."
        captions.append(LaidOutCaption(text))
    unused_anchors = dict(anchors)
    for note in [*table.notes, *sign_captions(table)]:
        if isinstance(note, Caption):
            anchor = unused_anchors.pop(note.explains, None) if note.explains else None
            captions.append(LaidOutCaption(note.text, anchor))
    return captions


def _lay_out_column(
    column: Column, anchors: Mapping[Reason, str], linked_reasons: set[Reason]
) -> list[LaidOutCell]:
    """Return the column's cells, and add the reasons of their signs to `linked_reasons`."""
    all_parts = [cell_parts(cell) for cell in column.cells]
    paddings = _paddings(all_parts) if column.kind is ColumnKind.NUMBER else [""] * len(all_parts)
    cells = []
    for parts, padding in zip(all_parts, paddings, strict=True):
        signs = []
        details = [parts.detail] if parts.detail else []
        for reason, symbol in parts.symbols:
            signs.append(Sign(symbol, anchors[reason], is_tab_stop=reason not in linked_reasons))
            linked_reasons.add(reason)
            details.append(f"{symbol} {explanation(reason)}")
        cells.append(LaidOutCell(parts.value, padding, parts.range, signs, "\n".join(details)))
    return cells


def _paddings(all_parts: list[CellParts]) -> list[str]:
    """Return for each value the unseen text after it that puts all decimal points in one line."""
    matches = [_LAST_NUMBER.search(parts.value) for parts in all_parts]
    longest = max((len(match[1] or "") for match in matches if match), default=0)
    full_padding = ".".ljust(longest, "0") if longest else ""
    return [full_padding[len(match[1] or "") :] if match else "" for match in matches]


def _tail_width(cell: LaidOutCell) -> float:
    """Return the room, in digits, that the signs and the range take up after the value."""
    tail = "".join(sign.symbol for sign in cell.signs)
    if cell.range:
        tail += f" ({cell.range})"
    width = sum(_NARROW_WIDTH if character in _NARROW_CHARACTERS else 1 for character in tail)
    return math.ceil(2 * width) / 2


def _css_escaped(text: str) -> str:
    """Return the text with every character but letters, digits and spaces as a CSS escape."""
    return "".join(
        character if character.isalnum() or character == " " else f"\\{ord(character):x} "
        for character in text
    )
