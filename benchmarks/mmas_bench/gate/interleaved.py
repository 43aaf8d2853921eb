"""This module judges the records of two builds that ran in turns, whether fresh or stored."""

from dataclasses import dataclass, field

from mmas_bench.analysis.entrants import distinguishing_labels
from mmas_bench.analysis.samples import grouped
from mmas_bench.gate.metrics import METRICS, RoundPair, Thresholds
from mmas_bench.gate.verdicts import Comparison, ComparisonRow, RowLabels, judged_row
from mmas_bench.records.record import Record
from mmas_bench.records.settings import RunSettings
from mmas_results.notes import Note, RevisionFailed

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

    def judged(self, thresholds: Thresholds, tests: int) -> ComparisonRow:
        """Return the row with every metric's verdict. Its intervals allow for `tests` tests."""
        rounds = [
            RoundPair(base.measurements, new.measurements)
            for base, new in zip(self.by_side[BASE], self.by_side[NEW], strict=False)
            if base.measurements and new.measurements
        ]
        ratios = {metric: metric.interleaved_ratio(rounds).widened(tests) for metric in METRICS}
        return judged_row(self.labels, len(rounds), ratios, thresholds, tests)


def interleaved_comparison(
    rows: list[RowRecords], names: list[str], notes: list[Note], thresholds: Thresholds, tests: int
) -> Comparison:
    """Return the comparison of these rows. `names` are those of the base and the new side.

    A failed run of the new side is a failure of the comparison. One of the base is only a note.
    """
    complete = [row for row in rows if row.rounds > 0 and not row.has_failed]
    base_failures = _failures(rows, BASE, names[BASE])
    return Comparison(
        base=names[BASE],
        new=names[NEW],
        is_interleaved=True,
        thresholds=thresholds,
        rows=[row.judged(thresholds, tests) for row in complete],
        notes=list(dict.fromkeys(notes + base_failures)),
        failures=_failures(rows, NEW, names[NEW]),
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
