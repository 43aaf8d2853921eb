"""This module makes the tables in which a comparison is printed: its rows, and their functions."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mmas_bench.analysis.intervals import Estimate
from mmas_bench.gate import callgrind
from mmas_bench.gate.findings import headline
from mmas_bench.gate.metrics import INSTRUCTIONS, LENGTH, TIME
from mmas_bench.gate.verdicts import Comparison, ComparisonRow, Judgement, RowLabels
from mmas_bench.records.record import ChangedFunction
from mmas_reports.names import listed
from mmas_reports.tables.cells import (
    BLANK,
    Interval,
    Notation,
    NumberFormat,
    Reason,
    TableCell,
    Text,
    exact,
    fixed,
    number,
    significant,
)
from mmas_reports.tables.table import (
    Caption,
    Column,
    Table,
    TableNote,
    label_column,
    number_column,
    with_values,
)
from mmas_reports.wording import merged, sentences
from mmas_results.labels import algorithm_name, with_settings

_WIDEST_USEFUL_RATIO = 1000  # of an interval's upper end to its lower end
_NARROW_WIDTH = 0.02  # an interval no wider than this gets a third decimal
_MOST_FUNCTIONS_PER_ROW = 3
_LEAST_SHARE_OF_LARGEST_GROWTH = 0.1  # a function that grew by less is not shown
_MICROSECONDS_PER_SECOND = 1e6
_SIGNED_PERCENT = NumberFormat(Notation.DECIMALS, 1, is_signed=True)


class _GrownFunction(NamedTuple):
    """A line in a table of functions."""

    labels: RowLabels
    change: ChangedFunction
    row_total: float  # the base's cost of the whole row, in the unit of `change`


def comparison_tables(comparison: Comparison) -> list[Table]:
    """Return the table of the rows, and tables of the functions that grew if there are any."""
    tables = [Table(headline(comparison), _columns(comparison), _notes(comparison))]
    for table in (_counted_functions_table(comparison), _sampled_functions_table(comparison)):
        if table:
            tables.append(table)
    return tables


def _label_columns(all_labels: Sequence[RowLabels]) -> list[Column]:
    names = [
        with_settings(algorithm_name(labels.algorithm), labels.combination) for labels in all_labels
    ]
    columns = [
        label_column("Algorithm", names),
        label_column("Instance", [labels.instance for labels in all_labels]),
        label_column("ISA", [labels.isa or "" for labels in all_labels]),
        number_column("Threads", [_setting_cell(labels.threads) for labels in all_labels]),
    ]
    list_sizes = [labels.neighbors for labels in all_labels]
    if len(set(list_sizes)) > 1:
        columns.append(number_column("Neighbours", map(_setting_cell, list_sizes)))
    return columns


def _columns(comparison: Comparison) -> list[Column]:
    rows = comparison.rows
    times = [row.judgements[TIME] for row in rows]
    lengths = [row.judgements[LENGTH] for row in rows]
    columns = [
        *_label_columns([row.labels for row in rows]),
        number_column("Rounds", [exact(row.runs) for row in rows]),
        number_column("Time", [_ratio_cell(time.ratio) for time in times]),
        number_column("Speed", [Text(time.verdict) for time in times]),
        number_column("Detects", [fixed(time.detectable_percent, 0, unit="%") for time in times]),
        number_column("Length", [_ratio_cell(length.ratio) for length in lengths]),
        number_column("Tours", [Text(length.verdict) for length in lengths]),
    ]
    if INSTRUCTIONS in comparison.thresholds:
        counts = [row.judgements[INSTRUCTIONS] for row in rows]
        columns += [
            number_column("Instructions", [fixed(count.ratio.value, 4) for count in counts]),
            number_column("Count", map(_count_verdict_cell, counts)),
        ]
    return columns


def _setting_cell(count: int | None) -> TableCell:
    """Return a setting's value, or a blank if the contender does not take the setting."""
    return exact(count) if count else BLANK


def _count_verdict_cell(count: Judgement) -> TableCell:
    return Text(count.verdict) if count.is_measured else BLANK


def _ratio_cell(ratio: Estimate) -> TableCell:
    """Return a ratio, with its interval if it has one that is of any use."""
    if math.isnan(ratio.low) or ratio.low == ratio.high:
        return fixed(ratio.value, 2)
    interval = Interval(ratio.low, ratio.high)
    if ratio.high > _WIDEST_USEFUL_RATIO * ratio.low:
        return fixed(ratio.value, 2, interval).marked(Reason.TOO_FEW_RUNS)
    decimals = 2 if ratio.high - ratio.low > _NARROW_WIDTH else 3
    return fixed(ratio.value, decimals, interval)


