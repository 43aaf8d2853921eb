"""From what a user calls an instance to the instance."""

import difflib
import os
from pathlib import Path

from mmas_core.errors import InputError
from mmas_core.instances.generated import generate
from mmas_core.instances.instance import Instance
from mmas_core.instances.optima import known_instances
from mmas_core.instances.tsplib import read_instance

TSPLIB_HOME = "http://comopt.ifi.uni-heidelberg.de/software/TSPLIB95/"


class InstanceNotFoundError(InputError):
    """Nothing has this name, as opposed to a file that is there and cannot be read."""


def load_instance(source: str | os.PathLike[str]) -> Instance:
    """Load a generated instance (`uniform-318`), a TSPLIB file, or a TSPLIB name (`lin318`).

    A name is looked for in the folder `TSPLIB_DIR`, then in the user's cache.
    """
    name = os.fspath(source)
    if isinstance(source, str) and (instance := generate(name)):
        return instance
    if os.path.exists(name) and not os.path.isdir(name):
        return read_instance(Path(name))
    for folder in _folders():
        for ending in (".tsp", ".tsp.gz", ""):
            if os.path.isfile(folder / (name + ending)):
                return read_instance(folder / (name + ending))
    raise InstanceNotFoundError(_not_found(name))


def _folders() -> list[Path]:
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folders = [Path(cache, "mmas-bench", "tsplib")]
    if tsplib_dir := os.environ.get("TSPLIB_DIR"):
        if not os.path.isdir(os.path.expanduser(tsplib_dir)):
            raise InputError(f"TSPLIB_DIR is {tsplib_dir!r}, which is not a folder")
        folders.insert(0, Path(os.path.expanduser(tsplib_dir)))
    return folders


def _not_found(name: str) -> str:
    if os.path.isdir(name):
        return f"{name} is a folder, not an instance file"
    if name in known_instances():
        return f"{name} was not found: get it from {TSPLIB_HOME} and set TSPLIB_DIR to its folder"
    nearest = difflib.get_close_matches(name, known_instances(), n=1, cutoff=0.7)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    return (
        f"no instance {name!r}{hint}: give a file, a name in TSPLIB_DIR, uniform-N or clustered-N"
    )
