"""From what a user calls an instance to the instance."""

import os
import re
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mmas_core.errors import InputError, nearest_hint
from mmas_core.instances.formats import read_file
from mmas_core.instances.generated import generate
from mmas_core.instances.instance import Instance, as_floats
from mmas_core.instances.optima import known_instances

TSPLIB_HOME = "http://comopt.ifi.uni-heidelberg.de/software/TSPLIB95/"


class InstanceNotFoundError(InputError):
    """Nothing has this name, as opposed to a file that is there and cannot be read."""


def load_instance(
    source: str | os.PathLike[str] | ArrayLike, *, scale: float | None = None
) -> Instance:
    """Load a file, a TSPLIB name (`lin318`), `uniform-N`, or an array of points or distances.

    A name is looked for in the folder `TSPLIB_DIR`, then in the user's cache.
    `scale` multiplies the distances before they are rounded to whole numbers.
    """
    if not isinstance(source, str | os.PathLike):
        return _from_array(source, scale)
    return load_with_layout(source, scale)[0]


def load_with_layout(
    source: str | os.PathLike[str], scale: float | None
) -> tuple[Instance, str | None]:
    """With how its file was read, if it has one."""
    name = os.fspath(source)
    if isinstance(source, str) and (instance := generate(name, scale)):
        return instance, None
    if os.path.exists(name) and not os.path.isdir(name):
        return read_file(Path(name), _name_of(Path(name)), scale)
    for folder in search_folders():
        for ending in (".tsp", ".tsp.gz", ""):
            if os.path.isfile(path := folder / (name + ending)):
                return read_file(path, _name_of(path), scale)
    raise InstanceNotFoundError(_not_found(name))


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "mmas-bench")


def download_folder() -> Path:
    return cache_folder() / "tsplib"


def search_folders() -> list[Path]:
    if not (tsplib_dir := os.environ.get("TSPLIB_DIR")):
        return [download_folder()]
    if not os.path.isdir(os.path.expanduser(tsplib_dir)):
        raise InputError(f"TSPLIB_DIR is {tsplib_dir!r}, which is not a folder")
    return [Path(os.path.expanduser(tsplib_dir)), download_folder()]


def instance_files(folder: Path) -> list[Path]:
    return sorted([*folder.glob("*.tsp"), *folder.glob("*.tsp.gz")])


def _name_of(path: Path) -> str:
    """The file's name, since the NAME inside is sometimes wrong."""
    return Path(path.name.removesuffix(".gz")).stem


def _from_array(source: ArrayLike, scale: float | None) -> Instance:
    array = as_floats(source)
    if array.ndim != 2:
        raise InputError(f"expected a row for each city, not shape {array.shape}")
    rows, columns = array.shape
    if columns not in (2, 3):
        return Instance.from_distances(array, scale=scale)
    if rows == columns and (array == array.T).all() and not np.diag(array).any():
        raise InputError(
            "these could be points or distances: use Instance or Instance.from_distances"
        )
    return Instance(array, rule=f"EUC_{columns}D", scale=scale)


def _not_found(name: str) -> str:
    if os.path.isdir(name):
        return f"{name} is a folder, not an instance file"
    if name in known_instances():
        return (
            f"{name} was not found: run `mmas-bench instances download {name}`, "
            "or set TSPLIB_DIR to the folder that has it"
        )
    size = "".join(re.findall("[0-9]+$", name)) or "318"
    names = [*known_instances(), f"uniform-{size}", f"clustered-{size}"]
    names += [_name_of(path) for folder in search_folders() for path in instance_files(folder)]
    return (
        f"no instance {name!r}{nearest_hint(name, names)}: "
        "give a file, a name in TSPLIB_DIR, uniform-N or clustered-N"
    )
