"""Numbers as table cells."""

import math
from collections.abc import Iterable

from mmas_reports.formats import MISSING


def fixed(value: float, decimals: int) -> str:
    return MISSING if math.isnan(value) else f"{value:.{decimals}f}"


def significant(value: float, digits: int = 3) -> str:
    """Never in exponent form."""
    return MISSING if math.isnan(value) else fixed(value, _decimals(value, digits))


def percent_range(percents: Iterable[float]) -> str:
    """The least and the greatest, as in "1.5% to 4.0%", or one value if they read alike."""
    ordered = sorted(percents)
    return " to ".join(dict.fromkeys(f"{end:.1f}%" for end in (ordered[0], ordered[-1])))


def in_bytes(count: float) -> str:
    unit, size = next(
        (u, s)
        for u, s in (("GiB", 2**30), ("MiB", 2**20), ("KiB", 2**10), ("B", 1))
        if count >= s or s == 1
    )
    return f"{count / size:.3g} {unit}"


def with_interval(value: float, low: float, high: float, digits: int = 2) -> str:
    """Decimals follow the interval's width, and give the value at least `digits`."""
    if math.isnan(low):
        return significant(value, digits)
    decimals = min(max(_decimals(high - low, 1), _decimals(value, digits)), _decimals(value, 4))
    return f"{fixed(value, decimals)} {interval(low, high, decimals)}"


def interval(low: float, high: float, decimals: int) -> str:
    """The ends are rounded outwards."""
    scale = 10**decimals
    ends = math.floor(low * scale) / scale, math.ceil(high * scale) / scale
    between = " to " if low < 0 else "–"  # a dash beside a minus misreads
    return f"({between.join(fixed(end, decimals) for end in ends)})"


def _decimals(value: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else digits
