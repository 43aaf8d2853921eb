"""This module refuses what no form of set may have: too many instances or cities, and pickles."""

from collections.abc import Sequence

from mmas_core.errors import InputError
from mmas_core.instances.input_file import InputFile, Line, quote_value
from mmas_core.instances.validation import MAX_CITIES

MAX_INSTANCES = 100_000

_MAX_LISTED_NAMES = 8
_PICKLE_STARTS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
_PICKLE_SUFFIXES = (".pkl", ".pickle", ".pt", ".pth")
_OLD_PICKLE_STARTS = (b"(", b"]", b"}", b"c")  # Protocols 0 and 1 have no magic bytes.


def check_instance_count(file: InputFile, count: int) -> None:
    """Raise InputError if a set has more instances than the limit."""
    if count > MAX_INSTANCES:
        raise file.error(
            f"the set has more than {MAX_INSTANCES} instances, which is the limit. Split it into "
            "smaller sets"
        )


def check_city_count(file: InputFile, cities: int, line: Line | None = None) -> None:
    """Raise InputError if an instance has more cities than the limit."""
    if cities > MAX_CITIES:
        raise file.error(f"an instance has {cities} cities, but the limit is {MAX_CITIES}", line)


def check_is_no_pickle(file: InputFile, data: bytes) -> None:
    """Raise InputError if `data`, the file's content, is a pickle."""
    is_named_as_pickle = file.path.name.lower().removesuffix(".gz").endswith(_PICKLE_SUFFIXES)
    is_old_pickle = is_named_as_pickle and data.startswith(_OLD_PICKLE_STARTS)
    if is_old_pickle or data.startswith(_PICKLE_STARTS):
        raise pickle_error(file)


def pickle_error(file: InputFile) -> InputError:
    """Return the error for a pickle, which says how to convert it."""
    return file.error(
        "this file holds pickled objects, which are never loaded because they can run any code. "
        "If you trust the file, load it yourself with `pickle.load`, `torch.load` or `numpy.load`, "
        "and save its numbers with `numpy.save('set.npy', numpy.array(list(data), dtype=float))`"
    )


def list_names(names: Sequence[str]) -> str:
    """Return the first few names in quotes for a message, and say how many more there are."""
    listed = ", ".join(quote_value(name) for name in names[:_MAX_LISTED_NAMES])
    if len(names) > _MAX_LISTED_NAMES:
        return f"{listed} and {len(names) - _MAX_LISTED_NAMES} more"
    return listed
