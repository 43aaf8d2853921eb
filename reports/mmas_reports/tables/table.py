"""A table: its title, its columns of cells, and the notes beneath it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum, auto

from mmas_reports.tables.cells import BLANK, MISSING, Reason, TableCell, Text
from mmas_results.notes import Note


class ColumnKind(StrEnum):
    """What a column holds, which decides how the output formats lay it out."""

    LABEL = auto()  # names that tell the rows apart
    NUMBER = auto()  # numbers, or a word that stands among them. Only this kind is aligned right.
    PROSE = auto()  # sentences, which may wrap
    VERDICT = auto()  # verdicts on the paper's claims, which the page colours


@dataclass(frozen=True)
class Column:
    """A heading, and a cell for each row of a table."""

    heading: str
    kind: ColumnKind
    cells: Sequence[TableCell]


class CaptionKind(StrEnum):
    """What a caption is about. LaTeX joins the captions of each kind into one note."""

    MEANING = auto()  # what the columns hold
    CONDITIONS = auto()  # where, how and at which settings the numbers were measured
    CAUTION = auto()  # why the numbers might mislead
    BACKGROUND = auto()  # anything that a table in a paper can do without


@dataclass(frozen=True)
class Caption:
    """A sentence or a few, which one table has written beneath it to explain itself."""

    text: str
    explains: Reason | None = None  # the mark that it explains, if the table's cells have one
    kind: CaptionKind = CaptionKind.MEANING


# A `Note` comes from the analysis, and is put into words only when the table is rendered.
TableNote = Caption | Note


@dataclass(frozen=True)
class Table:
    """A table, in no output format yet. It has at least one column, and all are equally long."""

    title: str
    columns: Sequence[Column]
    notes: Sequence[TableNote] = ()
    numeral: str = ""  # "I" for the paper's Table I
    is_truncated: bool = False  # it has only the first rows of a longer table
    name: str = ""  # ends the name of its LaTeX file, unless it is the first table of its item
    # Warnings on its numbers. The page shows these elsewhere, so only the table's files have them.
    cautions: Sequence[Note] = ()

    @property
    def numbered_title(self) -> str:
        """The title, after "Table I." or the like if the table has a numeral."""
        return f"Table {self.numeral}. {self.title}" if self.numeral else self.title

    @property
    def headings(self) -> list[str]:
        """The headings of the columns."""
        return [column.heading for column in self.columns]

    @property
    def row_count(self) -> int:
        """The number of rows, without the headings."""
        return len(self.columns[0].cells)

    @property
    def has_prose(self) -> bool:
        """Whether any column holds sentences, so that the table's lines must wrap."""
        return any(column.kind is ColumnKind.PROSE for column in self.columns)

    @property
    def marks_busy_host(self) -> bool:
        """Whether any cell is marked as measured on a busy host."""
        cells = (cell for column in self.columns for cell in column.cells)
        return any(mark.reason is Reason.BUSY_HOST for cell in cells for mark in cell.marks)

    def select_rows(self, indices: Sequence[int]) -> "Table":
        """Return a copy with only the rows at these indices."""
        columns = []
        for column in self.columns:
            columns.append(replace(column, cells=[column.cells[index] for index in indices]))
        return replace(self, columns=columns)

    def head(self, most_rows: int) -> "Table":
        """Return the table, cut to its first rows if it has more than `most_rows`."""
        if self.row_count <= most_rows:
            return self
        return replace(self.select_rows(range(most_rows)), is_truncated=True)

    def with_notes(self, notes: Iterable[TableNote]) -> "Table":
        """Return a copy that has these notes after its own."""
        return replace(self, notes=[*self.notes, *notes])


def with_values(columns: Iterable[Column]) -> list[Column]:
    """Return the columns, without any in which every cell is blank or missing."""
    return [
        column
        for column in columns
        if not column.cells or any(cell not in (BLANK, MISSING) for cell in column.cells)
    ]


def label_column(heading: str, names: Iterable[str]) -> Column:
    """Return a column of names that have no marks."""
    return Column(heading, ColumnKind.LABEL, [Text(name) for name in names])


def prose_column(heading: str, texts: Iterable[str]) -> Column:
    """Return a column of sentences."""
    return Column(heading, ColumnKind.PROSE, [Text(text) for text in texts])


def number_column(heading: str, cells: Iterable[TableCell]) -> Column:
    """Return a column of numbers."""
    return Column(heading, ColumnKind.NUMBER, list(cells))
