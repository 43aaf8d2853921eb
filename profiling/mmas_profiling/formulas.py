"""This module turns counts of hardware events into metrics, by the formulas in events.toml.

A metric is a ratio of two weighted sums of counts. The counts may be split by privilege mode, by
PMU, and by interval, CPU or thread. A ratio takes all its counts from one mode, and adds up those
scopes of that mode which have all the events.

A PMU (performance monitoring unit) is a set of hardware counters. A hybrid CPU has one for each
kind of core.
"""

from typing import NamedTuple

from mmas_profiling.counts import (
    CountsByKey,
    CountsByScope,
    CountScope,
    EventCount,
    find_count,
    merge_scopes,
)
from mmas_profiling.events import Event, EventSet, event_sets, parse_raw_code
from mmas_profiling.interface import COUNTER_METRICS, L1_HIT_RATIO, Reading

_EFFICIENCY_CORE_PMUS = ("cpu_atom", "cpu_lowpower")
# The modes are in order of preference: user mode, both modes, kernel mode. Each has the note that
# a reading from it gets.
_MODE_NOTES = {"u": None, "": None, "k": "kernel mode only"}
# In a run with more accesses than this, the timer's interrupts alone cause some misses.
_MOST_ACCESSES_WITHOUT_A_MISS = 1e8

# These are the counts that one scope has of one formula's events, in the formula's order.
_FormulaCounts = dict[Event, EventCount]


class _WeightedSums(NamedTuple):
    """The two sums of a formula, with the lowest running share and the notes of their counts."""

    numerator: float
    denominator: float
    running_share: float
    notes: list[str]


class _EventSetFit(NamedTuple):
    """The reading that one set gives for a file, and how many of the set's events the file has."""

    reading: Reading
    events_in_file: int


def evaluate(event_set: EventSet, metric: str, counts: CountsByScope, source: str) -> Reading:
    """Return the metric's reading from the first mode that gives a value, or why none does."""
    # perf scales each core type of a hybrid CPU to the whole run, so they must not be added. The
    # formulas are for the P-cores.
    counts = {scope: counts[scope] for scope in counts if scope.pmu not in _EFFICIENCY_CORE_PMUS}
    events = event_set.formulas[metric]

    failures = []
    for mode, mode_note in _MODE_NOTES.items():
        mode_counts = {scope: counts[scope] for scope in counts if scope.mode == mode}
        if any(_formula_counts(events, by_key) for by_key in mode_counts.values()):
            reading = _evaluate_one_mode(event_set, metric, mode_counts, source, mode_note)
            if reading.value is not None:
                return reading
            failures.append(reading)

    merged = merge_scopes(counts)
    if not failures:
        return _evaluate_one_mode(event_set, metric, {CountScope(): merged}, source, None)
    has_required_events = all(find_count(event, merged) for event in events if event.is_required)
    if len(failures) > 1 and has_required_events:
        return Reading(
            None,
            source,
            "this metric's events were counted in different modes, so they cannot be combined. "
            "Count them all in user mode (:u)",
        )
    return failures[0]


def evaluate_for_unknown_cpu(counts: CountsByScope, source: str) -> dict[str, Reading]:
    """Return a reading of each counter metric, by the event set that fits the counts best.

    A set that gives a value is preferred, and then the set with the most events among the counts.
    """
    # On Apple's cores, Arm's codes count other things.
    counts = {scope: counts[scope] for scope in counts if not scope.pmu.startswith("apple")}
    named_counts = {scope: _without_raw_codes(by_key) for scope, by_key in counts.items()}

    readings = {}
    for metric in COUNTER_METRICS:
        fits = []
        for event_set in event_sets():
            usable_counts = named_counts if event_set.by_name else counts
            events = event_set.formulas.get(metric, [])
            events_in_file = len(_formula_counts(events, merge_scopes(usable_counts)))
            if events_in_file:
                reading = evaluate(event_set, metric, usable_counts, source)
                fits.append(_EventSetFit(reading, events_in_file))
        readings[metric] = _best_reading(fits, source)
    return readings


def _without_raw_codes(counts: CountsByKey) -> CountsByKey:
    return {key: count for key, count in counts.items() if parse_raw_code(key) is None}


def _best_reading(fits: list[_EventSetFit], source: str) -> Reading:
    """Return the reading of the best fit, or a missing reading if no set fits at all."""
    if not fits:
        return Reading(None, source, "the file has none of this metric's events")
    fits_with_value = [fit for fit in fits if fit.reading.value is not None]
    best_fit = max(fits_with_value or fits, key=lambda fit: fit.events_in_file)
    return best_fit.reading


