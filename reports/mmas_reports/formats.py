"""A table of text in each output format. Cells stay text, whatever characters they hold."""

import functools
import re
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from mmas_reports.names import one_line

if TYPE_CHECKING:  # `profile` prints tables too, and need not wait for it
    import pandas as pd

MISSING = "n/a"
_ROWS_A_PAGE = 48
_MOST_PRINTED_ROWS = 100

_LATEX = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "*": "{*}", "`": "{`}", "\0": "{}",
    "×": r"$\times$", "–": "--", "α": r"$\alpha$", "β": r"$\beta$", "ρ": r"$\rho$",
    "†": r"$^\dagger$", "∞": r"$\infty$", "χ": r"$\chi$", "²": r"$^2$",
    **{character: "\\" + character for character in "&%$#_{}"},
}  # fmt: skip


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    label_columns: int  # the leading columns that are aligned left
    notes: list[str] = field(default_factory=list)
    is_prose: bool = False  # its cells are sentences, which wrap

    def head(self, rows: int) -> "Table":
        if len(self.rows) <= rows:
            return self
        note = f"Only the first {rows} rows are shown. The report's files have them all."
        notes = [note, *(each for each in self.notes if not each.startswith("Only the first"))]
        return replace(self, rows=self.rows[:rows], notes=notes)

    def groups(self) -> list[list[list[str]]]:
        """Runs of rows with the same first cell, which only the first of them shows."""
        groups: list[list[list[str]]] = []
        for row in self.rows:
            if groups and groups[-1][0][0] == row[0]:
                groups[-1].append(["", *row[1:]])
            else:
                groups.append([row])
        return groups


def print_table(table: Table) -> None:
    table = table.head(_MOST_PRINTED_ROWS)
    console = Console(markup=False, emoji=False, highlight=False)
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(table.header):
        grid.add_column(Text(name), justify="left" if index < table.label_columns else "right")
    for group in table.groups():
        for row in group:
            grid.add_row(*(Text(one_line(cell)) for cell in row))
    # A narrow terminal may wrap lines, but must not cut digits off.
    needed = console.measure(grid, options=console.options.update_width(10_000)).maximum
    console.width = max(console.width, needed)
    console.print(Text(f"\n{one_line(table.title)}\n", style="bold"), soft_wrap=True)
    console.print(grid)
    if table.notes:
        console.print(
            "", *(f"- {one_line(note)}" for note in table.notes), sep="\n", soft_wrap=True
        )


def to_markdown(table: Table) -> str:
    def line(cells: list[str]) -> str:
        return "| " + " | ".join(map(_markdown_text, cells)) + " |"

    rule = ["---" if index < table.label_columns else "--:" for index in range(len(table.header))]
    blocks = [
        f"**{_markdown_text(table.title)}**",
        "\n".join([line(table.header), line(rule), *map(line, table.rows)]),
        "\n".join(f"- {_markdown_text(note)}" for note in table.notes),
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def to_latex(table: Table) -> str:
    """A float for each page. They need booktabs, and graphicx to shrink a wide table."""
    starts = range(0, max(1, len(table.rows)), _ROWS_A_PAGE)
    pages = [
        replace(
            table,
            title=table.title + " (continued)" * (start > 0),
            rows=table.rows[start : start + _ROWS_A_PAGE],
            notes=table.notes * (start == starts[-1]),
        )
        for start in starts
    ]
    return "\\clearpage\n".join(map(_latex_float, pages))


def _latex_float(table: Table) -> str:
    def line(cells: list[str]) -> str:
        opening = r"\raggedright " * table.is_prose
        ending = r" \tabularnewline" if table.is_prose else r" \\"
        return " & ".join(opening + _latex_text(cell) for cell in cells) + ending

    caption = _latex_text(table.title.removeprefix("Table I. "))  # LaTeX numbers tables itself
    alignment = "l" * table.label_columns + "r" * (len(table.header) - table.label_columns)
    if table.is_prose:
        alignment = "".join(rf"p{{{share:.2f}\linewidth}}" for share in _widths(table))
    groups = table.groups()
    if len(groups) == len(table.rows) and not table.is_prose:
        groups = [table.rows]
    body = [text for group in groups for text in (r"\midrule", *map(line, group))]
    notes = [rf"{{\raggedright\footnotesize {_latex_text(note)}\par}}" for note in table.notes]
    return "\n".join([
        r"\begin{table}",
        r"\centering\footnotesize\setlength{\tabcolsep}{5pt}",
        rf"\caption{{{caption}}}",
        rf"\sbox0{{\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        line(table.header),
        *body,
        r"\bottomrule",
        r"\end{tabular}}",
        r"\ifdefined\resizebox\ifdim\wd0>\linewidth",
        r"\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi",
        r"\usebox0\par\smallskip",
        *notes,
        r"\end{table}",
        "",
    ])  # fmt: skip


def _widths(table: Table) -> list[float]:
    roots = [max(map(len, column)) ** 0.6 for column in zip(table.header, *table.rows, strict=True)]
    return [(1 - 0.03 * len(roots)) * root / sum(roots) for root in roots]


def to_csv(frame: "pd.DataFrame") -> str:
    """Missing values are empty."""
    text, words = frame.copy(), frame.select_dtypes(exclude=["number", "bool"])
    text[words.columns] = words.map(lambda c: _spreadsheet_text(c) if isinstance(c, str) else c)
    return text.to_csv(index=False, float_format="%.12g", lineterminator="\n")


@functools.lru_cache(4096)
def _markdown_text(text: str) -> str:
    entities = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
    return re.sub(
        r"[&<>\\`*_\[\]|$~]", lambda match: entities.get(match[0], "\\" + match[0]), one_line(text)
    )


@functools.lru_cache(4096)
def _latex_text(text: str) -> str:
    # pdfLaTeX stops at letters that its fonts lack, so those show as code points.
    text = re.sub("-(?=-)", "-\0", one_line(text))  # two hyphens would become a dash
    return "".join(
        _LATEX.get(character, character if _is_in_font(character) else f"U+{ord(character):04X}")
        for character in text
    )


def _is_in_font(character: str) -> bool:
    return ord(character) < 256 and character not in "«»ÐðÞþ"  # LaTeX's default encoding, OT1


def _spreadsheet_text(text: str) -> str:
    """A spreadsheet would run a cell with one of these openings as a formula."""
    return "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
