"""From counts of hardware events to metrics, by the formulas in events.toml."""

import functools
import platform
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path
from typing import NamedTuple

import msgspec

from mmas_profiling.interface import COUNTER_METRICS, L1_HIT_RATIO, Reading

_SMALL_CORES = ("cpu_atom", "cpu_lowpower")
_MODES = {"u": None, "": None, "k": "kernel mode only"}  # in the order of preference, with a note
_MOST_ACCESSES_WITHOUT_A_MISS = 1e8  # a timer's interrupt alone brings some
_RAW = re.compile(r"r[0-9a-f]+")
_GENERIC = re.compile(
    r"(?:l1-dcache|l1-d|l1d|l1-data)(?:-(?:loads?|read|refs|reference|ops|access|miss(?:es)?))*"
)


@dataclass(frozen=True)
class Event:
    code: str
    name: str
    above: float
    below: float
    flag: str | None = None  # the event exists only on a CPU with this flag
    spellings: tuple[tuple[str, ...], ...] = ()  # other names for it, or names that add up to it
    corrects: str | None = None  # what counts as a hit without this event, which a file may lack
    is_in_trial: bool = True  # limits/trial.py is sure to make it count


@dataclass(frozen=True)
class Count:
    value: float | None
    problem: str | None = None  # why there is no value
    running_share: float = 1.0  # below 1 if the event shared its counter, and was scaled up
    note: str | None = None


class Scope(NamedTuple):
    """Counts make a ratio only with those of the same scope."""

    mode: str = ""  # `u` or `k`, if only one was counted
    pmu: str = ""
    part: str = ""  # an interval, a CPU or a thread


Counts = dict[Scope, dict[str, Count]]  # and then by `event_key`


@dataclass(frozen=True)
class EventSet:
    name: str
    formulas: dict[str, list[Event]]
    cpu: str | None = None
    vtune: bool = False
    by_name: bool = False  # in a file, its codes would be taken for another set's
    false_hits: str | None = None  # what its events count as L1 hits, with none to correct that

    def events(self, metrics: Iterable[str]) -> list[Event]:
        flags = cpu_facts().get("flags", "").split()
        events = (event for metric in metrics for event in self.formulas[metric])
        return [event for event in events if event.flag is None or event.flag in flags]

    def evaluate(self, metric: str, counts: Counts, source: str) -> Reading:
        # Each core type of a hybrid CPU is scaled to the whole run. The events are the P-cores'.
        counts = {scope: own for scope, own in counts.items() if scope.pmu not in _SMALL_CORES}
        events, readings = self.formulas[metric], []
        for mode, note in _MODES.items():
            own = {scope: each for scope, each in counts.items() if scope.mode == mode}
            if any(_count_of(event, each) for event in events for each in own.values()):
                readings.append(self._in_one_mode(metric, own, source, note))
        if found := [reading for reading in readings if reading.value is not None]:
            return found[0]
        merged = {Scope(): {key: count for own in counts.values() for key, count in own.items()}}
        whole = self._in_one_mode(metric, merged, source, None)
        if len(readings) > 1 and "is missing" not in (whole.reason or ""):
            return Reading(None, source, "its events were counted in different modes, :u or :k")
        return readings[0] if readings else whole

    def _in_one_mode(self, metric: str, counts: Counts, source: str, note: str | None) -> Reading:
        events = self.formulas[metric]
        found = {
            scope: [_count_of(event, own) for event in events] for scope, own in counts.items()
        }
        is_present = [any(column) for column in zip(*found.values(), strict=True)]
        notes = [self.name, note]
        false_hits = self.false_hits if metric == L1_HIT_RATIO else None
        for event in (
            event for event, present in zip(events, is_present, strict=True) if not present
        ):
            if not (event.flag or event.corrects):
                return Reading(None, source, f"{event.name} ({event.code}) is missing")
            false_hits = false_hits or event.corrects
            notes.append(f"without {event.name}")
        # By thread, perf leaves a count of zero out. By anything else, a part lacks no row.
        whole = {
            scope: own
            for scope, own in found.items()
            if any(own)
            and all(
                count.value is not None if count else not present or _is_thread(scope)
                for count, present in zip(own, is_present, strict=True)
            )
        }
        if not whole:
            lacks = [(e, c) for own in found.values() for e, c in zip(events, own, strict=True)]
            event, count = min(
                lacks, key=lambda each: bool(each[1]) - 2 * bool(each[1] and each[1].problem)
            )
            problem = count.problem if count else "missing"
            return Reading(None, source, f"{event.name} ({event.code}) is {problem}")
        above = below = 0.0
        running_share, has_clusters = 1.0, len({scope.pmu for scope in whole}) > 1
        for own in whole.values():
            used = [(event, count) for event, count in zip(events, own, strict=True) if count]
            # Each cluster of cores is scaled to the whole run, and had only its share of it.
            weight = max(count.running_share for _, count in used) if has_clusters else 1
            above += weight * sum(event.above * (count.value or 0) for event, count in used)
            below += weight * sum(event.below * (count.value or 0) for event, count in used)
            running_share = min(running_share, *(count.running_share / weight for _, count in used))
            notes += [count.note for _, count in used]
        if below == 0:
            return Reading(None, source, "every event counted zero")
        if metric == L1_HIT_RATIO and not 0 <= above <= below:
            reason = f"the counts give an impossible ratio, {above / below:.3g}"
            return Reading(None, source, reason)
        if metric == L1_HIT_RATIO and above == below > _MOST_ACCESSES_WITHOUT_A_MISS:
            reason = f"no miss in {below:.3g} accesses, so the host seems to filter that event"
            return Reading(None, source, reason)
        if false_hits:
            notes.append(f"an upper limit, since {false_hits} count as hits")
        if running_share < 1:
            notes.append(f"multiplexed: scaled up from {running_share:.0%} of the time")
        joined = "; ".join(dict.fromkeys(filter(None, notes)))
        return Reading(above / below, source, note=joined, is_upper_limit=bool(false_hits))


