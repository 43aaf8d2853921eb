"""A table on the terminal and in Markdown, and a frame as CSV.

Every format escapes a cell's text, so that it stays text whatever characters it holds. The page's
templates do the same for HTML, and `latex` does for LaTeX.
"""

import functools
import re
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text as RichText

from mmas_reports.names import one_line, split_at_code
from mmas_reports.tables.table import ColumnKind, Table
from mmas_reports.tables.text import caution_texts, note_texts, row_groups, text_rows
from mmas_results.columns import with_later_settings_last

if TYPE_CHECKING:  # `profile` prints tables too, and need not wait for pandas to load
    import pandas as pd

_MOST_PRINTED_ROWS = 100
_UNLIMITED_WIDTH = 10_000  # characters
_CACHED_TEXTS = 4096  # many cells of a table are alike

_MARKDOWN_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
_MARKDOWN_ESCAPES = str.maketrans(
    _MARKDOWN_ENTITIES | {character: "\\" + character for character in "\\`*_[]|$~"}
)
# At the start of a note, these would begin a heading or a list. The second group is to be escaped.
_OPENING_A_BLOCK = re.compile(r"^(\d+(?=[.)] )|(?=[#+-]))(.)")

_FORMULA_OPENINGS = ("=", "+", "-", "@", "\t", "\r")


def print_table(table: Table) -> None:
    """Print the table on standard output. Only the first rows of a long table are shown."""
    table = table.head(_MOST_PRINTED_ROWS)
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in table.columns:
        is_number = column.kind is ColumnKind.NUMBER
        grid.add_column(RichText(column.heading), justify="right" if is_number else "left")
    for group in row_groups(text_rows(table)):
        for row in group:
            grid.add_row(*[RichText(one_line(text)) for text in row])

    # A narrow terminal may wrap lines, but must not cut digits off.
    console = Console(markup=False, emoji=False, highlight=False)
    unlimited = console.options.update_width(_UNLIMITED_WIDTH)
    console.width = max(console.width, console.measure(grid, options=unlimited).maximum)

    console.print(RichText(f"\n{one_line(table.numbered_title)}\n", style="bold"), soft_wrap=True)
    console.print(grid)
    bullets = [f"- {one_line(text)}" for text in note_texts(table)]
    if bullets:
        console.print("", *bullets, sep="\n", soft_wrap=True)


def to_markdown(table: Table) -> str:
    """Return the table in GitHub's Markdown, with its title above it and its notes in a list."""
    rule = ["--:" if column.kind is ColumnKind.NUMBER else "---" for column in table.columns]
    lines = [_markdown_row(row) for row in [table.headings, rule, *text_rows(table)]]
    blocks = [f"**{markdown_text(table.numbered_title)}**", "\n".join(lines)]
    bullets = [f"- {_markdown_note(text)}" for text in note_texts(table) + caution_texts(table)]
    if bullets:
        blocks.append("\n".join(bullets))
    return "\n\n".join(blocks) + "\n"


def _markdown_row(texts: list[str]) -> str:
    return "| " + " | ".join(map(markdown_text, texts)) + " |"


def _markdown_note(text: str) -> str:
    """Return a note with its code in code style, in which Markdown reads no character as markup."""
    pieces = split_at_code(one_line(text))
    note = "".join(
        f"`{piece}`" if index % 2 else markdown_text(piece) for index, piece in enumerate(pieces)
    )
    return _OPENING_A_BLOCK.sub(r"\1\\\2", note)


@functools.lru_cache(_CACHED_TEXTS)
def markdown_text(text: str) -> str:
    """Return the text on one line, escaped so that Markdown shows it as it is."""
    return one_line(text).translate(_MARKDOWN_ESCAPES)


def to_csv(frame: "pd.DataFrame") -> str:
    """Return the frame as CSV, in which a missing value is empty."""
    escaped = frame[with_later_settings_last(frame.columns)].copy()
    non_numeric = frame.select_dtypes(exclude=["number", "bool"])
    escaped[non_numeric.columns] = non_numeric.map(_without_formula)
    return escaped.to_csv(index=False, float_format="%.12g", lineterminator="\n")


def _without_formula(value: object) -> object:
    """Return the value, after an apostrophe if a spreadsheet would run it as a formula."""
    if isinstance(value, str) and value.startswith(_FORMULA_OPENINGS):
        return "'" + value
    return value
