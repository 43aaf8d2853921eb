"""Tour files."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.files import write_whole
from mmas_core.instances.document import Document, read_document
from mmas_core.instances.npy import is_npy, read_npy
from mmas_core.instances.size import check_line_count
from mmas_core.instances.tour_forms import Numbered, cities_in
from mmas_core.text import decoded, read_bytes

_END_OF_TOUR = -1


def read_tour(path: str | os.PathLike[str], *, cities: int | None = None) -> NDArray[np.int64]:
    """A tour's cities, numbered from 0. Their count, if given, tells it from a first city."""
    return tour_in(Path(path), read_bytes(Path(path)), cities)


def tour_in(file: Path, data: bytes, cities: int | None) -> NDArray[np.int64]:
    text = str(read_npy(file, data).ravel().tolist()) if is_npy(data) else decoded(file, data)
    check_line_count(Document(file), text)
    document = read_document(file, text)
    if document.word("TYPE") not in (None, "TOUR"):
        raise document.error(f"TYPE is {document.word('TYPE')}, not TOUR", document.header["TYPE"])
    is_tsplib = document.header or "TOUR_SECTION" in document.sections
    numbered = _in_section(document) if is_tsplib else cities_in(document, text, cities)
    while numbered and numbered[-1][0] == _END_OF_TOUR:
        numbered.pop()
    if not numbered:
        raise document.error("no cities: TOUR_SECTION is missing or empty")
    for city, line in numbered:
        if city == _END_OF_TOUR:
            raise document.error("more follows the -1 that ends the tour", line)
    if dimension := document.header.get("DIMENSION"):
        cities = document.whole(dimension.text, dimension, "DIMENSION")
    if 1 < len(numbered) != cities and numbered[0][0] == numbered[-1][0]:
        numbered.pop()  # a closed tour
    document.check_dimension(len(numbered))
    tour = np.array(document.cities_from_zero(numbered), dtype=np.int64)
    document.issue_warnings()
    return tour


def _in_section(document: Document) -> Numbered:
    return [
        (document.whole(word, line, "a city"), line)
        for line in document.sections.get("TOUR_SECTION", document.preamble)
        for word in line.text.replace(",", " ").split()
    ]


def tour_file(tour: ArrayLike) -> bytes:
    cities = [str(city + 1) for city in np.asarray(tour).tolist()]
    header = ["NAME: tour", "TYPE: TOUR", f"DIMENSION: {len(cities)}", "TOUR_SECTION"]
    return "\n".join([*header, *cities, str(_END_OF_TOUR), "EOF", ""]).encode()


def write_tour(tour: ArrayLike, path: str | os.PathLike[str]) -> None:
    """Write cities numbered from 0 as a TSPLIB tour, which numbers them from 1."""
    write_whole(Path(path), tour_file(tour))
