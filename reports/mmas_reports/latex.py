"""The LaTeX files of an item: one for each table, and one for its figure.

Tables are laid out for IEEEtran, in its size for footnotes. A table that does not fit a column
spans the page. One that does not fit the page either is continued in a further float, so that it
need not be shrunk.
"""

import functools
import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from mmas_reports.names import one_line, paragraph, split_at_code
from mmas_reports.tables.table import Caption, CaptionKind, Column, ColumnKind, Table
from mmas_reports.tables.text import cell_parts, cell_text, row_groups, sign_captions
from mmas_reports.wording import merged
from mmas_results.notes import AntsCapped, BusyHost, FirstTrailsIncluded, RoundsTooClose, Severity

if TYPE_CHECKING:  # it loads pandas and matplotlib
    from mmas_reports.report_item import ReportItem

_PACKAGES_HINT = "% Use with \\usepackage{booktabs,graphicx}.\n"

# These are in points.
_COLUMN_WIDTH = 252
_PAGE_WIDTH = 516
_PADDING = 4  # on either side of a cell
_CHARACTER_WIDTH = 4.1  # a little over the mean, in 8-point type

# These are in characters.
_LONGEST_UNWRAPPED_LABEL = 36
_NARROWEST_HEADING = 10
_LONGEST_UNBROKEN_WORD = 24

_ROWS_PER_FLOAT = 48
_HEADING_LINES = 3  # about as many as a long heading is wrapped into
_PROSE_WIDTH_EXPONENT = 0.6  # below 1, so that a column of short texts is not squeezed
_MOST_SPELLED_OUT_CAUTIONS = 3  # any others are only named
# These are no warnings, but they qualify a table's numbers.
_DETAILS_FOR_A_PAPER = (AntsCapped, FirstTrailsIncluded, RoundsTooClose)

_ESCAPES = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "*": "{*}", "`": "{`}", "“": "``", "”": "''",
    "&": r"\&", "%": r"\%", "$": r"\$", "#": r"\#", "_": r"\_", "{": r"\{", "}": r"\}",
    "×": r"$\times$", "–": "--", "α": r"$\alpha$", "β": r"$\beta$", "ρ": r"$\rho$",
    "∞": r"$\infty$", "χ": r"$\chi$", "²": r"$^2$", "≤": r"$\leq$", "≥": r"$\geq$",
    "†": r"$^\dagger$", "‡": r"$^\ddagger$", "◊": r"$^\diamond$",
    "§": r"$^\mathsection$", "¶": r"$^\mathparagraph$",
}  # fmt: skip
_NO_BREAK_SPACE = "\N{NO-BREAK SPACE}"
_LATIN_1_SIZE = 256
_LATIN_1_NOT_IN_LATEX = "«»ÐðÞþ"  # its default font encoding, OT1, lacks these
_CACHED_TEXTS = 4096  # many cells of a table are alike


@dataclass(frozen=True)
class _SetColumn:
    """A column as it is typeset. Its texts are not escaped yet."""

    heading: str
    texts: list[str]
    kind: ColumnKind
    characters: int  # across
    wraps: bool
    # What follows each number: its range and its signs. These have a box of their own, so that the
    # numbers end beneath each other.
    endings: list[str]
    ending_characters: int

    @property
    def width(self) -> float:
        """The estimated width in points, with the padding."""
        return self.characters * _CHARACTER_WIDTH + 2 * _PADDING


def latex_files(item: "ReportItem") -> dict[str, str]:
    """Return the content of each of the item's LaTeX files by its name.

    The first table is in `NAME.tex`, any other in `NAME-TABLE.tex`, and the figure's float in
    `NAME-figure.tex`. Each has a label, such as `tab:NAME` or `fig:NAME`.
    """
    floats = {}
    for index, table in enumerate(item.tables):
        stem = item.name
        if index > 0:
            stem += f"-{table.name or f'part-{index + 1}'}"
        floats[f"{stem}.tex"] = to_latex(table, label=f"tab:{stem}")
    if item.draw is not None:
        floats[f"{item.name}-figure.tex"] = _figure_float(item.name, item.caption)
    return {name: _PACKAGES_HINT + text for name, text in floats.items()}


