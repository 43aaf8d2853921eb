"""This module judges the records of two builds that ran in turns, whether fresh or stored."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import median

from msgspec import UNSET, structs

from mmas_bench.analysis.entrants import distinguishing_labels
from mmas_bench.analysis.samples import grouped
from mmas_bench.gate.coverage import isas_not_run, notes_on_conditions
from mmas_bench.gate.metrics import INSTRUCTIONS, RoundPair, Thresholds
from mmas_bench.gate.verdicts import INCONCLUSIVE, Comparison, ComparisonRow, RowLabels, judged_row
from mmas_bench.records.record import ChangedFunction, Header, Record
from mmas_bench.records.settings import RunSettings
from mmas_results.notes import ComparedOnBusyHost, CountedToursDiffer, Note, RevisionFailed

# The two sides of a comparison. They index every list that holds one item for each side.
BASE = 0
NEW = 1


@dataclass(eq=False)
class RowRecords:
    """The records behind one row: for each side, one record for each round."""

    labels: RowLabels
    by_side: tuple[list[Record], list[Record]] = field(default_factory=lambda: ([], []))

    @property
    def rounds(self) -> int:
        """The number of rounds that both sides have a record of."""
        return min(len(self.by_side[BASE]), len(self.by_side[NEW]))

    def failure(self, side: int) -> Record | None:
        """Return the record of that side's failed run, if it has one."""
        for record in self.by_side[side]:
            if record.status != "ok":
                return record
        return None

    @property
    def has_failed(self) -> bool:
        """Whether a run of either side failed. The row then gets no verdict."""
        return bool(self.failure(BASE) or self.failure(NEW))

    @property
    def was_busy(self) -> bool:
        """Whether threads had to wait for a core in most of the runs."""
        runs = [record.measurements for side in self.by_side for record in side]
        crowded = [run for run in runs if run and run.is_crowded]
        return 2 * len(crowded) > len(runs)

    def add_counts(self, instructions: Sequence[int], tours: Sequence[list[int]]) -> None:
        """Keep each side's count of instructions, and a hash of its tour, in its first record."""
        for side, records in enumerate(self.by_side):
            assert records[0].measurements
            measurements = structs.replace(
                records[0].measurements,
                instructions=instructions[side],
                counted_tour_sha256=hashlib.sha256(repr(tours[side]).encode()).hexdigest(),
            )
            records[0] = structs.replace(records[0], measurements=measurements)

    def add_counted_functions(self, functions: tuple[ChangedFunction, ...]) -> None:
        """Keep the functions' instruction counts in the new side's first record."""
        self.by_side[NEW][0] = structs.replace(self.by_side[NEW][0], counted_functions=functions)

    def add_sampled_functions(self, functions: tuple[ChangedFunction, ...]) -> None:
        """Keep the functions whose time grew in the new side's first record."""
        self.by_side[NEW][0] = structs.replace(self.by_side[NEW][0], sampled_functions=functions)

    def judged(self, thresholds: Thresholds, tests: int) -> ComparisonRow:
        """Return the row with every metric's verdict. Its intervals allow for `tests` tests."""
        rounds = [
            RoundPair(base.measurements, new.measurements)
            for base, new in zip(self.by_side[BASE], self.by_side[NEW], strict=False)
            if base.measurements and new.measurements
        ]
        ratios = {}
        for metric in thresholds:
            ratio = metric.interleaved_ratio(rounds)
            ratios[metric] = ratio if metric.is_exact else ratio.widened(tests)
        first = self.by_side[NEW][0]
        return replace(
            judged_row(self.labels, len(rounds), ratios, thresholds, tests),
            base_seconds=median(base.seconds_per_iteration or 0 for base, _ in rounds),
            counted_functions=first.counted_functions or (),
            sampled_functions=None if first.sampled_functions is UNSET else first.sampled_functions,
        )


def interleaved_comparison(
    *,
    rows: list[RowRecords],
    names: list[str],
    headers: Sequence[Header],
    notes: list[Note],
    thresholds: Thresholds,
    tests: int,
) -> Comparison:
    """Return the comparison of these rows. `names` and `headers` have an item for each side.

    A failed run of the new side is a failure of the comparison. One of the base is only a note.
    """
    complete = [row for row in rows if row.rounds > 0 and not row.has_failed]
    judged = [row.judged(thresholds, tests) for row in complete]
    all_notes = [
        *notes,
        *_failures(rows, BASE, names[BASE]),
        *_notes_on_load(complete),
        *_notes_on_changed_tours(judged),
        *notes_on_conditions(headers[BASE], headers[NEW]),
    ]
    return Comparison(
        base=names[BASE],
        new=names[NEW],
        is_interleaved=True,
        thresholds=thresholds,
        rows=judged,
        notes=list(dict.fromkeys(all_notes)),
        failures=_failures(rows, NEW, names[NEW]),
        not_run=isas_not_run(headers[BASE], headers[NEW]),
    )


def stored_rows(base: list[Record], new: list[Record]) -> list[RowRecords]:
    """Return the rows of a stored comparison, from the records of its two sides."""
    rows: dict[tuple[str, RunSettings], RowRecords] = {}
    for on_instance in grouped([*base, *new], lambda record: record.instance.name):
        instance = on_instance[0].instance.name
        combinations = distinguishing_labels([_without_seed(record) for record in on_instance])
        for settings, combination in combinations.items():
            rows[instance, settings] = RowRecords(RowLabels.of(settings, instance, combination))
    for side, records in ((BASE, base), (NEW, new)):
        for record in records:
            row = rows[record.instance.name, _without_seed(record)]
            row.by_side[side].append(record)
    return list(rows.values())


def _without_seed(record: Record) -> RunSettings:
    """Return a record's settings with a fixed seed, so that they are equal in all rounds."""
    return record.settings.with_parameters(seed=0)


def _failures(rows: list[RowRecords], side: int, name: str) -> list[Note]:
    """Return a note for each row in which a run of this side failed. `name` is the side's."""
    failures: list[Note] = []
    for row in rows:
        failed = row.failure(side)
        if failed:
            settings = failed.settings
            failures.append(
                RevisionFailed(
                    revision=name,
                    kernel=str(settings.kernel),
                    isa=str(settings.isa),
                    instance=failed.instance.name,
                    reason=str(failed.reason),
                )
            )
    return failures


def _notes_on_load(rows: list[RowRecords]) -> list[Note]:
    busy = [row for row in rows if row.was_busy]
    if not busy:
        return []
    on_one_thread = sum(row.labels.threads == 1 for row in busy)
    return [ComparedOnBusyHost(on_one_thread, len(busy) - on_one_thread)]


def _notes_on_changed_tours(rows: list[ComparisonRow]) -> list[Note]:
    """Return a note for each row whose counts cannot be judged, as its two tours differ."""
    notes: list[Note] = []
    for row in rows:
        counts = row.judgements.get(INSTRUCTIONS)
        if counts and counts.is_measured and counts.verdict == INCONCLUSIVE:
            notes.append(CountedToursDiffer(row.labels.algorithm))
    return notes
