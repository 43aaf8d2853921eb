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

    def table(self, item: FiledItem, table: Table) -> TableBlock:
        """Return the block for one of the item's tables."""
        return TableBlock(table, self._anchors_by_series.get(item.series_suffix, {}))

    def group(self, item: FiledItem, may_fold: bool = True) -> ItemGroup:
        """Return an item's blocks. With `may_fold`, long tables and those of a figure are folded."""
        blocks = subheading_if_any(item.heading)
        blocks += [Paragraph(finding) for finding in item.findings]
        has_figure = item.figure is not None
        if item.figure is not None:
            blocks.append(FigureBlock(item.figure, item.caption))
        for table in item.tables:
            block = self.table(item, table)
            if may_fold and (has_figure or table.row_count > _MOST_OPEN_ROWS):
                blocks.append(Folded(f"Table: {table.title}", [block]))
            else:
                blocks.append(block)
        blocks.append(FileLinks(item.file_names))
        return ItemGroup(blocks)


def subheading_if_any(text: str) -> list[PageBlock]:
    """Return a subheading, or no block if the text is empty."""
    return [Subheading(text)] if text else []


def note_list_if_any(numbered: NumberedSeries, severity: Severity) -> list[PageBlock]:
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
