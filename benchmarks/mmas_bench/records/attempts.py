"""A round that is done again, whole, is another attempt at it. Earlier attempts stay on file.

Only runs of one attempt make a ratio, since the host may have changed from one to the next.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace
from operator import attrgetter

from mmas_bench.records.record import Record
from mmas_bench.records.run import Run

Cell = tuple[str, int]  # an instance, and a number among its cells

_MOST_ATTEMPTS = 3  # at a crowded round


def latest_attempts(everything: Iterable[Record]) -> list[Record]:
    """Without those that a later attempt has taken the place of."""
    records, place = list(everything), attrgetter("series", "index")
    latest: dict[Hashable, int] = defaultdict(int)
    for record in records:
        latest[place(record)] = max(latest[place(record)], record.attempt)
    return [record for record in records if record.attempt == latest[place(record)]]


def pending(runs: list[Run], series: Iterable[Record], retry_failed: bool = False) -> list[Run]:
    """The runs of each round that no one attempt has finished, or finished without a failure."""
    records = {record.index: record for record in latest_attempts(series)}
    rounds: dict[Hashable, list[Record | None]] = defaultdict(list)
    for run in runs:
        rounds[round_of(run)].append(records.get(run.index))
    next_attempts = {}
    for key, found in rounds.items():
        attempts = {record.attempt if record else -1 for record in found}
        has_failed = any(record and record.status != "ok" for record in found)
        if -1 in attempts or len(attempts) > 1 or (retry_failed and has_failed):
            next_attempts[key] = max(attempts) + 1
    waiting = [run for run in runs if round_of(run) in next_attempts]
    return [replace(run, attempt=next_attempts[round_of(run)]) for run in waiting]


def crowded_rounds(runs: list[Run], series: Iterable[Record]) -> list[Run]:
    """The next attempt at each round in which a thread waited for a core.

    The rule looks at no ratio, so it favours no contender. A round that is still crowded after its
    last attempt gets its cell marked as being from a busy host. No other round of that cell is
    then done again.
    """
    crowded = [r for r in latest_attempts(series) if r.measurements and r.measurements.is_crowded]
    given_up = {cell_of(record) for record in crowded if record.attempt + 1 >= _MOST_ATTEMPTS}
    attempts = {round_of(r): r.attempt for r in crowded if cell_of(r) not in given_up}
    again = [run for run in runs if round_of(run) in attempts]
    return [replace(run, attempt=attempts[round_of(run)] + 1) for run in again]


def cell_of(run: Run | Record) -> Cell:
    return run.instance.name, run.cell


def round_of(run: Run | Record) -> Hashable:
    """A profiled run is set against no other."""
    timing = *cell_of(run), run.round
    return timing if run.kind == "timing" else run.index
