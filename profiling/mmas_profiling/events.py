"""This module loads the hardware events in events.toml, and finds those of the host's CPU."""

import functools
import platform
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

import msgspec

from mmas_profiling.interface import COUNTER_METRICS

# These are the keys of perf's two generic L1 events.
GENERIC_LOADS = "l1-dcache-loads"
GENERIC_MISSES = "l1-dcache-load-misses"

# In a raw code, the event's number begins at bit 0 and its umask at bit 8. Recent Intel CPUs have
# a umask of two bytes, whose upper byte, the extended umask, begins at bit 40.
_UMASK_BIT = 8
EXTENDED_UMASK_BIT = 40

# A raw code is `r` and a hexadecimal number, such as `r01d1`.
_RAW_CODE = re.compile(r"r[0-9a-f]+")
# perf accepts many aliases for its generic L1 events: a name for the cache, and then words for the
# operation and its result, as in `l1d-read-miss`.
_GENERIC_ALIAS = re.compile(
    r"(?:l1-dcache|l1-d|l1d|l1-data)(?:-(?:loads?|read|refs|reference|ops|access|miss(?:es)?))*"
)
# This matches one term of a list such as `event=0xd1,umask=1`, and captures its name and number.
_EVENT_TERM = re.compile(r"(?:^|,)(event|umask)=(0x[0-9a-f]+|[1-9]\d*)(?=,|$)")
# This matches a line of /proc/cpuinfo, `name : value`, and captures both.
_CPUINFO_LINE = re.compile(r"^(.+?)[ \t]*: (.+)$", re.MULTILINE)


@dataclass(frozen=True)
class Event:
    """A hardware event, and its part in the formula of one metric.

    Attributes
    ----------
    code
        What perf is given to count the event, which is usually a raw code.
    name
        The name that VTune and most imported files use.
    numerator, denominator
        The weights of the event's count in the two sums whose ratio is the metric.
    flag
        If set, the event exists only on a CPU with this flag in /proc/cpuinfo.
    spellings
        Other ways in which a file may give the count. Each lists the names of events whose counts
        add up to it, so one with a single name is an alias.
    corrects
        If set, what counts as an L1 hit without this event. An imported file may lack the event.
    is_in_trial
        Whether the program in limits/trial.py is sure to cause the event.
    """

    code: str
    name: str
    numerator: float
    denominator: float
    flag: str | None = None
    spellings: tuple[tuple[str, ...], ...] = ()
    corrects: str | None = None
    is_in_trial: bool = True

    @property
    def is_required(self) -> bool:
        """Return whether the metric has no value without this event."""
        return not (self.flag or self.corrects)

    @functools.cached_property
    def all_spellings(self) -> tuple[tuple[str, ...], ...]:
        """Return each group of keys whose counts add up to the event's, the preferred first."""
        return (event_key(self.code),), (self.name,), *self.spellings


@dataclass(frozen=True)
class EventSet:
    """The events and formulas of one family of CPUs.

    Attributes
    ----------
    name
        The name of the family, which begins the note of each reading.
    formulas
        The events of each metric that the family can count.
    cpu
        A regular expression for the family's CPUs, as `this_cpu` names them. A set without one
        serves only for imported files.
    vtune
        Whether VTune can count these events.
    by_name
        Whether an imported file must give these events by name, because their raw codes would be
        taken for another set's.
    false_hits
        If set, what the events wrongly count as L1 hits, with no event to correct that.
    """

    name: str
    formulas: dict[str, list[Event]]
    cpu: str | None = None
    vtune: bool = False
    by_name: bool = False
    false_hits: str | None = None

    def host_events(self, metrics: Iterable[str]) -> list[Event]:
        """Return the events of these metrics, except those that the host's CPU lacks."""
        flags = cpu_facts().get("flags", "").split()
        events = []
        for metric in metrics:
            for event in self.formulas[metric]:
                if event.flag is None or event.flag in flags:
                    events.append(event)
        return events


@functools.cache
def event_sets() -> list[EventSet]:
    """Return the sets in events.toml, in the file's order."""
    text = (resources.files("mmas_profiling") / "events.toml").read_text("utf-8")
    entries = tomllib.loads(text)["sets"]
    for entry in entries:
        entry["formulas"] = {key: entry.pop(key) for key in COUNTER_METRICS if key in entry}
    return msgspec.convert(entries, list[EventSet])


def event_set_for(cpu: str) -> EventSet | None:
    """Return the first set that matches a CPU, as `this_cpu` names it, or None if none does."""
    for event_set in event_sets():
        if event_set.cpu and re.fullmatch(event_set.cpu, cpu):
            return event_set
    return None


@functools.cache
def is_known_event(key: str) -> bool:
    """Return whether any formula, for any CPU, uses the event with this key."""
    for event_set in event_sets():
        for events in event_set.formulas.values():
            for event in events:
                if any(key in spelling for spelling in event.all_spellings):
                    return True
    return False


def event_key(spelling: str) -> str:
    """Return the one key that stands for all the ways to write an event.

    For example, `r01d1` and `event=0xd1,umask=0x1` both give `r1d1`, and perf's aliases for a
    generic event give its usual name. Any other name is put in lower case.
    """
    name = spelling.strip().lower()
    if _GENERIC_ALIAS.fullmatch(name):
        return GENERIC_MISSES if "miss" in name else GENERIC_LOADS
    number = parse_raw_code(name)
    if number is None:
        number = _parse_terms(name)
    return name if number is None else f"r{number:x}"


def parse_raw_code(code: str) -> int | None:
    """Return the number in a raw code such as `r01d1`, or None if this is no raw code."""
    if not _RAW_CODE.fullmatch(code):
        return None
    return int(code.removeprefix("r"), 16)


def this_cpu() -> str:
    """Return the name of the host's CPU, in the form that events.toml matches.

    That is "vendor-family-model" on x86-64, and "architecture-implementer" elsewhere.
    """
    facts = cpu_facts()
    if "vendor_id" in facts and facts.get("model", "").isdigit():
        return f"{facts['vendor_id']}-{facts.get('cpu family')}-{int(facts['model']):X}"
    parts = [platform.machine(), facts.get("CPU implementer")]
    return "-".join(part for part in parts if part)


@functools.cache
def cpu_facts() -> dict[str, str]:
    """Return the fields of /proc/cpuinfo by name, or no fields if it cannot be read."""
    try:
        text = Path("/proc/cpuinfo").read_text()
    except OSError:
        return {}
    return dict(_CPUINFO_LINE.findall(text))


def _parse_terms(name: str) -> int | None:
    """Return the number of the raw code for a list such as `event=0xd1,umask=0x1`.

    Return None for any other text, which includes a list with further terms.
    """
    terms = dict(_EVENT_TERM.findall(name))
    has_other_terms = len(terms) != name.count(",") + 1
    if "event" not in terms or has_other_terms:
        return None
    event = int(terms["event"], 0)
    extended_umask, umask = divmod(int(terms.get("umask", "0"), 0), 0x100)
    return event | (umask << _UMASK_BIT) | (extended_umask << EXTENDED_UMASK_BIT)
