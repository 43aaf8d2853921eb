"""This module turns what a user gives as an instance, a name, a path or an array, into one."""

import os
import re
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mmas_core.errors import InputError, nearest_hint
from mmas_core.instances.chosen_columns import parse_columns
from mmas_core.instances.formats import read_instance_file
from mmas_core.instances.generated import generate
from mmas_core.instances.input_file import SET_HINT
from mmas_core.instances.instance import Instance
from mmas_core.instances.optima import known_instances
from mmas_core.instances.request import Request
from mmas_core.instances.validation import as_floats

TSPLIB_HOME = "http://comopt.ifi.uni-heidelberg.de/software/TSPLIB95/"

_FILE_SUFFIXES = (".tsp", ".tsp.gz", ".atsp", ".atsp.gz")
_SEARCHED_SUFFIXES = (*_FILE_SUFFIXES, "")
_EXAMPLE_CITIES = "318"  # A hint suggests this size if the unknown name ends in no number.


class InstanceNotFoundError(InputError):
    """No instance has this name. A file that exists but cannot be read raises plain InputError."""


def load_instance(
    source: str | os.PathLike[str] | ArrayLike,
    *,
    scale: float | None = None,
    columns: str | None = None,
) -> Instance:
    """Return the instance that a name, a file or an array stands for.

    Parameters
    ----------
    source : str, path-like or array_like
        One of the following. A string is tried as each of the first three, in this order.

        - `uniform-N` or `clustered-N`, which generates N points, the same on every machine.
        - The path of a TSPLIB file, a list of points, a matrix or a from/to table of distances,
          as text, JSON, a workbook or a `.npy` file, which may be gzipped. The content decides the
          form. The instance is named after the file. Latitudes and longitudes get great-circle
          distances in metres, unless a scale is given.
        - A name such as `lin318`, which is looked for in the folder that the environment variable
          `TSPLIB_DIR` names, and then in the user's cache. Nothing is downloaded.
        - An array of points, with 2 or 3 columns, or a larger square array of distances.
    scale : float, optional
        A factor that multiplies the distances before they are rounded to whole numbers. Without
        it, an instance is refused if rounding would change its short distances too much.
    columns : str, optional
        The columns of the file to read, by name or by number from 1, as in `"east,north"` or
        `"2,3"`. They are the coordinates of a list of points, or the origins, destinations and
        distances of a from/to table. If the file has several tables, the name of a workbook's
        sheet or a JSON key comes first.

    Returns
    -------
    Instance
        The instance, with its cities numbered from 0.

    Raises
    ------
    InputError
        If the source is not found, cannot be read, is ambiguous or needs a scale. For a file, the
        message names the file and, if one line is at fault, that line.

    Warns
    -----
    UserWarning
        If the way in which a file was read is a guess.

    Examples
    --------
    >>> from mmas_core import load_instance
    >>> load_instance("uniform-100")
    <Instance uniform-100: 100 cities, EUC_2D>
    >>> load_instance([[0, 0], [30, 0], [30, 40]]).tour_length([0, 1, 2])
    120

    A list of points needs no more than a header that names x and y.

    >>> import tempfile
    >>> from pathlib import Path
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "depots.csv")
    ...     _ = path.write_text("name,x,y\\nQuay,0,0\\nMill,30,0\\nInn,30,40\\n")
    ...     load_instance(path)
    <Instance depots: 3 cities, EUC_2D>
    """
    if not isinstance(source, str | os.PathLike):
        if columns is not None:
            raise InputError("`columns` is only for files. Select an array's columns by indexing")
        return _instance_from_array(source, scale)
    instance, _ = load_with_layout(source, scale, columns)
    return instance


def load_with_layout(
    source: str | os.PathLike[str], scale: float | None, columns: str | None = None
) -> tuple[Instance, str | None]:
    """Return the instance with this name or path, and a description of how its file was read.

    The description is None for a generated instance, which has no file.
    """
    return _load(source, scale, columns, scales_unit_square=False)


def load_in_own_units(
    source: str | os.PathLike[str], scale: float | None, columns: str | None
) -> tuple[Instance, str | None]:
    """Return what `load_with_layout` does, but let points in the unit square do without a scale.

    Such points are scaled by a million, and the instance's `unit` undoes that. So the caller must
    pass each length through `length_in_own_units` before showing it.
    """
    return _load(source, scale, columns, scales_unit_square=True)


