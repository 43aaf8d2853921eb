"""This module reads and writes tour files.

    TYPE: TOUR
    DIMENSION: 3
    TOUR_SECTION
    1
    3
    2
    -1
    EOF

Tours are written in this form, which is TSPLIB's. A file is read in this form if it has
TOUR_SECTION or a keyword such as TYPE or DIMENSION. Any other text goes to `tour_forms`, and so
does the array in a `.npy` file, as a printed list.

In every form, the cities may be numbered from 0 or from 1. The tour may end with its first city
again, and with -1. A tour that repeats or skips a city is refused.
"""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmas_core.files import write_atomically
from mmas_core.instances.input_file import InputFile
from mmas_core.instances.npy import is_npy, read_npy
from mmas_core.instances.numbering import CityNumber, renumber_from_zero
from mmas_core.instances.size import check_line_count
from mmas_core.instances.tour_forms import read_printed_tour
from mmas_core.instances.tour_rows import END_OF_TOUR, END_OF_TOUR_WORD
from mmas_core.instances.tsplib_document import TsplibDocument, read_document
from mmas_core.text import decode_text, read_bytes


def read_tour(path: str | os.PathLike[str], *, cities: int | None = None) -> NDArray[np.int64]:
    """Return the tour in a file, with its cities numbered from 0.

    The file may be a TSPLIB tour, plain numbers, an edge in each line, a list in brackets, cities
    joined by arrows, a table, a JSON object with the key "tour", or a `.npy` file. It may be
    gzipped, may number the cities from 0 or from 1, and may repeat the first city at the end.

    Parameters
    ----------
    path : str or path-like
        The file to read. Its content decides its form.
    cities : int, optional
        The number of cities in the instance. It helps to tell a first line that counts the cities
        from a first city. The tour is not checked against it: `Instance.tour_length` does that.

    Returns
    -------
    numpy.ndarray of int64
        The numbers 0 to n - 1, each once, in the order of the visits.

    Raises
    ------
    InputError
        If the file cannot be read or holds no tour, or if the tour repeats or skips a city.

    Warns
    -----
    UserWarning
        If the way in which the file was read is a guess.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from mmas_core import read_tour
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "route.txt")
    ...     _ = path.write_text("1 -> 3 -> 2 -> 4 -> 1")
    ...     read_tour(path).tolist()
    [0, 2, 1, 3]
    """
    path = Path(path)
    return parse_tour(path, read_bytes(path), cities)


def write_tour(tour: ArrayLike, path: str | os.PathLike[str]) -> None:
    """Write a tour as a TSPLIB tour file, which numbers the cities from 1.

    Parameters
    ----------
    tour : array_like of int
        The cities, numbered from 0, in the order of the visits. They are not checked.
    path : str or path-like
        The file to write. An existing file is replaced.

    Raises
    ------
    OSError
        If the file cannot be written. An existing file then keeps its content.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from mmas_core import write_tour
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "best.tour")
    ...     write_tour([0, 2, 1], path)
    ...     print(path.read_text(), end="")
    NAME: tour
    TYPE: TOUR
    DIMENSION: 3
    TOUR_SECTION
    1
    3
    2
    -1
    EOF
    """
    write_atomically(Path(path), format_tour(tour))


def format_tour(tour: ArrayLike) -> bytes:
    """Return the content of the TSPLIB file for a tour whose cities are numbered from 0."""
    cities = [str(city + 1) for city in np.asarray(tour).tolist()]
    header = ["NAME: tour", "TYPE: TOUR", f"DIMENSION: {len(cities)}", "TOUR_SECTION"]
    return "\n".join([*header, *cities, END_OF_TOUR_WORD, "EOF", ""]).encode()


def parse_tour(file: Path, data: bytes, cities: int | None) -> NDArray[np.int64]:
    """Return the tour in `data`, a file's content, as `read_tour` does. `file` is for messages."""
    text = _as_text(file, data)
    check_line_count(InputFile(file), text)
    document = read_document(file, text)
    file_type = document.first_word("TYPE")
    if file_type not in (None, "TOUR"):
        raise document.error(
            f"this is not a tour file: its TYPE is {file_type}, not TOUR", document.header["TYPE"]
        )

    if document.header or "TOUR_SECTION" in document.sections:
        visits = _read_tour_section(document)
    else:
        visits = read_printed_tour(document, text, cities)
    _remove_end_marks(document, visits)

    dimension = document.dimension()
    expected_cities = cities if dimension is None else dimension
    returns_to_start = len(visits) > 1 and visits[0].number == visits[-1].number
    # In a tour that has the right length already, a repeated first city is a fault.
    if returns_to_start and len(visits) != expected_cities:
        visits.pop()
    document.check_dimension(len(visits))
    tour = np.array(renumber_from_zero(document, visits), dtype=np.int64)
    document.issue_warnings()
    return tour


def _as_text(path: Path, data: bytes) -> str:
    """Return a file's text. The array of a `.npy` file is printed as a list."""
    if is_npy(data):
        return str(read_npy(path, data).ravel().tolist())
    return decode_text(path, data)


def _read_tour_section(document: TsplibDocument) -> list[CityNumber]:
    """Return the numbers in TOUR_SECTION or, if the file lacks one, those among its keywords."""
    visits = []
    for line in document.sections.get("TOUR_SECTION", document.preamble):
        for word in line.text.replace(",", " ").split():
            visits.append(CityNumber(document.parse_integer(word, line, "a city"), line))
    return visits


def _remove_end_marks(file: InputFile, visits: list[CityNumber]) -> None:
    """Remove each -1 from the end of `visits`. Refuse a -1 elsewhere, and a tour without cities."""
    while visits and visits[-1].number == END_OF_TOUR:
        visits.pop()
    if not visits:
        raise file.error("no cities: TOUR_SECTION is missing or empty")
    for visit in visits:
        if visit.number == END_OF_TOUR:
            raise file.error(
                "a -1 marks the end of the tour, but more numbers follow it. Give one tour in "
                "each file",
                visit.line,
            )
