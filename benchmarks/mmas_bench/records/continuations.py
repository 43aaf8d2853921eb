"""This module lets a changed study keep the runs that it had before the change.

Stored records are never altered. A changed study starts a new series, whose `Continuation` lists
the earlier runs that it keeps. As the records are loaded, those runs get the new series' header and
their places in its plan. So all other code sees one series, in which some runs happen to be done.

The other runs of the earlier series join it too, marked as counting in nothing.
"""

from collections.abc import Iterator, Set
from typing import Any

from msgspec import structs

from mmas_bench.records.record import Continuation, Inherited, Record, Standing

# An inherited run keeps these fields of its own header. In a split study, hosts differ.
_OWN_FIELDS = ("host", "build")


def with_continuations_applied(
    records: list[Record], continuations: list[Continuation], still_current: Set[str] = frozenset()
) -> list[Record]:
    """Return the records, with those of each replaced series in the series that took over last.

    If a folder was copied and both copies were continued, their common runs are in both series.
    The same holds if only one copy was continued, and `still_current` names the other's series.
    """
    by_series = {continuation.header.series: continuation for continuation in continuations}
    replaced = {continuation.replaces for continuation in continuations} - still_current
    inherited: list[Record] = []
    for series, continuation in by_series.items():
        if series not in replaced:
            redone_by_series = _redone_since(continuation, by_series)
            earlier = [record for record in records if record.series in redone_by_series]
            inherited += inherited_records(earlier, continuation, redone_by_series)
    return inherited + [record for record in records if record.series not in replaced]


def _redone_since(latest: Continuation, by_series: dict[str, Continuation]) -> dict[str, set[str]]:
    """Return each series that leads up to the latest, with the contenders redone after it."""
    redone_by_series: dict[str, set[str]] = {}
    redone: set[str] = set()
    continuation: Continuation | None = latest
    while continuation and continuation.replaces not in redone_by_series:
        redone = redone | set(continuation.redone)
        redone_by_series[continuation.replaces] = redone
        continuation = by_series.get(continuation.replaces)
    return redone_by_series


def inherited_records(
    earlier: list[Record],
    continuation: Continuation,
    redone_by_series: dict[str, set[str]] | None = None,
) -> Iterator[Record]:
    """Yield each earlier record as a record of the continuation's series."""
    header: dict[str, Any] = structs.asdict(continuation.header)
    for name in _OWN_FIELDS:
        del header[name]
    kept_runs = {(run.series, run.earlier_index, run.attempt): run for run in continuation.kept}
    instances = {instance.name: instance for instance in continuation.instances}

    for record in earlier:
        origin = origin_of(record)
        kept = kept_runs.get((origin.series, origin.index, record.attempt))
        if kept is None:
            redone = (redone_by_series or {}).get(origin.series, ())
            is_redone = record.settings.contender in redone
            standing = Standing.DISCARDED if is_redone else Standing.REPLACED
            inherited = structs.replace(origin, standing=standing)
            yield structs.replace(record, **header, inherited=inherited)
            continue
        standing = Standing.ONLY_FOR_SPEEDUPS if kept.is_only_for_speedups else Standing.KEPT
        yield structs.replace(
            record,
            **header,
            index=kept.index,
            cell=kept.cell,
            entry=kept.entry,
            round=kept.round,
            role=kept.role,
            extra=kept.extra,
            notes=continuation.notes[kept.notes],
            instance=instances.get(record.instance.name, record.instance),
            inherited=structs.replace(origin, standing=standing),
        )


def origin_of(record: Record) -> Inherited:
    """Return where the run stood in the series in which it was done."""
    return record.inherited or Inherited(record.series, record.index, record.cell, Standing.KEPT)