def _notes(comparison: Comparison) -> list[TableNote]:
    # These are captions, so that they come before the explanations of the columns.
    texts = [note.text for note in merged(comparison.failures)] + sentences(comparison.advice)
    texts += [
        "Time and Length are the new version's time per iteration and tour length, divided by the "
        "base's, so below 1 is better. Brackets give confidence intervals, which all hold together "
        "with 95% confidence.",
        "Detects is the smallest slowdown that the row's runs would have shown.",
    ]
    limits = [
        f"{comparison.thresholds[TIME]:g}% in time",
        f"{comparison.thresholds[LENGTH]:g}% in length",
    ]
    if INSTRUCTIONS in comparison.thresholds:
        texts.append(_instructions_caption(comparison.rows))
        limits.append(f"{comparison.thresholds[INSTRUCTIONS]:g}% in instructions")
    texts.append(f"Changes under {listed(limits)} do not count.")
    return [*map(Caption, texts), *comparison.notes]


def _instructions_caption(rows: list[ComparisonRow]) -> str:
    text = (
        "Instructions is the ratio of the instructions that the compiled kernels executed, in a "
        "shortened run on one thread. It has no noise, but it is not a time: code with more "
        "instructions can be faster."
    )
    uncounted = [row.labels.isa for row in rows if row.labels.isa in callgrind.UNSUPPORTED_ISAS]
    if uncounted:
        text += f" Valgrind cannot run {listed(uncounted)}, so those rows have no count."
    return text


def _counted_functions_table(comparison: Comparison) -> Table | None:
    """Return the functions that grew in the rows with more instructions, or None without any."""
    grown = []
    for row in comparison.rows:
        counts = row.judgements.get(INSTRUCTIONS)
        if counts and counts.ratio.value >= 1 + counts.threshold_percent / 100:
            total = sum(change.base for change in row.counted_functions)
            grown += _largest_growths(row.labels, row.counted_functions, total)
    if not grown:
        return None
    amounts = [
        number_column("Base", [exact(line.change.base) for line in grown]),
        number_column("New", [exact(line.change.new) for line in grown]),
    ]
    caption = (
        "Base and New are the function's instructions in the counted run. Adds is their "
        "difference, as a share of all the base's instructions."
    )
    return _functions_table("Functions with more instructions", grown, amounts, [caption])


def _sampled_functions_table(comparison: Comparison) -> Table | None:
    """Return the functions whose time grew in the slower rows, or None if none was sampled."""
    grown = []
    for row in comparison.rows:
        if row.sampled_functions and row.base_seconds:
            grown += _largest_growths(row.labels, row.sampled_functions, row.base_seconds)
    if not grown:
        return None
    amounts = [
        number_column("Base (µs)", [_microseconds_cell(line.change.base) for line in grown]),
        number_column("New (µs)", [_microseconds_cell(line.change.new) for line in grown]),
    ]
    captions = [
        "Base and New are the function's part of the time per iteration, estimated from samples. "
        "Adds is their difference, as a share of the base's time per iteration.",
        "Only functions that grew by more than sampling noise are listed, so a slower row may have "
        "none.",
    ]
    return _functions_table("Functions that take more time", grown, amounts, captions)


def _microseconds_cell(seconds: float) -> TableCell:
    return significant(_MICROSECONDS_PER_SECOND * seconds) if seconds else exact(0)


def _largest_growths(
    labels: RowLabels, changes: Sequence[ChangedFunction], row_total: float
) -> list[_GrownFunction]:
    """Return the few functions of a row that grew most. `changes` has the largest first."""
    grown = [change for change in changes if change.new > change.base][:_MOST_FUNCTIONS_PER_ROW]
    if not grown:
        return []
    least_growth = _LEAST_SHARE_OF_LARGEST_GROWTH * (grown[0].new - grown[0].base)
    return [
        _GrownFunction(labels, change, row_total)
        for change in grown
        if change.new - change.base >= least_growth
    ]


def _functions_table(
    title: str, grown: list[_GrownFunction], amounts: list[Column], captions: list[str]
) -> Table:
    percents = [100 * (line.change.new - line.change.base) / line.row_total for line in grown]
    columns = [
        *_label_columns([line.labels for line in grown]),
        label_column("Function", [line.change.function for line in grown]),
        label_column("Line", [line.change.line or "" for line in grown]),
        *amounts,
        number_column("Adds", [number(percent, _SIGNED_PERCENT, unit="%") for percent in percents]),
    ]
    if any(line.change.line for line in grown):
        captions = [
            *captions,
            "Line is the line of the new version that grew most. It may belong to a function that "
            "was inlined into the one that is named.",
        ]
    return Table(title, with_values(columns), list(map(Caption, captions)))
