"""This module compares what each function cost in two runs, and finds the lines that grew.

A cost is an amount of CPU time or a count of instructions. Nothing here knows about noise: whoever
has sampled the amounts must judge which changes are real.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mmas_profiling.spots.moved_lines import match_lines
from mmas_profiling.spots.names import plain_name

# A line is said to explain a function's growth only if it has at least this share of that growth.
_LEAST_EXPLAINED_SHARE = 0.25

# A function is identified by its name and its file.
FunctionKey = tuple[str, str]


@dataclass(frozen=True)
class FunctionCost:
    """What a function cost in one run.

    Attributes
    ----------
    function
        The function's name, with or without a compiler's suffixes such as `.constprop.0`.
    file
        The file that defines it, which tells static functions of one name apart.
    amount
        Its cost, in seconds or in instructions.
    lines
        The cost of its lines, by locations such as "avx2.c:98". They include inlined lines.
    """

    function: str
    file: str
    amount: float
    lines: Mapping[str, float]


@dataclass(frozen=True)
class FunctionChange:
    """What a function cost in two runs.

    Attributes
    ----------
    function, file
        The function's name, without a compiler's suffixes, and the file that defines it.
    base, new
        Its cost in each run, which is 0 in a run that lacks it.
    line
        The line of the new side that best explains the growth. It is None if the function did not
        grow, if its lines are unknown, or if no line has a quarter of the growth.
    """

    function: str
    file: str
    base: float
    new: float
    line: str | None


class LineChange(NamedTuple):
    """What a line of the new side costs, and what it cost on the base side, wherever it stood."""

    line: str
    base: float
    new: float

    @property
    def growth(self) -> float:
        """Return how much more the line costs on the new side."""
        return self.new - self.base


def function_changes(
    base: Sequence[FunctionCost], new: Sequence[FunctionCost]
) -> list[FunctionChange]:
    """Return the change in every function of either side, with the largest absolute change first.

    The copies that a compiler made of one function are added up. Functions that cost the same on
    both sides come last.
    """
    changes = []
    for base_cost, new_cost in paired_costs(base, new):
        line = _explaining_line(base_cost, new_cost)
        changes.append(
            FunctionChange(
                new_cost.function, new_cost.file, base_cost.amount, new_cost.amount, line
            )
        )
    return changes


def paired_costs(
    base: Sequence[FunctionCost], new: Sequence[FunctionCost]
) -> list[tuple[FunctionCost, FunctionCost]]:
    """Return each function's cost on both sides, with the largest absolute change first."""
    base_copies = _copies_by_function(base)
    new_copies = _copies_by_function(new)
    pairs = [
        (_added_up(key, base_copies.get(key, [])), _added_up(key, new_copies.get(key, [])))
        for key in sorted(base_copies.keys() | new_copies.keys())
    ]
    return sorted(pairs, key=lambda pair: abs(pair[1].amount - pair[0].amount), reverse=True)


def line_changes(base: FunctionCost, new: FunctionCost) -> list[LineChange]:
    """Return the change in each line of a function's new side, with the largest growth first.

    The list is empty if the base side has a cost but no lines, since any line may have had it.
    """
    if base.amount and not base.lines:
        return []
    base_files = _by_file_and_number(base.lines)
    growth = abs(new.amount - base.amount)
    changes = []
    for file, new_amounts in _by_file_and_number(new.lines).items():
        base_amounts = base_files.get(file, {})
        base_numbers = match_lines(base_amounts, new_amounts, growth)
        for number, amount in new_amounts.items():
            base_amount = base_amounts[base_numbers[number]] if number in base_numbers else 0
            changes.append(LineChange(f"{file}:{number}", base_amount, amount))
    return sorted(changes, key=lambda change: change.growth, reverse=True)


def _added_up(key: FunctionKey, costs: Iterable[FunctionCost]) -> FunctionCost:
    """Return the sum of the costs, line by line, as the cost of one function."""
    amount: float = 0  # Whole counts stay whole.
    lines: dict[str, float] = defaultdict(int)
    for cost in costs:
        amount += cost.amount
        for line, line_amount in cost.lines.items():
            lines[line] += line_amount
    return FunctionCost(*key, amount, dict(lines))


def _copies_by_function(costs: Sequence[FunctionCost]) -> dict[FunctionKey, list[FunctionCost]]:
    copies = defaultdict(list)
    for cost in costs:
        copies[plain_name(cost.function), cost.file].append(cost)
    return copies


def _explaining_line(base: FunctionCost, new: FunctionCost) -> str | None:
    growth = new.amount - base.amount
    if growth <= 0:
        return None
    changes = line_changes(base, new)
    if changes and changes[0].growth >= _LEAST_EXPLAINED_SHARE * growth:
        return changes[0].line
    return None


def _by_file_and_number(lines: Mapping[str, float]) -> dict[str, dict[int, float]]:
    """Return the amounts by file and line number. Line 0, which means no line, is left out."""
    files: dict[str, dict[int, float]] = defaultdict(dict)
    for location, amount in lines.items():
        file, _, number = location.rpartition(":")
        if number.isdecimal() and int(number) > 0:
            files[file][int(number)] = amount
    return files
