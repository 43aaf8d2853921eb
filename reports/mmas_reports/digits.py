"""The rounding and writing of numbers, for tables and sentences alike."""

import math
from collections.abc import Iterable

from mmas_reports.names import from_to

_BYTE_UNITS = {"GiB": 2**30, "MiB": 2**20, "KiB": 2**10}


def decimals_for(value: float, significant_digits: int) -> int:
    """Return how many decimals show so many significant digits of a finite value."""
    if value == 0:
        return significant_digits
    exponent = math.floor(math.log10(abs(value)))
    return max(0, significant_digits - 1 - exponent)


def rounded_outwards(low: float, high: float, decimals: int) -> tuple[float, float]:
    """Return an interval's ends at so many decimals, rounded so that the interval never shrinks."""
    scale = 10**decimals
    return math.floor(low * scale) / scale, math.ceil(high * scale) / scale


def percent_range(percents: Iterable[float]) -> str:
    """Return the least and the greatest, as in "1.5% to 4.0%", or one value if they read alike."""
    ordered = sorted(percents)
    return from_to(f"{ordered[0]:.1f}%", f"{ordered[-1]:.1f}%")


def in_bytes(count: float) -> str:
    """Return a size in the largest binary unit that it fills, as in "1.5 MiB"."""
    for unit, size in _BYTE_UNITS.items():
        if count >= size:
            return f"{count / size:.3g} {unit}"
    return f"{count:.3g} B"
