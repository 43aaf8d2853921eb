"""TSPLIB tour files."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.instances.document import read_document
from mmas_core.text import read_text

_END_OF_TOUR = -1


def read_tour(path: str | os.PathLike[str]) -> NDArray[np.int64]:
    """The cities of a TSPLIB tour, or of a bare list of city numbers, numbered from 0."""
    document = read_document(Path(path), read_text(Path(path)))
    if document.word("TYPE") not in (None, "TOUR"):
        raise document.error(f"TYPE is {document.word('TYPE')}, not TOUR", document.header["TYPE"])
    numbered = [
        (document.whole(word, line, "a city"), line)
        for line in document.sections.get("TOUR_SECTION", document.preamble)
        for word in line.text.replace(",", " ").split()
    ]
    while numbered and numbered[-1][0] == _END_OF_TOUR:
        numbered.pop()
    if not numbered:
        raise document.error("no cities: TOUR_SECTION is missing or empty")
    for city, line in numbered:
        if city == _END_OF_TOUR:
            raise document.error("more follows the -1 that ends the tour", line)
    document.check_dimension(len(numbered))
    return np.array(document.cities_from_zero(numbered), dtype=np.int64)


def write_tour(tour: ArrayLike, path: str | os.PathLike[str]) -> None:
    """Write cities numbered from 0 as a TSPLIB tour, which numbers them from 1."""
    cities = [str(city + 1) for city in np.asarray(tour).tolist()]
    header = ["NAME: tour", "TYPE: TOUR", f"DIMENSION: {len(cities)}", "TOUR_SECTION"]
    Path(path).write_text("\n".join([*header, *cities, str(_END_OF_TOUR), "EOF", ""]))
