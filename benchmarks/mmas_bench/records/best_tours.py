"""Which records keep their tour. All of them would make the file a hundred times larger."""

from msgspec import UNSET, UnsetType
from msgspec.structs import replace

from mmas_bench.records.attempts import latest_attempts
from mmas_bench.records.record import Record, StoredTour
from mmas_core import Instance

MAX_CITIES = 100_000


def stored_tour(instance: Instance, tour: list[int] | None) -> StoredTour | UnsetType:
    """With the points that draw it."""
    if tour is None or instance.cities > MAX_CITIES:
        return UNSET
    points = None if instance.points is None else list(map(tuple, instance.points[tour].tolist()))
    return StoredTour([city + 1 for city in tour], instance.rule, points)


def with_tour_if_best(record: Record, earlier: list[Record]) -> Record:
    """A tour stays if it is the series' shortest so far, among the rounds that still count."""
    beaten = (
        record.tour
        and record.measurements
        and any(
            other.measurements.length <= record.measurements.length
            for other in latest_attempts(earlier)
            if other.tour and other.measurements
            if other.round != record.round or other.attempt == record.attempt
            if (other.series, other.instance) == (record.series, record.instance)
        )
    )
    return replace(record, tour=UNSET) if beaten else record
