"""The one error that bad input raises, and the checks that several callers share."""

import difflib
import numbers
from collections.abc import Iterable


class InputError(ValueError):
    """A file, name or setting that cannot be used. The message names the cause."""


def check_choice(what: str, value: object, choices: Iterable[str]) -> None:
    names = list(choices)
    if value not in names:
        nearest = difflib.get_close_matches(str(value).lower(), names, n=1)
        hint = f"did you mean {nearest[0]!r}? Choose" if nearest else "choose"
        raise InputError(f"unknown {what} {value!r}: {hint} from {', '.join(names)}")


def nearest_hint(name: str, names: Iterable[str]) -> str:
    """For where the choices are too many to list."""
    nearest = difflib.get_close_matches(name.lower()[:200], list(names), n=1, cutoff=0.7)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""


def check_flag(what: str, value: object) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{what} must be true or false, not {value!r}")


def check_whole(what: str, value: object, low: int, high: int) -> None:
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (whole and low <= int(str(value)) <= high):
        raise InputError(f"{what} must be a whole number from {low} to {high}, not {value!r}")


def check_number(what: str, value: object, low: float, high: float) -> None:
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and not value < low and value <= high):  # type: ignore[operator]
        raise InputError(f"{what} must be a number from {low:g} to {high:g}, not {value!r}")
