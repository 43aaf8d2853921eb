"""The one error that bad input raises, and the checks that several callers share.

Each check takes `what`, the name of the value as the user knows it, for its message.
"""

import difflib
import numbers
from collections.abc import Iterable

_MAX_COMPARED_CHARACTERS = 200  # Comparing a long text with many names would be slow.
_MIN_SIMILARITY = 0.7  # This is on difflib's scale, where 1 means equal.


class InputError(ValueError):
    """A file, name or setting cannot be used.

    The message names the cause. For a file, it also names the file and, if one line is at fault,
    that line. `InputError` is a subclass of `ValueError`.

    Parameters
    ----------
    *args : object
        The message, as for any exception.

    Attributes
    ----------
    args : tuple
        The arguments that the error was raised with. `str(error)` gives the message.

    Examples
    --------
    >>> from mmas_core import InputError, load_instance
    >>> try:
    ...     load_instance("uniform-0")
    ... except InputError as error:
    ...     print(error)
    uniform-0: a generated instance has 1 to 1000000 cities
    """


def check_choice(what: str, value: object, choices: Iterable[str]) -> None:
    """Raise InputError unless `value` is one of `choices`. The message lists them all."""
    names = list(choices)
    if value in names:
        return
    nearest = difflib.get_close_matches(str(value).lower(), names, n=1)
    hint = f"did you mean {nearest[0]!r}? Choose" if nearest else "choose"
    raise InputError(f"unknown {what} {value!r}: {hint} from {', '.join(names)}")


def nearest_hint(name: str, names: Iterable[str]) -> str:
    """Return " (did you mean ...?)" with the most similar of `names`, or "" if none is similar.

    The hint is for messages in which the choices are too many to list.
    """
    compared = name.lower()[:_MAX_COMPARED_CHARACTERS]
    nearest = difflib.get_close_matches(compared, list(names), n=1, cutoff=_MIN_SIMILARITY)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""


def check_flag(what: str, value: object) -> None:
    """Raise InputError unless `value` is True or False."""
    if not isinstance(value, bool):
        raise InputError(f"{what} must be true or false, not {value!r}")


def check_integer(what: str, value: object, low: int, high: int) -> None:
    """Raise InputError unless `value` is an integer from `low` to `high`. A bool is refused."""
    if not _is_integer_between(value, low, high):
        raise InputError(f"{what} must be a whole number from {low} to {high}, not {value!r}")


def check_number(what: str, value: object, low: float, high: float) -> None:
    """Raise InputError unless `value` is a number from `low` to `high`. A bool is refused."""
    if not _is_number_between(value, low, high):
        raise InputError(f"{what} must be a number from {low:g} to {high:g}, not {value!r}")


def _is_integer_between(value: object, low: int, high: int) -> bool:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        return False
    return low <= int(value) <= high


def _is_number_between(value: object, low: float, high: float) -> bool:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    # `numbers.Real` promises only the operators < and <=. NaN fails the second comparison.
    if value < low:
        return False
    return value <= high