def _evaluate_one_mode(
    event_set: EventSet, metric: str, counts: CountsByScope, source: str, mode_note: str | None
) -> Reading:
    """Return the metric's reading from counts that are all of one mode."""
    events = event_set.formulas[metric]
    scopes = {scope: _formula_counts(events, by_key) for scope, by_key in counts.items()}
    present_events: set[Event] = set()
    for formula_counts in scopes.values():
        present_events.update(formula_counts)

    notes = [event_set.name, mode_note]
    false_hits = event_set.false_hits if metric == L1_HIT_RATIO else None
    for event in events:
        if event in present_events:
            continue
        if event.is_required:
            return Reading(None, source, _describe_event(event, "missing"))
        false_hits = false_hits or event.corrects
        notes.append(f"without {event.name}")

    complete_scopes = {
        scope: formula_counts
        for scope, formula_counts in scopes.items()
        if _is_complete(scope, formula_counts, present_events)
    }
    if not complete_scopes:
        return Reading(None, source, _why_incomplete(events, list(scopes.values())))

    sums = _weighted_sums(complete_scopes)
    if reason := _why_implausible(metric, sums):
        return Reading(None, source, reason)

    notes += sums.notes
    if false_hits:
        notes.append(f"an upper limit, since {false_hits} count as hits")
    is_multiplexed = sums.running_share < 1
    if is_multiplexed:
        notes.append(f"multiplexed: scaled up from {sums.running_share:.0%} of the time")
    distinct_notes = dict.fromkeys(note for note in notes if note)
    return Reading(
        sums.numerator / sums.denominator,
        source,
        note="; ".join(distinct_notes),
        is_upper_limit=bool(false_hits),
        is_multiplexed=is_multiplexed,
    )


def _formula_counts(events: list[Event], counts: CountsByKey) -> _FormulaCounts:
    """Return the counts of those of the events that one scope has."""
    formula_counts = {}
    for event in events:
        count = find_count(event, counts)
        if count is not None:
            formula_counts[event] = count
    return formula_counts


def _is_complete(scope: CountScope, counts: _FormulaCounts, present_events: set[Event]) -> bool:
    """Return whether the scope has a value for every event that is present in any scope."""
    if not counts or any(count.value is None for count in counts.values()):
        return False
    # perf leaves out a thread's count if it is zero. Any other scope has a row for every event.
    return len(counts) == len(present_events) or scope.is_thread


def _why_incomplete(events: list[Event], scopes: list[_FormulaCounts]) -> str:
    """Return why no scope is complete: the first count with a problem, or else the first gap."""
    missing_events = []
    for counts in scopes:
        for event in events:
            count = counts.get(event)
            if count is None:
                missing_events.append(event)
            elif count.problem:
                return _describe_event(event, count.problem)
    return _describe_event(missing_events[0], "missing")


def _describe_event(event: Event, state: str) -> str:
    return f"{event.name} ({event.code}) is {state}"


def _weighted_sums(scopes: dict[CountScope, _FormulaCounts]) -> _WeightedSums:
    """Return the formula's numerator and denominator, added up over the scopes."""
    has_clusters = len({scope.pmu for scope in scopes}) > 1
    numerator = 0.0
    denominator = 0.0
    running_share = 1.0
    notes = []
    for counts in scopes.values():
        # Where each cluster of cores has a PMU, as on Arm's big.LITTLE, perf scales each cluster's
        # counts to the whole run. They are scaled back to the share of the run spent there.
        time_share = 1.0
        if has_clusters:
            time_share = max(count.running_share for count in counts.values())

        values = {event: count.value or 0 for event, count in counts.items()}
        numerator += time_share * sum(event.numerator * values[event] for event in values)
        denominator += time_share * sum(event.denominator * values[event] for event in values)
        for count in counts.values():
            running_share = min(running_share, count.running_share / time_share)
            if count.note:
                notes.append(count.note)
    return _WeightedSums(numerator, denominator, running_share, notes)


def _why_implausible(metric: str, sums: _WeightedSums) -> str | None:
    """Return why the ratio of the sums cannot be the metric's value, or None if it can."""
    if sums.denominator == 0:
        return "every event counted zero"
    if metric != L1_HIT_RATIO:
        return None
    hits = sums.numerator
    accesses = sums.denominator
    if not 0 <= hits <= accesses:
        return f"the counts give an impossible ratio, {hits / accesses:.3g}"
    if hits == accesses and accesses > _MOST_ACCESSES_WITHOUT_A_MISS:
        return (
            f"no miss was counted in {accesses:.3g} accesses, which is implausible. This machine "
            "seems to block the event that counts misses"
        )
    return None
