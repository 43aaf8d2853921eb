"""What each contender is, in a few words for someone who has not seen the project."""

from typing import NamedTuple

import pandas as pd

from mmas_reports.conditions import has_other_variants, settings_of_named_kernels
from mmas_reports.frames import rows_of
from mmas_reports.names import listed, marked, paragraph
from mmas_results.labels import VARIANT_NAMES, algorithm_name, settings_label
from mmas_results.series import Series

# The programs that mmas-bench knows, by the names that a reader sees.
_DESCRIPTIONS = {
    "vRoulette-1": "a vectorised MAX-MIN Ant System from Lloyd and Amos's paper, whose ants "
    "scan all cities and choose greedily, with some randomness. The neighbour list only gives "
    "nearby cities more weight",
    "vRoulette-2": "a vectorised MAX-MIN Ant System from Lloyd and Amos's paper, whose "
    "ants scan all cities and choose by roulette wheel. The neighbour list only gives nearby "
    "cities more weight",
    "candidates": "this project's vectorised MAX-MIN Ant System, whose ants scan only a short "
    "list of nearby cities, and choose more greedily than ACOTSP's",
    "focused": "this project's solver for short tours: an iterated local search whose moves "
    "are made by ants, combined with a genetic algorithm",
    "proportional": "this project's vectorised ant colony, which without local search runs the "
    "same algorithms as ACOTSP",
    "serial": "this project's plain ant colony, without threads or vector instructions",
    "ACOTSP": "Thomas Stützle's single-threaded reference implementation of MAX-MIN Ant System "
    "and its relatives",
}
_ANY_KERNEL = "an ant colony implementation that comes with this project"
_ANY_SOLVER = "A solver supplied by the user."


class Introduction(NamedTuple):
    """A contender's name, which marks a baseline as such, and a few sentences on what it is."""

    name: str
    description: str


def introductions(series: Series) -> list[Introduction]:
    """Return what each contender is, in the study's order, with the baseline last."""
    estimates = series.estimates
    own_settings = settings_of_named_kernels(estimates)
    rows = rows_of(estimates.drop_duplicates(["algorithm", "role"]))
    rows.sort(key=lambda row: row["role"] == "baseline")
    found = []
    for row in rows:
        algorithm = row["algorithm"]
        behind_name = [row[key] for key in ("kernel", "program") if pd.notna(row[key])]
        kernel: str | None = behind_name[0] if behind_name else None
        if kernel is None and algorithm_name(algorithm) == algorithm:
            # Only a user's solver keeps the name that it was given. What it does is not known.
            description = _ANY_SOLVER
        else:
            name = algorithm_name(kernel or algorithm)
            is_introduced = kernel != algorithm and any(
                other["algorithm"] == kernel for other in rows
            )
            of_contender = estimates[estimates["algorithm"] == algorithm]
            description = paragraph(
                _description(name, own_settings.get(algorithm), is_introduced),
                "" if algorithm in own_settings else _on_variants(of_contender),
                _on_local_search(of_contender),
            )
        found.append(Introduction(algorithm_name(algorithm, row["role"]), description))
    return found


def _description(name: str, settings: dict[str, object] | None, is_introduced: bool) -> str:
    """Return what the program with this name is, or a contender that the study made from it.

    `settings` is None for the program itself. `is_introduced` says that the program is a contender
    too, so that its description need not be repeated.
    """
    phrase = _DESCRIPTIONS.get(name, _ANY_KERNEL)
    if settings is None:
        return f"{phrase[0].upper()}{phrase[1:]}."
    label = settings_label({key: value for key, value in settings.items() if key != "local_search"})
    how = f"with {label}" if label else "under another name"
    kind = "program" if name == "ACOTSP" else "kernel"
    sentence = f"The {kind} {marked(name)} {how}."
    return sentence if is_introduced else f"{sentence} That {kind} is {phrase}."


def _on_variants(rows: pd.DataFrame) -> str:
    """Return which variants one contender ran, unless that is only MAX-MIN Ant System."""
    if not has_other_variants(rows):
        return ""
    return f"Here it ran {listed(rows['variant'].dropna().map(VARIANT_NAMES))}."


def _on_local_search(rows: pd.DataFrame) -> str:
    """Return whether one contender ran with local search, unless that is part of its method."""
    values = set(rows["local_search"].dropna())
    if not values or rows["is_partial"].any():
        return ""
    if len(values) > 1:
        return "It ran with and without local search."
    return "It ran with local search." if values.pop() else "It ran without local search."
