"""From counts of hardware events to metrics, by the formulas in events.toml."""

import functools
import platform
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

import msgspec

from mmas_profiling.interface import COUNTER_METRICS, L1_HIT_RATIO, Reading


@dataclass(frozen=True)
class Event:
    code: str
    name: str
    above: float
    below: float
    flag: str | None = None  # the event exists only on a CPU with this flag


@dataclass(frozen=True)
class Count:
    value: float | None
    problem: str | None = None  # why there is no value
    running_share: float = 1.0  # below 1 if the event shared its counter, and was scaled up


@dataclass(frozen=True)
class EventSet:
    name: str
    formulas: dict[str, list[Event]]
    cpu: str | None = None
    vtune: bool = False

    def events(self, metrics: Iterable[str]) -> list[Event]:
        flags = cpu_facts().get("flags", "").split()
        events = (event for metric in metrics for event in self.formulas[metric])
        return [event for event in events if event.flag is None or event.flag in flags]

    def evaluate(self, metric: str, counts: dict[str, Count], source: str) -> Reading:
        """`counts` is keyed by `event_key`."""
        above = below = 0.0
        running_share, notes = 1.0, [self.name]
        for event in self.formulas[metric]:
            count = _count_of(event, counts)
            if count is None and event.flag:
                notes.append(f"without {event.name}")
                continue
            if count is None or count.value is None:
                problem = count.problem if count else "missing"
                return Reading(None, source, f"{event.name} ({event.code}) is {problem}")
            above += event.above * count.value
            below += event.below * count.value
            running_share = min(running_share, count.running_share)
        if below == 0:
            return Reading(None, source, "every event counted zero")
        if metric == L1_HIT_RATIO and not 0 <= above <= below:
            reason = f"the counts give an impossible ratio, {above / below:.3g}"
            return Reading(None, source, reason)
        if running_share < 1:
            notes.append(f"multiplexed: scaled up from {running_share:.0%} of the time")
        return Reading(above / below, source, note="; ".join(notes))


@functools.cache
def event_sets() -> list[EventSet]:
    entries = tomllib.loads((resources.files("mmas_profiling") / "events.toml").read_text("utf-8"))
    for entry in entries["sets"]:
        entry["formulas"] = {key: entry.pop(key) for key in COUNTER_METRICS if key in entry}
    return msgspec.convert(entries["sets"], list[EventSet])


def event_set_for(cpu: str) -> EventSet | None:
    return next((each for each in event_sets() if each.cpu and re.fullmatch(each.cpu, cpu)), None)


def evaluate_foreign(counts: dict[str, Count], source: str) -> dict[str, Reading]:
    """Counts from an unknown host, by the set that they fit best."""
    readings = {}
    for metric in COUNTER_METRICS:
        fits = [
            (each.evaluate(metric, counts, source), found)
            for each in event_sets()
            if (found := sum(bool(_count_of(e, counts)) for e in each.formulas.get(metric, [])))
        ]
        nothing = Reading(None, source, "the file has none of this metric's events"), 0
        readings[metric] = max(
            fits, key=lambda fit: (fit[0].value is not None, fit[1]), default=nothing
        )[0]
    return readings


def event_key(spelling: str) -> str:
    """One spelling for `r01d1:u`, `cpu_core/r1d1/` and the like, and for VTune's `_PS` names."""
    name = spelling.strip().lower()
    name = name.split("/")[1] if name.count("/") == 2 else name
    name = re.sub(r":[ukhgpd]+$", "", name).removesuffix("_ps")
    return f"r{int(name[1:], 16):x}" if re.fullmatch(r"r[0-9a-f]+", name) else name


def this_cpu() -> str:
    facts = cpu_facts()
    if "vendor_id" not in facts or not facts.get("model", "").isdigit():
        return platform.machine()
    return f"{facts['vendor_id']}-{facts.get('cpu family')}-{int(facts['model']):X}"


@functools.cache
def cpu_facts() -> dict[str, str]:
    try:
        return dict(re.findall(r"^(.+?)[ \t]*: (.+)$", Path("/proc/cpuinfo").read_text(), re.M))
    except OSError:
        return {}


def _count_of(event: Event, counts: dict[str, Count]) -> Count | None:
    return counts.get(event_key(event.code)) or counts.get(event.name)
