"""The summary of a report on the terminal: the answer, the main table and the gravest warnings."""

import textwrap
from dataclasses import replace

from rich.console import Console

from mmas_reports.answer import answer, trust_line
from mmas_reports.answer.on_history import history_answer
from mmas_reports.conditions import notes_to_show
from mmas_reports.contents import NumberedSeries, SeriesContents, is_about_speed
from mmas_reports.files import FiledItem
from mmas_reports.formats import print_table
from mmas_reports.items.ranking import ranking_tables
from mmas_reports.names import one_line
from mmas_reports.tables.captions import INTERVALS
from mmas_reports.tables.table import Table
from mmas_reports.tables.text import cell_parts
from mmas_reports.wording import merged
from mmas_results.history import History
from mmas_results.notes import EqualTimeOnSeveralOccasions, FailedRuns, Severity
from mmas_results.series import Series

_MOST_WARNING_LINES = 3
_MOST_ROWS = 40
_MOST_FINDINGS = 10
_HEADING_WIDTH = 19  # characters


def print_summary(contents: SeriesContents) -> None:
    """Print each series' answer and main table on standard output, and then the warnings."""
    console = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
    if contents.hosts is not None:
        console.print("", *map(one_line, contents.hosts.findings), sep="\n")
    if contents.not_joined:
        console.print("", *map(one_line, contents.not_joined), sep="\n")
    if contents.joint is not None:
        _print_joint_ranking(console, contents.joint)
    for numbered, table1, quality in zip(
        contents.numbered_series, contents.table1, contents.quality, strict=True
    ):
        console.print()
        if numbered.heading:
            console.print(one_line(numbered.heading), style="bold")
        trust = trust_line(numbered.series, is_beside_other_hosts=contents.hosts is not None)
        for text in [*answer(numbered.series), trust]:
            console.print(one_line(text))
        table = _main_table(numbered.series, table1, quality)
        print_table(_for_the_terminal(table))

    lines = warning_lines(contents.all_series, contents.joint.series if contents.joint else None)
    if lines:
        console.print("", *map(one_line, lines), sep="\n")


def _print_joint_ranking(console: Console, joint: NumberedSeries) -> None:
    console.print()
    console.print(joint.heading, style="bold")
    for text in [*answer(joint.series), trust_line(joint.series)]:
        console.print(one_line(text))
    for table in ranking_tables(joint.series):
        print_table(_for_the_terminal(table))


def print_history(history: History) -> None:
    """Print what changed across the commits on standard output."""
    words = history_answer(history)
    lines = [words.summary]
    for finding in words.findings[:_MOST_FINDINGS]:
        lines += ["", f"{finding.where}: {finding.what}"]
        lines += [f"  - {change}" for change in finding.changes]
        lines += [f"  {remark}" for remark in finding.remarks]
    if len(words.findings) > _MOST_FINDINGS:
        lines += ["", f"The report has {len(words.findings) - _MOST_FINDINGS} more."]
    if words.limits:
        lines += ["", *words.limits]
    console = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
    console.print(*map(one_line, lines), sep="\n")


def warning_lines(all_series: list[Series], joint: Series | None = None) -> list[str]:
    """Return at most three lines of warnings. If there are more, the last line names the rest."""
    warnings = []
    if joint is not None:  # its other warnings repeat those of its series
        apart = [note for note in joint.notes if isinstance(note, EqualTimeOnSeveralOccasions)]
        warnings += [(note, "") for note in merged(apart)]
    for number, series in enumerate(all_series, start=1):
        where = f" (series {number})" if len(all_series) > 1 else ""
        for note in merged(notes_to_show(series)):
            if note.severity is Severity.WARNING:
                warnings.append((note, where))
    # Failed runs come first, so that other warnings never push their cause off the screen.
    warnings.sort(key=lambda warning: warning[0].kind is not FailedRuns)

    lines = [f"Warning{where}: {note.text}" for note, where in warnings]
    if len(lines) <= _MOST_WARNING_LINES:
        return lines
    shown_count = _MOST_WARNING_LINES - 1
    titles = dict.fromkeys(note.title for note, _ in warnings[shown_count:])
    return [*lines[:shown_count], f"More warnings in the report: {'; '.join(titles)}."]


def _for_the_terminal(table: Table) -> Table:
    """Return the table's first rows, with wrapped headings and a note only on its brackets.

    Printing the table adds a line for each sign in its cells.
    """
    table = table.head(_MOST_ROWS)
    columns = [
        replace(
            column,
            heading=textwrap.fill(
                one_line(column.heading),
                _HEADING_WIDTH,
                break_long_words=False,
                break_on_hyphens=False,
            ),
        )
        for column in table.columns
    ]
    has_ranges = any(cell_parts(cell).range for column in columns for cell in column.cells)
    return replace(table, columns=columns, notes=[INTERVALS] if has_ranges else [], cautions=())


def _main_table(series: Series, table1: FiledItem, quality: FiledItem) -> Table:
    """Return Table I, or else the ranking, or the tours' quality if there is nothing to rank."""
    if is_about_speed(series):
        return table1.tables[0]
    rankings = ranking_tables(series)
    return rankings[0] if rankings else quality.tables[0]
