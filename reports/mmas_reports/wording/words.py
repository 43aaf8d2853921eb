"""The parts of a note's text, and the phrases that say how much of a study a note touches."""

from collections.abc import Iterable
from typing import NamedTuple

from mmas_reports.names import few_or_count, from_to
from mmas_results.labels import algorithm_name

_MOST_REASONS = 2


class Words(NamedTuple):
    """What is said of one or more notes of the same kind."""

    title: str  # a short clause that can also follow "but", so it never starts with a name
    text: str  # what happened, to how much of the study, and what that means
    remedy: str = ""
    listing: str = ""  # the names that `text` only counts, for files that must hold them all


def instances(names: Iterable[str]) -> str:
    """Return the names of a few instances, or else their number, as in "37 instances"."""
    return few_or_count(names, "instances")


def contenders(names: Iterable[str]) -> str:
    """Return the names of a few contenders, or else their number, as in "5 contenders"."""
    return few_or_count(map(algorithm_name, names), "contenders")


def by_number(names: Iterable[object], singular: str, plural: str) -> str:
    """Return `singular` if the names are all the same, and otherwise `plural`."""
    return singular if len(set(names)) == 1 else plural


def number_range(numbers: Iterable[float]) -> str:
    """Return the least and the greatest number in their shortest form, as in "0.5 to 2"."""
    ordered = sorted(numbers)
    return from_to(f"{ordered[0]:g}", f"{ordered[-1]:g}")


def reasons(all_reasons: Iterable[str | None]) -> str:
    """Return the first few distinct reasons, and the number of the others."""
    distinct = list(dict.fromkeys(reason or "no reason was recorded" for reason in all_reasons))
    shown = "; ".join(distinct[:_MOST_REASONS])
    others = len(distinct) - _MOST_REASONS
    if others > 0:
        return f"{shown}; and {others} more {'reason' if others == 1 else 'reasons'}"
    return shown
