"""This module reads the output of `perf stat`.

It reads three forms: the table, the separated values of `-x`, and the JSON lines of `-j`. Each may
be split by interval, CPU or thread, and may be in any locale. A line that is no row of counts,
such as the measured program's output, is passed over.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mmas_profiling.counts import CountProblem, CountsByScope, CountScope, EventCount
from mmas_profiling.events import GENERIC_LOADS, GENERIC_MISSES, event_key, is_known_event
from mmas_profiling.interface import ProfilingError

_LONGEST_LINE = 1000
_LARGEST_COUNT = 2.0**64
# Two counts of one event in one run may differ by this share, and still be taken as the same.
_REPEAT_TOLERANCE = 0.25
# A miss rate that perf prints as 0.0% is taken to be the middle of the range that prints so.
_LEAST_MISS_PERCENT = 0.025

# The next patterns are parts of a row. Depending on the locale, a decimal point may be a comma.
_DECIMAL = r"\d+(?:[.,]\d+)?"
# This stands in the place of a count that perf does not have.
_NO_COUNT = r"<(?P<problem>not supported|not counted)>"
# With -I, a row begins with the time of its interval, or with "summary" if it is the total.
_TIME = r"(?:(?P<time>\d+[.,]\d{9})|summary)"
# A group of CPUs is a socket, die, cache or core, such as S0-D0-C3, or a node, such as N1. The
# next field is the number of its CPUs.
_CPU_GROUP = r"(?:S\d+(?:-[A-Z]+\d+)*|N\d+)"
# A thread is its command's name, a hyphen and its id.
_THREAD = r"\S.{0,30}?-\d+"
# An event may be written with its PMU, as in cpu_core/r1d1/u.
_PMU_EVENT = r"[A-Za-z][\w.-]*/[^/\s]*/[\w:]*"

# This matches a row of the table, such as `CPU0  1,234,567  l1d_cache:u  # 1.2 M/sec  (50.00%)`.
_TABLE_ROW = re.compile(
    rf"\s*(?:{_TIME}\s+)?"
    rf"(?P<place>CPU\d+\s+|{_CPU_GROUP}\s+\d+\s+|{_THREAD}\s+)?"
    # The locale may group a count's thousands by commas, points, apostrophes or spaces.
    rf"(?:{_NO_COUNT}|(?P<value>\d(?:[\d,.'’]|\s(?=\d))*))\s+"
    r"(?:msec\s+|ns\s+)?"
    rf"(?P<event>{_PMU_EVENT}|[A-Za-z][^\s,;|]*)"
    # Remarks may follow. For a multiplexed event, they end with its running time in percent.
    r"(?:\s.*?(?:\(\s*(?P<percent>\d+[.,]\d+)%\))?)?\s*"
)
# This matches a row that -x wrote, such as `CPU0;1234567;;l1d_cache:u;5000;50.00;;`, once each ~
# has been replaced by the separator.
_SEPARATED_ROW = (
    rf"\s*(?:{_TIME}~)?"
    rf"(?P<place>CPU\d+~|{_CPU_GROUP}~\d+~|{_THREAD}~)?"
    rf"(?:{_NO_COUNT}|(?P<value>\d+(?:[.,]\d+)??))~"
    r"[A-Za-z]*~"  # This is the unit, which is usually empty.
    rf"(?P<event>{_PMU_EVENT}|[A-Za-z]\S*?)~"
    r"(?:(?P<cgroup>[^\d%]\S*?)~)?"
    r"(?:[\d.,]+%~)?"  # This is the variation between runs, which -r adds.
    r"\d+~"  # This is the event's running time, which the next field gives in percent.
    r"(?P<percent>\d+(?:[.,]\d\d)?)(?!\d).*"
)
# The user chooses the separator of -x. It is found as one to three characters that stand on both
# sides of the unit, between the end of the count and the first letter of the event.
_SEPARATOR = re.compile(r"[\d>]([^\w.<>-]{1,3}?)(?:msec|ns)?\1[A-Za-z]")

# This matches `"name" : "text"` or `"name" : number`, and captures all three. A JSON parser cannot
# be used, since perf writes the locale's decimal comma in its JSON too.
_JSON_FIELD = re.compile(rf'"([\w-]+)"\s*:\s*(?:"([^"]*)"|({_DECIMAL}))')
_JSON_COUNT = re.compile(rf"{_NO_COUNT}|(?P<value>{_DECIMAL})")
_JSON_PLACES = ("cpu", "core", "cluster", "cache", "die", "socket", "node", "thread", "cgroup")

# One of these two headings begins the output of each run of perf.
_RUN_HEADING = re.compile(r"# started on |\s*Performance counter stats for ")
# This captures the number before `l1d_miss_rate`, in any of the three forms.
_MISS_RATE = re.compile(r"(\d+[.,]\d+)(?:\W|metric-unit)*l1d_miss_rate")
# Modifiers follow an event's name and a colon, as in `cycles:up`.
_MODIFIERS = re.compile(r":([ukhIGHpPSDWebR]+)$")


class _PerfRow(NamedTuple):
    """One count in perf's output.

    Attributes
    ----------
    time
        The time of the row's interval, or "" if the row covers the whole run.
    place
        The CPU, group of CPUs, thread or cgroup that was counted, or "" for all.
    event
        The event as perf printed it.
    event_count
        The event's count.
    miss_percent
        The `l1d_miss_rate` that perf printed beside the count, if any.
    """

    time: str
    place: str
    event: str
    event_count: EventCount
    miss_percent: float | None


class _NumberedRow(NamedTuple):
    """A row, with the number of its line and of the run of perf that wrote it."""

    line: int
    run: int
    row: _PerfRow


class _ParsedEvent(NamedTuple):
    """An event's key, with its PMU and mode as `CountScope` has them."""

    key: str
    pmu: str
    mode: str


