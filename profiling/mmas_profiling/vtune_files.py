"""This module reads the CSV form of VTune's report of hardware events."""

import csv
import math
import re
from collections.abc import Iterator

from mmas_profiling.counts import CountProblem, CountsByKey, CountsByScope, CountScope, EventCount
from mmas_profiling.events import event_key
from mmas_profiling.interface import ProfilingError

# The heading of each column of counts is this prefix, in any case, and the event's name.
_COUNT_HEADING = "hardware event count:"
# Only VTune's summary report has a line that begins with one of these two headings.
_SUMMARY_HEADING = re.compile(
    r"^\W*(Hardware Event Type|Hierarchy Level)\b", re.IGNORECASE | re.MULTILINE
)
# The text report underlines its headings with dashes, and may round a column to thousands,
# millions or billions, which the heading shows as (K), (M) or (G).
_UNDERLINE = re.compile(r"-+( +-+)+")
_SCALED_COLUMN = re.compile(r"\([KMG]\)")
# This matches a whole number whose thousands are grouped in any locale's way, such as 1.200.000.
_GROUPED_NUMBER = re.compile(r"\d{1,3}([,.'’\s]\d{3})+")
# This matches a number with an optional fraction and exponent, such as 1,2E+06.
_NUMBER = re.compile(r"\d+([.,]\d+)?([eE]\+?\d+)?")

_DELIMITERS = ",;\t"
_LONGEST_QUOTED_CELL = 40
# By default VTune multiplexes: events take turns on the counters, so their counts are estimates.
# Its report does not say whether it did.
_MULTIPLEXING_NOTE = "VTune may have multiplexed the events and scaled their counts up"


def is_from_vtune(text: str) -> bool:
    """Return whether the text is a report of VTune's, even one that `read_vtune` refuses."""
    return _COUNT_HEADING in text.lower() or bool(_SUMMARY_HEADING.search(text))


def read_vtune(text: str) -> CountsByScope:
    """Return the total of each event in a CSV report, or no counts if the text has no header.

    The report has a row for each function, module or package, and none for the total. Raise
    `ProfilingError` if it is damaged, or if it is VTune's summary or text report.
    """
    if _SUMMARY_HEADING.search(text):
        raise ProfilingError("this is VTune's summary: give the CSV from `vtune -report hw-events`")
    lines = text.split("\n")
    header_index = _find_header(lines)
    if header_index is None:
        return {}
    table = lines[header_index:]
    if _is_text_report(table):
        raise ProfilingError(
            "this is VTune's text report, whose counts may be rounded. Export it as CSV: "
            "`vtune -report hw-events -format csv -csv-delimiter comma`"
        )

    header = table[0]
    commonest_delimiter = max(_DELIMITERS, key=header.count)
    rows = csv.reader(table, delimiter=commonest_delimiter)
    try:
        return {CountScope(): _add_up_columns(rows)}  # the empty scope is the whole run
    except (ValueError, csv.Error) as error:
        raise ProfilingError(f"line {header_index + rows.line_num}: {error}") from error


def _find_header(lines: list[str]) -> int | None:
    """Return the index of the first line with the heading of a count, or None."""
    for index, line in enumerate(lines):
        if _COUNT_HEADING in line.lower():
            return index
    return None


def _is_text_report(table: list[str]) -> bool:
    """Return whether these lines, which begin with the header, are the text report."""
    if _SCALED_COLUMN.search(table[0]):
        return True
    return len(table) > 1 and bool(_UNDERLINE.fullmatch(table[1].strip()))


def _add_up_columns(rows: Iterator[list[str]]) -> CountsByKey:
    """Return each event's total over the rows, the first of which is the header.

    Raise `ValueError` at a row that does not fit the header or has a cell that is no count.
    """
    header = next(rows)
    columns = _event_columns(header)
    last_column = max(columns.values(), default=0)
    totals: dict[str, float] = {}
    for row in rows:
        is_blank = not "".join(row).strip()
        if is_blank or row[0].startswith("vtune:"):  # VTune's messages may be among the rows.
            continue
        is_too_short = len(row) <= last_column
        is_too_long = any(row[len(header) :])
        if is_too_short or is_too_long:
            raise ValueError(f"this row has {len(row)} fields, but the header has {len(header)}")
        for key, column in columns.items():
            cell = row[column].strip()
            if cell:
                totals[key] = totals.get(key, 0) + _parse_count(cell)

    counts = {}
    for key in columns:
        if key in totals:
            counts[key] = EventCount(totals[key], note=_MULTIPLEXING_NOTE)
        else:
            counts[key] = EventCount(None, CountProblem.EMPTY)
    return counts


def _event_columns(header: list[str]) -> dict[str, int]:
    """Return the index of each event's column, by the event's key."""
    columns = {}
    for index, cell in enumerate(header):
        heading = cell.strip().lower()
        if heading.startswith(_COUNT_HEADING):
            # An event and its precise form, which ends in _PS, count the same thing. So they get
            # the same key, and if both appear, the later column is used.
            name = heading.split(":")[1].removesuffix("_ps")
            columns[event_key(name)] = index
    return columns


def _parse_count(cell: str) -> float:
    """Return the count in a cell. Raise `ValueError` if the cell holds none."""
    # Counts are whole numbers, so a separator before three digits is no decimal point.
    if _GROUPED_NUMBER.fullmatch(cell):
        cell = re.sub(r"\D", "", cell)
    if not _NUMBER.fullmatch(cell):
        raise ValueError(f"{cell[:_LONGEST_QUOTED_CELL]!r} is not a count")
    count = float(cell.replace(",", "."))
    if math.isinf(count):
        raise ValueError(f"{cell[:_LONGEST_QUOTED_CELL]!r} is too large")
    return count
