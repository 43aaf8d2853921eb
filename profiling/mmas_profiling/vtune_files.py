"""Reading VTune's hardware event report."""

import csv
import math
import re

from mmas_profiling.events import Count, Counts, Scope, event_key
from mmas_profiling.interface import ProfilingError

_VTUNE_PREFIX = "Hardware Event Count:"
_SUMMARY = re.compile(r"^\W*(Hardware Event Type|Hierarchy Level)\b", re.IGNORECASE | re.MULTILINE)
_SCALED_COLUMN = re.compile(r"\([KMG]\)")
_RULE = re.compile(r"-+( +-+)+")
# By default it shares the counters among the events, and its report does not say whether it did.
_MAY_BE_SCALED = "VTune may have multiplexed the events and scaled their counts up"


def is_from_vtune(text: str) -> bool:
    return _VTUNE_PREFIX.lower() in text.lower() or bool(_SUMMARY.search(text))


def read_vtune(text: str) -> Counts:
    """There is a row for each function, module or package, and none for the total."""
    if _SUMMARY.search(text):
        raise ProfilingError("this is VTune's summary: give the CSV from `vtune -report hw-events`")
    lines = text.split("\n")
    start = next((i for i, line in enumerate(lines) if _VTUNE_PREFIX.lower() in line.lower()), None)
    if start is None:
        return {}
    is_ruled = any(_RULE.fullmatch(line.strip()) for line in lines[start + 1 : start + 2])
    if is_ruled or _SCALED_COLUMN.search(lines[start]):
        raise ProfilingError(
            "this is VTune's text report, whose counts may be rounded. Export it as CSV: "
            "`vtune -report hw-events -format csv -csv-delimiter comma`"
        )
    rows = csv.reader(lines[start:], delimiter=max(",;\t", key=lines[start].count))
    try:
        header = [name.strip().lower() for name in next(rows)]
        # An event and its _PS twin count the same thing, so one column stands for each.
        columns = {
            event_key(name.split(":")[1].removesuffix("_ps")): index
            for index, name in enumerate(header)
            if name.startswith(_VTUNE_PREFIX.lower())
        }
        totals: dict[str, float] = {}
        for row in rows:
            if not "".join(row).strip() or row[0].startswith("vtune:"):
                continue
            if len(row) <= max(columns.values(), default=0) or any(row[len(header) :]):
                raise ValueError(f"{len(row)} fields, where the header has {len(header)}")
            for key, index in columns.items():
                if cell := row[index].strip():
                    totals[key] = totals.get(key, 0) + _vtune_number(cell)
    except (ValueError, csv.Error) as error:
        raise ProfilingError(f"line {start + rows.line_num}: {error}") from error
    found = dict.fromkeys(columns, Count(None, "empty"))
    found |= {key: Count(total, note=_MAY_BE_SCALED) for key, total in totals.items()}
    return {Scope(): found}


def _vtune_number(cell: str) -> float:
    """Counts are whole, so separators before three digits group thousands."""
    if re.fullmatch(r"\d{1,3}([,.'’\s]\d{3})+", cell):
        cell = re.sub(r"\D", "", cell)
    if not re.fullmatch(r"\d+([.,]\d+)?([eE]\+?\d+)?", cell):
        raise ValueError(f"{cell[:40]!r} is not a count")
    if math.isinf(count := float(cell.replace(",", "."))):
        raise ValueError(f"{cell[:40]!r} is too large")
    return count