def cache_folder() -> Path:
    """Return this project's folder in the user's cache. It may not exist yet."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(user_cache, "mmas-bench")


def download_folder() -> Path:
    """Return the folder that holds downloaded TSPLIB files. It may not exist yet."""
    return cache_folder() / "tsplib"


def search_folders() -> list[Path]:
    """Return the folders in which an instance's name is looked for, in order.

    Raise InputError if `TSPLIB_DIR` is set to something that is not a folder.
    """
    tsplib_dir = os.environ.get("TSPLIB_DIR")
    if not tsplib_dir:
        return [download_folder()]
    expanded = os.path.expanduser(tsplib_dir)
    if not os.path.isdir(expanded):
        raise InputError(f"TSPLIB_DIR is {tsplib_dir!r}, which is not a folder")
    return [Path(expanded), download_folder()]


def instance_files(folder: Path) -> list[Path]:
    """Return the `.tsp` and `.atsp` files in a folder, gzipped or not, sorted."""
    return sorted(path for suffix in _FILE_SUFFIXES for path in folder.glob(f"*{suffix}"))


def _load(
    source: str | os.PathLike[str],
    scale: float | None,
    columns: str | None,
    scales_unit_square: bool,
) -> tuple[Instance, str | None]:
    if isinstance(source, str):
        generated = generate(source, scale)
        if generated is not None and columns is not None:
            raise InputError(f"{source} is generated, so it has no columns. Leave out --columns")
        if generated is not None:
            return generated, None
    path = _find_file(os.fspath(source))
    request = Request(_instance_name(path), scale, parse_columns(columns), scales_unit_square)
    return read_instance_file(path, request)


def _find_file(name: str) -> Path:
    """Return the file that a path or a name stands for, or raise InstanceNotFoundError."""
    if os.path.exists(name) and not os.path.isdir(name):  # A pipe will do as well as a file.
        return Path(name)
    for folder in search_folders():
        for suffix in _SEARCHED_SUFFIXES:
            path = folder / (name + suffix)
            if os.path.isfile(path):
                return path
    raise InstanceNotFoundError(_explain_not_found(name))


def _instance_name(path: Path) -> str:
    """Return the file's name without its suffixes. The NAME inside a file is sometimes wrong."""
    return Path(path.name.removesuffix(".gz")).stem


def _instance_from_array(source: ArrayLike, scale: float | None) -> Instance:
    """Return an instance of points if the array has 2 or 3 columns, and otherwise of distances."""
    array = as_floats(source)
    if array.ndim != 2:
        raise InputError(
            "the array must have two dimensions, with a row for each city, but its shape is "
            f"{array.shape}"
        )
    rows, columns = array.shape
    if columns not in (2, 3):
        return Instance.from_distances(array, scale=scale)
    is_symmetric = rows == columns and (array == array.T).all()
    if is_symmetric and not np.diag(array).any():
        raise InputError(
            "this array could be points or distances. Use `Instance(array)` for points, or "
            "`Instance.from_distances(array)` for distances"
        )
    return Instance(array, rule=f"EUC_{columns}D", scale=scale)


def _explain_not_found(name: str) -> str:
    """Return a message that says why `name` gave no instance, and what to try."""
    if os.path.isdir(name):
        return f"{name} is a folder, not an instance file. {SET_HINT}"
    if "*" in name or "?" in name:
        return f"{name} is a pattern, not an instance file. {SET_HINT}"
    if name in known_instances() and not known_instances()[name].is_symmetric:
        return (
            f"{name} was not found. Get {name}.atsp from {TSPLIB_HOME}, and set TSPLIB_DIR to the "
            "folder that has it"
        )
    if name in known_instances():
        return (
            f"{name} was not found. Run `mmas-bench instances download {name}`, or set TSPLIB_DIR "
            "to the folder that has it"
        )
    final_number = re.search("[0-9]+$", name)
    cities = final_number.group() if final_number else _EXAMPLE_CITIES
    valid_names = [*known_instances(), f"uniform-{cities}", f"clustered-{cities}"]
    for folder in search_folders():
        valid_names += [_instance_name(path) for path in instance_files(folder)]
    return (
        f"there is no instance {name!r}{nearest_hint(name, valid_names)}. Give the path of a "
        "file, the name of an instance in TSPLIB_DIR, or uniform-N or clustered-N for N generated "
        "cities"
    )
