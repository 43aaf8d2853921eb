"""This module decides which records keep their tour.

If all of them did, the file of records would be a hundred times as large.
"""

from msgspec import UNSET, UnsetType
from msgspec.structs import replace

from mmas_bench.records.attempts import latest_attempts
from mmas_bench.records.record import Record, StoredTour
from mmas_bench.records.run import Run

MAX_CITIES = 100_000


def stored_tour(run: Run, tour: list[int] | None) -> StoredTour | UnsetType:
    """Return the tour with the points that draw it, or UNSET if it will not be drawn."""
    instance = run.instance
    if tour is None or instance.cities > MAX_CITIES or run.set_name:
        return UNSET
    points = None
    if instance.points is not None:
        points = [tuple(point) for point in (instance.points[tour] * instance.unit).tolist()]
    return StoredTour([city + 1 for city in tour], instance.rule, points)


def with_tour_if_best(record: Record, earlier: list[Record]) -> Record:
    """Return the record, with its tour only if that is the shortest so far.

    The tour is compared with those stored for the same series and instance, in the attempts that
    still count.
    """
    if not record.tour or not record.measurements:
        return record
    for other in latest_attempts(earlier):
        if not other.tour or not other.measurements:
            continue
        if other.series != record.series or other.instance != record.instance:
            continue
        is_being_superseded = other.round == record.round and other.attempt != record.attempt
        if not is_being_superseded and other.measurements.length <= record.measurements.length:
            return replace(record, tour=UNSET)
    return record
