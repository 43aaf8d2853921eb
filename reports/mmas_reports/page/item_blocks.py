"""The blocks that show an item or a series' notes, which every section is made of."""

from collections.abc import Mapping, Sequence

from mmas_reports.conditions import notes_to_show
from mmas_reports.contents import NumberedSeries
from mmas_reports.files import FiledItem
from mmas_reports.page.blocks import (
    FigureBlock,
    FileLinks,
    Folded,
    ItemGroup,
    NoteList,
    PageBlock,
    Paragraph,
    ShownNote,
    Subheading,
    TableBlock,
)
from mmas_reports.tables.cells import Reason
from mmas_reports.tables.table import Table
from mmas_reports.wording import MergedNote, merged
from mmas_results.notes import BusyHost, FailedRuns, Note, Severity

_MOST_OPEN_ROWS = 12  # a minor table with more rows is folded away
_MOST_OPEN_ROWS_OF_A_MAIN_TABLE = 60

# The marks on cells that a kind of note explains.
_MARKS_BY_NOTE: dict[type[Note], Reason] = {
    BusyHost: Reason.BUSY_HOST,
    FailedRuns: Reason.FAILED_RUNS,
}


class ItemBlocks:
    """A maker of items' blocks, which links their marked cells to their series' notes."""

    def __init__(self, numbered_series: Sequence[NumberedSeries] = ()) -> None:
        self._anchors_by_series = {
            numbered.file_suffix: _note_anchors(numbered) for numbered in numbered_series
        }

    def tables(self, item: FiledItem) -> list[list[PageBlock]]:
        """Return for each of the item's tables its block and the links to its files."""
        anchors = self._anchors_by_series.get(item.series_suffix, {})
        return [
            [TableBlock(table, anchors), FileLinks(names)]
            for table, names in zip(item.tables, item.table_files, strict=True)
        ]

    def blocks(self, item: FiledItem, may_fold: bool = True) -> list[PageBlock]:
        """Return an item's figure and tables.

        `may_fold` folds long tables and a figure's. A very long table is folded in any case.
        """
        blocks: list[PageBlock] = []
        if item.figure is not None:
            blocks += [FigureBlock(item.figure, item.caption), FileLinks(item.figure_files)]
        for table, table_blocks in zip(item.tables, self.tables(item), strict=True):
            if may_fold and (item.figure is not None or table.row_count > _MOST_OPEN_ROWS):
                blocks.append(_folded(table, table_blocks))
            else:
                blocks += folded_if_very_long(table, table_blocks)
        return blocks

    def group(self, item: FiledItem, may_fold: bool = True) -> ItemGroup:
        """Return an item's heading and findings, followed by its `blocks`."""
        findings = [Paragraph(finding) for finding in item.findings]
        return ItemGroup(
            [*subheading_if_any(item.heading), *findings, *self.blocks(item, may_fold)]
        )


def folded_if_very_long(table: Table, table_blocks: list[PageBlock]) -> list[PageBlock]:
    """Return the blocks of a main table, which are folded only if it has very many rows."""
    if table.row_count > _MOST_OPEN_ROWS_OF_A_MAIN_TABLE:
        return [_folded(table, table_blocks)]
    return table_blocks


def _folded(table: Table, table_blocks: list[PageBlock]) -> Folded:
    return Folded(f"Table: {table.title}", table_blocks)


def subheading_if_any(text: str) -> list[PageBlock]:
    """Return a subheading, or no block if the text is empty."""
    return [Subheading(text)] if text else []


def note_list_if_any(numbered: NumberedSeries, severity: Severity) -> list[NoteList]:
    """Return the list of the series' notes of this severity, or no block if it has none."""
    shown = [
        ShownNote(_anchor(note, numbered), note.title, note.text, note.remedy)
        for note in merged(notes_to_show(numbered.series))
        if note.severity is severity
    ]
    return [NoteList(shown, are_warnings=severity is Severity.WARNING)] if shown else []


def _anchor(note: MergedNote, numbered: NumberedSeries) -> str:
    return f"note-{note.id}{numbered.file_suffix}"


def _note_anchors(numbered: NumberedSeries) -> Mapping[Reason, str]:
    """Return the anchor of each of the series' notes that explains a mark."""
    return {
        _MARKS_BY_NOTE[note.kind]: _anchor(note, numbered)
        for note in merged(notes_to_show(numbered.series))
        if note.kind in _MARKS_BY_NOTE
    }
