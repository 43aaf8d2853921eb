"""The sections on asv's results across commits: what changed, and then each benchmark."""

from mmas_reports.answer.on_history import HistoryAnswer, history_answer
from mmas_reports.contents import HISTORY_CHANGES_FILE, HISTORY_FILE
from mmas_reports.figures.palette import Palette
from mmas_reports.files import FiledItem, ReportFiles
from mmas_reports.formats import to_csv
from mmas_reports.items.history import changes_frame, history_items, history_warnings
from mmas_reports.names import counted
from mmas_reports.page.blocks import (
    BulletList,
    FileLinks,
    Folded,
    NoteList,
    PageBlock,
    Paragraph,
    Section,
    ShownNote,
)
from mmas_reports.page.item_blocks import ItemBlocks
from mmas_results.history import History

_MOST_OPEN_FINDINGS = 10
_METHOD = [
    "These results are from asv, which measures one commit after another. A case is a benchmark "
    "with one choice of parameters. asv's step detection divides each case's results into levels, "
    "and a step between two levels is kept only if it is significant, allowing for the number of "
    "cases and commits. Its size compares the geometric means of the two levels, so “20% faster” "
    "means 20% less time. Instruction counts have no noise, so every change in them is a step.",
    "The reference benchmark is ACOTSP's time per iteration. No commit changes ACOTSP, so a step "
    "in time that the reference shares is labelled as the host's.",
]


def history_sections(
    history: History, palette: Palette, files: ReportFiles, all_figures: bool
) -> list[Section]:
    """Add the history's files to `files`, and return its sections in the order of the page."""
    items = history_items(history, palette, all_figures)
    changed = [files.add_item(item) for item in items.changed]
    unchanged = [files.add_item(item) for item in items.unchanged]
    files.add_text(HISTORY_FILE, to_csv(history.results))
    files.add_text(HISTORY_CHANGES_FILE, to_csv(changes_frame(history)))

    opening = _answer_blocks(history_answer(history))
    warnings = history_warnings(history.results)
    if warnings:
        note = ShownNote("history-warnings", "Results that are not drawn", " ".join(warnings))
        opening.append(NoteList([note], are_warnings=True))
    opening.append(FileLinks([HISTORY_CHANGES_FILE, HISTORY_FILE], "Every step and every result"))
    others_heading = "Other benchmarks" if changed else "Benchmarks across commits"
    return [
        Section("history", "What changed across commits", opening),
        Section("history-steps", "Benchmarks with steps", _item_blocks(changed)),
        Section("history-others", others_heading, _item_blocks(unchanged)),
        Section("history-method", "How steps are found", [Paragraph(text) for text in _METHOD]),
    ]


def _answer_blocks(answer: HistoryAnswer) -> list[PageBlock]:
    open_blocks: list[PageBlock] = [Paragraph(answer.summary, "answer")]
    folded_blocks: list[PageBlock] = []
    for index, finding in enumerate(answer.findings):
        blocks = open_blocks if index < _MOST_OPEN_FINDINGS else folded_blocks
        blocks.append(Paragraph(finding.what, label=finding.where))
        if finding.changes:
            blocks.append(BulletList(finding.changes))
        if finding.remarks:
            blocks.append(Paragraph(" ".join(finding.remarks)))
    if folded_blocks:
        more = counted(len(answer.findings) - _MOST_OPEN_FINDINGS, "more change")
        open_blocks.append(Folded(more, folded_blocks))
    if answer.limits:
        open_blocks.append(Paragraph(" ".join(answer.limits), "trust", label="How far to trust it"))
    return open_blocks


def _item_blocks(items: list[FiledItem]) -> list[PageBlock]:
    """Return the items that have a figure, and then the others folded away together."""
    show = ItemBlocks()
    blocks: list[PageBlock] = [show.group(item) for item in items if item.figure is not None]
    undrawn = [show.group(item) for item in items if item.figure is None]
    if undrawn:
        count = counted(len(undrawn), "benchmark")
        text = f"To save time, there is no figure for {count}. `--all-figures` draws them all."
        blocks += [Paragraph(text), Folded(f"Tables of {count}", undrawn)]
    return blocks
