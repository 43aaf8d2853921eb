"""This module lists the points of GeoJSON as a table of longitudes and latitudes.

    {"type": "Feature", "geometry": {"type": "Point", "coordinates": [13.4, 52.5]}}

The points may be in features, in collections, or in a MultiPoint. Only their first two coordinates
are read: not an altitude, a bounding box or the properties.
"""

import re
from collections.abc import Iterator
from typing import Any

from mmas_core.instances.delimited import Sheet, SheetRow
from mmas_core.instances.input_file import InputFile, Line, quote_label
from mmas_core.instances.rounding import MAX_LATITUDE, MAX_LONGITUDE
from mmas_core.instances.size import check_depth, check_item_count
from mmas_core.instances.typed_table import typed_row

# For each type, this is the key under which an object of that type has its content.
_CONTENT_KEYS = {
    "FeatureCollection": "features",
    "Feature": "geometry",
    "GeometryCollection": "geometries",
    "Point": "coordinates",
    "MultiPoint": "coordinates",
    "LineString": "coordinates",
    "MultiLineString": "coordinates",
    "Polygon": "coordinates",
    "MultiPolygon": "coordinates",
}
_DEGREES_CRS = re.compile(r"CRS84|\b4326\b", re.IGNORECASE)


def is_geojson(value: object) -> bool:
    """Return whether the value is a GeoJSON object, or a list that starts with one."""
    if isinstance(value, list) and value:
        value = value[0]
    if not isinstance(value, dict):
        return False
    kind = value.get("type")
    return isinstance(kind, str) and _CONTENT_KEYS.get(kind) in value


def read_geojson(file: InputFile, value: object) -> Sheet:
    """Return a table with a row for each point. Raise InputError for any other geometry."""
    file.row_name = "point"
    positions: list[list[float]] = []
    for geometry in _geometries(file, value, depth=0):
        place = Line(len(positions) + 1, "")
        positions += _positions(file, geometry, place)
        check_item_count(file, len(positions))
    if not positions:
        raise file.error("this GeoJSON has no points")

    header = ["x", "y"] if _is_projected(value, positions) else ["longitude", "latitude"]
    rows = [SheetRow(Line(0, ""), header)]
    rows += [typed_row(number, position) for number, position in enumerate(positions, start=1)]
    return Sheet.of_values(file, rows, has_header=True)


def _geometries(file: InputFile, value: object, depth: int) -> Iterator[object]:
    """Yield what the features and collections in a value hold."""
    check_depth(file, depth)
    if isinstance(value, list):
        for member in value:
            yield from _geometries(file, member, depth + 1)
    elif isinstance(value, dict) and is_geojson(value):
        key = _CONTENT_KEYS[value["type"]]
        if key == "coordinates":
            yield value
        else:
            yield from _geometries(file, value[key], depth + 1)
    else:
        yield value


def _positions(file: InputFile, geometry: object, place: Line) -> list[list[float]]:
    """Return the first two coordinates of each point in a geometry."""
    if not isinstance(geometry, dict) or not is_geojson(geometry):
        raise file.error("this feature has no geometry. Give it a point, or remove it", place)
    kind = geometry["type"]
    if kind not in ("Point", "MultiPoint"):
        raise file.error(
            f"this is a {quote_label(kind)}, but only points can be cities. Remove the feature, "
            "or replace it by a point",
            place,
        )
    coordinates: Any = geometry["coordinates"]
    positions = [coordinates] if kind == "Point" else coordinates
    if not isinstance(positions, list) or not all(map(_is_position, positions)):
        raise file.error("expected coordinates of the form [longitude, latitude]", place)
    return [position[:2] for position in positions]


def _is_position(value: object) -> bool:
    return isinstance(value, list) and len(value) >= 2


def _is_projected(value: object, positions: list[list[float]]) -> bool:
    """Return whether the points lie on a map's plane, as older GeoJSON allows.

    Such a file names its reference system. Many of those are in degrees too, so the points must
    also be out of the range of degrees.
    """
    crs = value.get("crs") if isinstance(value, dict) else None
    properties = crs.get("properties") if isinstance(crs, dict) else None
    if not isinstance(properties, dict):
        return False
    names = [str(name) for name in properties.values() if isinstance(name, str | int)]
    if any(_DEGREES_CRS.search(name) for name in names):
        return False
    return any(_exceeds(x, MAX_LONGITUDE) or _exceeds(y, MAX_LATITUDE) for x, y in positions)


def _exceeds(coordinate: object, limit: float) -> bool:
    return isinstance(coordinate, int | float) and abs(coordinate) > limit
