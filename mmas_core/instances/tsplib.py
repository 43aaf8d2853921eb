"""TSPLIB instance files."""

import math
import re
from pathlib import Path

import numpy as np

from mmas_core.errors import InputError
from mmas_core.instances.distances import RULES
from mmas_core.instances.document import Document, Line, read_document
from mmas_core.instances.explicit import read_explicit
from mmas_core.instances.instance import EXPLICIT, MAX_CITIES, Instance
from mmas_core.instances.size import check_line_count

_COORDINATES = re.compile("NODE_COORD_SECTION", re.IGNORECASE)
LONGEST_HEADER = 1 << 20  # characters; searching the whole of a large file would take seconds


def read_instance(path: Path, text: str, name: str, scale: float | None) -> Instance:
    if start := _COORDINATES.search(text, 0, LONGEST_HEADER):
        # The name of any further section has an underscore, and no coordinate has.
        check_line_count(Document(path), text[start.end() :].partition("_")[0])
    document = read_document(path, text)
    if (rule := _distance_rule(document)) == EXPLICIT:
        return read_explicit(document, name, scale)
    lines = document.sections.get("NODE_COORD_SECTION")
    if not lines:
        raise document.error("no cities: NODE_COORD_SECTION is missing or empty")
    if len(lines) > MAX_CITIES:
        raise document.error(f"{len(lines)} cities, and the limit is {MAX_CITIES}")
    rows = [_city(document, line, RULES[rule].axes) for line in lines]
    document.check_dimension(len(rows))
    order = document.cities_from_zero(
        [(city, line) for (city, _), line in zip(rows, lines, strict=True)]
    )
    points = np.array([point for _, point in rows])[np.argsort(order)]
    try:
        return Instance(points, rule=rule, name=name, scale=scale)
    except InputError as error:
        raise document.error(str(error)) from error


def write_instance(instance: Instance, path: Path) -> None:
    """Write a plain TSPLIB file with exact numbers.

    Its NAME is fixed, as ACOTSP copies that unchecked. GA-EAX needs the space before each colon.
    """
    header = [
        "NAME : instance",
        "TYPE : TSP",
        f"DIMENSION : {instance.cities}",
        f"EDGE_WEIGHT_TYPE : {instance.rule}",
    ]
    if instance.points is None:
        header += ["EDGE_WEIGHT_FORMAT : LOWER_DIAG_ROW", "EDGE_WEIGHT_SECTION"]
        rows = [
            instance.distances(city, range(city + 1)).tolist() for city in range(instance.cities)
        ]
    else:
        header.append("NODE_COORD_SECTION")
        rows = [[city, *point] for city, point in enumerate(instance.points.tolist(), start=1)]
    path.write_text("\n".join([*header, *(" ".join(map(repr, row)) for row in rows), "EOF", ""]))


def _distance_rule(document: Document) -> str:
    kind, rule = document.word("TYPE"), document.word("EDGE_WEIGHT_TYPE")
    if kind not in (None, "TSP"):
        raise document.error(
            f"TYPE is {kind}, and only symmetric TSP instances can be read", document.header["TYPE"]
        )
    if "FIXED_EDGES_SECTION" in document.sections:
        edges = document.sections["FIXED_EDGES_SECTION"]
        raise document.error("tours with fixed edges are not supported", next(iter(edges), None))
    if "EDGE_DATA_SECTION" in document.sections:
        raise document.error("EDGE_DATA_SECTION: only complete graphs are supported")
    if rule is None:
        raise document.error("no EDGE_WEIGHT_TYPE: is this a TSPLIB instance?")
    if rule not in (*RULES, EXPLICIT):
        raise document.error(
            f"EDGE_WEIGHT_TYPE {rule} is not supported, only {', '.join(RULES)} and {EXPLICIT}",
            document.header["EDGE_WEIGHT_TYPE"],
        )
    return rule


def _city(document: Document, line: Line, axes: int) -> tuple[int, list[float]]:
    number, *coordinates = line.text.split()
    try:
        point = [float(coordinate) for coordinate in coordinates]
    except ValueError:
        point = []
    if len(point) != axes or not all(map(math.isfinite, point)):
        raise document.error(
            f"expected a city's number and {axes} finite coordinates, not {line.text[:60]!r}", line
        )
    return document.whole(number, line, "a city's number"), point
