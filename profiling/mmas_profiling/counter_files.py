"""Reading the output of `perf stat` and VTune's hardware event report."""

import csv
import math
import re
from dataclasses import replace

from mmas_profiling.events import Count, evaluate_foreign, event_key
from mmas_profiling.interface import THREAD_USAGE, ProfilingError, Reading

_VTUNE_PREFIX = "Hardware Event Count:"
_NO_COUNT = r"<(?P<problem>not supported|not counted)>"
_PERF_TABLE_ROW = re.compile(
    rf"\s*(?:{_NO_COUNT}|(?P<value>\d(?:[\d,.'’]|\s(?=\d))*))\s+(?P<event>[A-Za-z]\S*)"
    r"(?:\s.*?(?:\(\s*(?P<percent>\d+[.,]\d+)%\))?)?\s*"
)
_PERF_CSV_ROW = re.compile(
    rf"\s*(?:{_NO_COUNT}|(?P<value>\d+(?:\.\d+)?))(?P<s>[;,\t|])[A-Za-z]*(?P=s)"
    r"(?P<event>[A-Za-z][^;,\t|]*)(?P=s)(?:[\d.,]+%(?P=s))?\d+(?P=s)(?P<percent>\d+(?:[.,]\d+)?).*"
)
_LONGEST_PERF_LINE = 1000


def import_counters(text: str) -> dict[str, Reading]:
    """The metrics in a file that either tool wrote on any host."""
    is_vtune = _VTUNE_PREFIX.lower() in text.lower()
    source = "vtune" if is_vtune else "perf"
    counts = read_vtune(text) if is_vtune else read_perf(text)
    if not counts:
        raise ProfilingError(
            "no event counts: expected the totals from `perf stat`, plain or with -x, "
            "or the CSV from `vtune -report hw-events`"
        )
    readings = {
        metric: replace(reading, note=reading.note and f"imported; {reading.note}")
        for metric, reading in evaluate_foreign(counts, source).items()
    }
    return readings | {THREAD_USAGE: Reading(None, source, "the file has no time per thread")}


def read_perf(text: str) -> dict[str, Count]:
    counts: dict[str, Count] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        if len(line) > _LONGEST_PERF_LINE:
            continue
        if row := _PERF_CSV_ROW.fullmatch(line):
            digits = row["value"]
        elif row := _PERF_TABLE_ROW.fullmatch(line):
            if row["event"] in ("seconds", "msec"):
                continue
            digits = re.sub(r"\D", "", row["value"] or "")  # thousands are grouped by locale
        else:
            continue
        # Each core type of a hybrid CPU is scaled to the whole run, and the codes are the P-cores'.
        if row["event"].startswith("cpu_atom/"):
            continue
        share = float((row["percent"] or "100").replace(",", ".")) / 100
        problem = row["problem"] or ("not counted" if share == 0 else None)
        count = Count(None if problem else float(digits), problem, share)
        if counts.setdefault(event_key(row["event"]), count) != count:
            raise ProfilingError(
                f"line {number}: {row['event']} is counted twice; give one run's totals"
            )
    return counts


def read_vtune(text: str) -> dict[str, Count]:
    """There is a row for each function, module or package, and none for the total."""
    lines = text.split("\n")
    start = next((i for i, line in enumerate(lines) if _VTUNE_PREFIX.lower() in line.lower()), None)
    if start is None:
        return {}
    rows = csv.reader(lines[start:], delimiter=max(",;\t", key=lines[start].count))
    try:
        header = [name.strip().lower() for name in next(rows)]
        # An event and its _PS twin count the same thing, so one column stands for each.
        columns = {
            event_key(name.partition(":")[2].removesuffix(":self")): index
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
    return {key: Count(totals[key]) if key in totals else Count(None, "empty") for key in columns}


def _vtune_number(cell: str) -> float:
    """Counts are whole, so separators before three digits group thousands."""
    if re.fullmatch(r"\d{1,3}([,.'’\s]\d{3})+", cell):
        cell = re.sub(r"\D", "", cell)
    if not re.fullmatch(r"\d+([.,]\d+)?([eE]\+?\d+)?", cell):
        raise ValueError(f"{cell[:40]!r} is not a count")
    if math.isinf(count := float(cell.replace(",", "."))):
        raise ValueError(f"{cell[:40]!r} is too large")
    return count
