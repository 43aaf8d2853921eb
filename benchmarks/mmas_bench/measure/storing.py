"""This module adds a finished run's record to the journal, and tells the user if the run failed."""

from mmas_bench.measure.versions import check_same_version
from mmas_bench.records.best_tours import with_tour_if_best
from mmas_bench.records.failures import failure_details, kind_of_failure
from mmas_bench.records.journal import Journal
from mmas_bench.records.record import Record, Warn


def store_record(record: Record, journal: Journal, warn: Warn) -> None:
    """Store the record. Warn of a failure, and give its details if it is the first of its kind."""
    check_same_version(record, journal.records)
    journal.append(with_tour_if_best(record, journal.records))
    if record.status == "ok":
        return
    warn(f"{record.settings.contender} failed on {record.instance.name}: {record.reason}")
    details = failure_details(record)
    if details and _is_first_of_its_kind(record, earlier=journal.records[:-1]):
        warn(details)


def _is_first_of_its_kind(failed: Record, earlier: list[Record]) -> bool:
    kind = kind_of_failure(failed)
    return not any(record.status != "ok" and kind_of_failure(record) == kind for record in earlier)
