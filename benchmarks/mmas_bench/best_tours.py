"""Which records keep their tour. All of them would make the file a hundred times larger."""

from mmas_bench.runs import Json
from mmas_core import Instance

MAX_CITIES = 100_000


def with_tour_if_best(record: Json, instance: Instance, earlier: list[Json]) -> Json:
    """A tour stays if it is the series' shortest so far, with the points that draw it."""
    if "tour" not in (record["measurements"] or {}):
        return record
    measurements = dict(record["measurements"])
    tour = measurements.pop("tour")
    record = record | {"measurements": measurements}
    beaten = any(
        "tour" in other
        and (other["series"], other["instance"]) == (record["series"], record["instance"])
        and other["measurements"]["length"] <= measurements["length"]
        for other in earlier
    )
    if beaten or instance.cities > MAX_CITIES:
        return record
    points = None if instance.points is None else instance.points[tour].tolist()
    cities = [city + 1 for city in tour]
    return record | {"tour": {"cities": cities, "rule": instance.rule, "points": points}}
