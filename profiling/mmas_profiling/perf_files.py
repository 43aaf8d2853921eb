"""Reading what `perf stat` prints: its table, -x or -j, by interval or by CPU, in any locale."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mmas_profiling.events import Count, Counts, Scope, event_key, is_known
from mmas_profiling.interface import ProfilingError

_LONGEST_LINE = 1000
_NO_COUNT = r"<(?P<problem>not supported|not counted)>"
_TIME = r"(?:(?P<time>\d+[.,]\d{9})|summary)"
_GROUP = r"(?:S\d+(?:-[A-Z]+\d+)*|N\d+)"  # of CPUs: a socket, die, cache, core or node
_EVENT = r"(?P<event>[A-Za-z][\w.-]*/[^/\s]*/[\w:]*|[A-Za-z][^\s,;|]*)"
_TABLE_ROW = re.compile(
    rf"\s*(?:{_TIME}\s+)?(?P<place>CPU\d+\s+|{_GROUP}\s+\d+\s+|\S.{{0,30}}?-\d+\s+)?"
    rf"(?:{_NO_COUNT}|(?P<value>\d(?:[\d,.'’]|\s(?=\d))*))\s+(?:msec\s+|ns\s+)?{_EVENT}"
    r"(?:\s.*?(?:\(\s*(?P<percent>\d+[.,]\d+)%\))?)?\s*"
)
_SEPARATED_ROW = (
    rf"\s*(?:{_TIME}~)?(?P<place>CPU\d+~|{_GROUP}~\d+~|\S.{{0,30}}?-\d+~)?"
    rf"(?:{_NO_COUNT}|(?P<value>\d+(?:[.,]\d+)??))~[A-Za-z]*~"
    r"(?P<event>[A-Za-z][\w.-]*/[^/\s]*/[\w:]*|[A-Za-z]\S*?)~(?:(?P<cgroup>[^\d%]\S*?)~)?"
    r"(?:[\d.,]+%~)?\d+~(?P<percent>\d+(?:[.,]\d\d)?)(?!\d).*"
)
_SEPARATOR = re.compile(r"[\d>]([^\w.<>-]{1,3}?)(?:msec|ns)?\1[A-Za-z]")  # around the unit
# Not by a JSON parser, since perf writes a locale's decimal comma there too.
_JSON_FIELD = re.compile(r'"([\w-]+)"\s*:\s*(?:"([^"]*)"|(\d+(?:[.,]\d+)?))')
_JSON_PLACES = ("cpu", "core", "cluster", "cache", "die", "socket", "node", "thread", "cgroup")
_NEW_RUN = re.compile(r"# started on |\s*Performance counter stats for ")
_MISS_RATE = re.compile(r"(\d+[.,]\d+)(?:\W|metric-unit)*l1d_miss_rate")
_LEAST_RATE = 0.025  # percent: the middle of what prints as 0.0
_REPEAT_TOLERANCE = 0.25
_LOADS, _MISSES = "l1-dcache-loads", "l1-dcache-load-misses"


class _Row(NamedTuple):
    time: str
    place: str
    event: str
    counted: Count
    miss_percent: float | None


def read_perf(text: str) -> Counts:
    rows = list(_rows(text))
    if any(row.time for *_, row in rows) and any(
        not row.time and _is_ours(row) for *_, row in rows
    ):
        rows = [each for each in rows if not each[2].time]  # --summary has added them up
    counts: Counts = {}
    runs: dict[tuple[Scope, str], int] = {}
    rates = {}
    for line, run, row in rows:
        pmu, key, mode = _parts(row.event)
        scope = Scope(mode, pmu, f"{row.time} {row.place}".strip())
        earlier = counts.setdefault(scope, {}).setdefault(key, row.counted)
        # One run may count an event twice, for two of perf's own metrics.
        is_repeat = runs.setdefault((scope, key), run) == run and _agree(earlier, row.counted)
        if earlier.value is None and runs[scope, key] == run:
            counts[scope][key] = row.counted
        elif earlier != row.counted and not is_repeat and is_known(key):
            raise ProfilingError(
                f"line {line}: {row.event} is counted twice; give one run's totals"
            )
        if key == _MISSES and row.miss_percent is not None and row.counted.value is not None:
            loads = 100 * row.counted.value / max(row.miss_percent, _LEAST_RATE)
            note = "loads from l1d_miss_rate, which perf rounds"
            rates[scope] = Count(loads, None, row.counted.running_share, note)
    for scope, derived in rates.items():
        counts[scope].setdefault(_LOADS, derived)
    return counts


def _is_ours(row: _Row) -> bool:
    return is_known(_parts(row.event)[1])


def _agree(first: Count, second: Count) -> bool:
    if first.value is None or second.value is None:
        return True
    return abs(first.value - second.value) <= _REPEAT_TOLERANCE * max(first.value, second.value)


def _parts(event: str) -> tuple[str, str, str]:
    """Its PMU, its key, and `u` or `k` if it counts one mode alone."""
    pmu, name, flags = event.split("/") if event.count("/") == 2 else ("", event, "")
    if modifiers := re.search(r":([ukhIGHpPSDWebR]+)$", name):
        name, flags = name[: modifiers.start()], flags + modifiers[1]
    modes = {"u", "k"} & set(flags)
    return "" if pmu == "cpu" else pmu, event_key(name), modes.pop() if len(modes) == 1 else ""


def _rows(text: str) -> Iterator[tuple[int, int, _Row]]:
    """Each with the numbers of its line and its run."""
    run = 0
    for number, line in enumerate(text.split("\n"), start=1):
        run += bool(_NEW_RUN.match(line))
        if len(line) <= _LONGEST_LINE and (row := _from_json(line) or _from_text(line)):
            yield number, run, row


def _from_json(line: str) -> _Row | None:
    fields = {name: text or number for name, text, number in _JSON_FIELD.findall(line)}
    value = re.fullmatch(
        rf"{_NO_COUNT}|(?P<value>\d+(?:[.,]\d+)?)", fields.get("counter-value", "")
    )
    if not (value and fields.get("event")):
        return None
    percent = re.fullmatch(r"\d+(?:[.,]\d+)?", fields.get("pcnt-running", ""))
    count = _count(value["value"], value["problem"], percent[0] if percent else None)
    place = " ".join(fields[key] for key in _JSON_PLACES if key in fields)
    return _Row(fields.get("interval", ""), place, fields["event"], count, _miss_percent(line))


def _from_text(line: str) -> _Row | None:
    for separator in dict.fromkeys(_SEPARATOR.findall(line)):
        if row := re.fullmatch(_SEPARATED_ROW.replace("~", re.escape(separator)), line):
            place = " ".join(filter(None, [row["place"], row["cgroup"]]))
            count = _count(row["value"], row["problem"], row["percent"])
            # Where a locale's decimal comma is in use, perf cuts its metrics off at it.
            rate = None if "," in row["percent"] else _miss_percent(line[row.end("percent") :])
            return _Row(row["time"] or "", place, row["event"], count, rate)
    if not (row := _TABLE_ROW.fullmatch(line)) or row["event"] == "seconds":
        return None
    digits = row["value"] and re.sub(r"\D", "", row["value"])  # thousands are grouped by locale
    count, place = _count(digits, row["problem"], row["percent"]), row["place"] or ""
    return _Row(
        row["time"] or "", " ".join(place.split()), row["event"], count, _miss_percent(line)
    )


def _count(value: str | None, problem: str | None, percent: str | None) -> Count:
    share = _number(percent or "100") / 100
    problem = problem or ("not counted" if share == 0 else None)
    return Count(None if problem else _number(value or ""), problem, share)


def _miss_percent(text: str) -> float | None:
    found = _MISS_RATE.search(text)
    return _number(found[1]) if found else None


def _number(text: str) -> float:
    return min(float(text.replace(",", ".")), 2.0**64)
