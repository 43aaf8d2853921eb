"""This module reads and writes TSPLIB's instance files.

    TYPE : TSP
    DIMENSION : 3
    EDGE_WEIGHT_TYPE : EUC_2D
    NODE_COORD_SECTION
    1 0 0
    2 30 0
    3 30 40
    EOF

EDGE_WEIGHT_TYPE decides how a file is read. EXPLICIT means a matrix, which `tsplib_matrix` reads.
Any other supported type is a distance rule. Each line of NODE_COORD_SECTION then holds a city's
number and its coordinates. The cities may be numbered from 0 or 1, and listed in any order.
Problems other than the TSP and the ATSP on a complete graph are refused.
"""

import math
import re
from pathlib import Path

import numpy as np

from mmas_core.errors import InputError
from mmas_core.instances.distances import RULES, Floats
from mmas_core.instances.input_file import InputFile, Line, quote_line
from mmas_core.instances.instance import EXPLICIT, Instance
from mmas_core.instances.numbering import CityNumber, renumber_from_zero
from mmas_core.instances.request import Request
from mmas_core.instances.size import check_line_count
from mmas_core.instances.tsplib_bulk import read_regular_file
from mmas_core.instances.tsplib_document import TsplibDocument, read_document
from mmas_core.instances.tsplib_matrix import read_tsplib_matrix
from mmas_core.instances.validation import MAX_CITIES

# Keywords are sought only this far into a file, as searching all of a large one takes seconds.
_MAX_HEADER_CHARACTERS = 2**20
# This finds a line that starts with a section's name, EDGE_WEIGHT_TYPE, "DIMENSION:" or "TYPE:".
# The last two need their colon, since they could also be the names of a table's columns.
_TSPLIB_KEYWORD = re.compile(
    r"^[ \t]*(?:[a-z_]+_section\b|edge_weight_type\b|(?:dimension|type)[ \t]*:)",
    re.IGNORECASE | re.MULTILINE,
)
_COORDINATE_SECTION = re.compile("NODE_COORD_SECTION", re.IGNORECASE)


def is_tsplib(text: str) -> bool:
    """Return whether a line near the start of the text begins with one of TSPLIB's keywords."""
    return _TSPLIB_KEYWORD.search(text, 0, _MAX_HEADER_CHARACTERS) is not None


def read_tsplib_instance(path: Path, text: str, request: Request) -> Instance:
    """Return the instance in the text of a TSPLIB file. `path` is for messages."""
    _check_size_before_parsing(path, text)
    regular = read_regular_file(text)
    if regular is not None:
        header = read_document(path, regular.header)
        rule = _checked_rule(header)
        cities, axes = regular.points.shape
        if rule != EXPLICIT and axes == RULES[rule].axes and cities <= MAX_CITIES:
            header.check_dimension(cities)
            return _instance_of_points(header, regular.points, rule, request)

    document = read_document(path, text)
    rule = _checked_rule(document)
    if rule == EXPLICIT:
        return read_tsplib_matrix(document, request.name, request.scale)
    return _instance_of_points(document, _read_points(document, RULES[rule].axes), rule, request)


def _checked_rule(document: TsplibDocument) -> str:
    """Return the file's distance rule or EXPLICIT, unless its problem is not supported."""
    _check_is_plain_tsp(document)
    return _distance_rule(document)


def _instance_of_points(
    document: TsplibDocument, points: Floats, rule: str, request: Request
) -> Instance:
    """Return the instance of these points. An error names the file."""
    try:
        return request.instance_of_points(points, rule)
    except InputError as error:
        raise document.error(str(error)) from error


def write_instance(instance: Instance, path: Path, *, writes_inf: bool = False) -> None:
    """Write the instance as a plain TSPLIB file with exact numbers, for other solvers to read.

    Its NAME is fixed, because a long name would overflow a buffer in ACOTSP. The solver GA-EAX
    needs the space before each colon. A forbidden edge is written as its penalty, which other
    solvers can read, or with `writes_inf` as `inf`.
    """
    lines = [
        "NAME : instance",
        "TYPE : TSP" if instance.is_symmetric else "TYPE : ATSP",
        f"DIMENSION : {instance.cities}",
        f"EDGE_WEIGHT_TYPE : {instance.rule}",
    ]
    if instance.points is None:
        lines += _matrix_lines(instance, writes_inf)
    else:
        lines.append("NODE_COORD_SECTION")
        for city, point in enumerate(instance.points.tolist(), start=1):
            lines.append(" ".join(map(repr, [city, *point])))
    lines.append("EOF\n")
    path.write_text("\n".join(lines))