@functools.cache
def event_sets() -> list[EventSet]:
    entries = tomllib.loads((resources.files("mmas_profiling") / "events.toml").read_text("utf-8"))
    for entry in entries["sets"]:
        entry["formulas"] = {key: entry.pop(key) for key in COUNTER_METRICS if key in entry}
    return msgspec.convert(entries["sets"], list[EventSet])


def event_set_for(cpu: str) -> EventSet | None:
    return next((each for each in event_sets() if each.cpu and re.fullmatch(each.cpu, cpu)), None)


@functools.cache
def is_known(key: str) -> bool:
    events = [event for each in event_sets() for own in each.formulas.values() for event in own]
    return any(key in names for event in events for names in _spellings(event))


def evaluate_foreign(counts: Counts, source: str) -> dict[str, Reading]:
    """Counts from an unknown host, by the set that they fit best."""
    counts = {scope: own for scope, own in counts.items() if not scope.pmu.startswith("apple")}
    named = {
        s: {k: c for k, c in own.items() if not _RAW.fullmatch(k)} for s, own in counts.items()
    }
    readings = {}
    for metric in COUNTER_METRICS:
        fits = []
        for each in event_sets():
            usable = named if each.by_name else counts
            merged = {key: count for own in usable.values() for key, count in own.items()}
            if found := sum(bool(_count_of(e, merged)) for e in each.formulas.get(metric, [])):
                fits.append((each.evaluate(metric, usable, source), found))
        nothing = Reading(None, source, "the file has none of this metric's events"), 0
        readings[metric] = max(
            fits, key=lambda fit: (fit[0].value is not None, fit[1]), default=nothing
        )[0]
    return readings


def total_count(event: Event, counts: Counts) -> float:
    """Return the event's count over all scopes, or 0 if none has it."""
    found = (_count_of(event, own) for own in counts.values())
    return sum(count.value or 0 for count in found if count)


def event_key(spelling: str) -> str:
    """One spelling for `r01d1`, `event=0xd1,umask=0x1` and the like, and for perf's aliases."""
    name = spelling.strip().lower()
    if _GENERIC.fullmatch(name):
        return "l1-dcache-load-misses" if "miss" in name else "l1-dcache-loads"
    terms = dict(re.findall(r"(?:^|,)(event|umask)=(0x[0-9a-f]+|[1-9]\d*)(?=,|$)", name))
    if "event" in terms and len(terms) == name.count(",") + 1:
        event, mask = int(terms["event"], 0), int(terms.get("umask", "0"), 0)
        name = f"r{event | (mask & 0xFF) << 8 | mask >> 8 << 40:x}"
    return f"r{int(name[1:], 16):x}" if _RAW.fullmatch(name) else name


def this_cpu() -> str:
    facts = cpu_facts()
    if "vendor_id" not in facts or not facts.get("model", "").isdigit():
        return "-".join(filter(None, [platform.machine(), facts.get("CPU implementer")]))
    return f"{facts['vendor_id']}-{facts.get('cpu family')}-{int(facts['model']):X}"


@functools.cache
def cpu_facts() -> dict[str, str]:
    try:
        return dict(re.findall(r"^(.+?)[ \t]*: (.+)$", Path("/proc/cpuinfo").read_text(), re.M))
    except OSError:
        return {}


def _spellings(event: Event) -> tuple[tuple[str, ...], ...]:
    return (event_key(event.code),), (event.name,), *event.spellings


def _count_of(event: Event, counts: dict[str, Count]) -> Count | None:
    for names in _spellings(event):
        if all(name in counts for name in names):
            parts = [counts[name] for name in names]
            if lacking := [part for part in parts if part.value is None]:
                return lacking[0]
            total = sum(part.value or 0 for part in parts)
            return replace(min(parts, key=lambda part: part.running_share), value=total)
    return None


def _is_thread(scope: Scope) -> bool:
    return bool(re.search(r"-\d+\W*$", scope.part))
