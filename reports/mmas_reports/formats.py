"""A table on the terminal, in Markdown and in LaTeX, and a frame as CSV.

Every format escapes a cell's text, so that it stays text whatever characters it holds. The page's
templates do the same for HTML.
"""

import functools
import re
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text as RichText

from mmas_reports.names import one_line
from mmas_reports.tables.table import ColumnKind, Table
from mmas_reports.tables.text import note_texts, row_groups, text_rows

if TYPE_CHECKING:  # `profile` prints tables too, and need not wait for pandas to load
    import pandas as pd

_MOST_PRINTED_ROWS = 100
_UNLIMITED_WIDTH = 10_000  # characters
_CACHED_TEXTS = 4096  # many cells of a table are alike

_MARKDOWN_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
_MARKDOWN_ESCAPES = str.maketrans(
    _MARKDOWN_ENTITIES | {character: "\\" + character for character in "\\`*_[]|$~"}
)

_LATEX_ROWS_PER_PAGE = 48
_LATEX_COLUMN_GAP = 0.03  # as a share of the line's width
_LATEX_WIDTH_EXPONENT = 0.6  # below 1, so that a column of short texts is not squeezed
_LATEX_ESCAPES = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "*": "{*}", "`": "{`}",
    "&": r"\&", "%": r"\%", "$": r"\$", "#": r"\#", "_": r"\_", "{": r"\{", "}": r"\}",
    "×": r"$\times$", "–": "--", "α": r"$\alpha$", "β": r"$\beta$", "ρ": r"$\rho$",
    "†": r"$^\dagger$", "∞": r"$\infty$", "χ": r"$\chi$", "²": r"$^2$",
}  # fmt: skip
_LATIN_1_SIZE = 256
_LATIN_1_NOT_IN_LATEX = "«»ÐðÞþ"  # its default font encoding, OT1, lacks these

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
    blocks = [f"**{_markdown_text(table.numbered_title)}**", "\n".join(lines)]
    bullets = [f"- {_markdown_text(text)}" for text in note_texts(table)]
    if bullets:
        blocks.append("\n".join(bullets))
    return "\n\n".join(blocks) + "\n"


def _markdown_row(texts: list[str]) -> str:
    return "| " + " | ".join(map(_markdown_text, texts)) + " |"


@functools.lru_cache(_CACHED_TEXTS)
def _markdown_text(text: str) -> str:
    return one_line(text).translate(_MARKDOWN_ESCAPES)


def to_latex(table: Table) -> str:
    """Return the table as a LaTeX float for each page, with the notes beneath the last.

    The floats need the package booktabs, and graphicx to shrink a table that is too wide.
    """
    rows = text_rows(table)
    page_starts = range(0, max(1, len(rows)), _LATEX_ROWS_PER_PAGE)
    floats = []
    for start in page_starts:
        # The caption has no numeral, because LaTeX numbers tables itself.
        caption = table.title if start == 0 else f"{table.title} (continued)"
        tabular = _latex_tabular(table, rows[start : start + _LATEX_ROWS_PER_PAGE])
        notes = note_texts(table) if start == page_starts[-1] else []
        floats.append(_latex_float(caption, tabular, notes))
    return "\\clearpage\n".join(floats)


def _latex_float(caption: str, tabular: str, notes: list[str]) -> str:
    """Return a float that sets the tabular in a box, and shrinks the box if it is too wide."""
    lines = [
        r"\begin{table}",
        r"\centering\footnotesize\setlength{\tabcolsep}{5pt}",
        rf"\caption{{{_latex_text(caption)}}}",
        rf"\sbox0{{{tabular}}}",
        r"\ifdefined\resizebox\ifdim\wd0>\linewidth",
        r"\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi",
        r"\usebox0\par\smallskip",
    ]
    for note in notes:
        lines.append(rf"{{\raggedright\footnotesize {_latex_text(note)}\par}}")
    lines.append(r"\end{table}")
    return "\n".join(lines) + "\n"


def _latex_tabular(table: Table, rows: list[list[str]]) -> str:
    """Return the environment `tabular` with these rows of the table."""
    has_prose = table.has_prose
    if has_prose:
        shares = _width_shares([table.headings, *rows])
        alignments = [rf"p{{{share:.2f}\linewidth}}" for share in shares]
    else:
        alignments = ["r" if column.kind is ColumnKind.NUMBER else "l" for column in table.columns]

    groups = row_groups(rows)
    if len(groups) == len(rows) and not has_prose:  # single lines need no rules between them
        groups = [rows]

    lines = [
        rf"\begin{{tabular}}{{{''.join(alignments)}}}",
        r"\toprule",
        _latex_row(table.headings, has_prose),
    ]
    for group in groups:
        lines.append(r"\midrule")
        lines += [_latex_row(row, has_prose) for row in group]
    lines += [r"\bottomrule", r"\end{tabular}"]
    return "\n".join(lines)


def _width_shares(rows: list[list[str]]) -> list[float]:
    """Return each column's share of the line's width, which grows with its longest text."""
    longest = [max(map(len, column)) for column in zip(*rows, strict=True)]
    weights = [length**_LATEX_WIDTH_EXPONENT for length in longest]
    usable_share = 1 - _LATEX_COLUMN_GAP * len(weights)
    return [usable_share * weight / sum(weights) for weight in weights]


def _latex_row(texts: list[str], has_prose: bool) -> str:
    if has_prose:  # \raggedright redefines \\, so the row needs the longer ending
        cells = [rf"\raggedright {_latex_text(text)}" for text in texts]
        return " & ".join(cells) + r" \tabularnewline"
    return " & ".join(map(_latex_text, texts)) + r" \\"


@functools.lru_cache(_CACHED_TEXTS)
def _latex_text(text: str) -> str:
    # LaTeX would join two hyphens into a dash. So the text is split between any two of them, and
    # joined again with an empty group.
    pieces = re.split("(?<=-)(?=-)", one_line(text))
    return "{}".join("".join(map(_latex_character, piece)) for piece in pieces)


def _latex_character(character: str) -> str:
    """Return the character in LaTeX, or its code point if pdfLaTeX's fonts lack it."""
    if character in _LATEX_ESCAPES:
        return _LATEX_ESCAPES[character]
    if ord(character) < _LATIN_1_SIZE and character not in _LATIN_1_NOT_IN_LATEX:
        return character
    return f"U+{ord(character):04X}"  # the character itself would stop pdfLaTeX


def to_csv(frame: "pd.DataFrame") -> str:
    """Return the frame as CSV, in which a missing value is empty."""
    escaped = frame.copy()
    non_numeric = frame.select_dtypes(exclude=["number", "bool"])
    escaped[non_numeric.columns] = non_numeric.map(_without_formula)
    return escaped.to_csv(index=False, float_format="%.12g", lineterminator="\n")


def _without_formula(value: object) -> object:
    """Return the value, after an apostrophe if a spreadsheet would run it as a formula."""
    if isinstance(value, str) and value.startswith(_FORMULA_OPENINGS):
        return "'" + value
    return value