def read_perf(text: str) -> CountsByScope:
    """Return the counts in the output of `perf stat`, or no counts if the text has none.

    Raise `ProfilingError` if the text has two conflicting counts of an event in a formula.
    """
    counts: CountsByScope = {}
    first_runs: dict[tuple[CountScope, str], int] = {}  # The keys are a scope and an event's key.
    derived_loads: dict[CountScope, EventCount] = {}
    for line, run, row in _prefer_totals(list(_parse_rows(text))):
        event = _parse_event(row.event)
        scope = CountScope(event.mode, event.pmu, f"{row.time} {row.place}".strip())
        count = row.event_count
        scope_counts = counts.setdefault(scope, {})
        first_count = scope_counts.setdefault(event.key, count)
        is_same_run = first_runs.setdefault((scope, event.key), run) == run

        # One run may count an event twice, for two of perf's built-in metrics. The first count
        # that has a value is kept.
        is_repeat = is_same_run and _roughly_agree(first_count, count)
        if is_same_run and first_count.value is None:
            scope_counts[event.key] = count
        elif first_count != count and not is_repeat and is_known_event(event.key):
            raise ProfilingError(
                f"line {line}: {row.event} is counted twice; give one run's totals"
            )

        if event.key == GENERIC_MISSES:
            loads = _loads_from_miss_rate(row)
            if loads is not None:
                derived_loads[scope] = loads

    for scope, loads in derived_loads.items():
        counts[scope].setdefault(GENERIC_LOADS, loads)
    return counts


def _prefer_totals(rows: list[_NumberedRow]) -> list[_NumberedRow]:
    """Return the rows, without those of intervals if `--summary` has added the intervals up."""
    totals = [numbered for numbered in rows if not numbered.row.time]
    if len(totals) == len(rows):
        return rows
    # A line that the measured program printed may look like a total, but names no known event.
    for numbered in totals:
        if is_known_event(_parse_event(numbered.row.event).key):
            return totals
    return rows


def _roughly_agree(first: EventCount, second: EventCount) -> bool:
    """Return whether two counts are close. A count without a value agrees with any other."""
    if first.value is None or second.value is None:
        return True
    return abs(first.value - second.value) <= _REPEAT_TOLERANCE * max(first.value, second.value)


def _loads_from_miss_rate(row: _PerfRow) -> EventCount | None:
    """Return the L1 loads that a row of misses implies, or None if it lacks a count or a rate.

    A recent `perf stat -d` prints the misses and their rate, but not the loads.
    """
    misses = row.event_count
    if row.miss_percent is None or misses.value is None:
        return None
    return EventCount(
        value=100 * misses.value / max(row.miss_percent, _LEAST_MISS_PERCENT),
        running_share=misses.running_share,
        note="the number of loads is derived from l1d_miss_rate, which perf rounds",
    )


