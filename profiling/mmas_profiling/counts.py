"""This module holds the counts of hardware events, as perf or VTune reported them."""

import re
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from mmas_profiling.events import Event

# perf names a thread by its command, a hyphen and its id, as in `solver-4711`. A separator may
# follow that.
_THREAD_NAME_END = re.compile(r"-\d+\W*$")


class CountProblem(StrEnum):
    """Why an event has no count. The first two values are the words that perf prints."""

    NOT_SUPPORTED = "not supported"
    NOT_COUNTED = "not counted"
    EMPTY = "empty"  # The event's column in a VTune report holds no number.


@dataclass(frozen=True)
class EventCount:
    """The count of one event.

    Attributes
    ----------
    value
        The count, or None if `problem` says why there is none.
    running_share
        The share of the time for which the event had a hardware counter. It is below 1 if the
        event was multiplexed, and `value` has then been scaled up to the whole time.
    note
        A caution that is passed on to any reading that uses the count.
    """

    value: float | None
    problem: CountProblem | None = None
    running_share: float = 1.0
    note: str | None = None


class CountScope(NamedTuple):
    """What a count covers. Only counts of the same scope may make a ratio.

    Attributes
    ----------
    mode
        "u" if only user mode was counted, "k" if only kernel mode was, and otherwise "".
    pmu
        The PMU that counted, if the tool names one, such as "cpu_atom" on a hybrid CPU.
    part
        The interval, CPU or thread that was counted, or "" for the whole run.
    """

    mode: str = ""
    pmu: str = ""
    part: str = ""

    @property
    def is_thread(self) -> bool:
        """Return whether the scope is a single thread."""
        return bool(_THREAD_NAME_END.search(self.part))


# The counts of one scope are stored under the keys that `events.event_key` gives.
CountsByKey = dict[str, EventCount]
CountsByScope = dict[CountScope, CountsByKey]


def find_count(event: Event, counts: CountsByKey) -> EventCount | None:
    """Return the event's count under the first of its spellings that is there, or None.

    If a spelling is a sum of several events, the result has the lowest of their running shares,
    and it has no value unless all of them have one.
    """
    for keys in event.all_spellings:
        if all(key in counts for key in keys):
            return _add_counts([counts[key] for key in keys])
    return None


def total_count(event: Event, counts: CountsByScope) -> float:
    """Return the event's count over all scopes, or 0 if none has it."""
    scope_counts = [find_count(event, counts_by_key) for counts_by_key in counts.values()]
    return sum(count.value or 0 for count in scope_counts if count)


def merge_scopes(counts: CountsByScope) -> CountsByKey:
    """Return one count for each key that any scope has. The last scope's is kept: none is added."""
    merged: CountsByKey = {}
    for counts_by_key in counts.values():
        merged.update(counts_by_key)
    return merged


def _add_counts(counts: list[EventCount]) -> EventCount:
    """Return the sum of the counts, or the first of them that has no value."""
    for count in counts:
        if count.value is None:
            return count
    total = sum(count.value or 0 for count in counts)
    most_multiplexed = min(counts, key=lambda count: count.running_share)
    return replace(most_multiplexed, value=total)