def _figure_float(name: str, caption: str) -> str:
    """Return a float across the page, which includes the figure's PDF at its size if that fits."""
    lines = [
        r"\begin{figure*}",
        r"\centering",
        rf"\sbox0{{\includegraphics{{{name}.pdf}}}}",
        r"\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi",
        r"\ifdim\ht0>0.85\textheight\sbox0{\resizebox{!}{0.85\textheight}{\usebox0}}\fi",
        r"\usebox0",
        rf"\caption{{{_with_code(caption)}}}",
        rf"\label{{fig:{name}}}",
        r"\end{figure*}",
    ]
    return "\n".join(lines) + "\n"


def to_latex(table: Table, label: str = "") -> str:
    """Return the table as a float, or as several if it is too long or too wide for a page.

    All floats have one number. The first has the label, and the last has the notes.
    """
    column_sets = _column_sets([_set_column(column) for column in table.columns])
    is_wide = table.has_prose or _width(column_sets[0]) > _COLUMN_WIDTH or len(column_sets) > 1
    environment = "table*" if is_wide else "table"

    # The floats of a long table are equally long, so that the last has more than a row or two.
    row_count = max(1, table.row_count)
    rows_per_float = math.ceil(row_count / math.ceil(row_count / _ROWS_PER_FLOAT))
    tabulars = []
    for start in range(0, row_count, rows_per_float):
        for columns in column_sets:
            tabulars.append(_tabular(columns, slice(start, start + rows_per_float)))

    floats = []
    for index, tabular in enumerate(tabulars):
        # The caption has no numeral, because LaTeX numbers tables itself.
        if index == 0:
            heading = rf"\caption{{{_escaped(table.title)}}}"
            if label:
                heading += rf"\label{{{label}}}"
        else:
            heading = (
                rf"\addtocounter{{table}}{{-1}}\caption{{{_escaped(table.title)} (continued)}}"
            )
        notes = latex_notes(table) if index == len(tabulars) - 1 else []
        floats.append(_table_float(environment, heading, tabular, notes))
    # LaTeX can hold only so many floats before it must place them.
    separator = "\\clearpage\n" if table.row_count > _ROWS_PER_FLOAT else ""
    return separator.join(floats)


def latex_notes(table: Table) -> list[str]:
    """Return at most four notes: on the columns, the signs, the conditions and the cautions.

    These are for the readers of a paper, so they leave out background and remedies.
    """
    captions = [note for note in table.notes if isinstance(note, Caption)]
    captions += sign_captions(table)
    on_marks = [caption.text for caption in captions if caption.explains is not None]

    def texts_of(kind: CaptionKind) -> list[str]:
        return [
            caption.text for caption in captions if caption.kind is kind and not caption.explains
        ]

    notes = [
        paragraph(*texts_of(CaptionKind.MEANING)),
        paragraph(*on_marks),
        paragraph(*texts_of(CaptionKind.CONDITIONS)),
        paragraph(*texts_of(CaptionKind.CAUTION), *_caution_sentences(table)),
    ]
    return [note for note in notes if note]


def _caution_sentences(table: Table) -> list[str]:
    """Return what the analysis warns of, unless a sign in the table already says it."""
    notes = [note for note in table.notes if not isinstance(note, Caption)]
    cautions = []
    for note in merged([*notes, *table.cautions]):
        if note.kind is BusyHost and table.marks_busy_host:
            continue
        if note.severity is Severity.WARNING or note.kind in _DETAILS_FOR_A_PAPER:
            cautions.append(note)
    sentences = [note.text for note in cautions[:_MOST_SPELLED_OUT_CAUTIONS]]
    others = [note.title for note in cautions[_MOST_SPELLED_OUT_CAUTIONS:]]
    if others:
        sentences.append(f"Further cautions: {'; '.join(others)}.")
    return sentences


