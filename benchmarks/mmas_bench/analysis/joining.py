"""This module joins the runs of several series, so that their contenders can be ranked together.

A series is one study carried out once. Series are joined only if they had the same host, build,
instances, seeds and budget. The joined runs have no baseline, since runs that were not timed
together give no speed-up.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

from msgspec import structs

from mmas_bench.analysis.samples import grouped
from mmas_bench.contenders.catalogue import is_wrapped_program
from mmas_bench.records.attempts import latest_attempts
from mmas_bench.records.continuations import origin_of
from mmas_bench.records.record import Record
from mmas_bench.records.run import NO_BASELINE
from mmas_bench.records.settings import RunSettings
from mmas_results import notes
from mmas_results.series import Condition


class Joining(NamedTuple):
    """The outcome of comparing some series, which are numbered from 1.

    Attributes
    ----------
    numbers
        The largest group of series that agree in all conditions.
    records
        Their joined runs. The list is empty unless several series add contenders to it.
    differences
        For each other series, the conditions in which it differs from that group.
    """

    numbers: tuple[int, ...]
    records: list[Record]
    differences: dict[int, tuple[Condition, ...]]


def join(all_series: list[list[Record]]) -> Joining:
    """Join as many of the series as can be compared."""
    ranked = {number: _ranked_runs(series) for number, series in enumerate(all_series, start=1)}
    conditions = {number: _conditions(records) for number, records in ranked.items()}
    groups: list[list[int]] = []
    for number in ranked:
        alike = (group for group in groups if conditions[group[0]] == conditions[number])
        group = next(alike, None)
        if group is None:
            groups.append([number])
        else:
            group.append(number)
    largest = max(groups, key=len)

    differences = {
        number: _differences(conditions[largest[0]], conditions[number])
        for number in ranked
        if number not in largest
    }
    records = _joined({number: ranked[number] for number in largest})
    return Joining(tuple(largest), records, differences)


def _ranked_runs(series: list[Record]) -> list[Record]:
    counting = latest_attempts(series)
    return [record for record in counting if record.kind == "timing" and not record.extra]


# What a condition is on each instance, or under the key None if it holds for all instances.
_Conditions = dict[Condition, dict[str | None, set[Hashable]]]


def _conditions(records: list[Record]) -> _Conditions:
    conditions: _Conditions = {condition: defaultdict(set) for condition in Condition}
    for record in records:
        name = record.instance.name
        settings = record.settings
        budget = settings.seconds, settings.tours, None if settings.tours else settings.iterations
        conditions[Condition.HOST][None].add(record.host)
        conditions[Condition.BUILD][None].add(record.build)
        conditions[Condition.INSTANCES][None].add(
            structs.replace(record.instance, lower_bound=None)
        )
        conditions[Condition.BUDGET][name].add(budget)
        conditions[Condition.SEEDS][name].add(settings.seed)
    return conditions


def _differences(first: _Conditions, second: _Conditions) -> tuple[Condition, ...]:
    """Return the conditions that differ. Budgets and seeds are compared on common instances."""
    differing = []
    for condition in Condition:
        common = first[condition].keys() & second[condition].keys()
        if any(first[condition][key] != second[condition][key] for key in common):
            differing.append(condition)
    return tuple(differing) or (Condition.INSTANCES,)  # one of the two has no timed run yet


def _joined(by_number: dict[int, list[Record]]) -> list[Record]:
    """Return the series' runs as one series. A run that several have is taken from the first."""
    versions: dict[str, set[Hashable]] = defaultdict(set)
    for records in by_number.values():
        for record in records:
            versions[record.settings.contender].add(_version(record))

    chosen: dict[Hashable, tuple[int, Record]] = {}
    for number, records in by_number.items():
        for record in records:
            run_key = record.instance.name, record.settings, _version(record)
            chosen.setdefault(run_key, (number, record))
    if len({number for number, _ in chosen.values()}) < 2:
        return []

    _, first = next(iter(chosen.values()))
    studies = " + ".join(dict.fromkeys(record.study for _, record in chosen.values()))
    joined: list[Record] = []
    by_entry = grouped(chosen.values(), lambda pair: (pair[0], pair[1].cell, pair[1].entry))
    for entry, runs in enumerate(by_entry):
        for number, record in runs:
            settings = record.settings
            if len(versions[settings.contender]) > 1:
                settings = _named_after_series(settings, number)
            joined.append(
                structs.replace(
                    record,
                    series=first.series,
                    study=studies,
                    planned=len(chosen),
                    precision=None,
                    minutes=None,
                    baseline=NO_BASELINE,
                    role="contender",
                    index=len(joined),
                    cell=0,
                    entry=entry,
                    settings=settings,
                    notes=tuple(note for note in record.notes if note != notes.SerialBaseline()),
                    inherited=origin_of(record),
                )
            )
    return joined


def _version(record: Record) -> Hashable:
    """Return what differs between two contenders that have the same name but not the same code."""
    settings = record.settings
    program = {key: value for key, value in (record.program or {}).items() if key != "data_sha256"}
    return settings.kernel, settings.program, settings.heuristic, repr(program)


def _named_after_series(settings: RunSettings, number: int) -> RunSettings:
    program = settings.contender if is_wrapped_program(settings.contender) else settings.program
    return replace(settings, contender=f"{settings.contender} of series {number}", program=program)