def _matrix_lines(instance: Instance, writes_inf: bool) -> list[str]:
    """Return the lines that list the distances: one triangle, or all if they are asymmetric."""
    matrix_format = "LOWER_DIAG_ROW" if instance.is_symmetric else "FULL_MATRIX"
    lines = [f"EDGE_WEIGHT_FORMAT : {matrix_format}", "EDGE_WEIGHT_SECTION"]
    for city in range(instance.cities):
        columns = city + 1 if instance.is_symmetric else instance.cities
        words = list(map(repr, instance.distances(city, range(columns)).tolist()))
        if writes_inf and instance.forbidden is not None:
            for column in np.flatnonzero(instance.forbidden[city, :columns]):
                words[column] = "inf"
        lines.append(" ".join(words))
    return lines


def _check_size_before_parsing(path: Path, text: str) -> None:
    """Refuse a file whose NODE_COORD_SECTION has far too many lines."""
    section_name = _COORDINATE_SECTION.search(text, 0, _MAX_HEADER_CHARACTERS)
    if section_name:
        # Cut at the next underscore, which can only be in the name of the next section.
        section, _, _ = text[section_name.end() :].partition("_")
        check_line_count(InputFile(path), section)


def _check_is_plain_tsp(document: TsplibDocument) -> None:
    """Refuse any problem but the TSP or the ATSP on a complete graph without fixed edges."""
    problem_type = document.first_word("TYPE")
    if problem_type not in (None, "TSP", "ATSP"):
        cause = f"TYPE is {problem_type}, and only TSP and ATSP instances can be read"
        raise document.error(cause, document.header["TYPE"])
    if "FIXED_EDGES_SECTION" in document.sections:
        edge_lines = document.sections["FIXED_EDGES_SECTION"]
        first_line = edge_lines[0] if edge_lines else None
        raise document.error("tours with fixed edges are not supported", first_line)
    if "EDGE_DATA_SECTION" in document.sections:
        raise document.error("EDGE_DATA_SECTION: only complete graphs are supported")


def _distance_rule(document: TsplibDocument) -> str:
    """Return the value of EDGE_WEIGHT_TYPE, which must be a key of `RULES` or EXPLICIT."""
    rule = document.first_word("EDGE_WEIGHT_TYPE")
    if rule is None:
        raise document.error("no EDGE_WEIGHT_TYPE: is this a TSPLIB instance?")
    if rule not in RULES and rule != EXPLICIT:
        cause = (
            f"EDGE_WEIGHT_TYPE {rule} is not supported. The supported types are "
            f"{', '.join(RULES)} and {EXPLICIT}"
        )
        raise document.error(cause, document.header["EDGE_WEIGHT_TYPE"])
    return rule


def _read_points(document: TsplibDocument, axes: int) -> Floats:
    """Return the points of NODE_COORD_SECTION in the order of their cities' numbers."""
    lines = document.sections.get("NODE_COORD_SECTION")
    if not lines:
        raise document.error("no cities: NODE_COORD_SECTION is missing or empty")
    if len(lines) > MAX_CITIES:
        raise document.error(f"the file has {len(lines)} cities, but the limit is {MAX_CITIES}")
    points = []
    cities = []
    for line in lines:
        number, *coordinates = line.text.split()
        points.append(_parse_point(document, coordinates, line, axes))
        cities.append(CityNumber(document.parse_integer(number, line, "a city's number"), line))
    document.check_dimension(len(cities))
    order = np.argsort(renumber_from_zero(document, cities))
    return np.array(points)[order]


def _parse_point(file: InputFile, coordinates: list[str], line: Line, axes: int) -> list[float]:
    try:
        point = [float(coordinate) for coordinate in coordinates]
    except ValueError:
        point = []
    if len(point) != axes or not all(map(math.isfinite, point)):
        cause = f"expected a city's number and {axes} finite coordinates, not {quote_line(line)}"
        raise file.error(cause, line)
    return point
