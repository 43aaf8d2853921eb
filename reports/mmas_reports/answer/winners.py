"""The words on who wins on which instances, which both kinds of answer have."""

from collections.abc import Mapping
from enum import Enum

from mmas_reports.names import few_or_count, listed, marked

_MOST_WINNERS_NAMED = 3


class NoWinner(Enum):
    """Why an instance has no winner."""

    NOISE = "no contender is clearly the {best}"
    TOO_FEW_RUNS = "the runs are too few to show which is the {best}"
    NO_RIVAL = "there are no two results to compare"


def winners_clauses(
    outcomes: Mapping[str, str | NoWinner], predicate: str, best: str, noun: str
) -> str:
    """Return clauses on where each contender wins, and on where none does.

    `outcomes` has, for each instance, the name of a significant winner or why there is none.
    `predicate` follows the first winner's name, and `best` is a word such as "fastest".
    `noun` says what the keys of `outcomes` are, such as "instances".
    """
    instances_by_winner: dict[str, list[str]] = {}
    instances_by_reason: dict[NoWinner, list[str]] = {}
    for instance, outcome in outcomes.items():
        if isinstance(outcome, NoWinner):
            instances_by_reason.setdefault(outcome, []).append(instance)
        else:
            instances_by_winner.setdefault(marked(outcome), []).append(instance)

    clauses = [
        f"{reason.value.format(best=best)} on "
        f"{_where(instances, len(outcomes), noun, is_denied=True)}"
        for reason, instances in instances_by_reason.items()
    ]
    if not instances_by_winner:
        return "; ".join(clauses)
    return "; ".join([_wins(instances_by_winner, predicate, len(outcomes), noun), *clauses])


def _wins(instances_by_winner: dict[str, list[str]], predicate: str, total: int, noun: str) -> str:
    """Return the clause on the winners, starting with the one that wins most often."""
    first, *others = sorted(instances_by_winner, key=lambda name: -len(instances_by_winner[name]))
    phrases = [f"{first} {predicate} on {_where(instances_by_winner[first], total, noun)}"]
    if len(instances_by_winner) <= _MOST_WINNERS_NAMED:
        phrases += [
            f"{name} on {_where(instances_by_winner[name], total, noun)}" for name in others
        ]
    else:
        won = [instance for name in others for instance in instances_by_winner[name]]
        phrases.append(f"one of {len(others)} others on {_where(won, total, noun)}")
    return phrases[0] if len(phrases) == 1 else f"{phrases[0]}, as does {listed(phrases[1:])}"


def _where(instances: list[str], total: int, noun: str, *, is_denied: bool = False) -> str:
    """Name a few instances, or else count them, as in "37 of the 100 instances".

    With `is_denied`, the words follow a negation, so they have "any" and "or".
    """
    if len(instances) == total and total > 2:
        return f"{'any of the' if is_denied else 'all'} {total} {noun}"
    return few_or_count(instances, f"of the {total} {noun}", "or" if is_denied else "and")
