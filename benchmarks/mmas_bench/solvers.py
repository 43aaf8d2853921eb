"""A study's `[solvers.NAME]` tables: users' own programs, described by templates and patterns."""

import re
import shlex
from dataclasses import dataclass, fields

from mmas_core import InputError
from mmas_core.errors import check_choice

PLACEHOLDERS = (
    "instance", "iterations", "seconds", "ants", "neighbors", "alpha", "beta", "rho", "keep",
    "local_search", "seed", "threads",
)  # fmt: skip
PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")


@dataclass(frozen=True, kw_only=True)
class Solver:
    command: tuple[str, ...]
    time: str
    length: str
    improvement: str | None = None
    start_after: str | None = None

    def takes(self, placeholder: str) -> bool:
        return any(placeholder in PLACEHOLDER.findall(word) for word in self.command)


def parse_solver(name: str, table: object) -> Solver:
    try:
        if not isinstance(table, dict):
            raise InputError("must be a table with command, time and length")
        for key, value in table.items():
            check_choice("key", key, [field.name for field in fields(Solver)])
            if key != "command" and not isinstance(value, str):
                raise InputError(f"{key} must be text in quotes")
        for key in ("command", "time", "length"):
            if not table.get(key):
                raise InputError(f"{key} is missing")
        texts = {key: value for key, value in table.items() if key != "command"}
        solver = Solver(command=_words(table["command"]), **texts)
        _check_patterns(solver)
    except InputError as error:
        raise InputError(f"solvers.{name}: {error}") from error
    return solver


def _words(command: object) -> tuple[str, ...]:
    """Split before anything is filled in, and never given to a shell."""
    try:
        words = shlex.split(command) if isinstance(command, str) else command
    except ValueError as error:
        raise InputError(f"command: {error}") from error
    if not (isinstance(words, list) and words and all(isinstance(word, str) for word in words)):
        raise InputError("command must be text, or a list of words in quotes")
    for placeholder in PLACEHOLDER.findall(" ".join(words)):
        check_choice("placeholder", placeholder, PLACEHOLDERS)
    return tuple(words)


def _check_patterns(solver: Solver) -> None:
    for key in ("time", "length", "improvement"):
        if (pattern := getattr(solver, key)) is None:
            continue
        try:
            compiled = re.compile(pattern)
        except re.error as error:
            raise InputError(f"{key} is not a regular expression: {error}") from error
        if key == "improvement" and set(compiled.groupindex) != {"seconds", "length"}:
            raise InputError("improvement needs the groups (?P<seconds>...) and (?P<length>...)")
        if key != "improvement" and compiled.groups != 1:
            raise InputError(f"{key} needs exactly one group, in brackets, around the number")