def _set_column(column: Column) -> _SetColumn:
    """Return the column at the width that its cells and its wrapped heading need."""
    texts = [cell_text(cell) for cell in column.cells]
    endings = [""] * len(texts)
    if column.kind is ColumnKind.NUMBER:
        values = [cell_parts(cell).value for cell in column.cells]
        endings = [text.removeprefix(value) for text, value in zip(texts, values, strict=True)]
        texts = values
    ending_characters = max(map(len, endings), default=0)
    longest = max(map(len, texts), default=0) + ending_characters
    is_long_label = column.kind is ColumnKind.LABEL and longest > _LONGEST_UNWRAPPED_LABEL
    if is_long_label:
        longest = _LONGEST_UNWRAPPED_LABEL
    heading = column.heading
    across = max(longest, _NARROWEST_HEADING, len(heading) // _HEADING_LINES)
    characters = max([longest, *map(len, _wrapped(heading, across))])
    wraps = is_long_label or column.kind is ColumnKind.PROSE
    return _SetColumn(heading, texts, column.kind, characters, wraps, endings, ending_characters)


def _wrapped(heading: str, characters: int) -> list[str]:
    """Return the heading's lines. A number stays on the line of the word after it."""
    joined = re.sub(r"(?<=\d) (?=\w)", _NO_BREAK_SPACE, heading)
    lines = textwrap.wrap(
        joined, max(1, characters), break_long_words=False, break_on_hyphens=False
    )
    return [line.replace(_NO_BREAK_SPACE, " ") for line in lines]


def _width(columns: Sequence[_SetColumn]) -> float:
    return sum(column.width for column in columns)


def _column_sets(columns: list[_SetColumn]) -> list[list[_SetColumn]]:
    """Divide the columns into sets that fit the page. Every set repeats the leading labels."""
    if any(column.kind is ColumnKind.PROSE for column in columns):
        return [_with_prose_fitted(columns)]
    label_count = 0
    while label_count < len(columns) and columns[label_count].kind is ColumnKind.LABEL:
        label_count += 1
    labels = columns[:label_count]
    column_sets = [list(labels)]
    for column in columns[label_count:]:
        has_values = len(column_sets[-1]) > label_count
        if has_values and _width(column_sets[-1]) + column.width > _PAGE_WIDTH:
            column_sets.append(list(labels))
        column_sets[-1].append(column)
    return column_sets


def _with_prose_fitted(columns: list[_SetColumn]) -> list[_SetColumn]:
    """Return the columns, with those of sentences sharing the width that the others leave."""
    prose = [column for column in columns if column.kind is ColumnKind.PROSE]
    prose_characters = sum(column.characters for column in prose)
    room = prose_characters + (_PAGE_WIDTH - _width(columns)) / _CHARACTER_WIDTH
    total_weight = sum(column.characters**_PROSE_WIDTH_EXPONENT for column in prose)
    fitted = []
    for column in columns:
        characters = column.characters
        if column.kind is ColumnKind.PROSE:
            share = characters**_PROSE_WIDTH_EXPONENT / total_weight
            characters = max(_NARROWEST_HEADING, int(room * share))
        fitted.append(replace(column, characters=characters))
    return fitted


def _table_float(environment: str, heading: str, tabular: str, notes: list[str]) -> str:
    """Return one float. It shrinks its tabular only on a page that is narrower than IEEEtran's."""
    lines = [
        rf"\begin{{{environment}}}",
        rf"\centering\footnotesize\setlength{{\tabcolsep}}{{{_PADDING}pt}}",
        heading,
        rf"\sbox0{{{tabular}}}",
        r"\ifdefined\resizebox\ifdim\wd0>\linewidth",
        r"\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi",
        r"\usebox0\par\smallskip",
    ]
    for note in notes:
        lines.append(rf"{{\raggedright\footnotesize {_with_code(note)}\par}}\smallskip")
    lines.append(rf"\end{{{environment}}}")
    return "\n".join(lines) + "\n"


def _tabular(columns: list[_SetColumn], shown: slice) -> str:
    """Return the environment `tabular` with some rows of these columns."""
    cells_by_column = [_cells(column, shown) for column in columns]
    rows = [list(row) for row in zip(*cells_by_column, strict=True)]
    wraps = any(column.wraps for column in columns)
    groups = row_groups(rows)
    if len(groups) == len(rows) and not wraps:  # single lines need no rules between them
        groups = [rows]

    # \raggedright redefines \\, so a row with wrapped cells needs the longer ending.
    ending = r" \tabularnewline" if wraps else r" \\"
    lines = [
        rf"\begin{{tabular}}{{{''.join(map(_alignment, columns))}}}",
        r"\toprule",
        " & ".join(map(_heading, columns)) + ending,
    ]
    for group in groups:
        lines.append(r"\midrule")
        for row in group:
            lines.append(" & ".join(row) + ending)
    lines += [r"\bottomrule", r"\end{tabular}"]
    return "\n".join(lines)


def _alignment(column: _SetColumn) -> str:
    if column.wraps:
        return f"p{{{column.characters * _CHARACTER_WIDTH:.0f}pt}}"
    return "r" if column.kind is ColumnKind.NUMBER else "l"


def _heading(column: _SetColumn) -> str:
    """Return the heading, on several lines if it is wider than the column."""
    lines = _wrapped(column.heading, column.characters)
    if column.wraps or len(lines) < 2:
        return _cell(column, column.heading)
    stacked = r"\\".join(map(_escaped, lines))
    return rf"\begin{{tabular}}[b]{{@{{}}{_alignment(column)}@{{}}}}{stacked}\end{{tabular}}"


def _cells(column: _SetColumn, shown: slice) -> list[str]:
    """Return some of the column's cells in LaTeX."""
    cells = [_cell(column, text) for text in column.texts[shown]]
    if not column.ending_characters:
        return cells
    box = rf"\makebox[{column.ending_characters * _CHARACTER_WIDTH:.0f}pt][l]"
    return [
        f"{cell}{box}{{{_escaped(ending)}}}"
        for cell, ending in zip(cells, column.endings[shown], strict=True)
    ]


def _cell(column: _SetColumn, text: str) -> str:
    if not column.wraps:
        return _escaped(text)
    # A long word, such as a hash, may break between pieces of this length.
    pieces = re.split(rf"(\S{{{_LONGEST_UNBROKEN_WORD}}})(?=\S)", text)
    return r"\raggedright " + "".join(
        _escaped(piece) + (r"\allowbreak{}" if index % 2 else "")
        for index, piece in enumerate(pieces)
    )


def _with_code(text: str) -> str:
    """Return the text escaped, with what stands between a pair of backticks in typewriter type."""
    return "".join(
        rf"\texttt{{{_escaped(piece)}}}" if index % 2 else _escaped(piece)
        for index, piece in enumerate(split_at_code(text))
    )


@functools.lru_cache(_CACHED_TEXTS)
def _escaped(text: str) -> str:
    # LaTeX would join two hyphens into a dash. So the text is split between any two of them, and
    # joined again with an empty group.
    pieces = re.split("(?<=-)(?=-)", one_line(text))
    return "{}".join("".join(map(_escaped_character, piece)) for piece in pieces)


def _escaped_character(character: str) -> str:
    """Return the character in LaTeX, or its code point if pdfLaTeX's fonts lack it."""
    if character in _ESCAPES:
        return _ESCAPES[character]
    if ord(character) < _LATIN_1_SIZE and character not in _LATIN_1_NOT_IN_LATEX:
        return character
    return f"U+{ord(character):04X}"  # the character itself would stop pdfLaTeX
