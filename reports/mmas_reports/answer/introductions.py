"""What each contender is, in a few words for someone who has not seen the project."""

from typing import NamedTuple

import pandas as pd

from mmas_reports.answer.phrases import marked
from mmas_reports.frames import rows_of
from mmas_results.labels import algorithm_name
from mmas_results.series import Series

# The programs that mmas-bench knows, by the names that a reader sees.
_DESCRIPTIONS = {
    "vRoulette-1": "a vectorised MAX-MIN Ant System from Lloyd and Amos's paper, whose ants "
    "scan all cities and choose greedily, with some randomness",
    "vRoulette-2": "a vectorised MAX-MIN Ant System from Lloyd and Amos's paper, whose "
    "ants scan all cities and choose by roulette wheel",
    "candidates": "this project's vectorised MAX-MIN Ant System, whose ants scan only a short "
    "list of nearby cities, and choose more greedily than ACOTSP's",
    "focused": "this project's ant colony for large instances, whose ants change only a few edges "
    "of a shared tour and then apply local search",
    "serial": "this project's plain MAX-MIN Ant System, without threads or vector instructions",
    "ACOTSP": "Thomas Stützle's single-threaded reference implementation of MAX-MIN Ant System",
}
_ANY_KERNEL = "an ant colony implementation that comes with this project"
_ANY_SOLVER = "a solver supplied by the user"


class Introduction(NamedTuple):
    """A contender's name, which marks a baseline as such, and a sentence on what it is."""

    name: str
    description: str


def introductions(series: Series) -> list[Introduction]:
    """Return what each contender is, in the study's order, with the baseline last."""
    rows = rows_of(series.estimates.drop_duplicates(["algorithm", "role"]))
    rows.sort(key=lambda row: row["role"] == "baseline")
    found = []
    for row in rows:
        kernel: str | None = row["kernel"] if pd.notna(row["kernel"]) else None
        phrase = _description(row["algorithm"], kernel)
        name = algorithm_name(row["algorithm"], row["role"])
        found.append(Introduction(name, f"{phrase[0].upper()}{phrase[1:]}."))
    return found


def _description(algorithm: str, kernel: str | None) -> str:
    """Return a phrase for one contender. `kernel` is None unless the contender is a kernel."""
    if kernel is None:
        name = algorithm_name(algorithm)
        is_users_solver = name == algorithm  # only a user's solver keeps the name that it was given
        return _ANY_SOLVER if is_users_solver else _DESCRIPTIONS.get(name, _ANY_SOLVER)
    description = _DESCRIPTIONS.get(algorithm_name(kernel), _ANY_KERNEL)
    if kernel == algorithm:
        return description
    return f"the study's own settings for {marked(algorithm_name(kernel))}, {description}"