def _parse_event(event: str) -> _ParsedEvent:
    """Take apart an event that is written as `name:modifiers` or as `pmu/name/modifiers`."""
    if event.count("/") == 2:
        pmu, name, modifiers = event.split("/")
    else:
        pmu = ""
        name = event
        modifiers = ""
    if pmu == "cpu":  # This is the PMU that perf uses if none is named.
        pmu = ""
    if suffix := _MODIFIERS.search(name):
        name = name[: suffix.start()]
        modifiers += suffix[1]
    modes = {"u", "k"} & set(modifiers)
    mode = modes.pop() if len(modes) == 1 else ""
    return _ParsedEvent(event_key(name), pmu, mode)


def _parse_rows(text: str) -> Iterator[_NumberedRow]:
    """Yield each line of the text that is a row of counts in one of the three forms."""
    run = 0
    for line_number, line in enumerate(text.split("\n"), start=1):
        if _RUN_HEADING.match(line):
            run += 1
        if len(line) > _LONGEST_LINE:
            continue
        row = _parse_json_row(line) or _parse_separated_row(line) or _parse_table_row(line)
        if row:
            yield _NumberedRow(line_number, run, row)


def _parse_json_row(line: str) -> _PerfRow | None:
    """Return the row in a line that `-j` wrote, or None if this is no such line."""
    fields = {name: text or number for name, text, number in _JSON_FIELD.findall(line)}
    count = _JSON_COUNT.fullmatch(fields.get("counter-value", ""))
    if not count or not fields.get("event"):
        return None
    percent = re.fullmatch(_DECIMAL, fields.get("pcnt-running", ""))
    running_percent = percent[0] if percent else None
    return _PerfRow(
        time=fields.get("interval", ""),
        place=" ".join(fields[key] for key in _JSON_PLACES if key in fields),
        event=fields["event"],
        event_count=_parse_count(count["value"], count["problem"], running_percent),
        miss_percent=_find_miss_percent(line),
    )


def _parse_separated_row(line: str) -> _PerfRow | None:
    """Return the row in a line that `-x` wrote, or None if this is no such line."""
    possible_separators = dict.fromkeys(_SEPARATOR.findall(line))
    for separator in possible_separators:
        match = re.fullmatch(_SEPARATED_ROW.replace("~", re.escape(separator)), line)
        if not match:
            continue
        # In a locale with a decimal comma, perf cuts its metrics off at the comma, so the miss
        # rate is of no use.
        miss_percent = None
        if "," not in match["percent"]:
            miss_percent = _find_miss_percent(line[match.end("percent") :])
        return _PerfRow(
            time=match["time"] or "",
            place=" ".join(part for part in (match["place"], match["cgroup"]) if part),
            event=match["event"],
            event_count=_parse_count(match["value"], match["problem"], match["percent"]),
            miss_percent=miss_percent,
        )
    return None


def _parse_table_row(line: str) -> _PerfRow | None:
    """Return the row in a line of perf's table, or None if this is no such line."""
    match = _TABLE_ROW.fullmatch(line)
    # The table ends with lines such as "1.002 seconds time elapsed", which look like rows.
    if not match or match["event"] == "seconds":
        return None
    digits = re.sub(r"\D", "", match["value"] or "")  # This drops the separators of thousands.
    place = match["place"] or ""
    return _PerfRow(
        time=match["time"] or "",
        place=" ".join(place.split()),
        event=match["event"],
        event_count=_parse_count(digits, match["problem"], match["percent"]),
        miss_percent=_find_miss_percent(line),
    )


def _parse_count(value: str | None, problem: str | None, running_percent: str | None) -> EventCount:
    """Return the count from a row's fields. A row has either a value or a problem."""
    running_share = _parse_number(running_percent or "100") / 100
    if problem:
        return EventCount(None, CountProblem(problem), running_share)
    if running_share == 0:
        return EventCount(None, CountProblem.NOT_COUNTED, running_share)
    return EventCount(_parse_number(value or ""), running_share=running_share)


def _find_miss_percent(text: str) -> float | None:
    match = _MISS_RATE.search(text)
    return _parse_number(match[1]) if match else None


def _parse_number(text: str) -> float:
    """Return a number that may have a decimal comma, capped at what a 64-bit counter holds."""
    return min(float(text.replace(",", ".")), _LARGEST_COUNT)
