"""A study's `[solvers.NAME]` tables: users' own programs, described by templates and patterns."""

import re
import shlex
from dataclasses import fields
from typing import Annotated

from msgspec import Struct

from mmas_bench.contenders.tables import checked
from mmas_bench.records.run import KERNELS_ONLY
from mmas_core import InputError
from mmas_core.errors import check_choice
from mmas_core.parameters import Parameters

PLACEHOLDERS = (
    *("instance", "iterations", "seconds", "keep"),
    *(each.name for each in fields(Parameters) if each.name not in KERNELS_ONLY),
)
PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")


class Solver(Struct, frozen=True, kw_only=True):
    command: Annotated[tuple[str, ...], "text, or a list of words in quotes"]
    time: Annotated[str, "text in quotes"]
    length: Annotated[str, "text in quotes"]
    improvement: Annotated[str | None, "text in quotes"] = None
    start_after: Annotated[str | None, "text in quotes"] = None

    def __post_init__(self) -> None:
        for placeholder in PLACEHOLDER.findall(" ".join(self.command)):
            check_choice("placeholder", placeholder, PLACEHOLDERS)
        for key in ("time", "length"):
            if _compiled(key, getattr(self, key)).groups != 1:
                raise InputError(f"{key} needs exactly one group, in brackets, around the number")
        steps = None if self.improvement is None else _compiled("improvement", self.improvement)
        if steps and set(steps.groupindex) != {"seconds", "length"}:
            raise InputError("improvement needs the groups (?P<seconds>...) and (?P<length>...)")

    def takes(self, placeholder: str) -> bool:
        return any(placeholder in PLACEHOLDER.findall(word) for word in self.command)


def parse_solver(name: str, table: object) -> Solver:
    try:
        if not isinstance(table, dict):
            raise InputError("must be a table with command, time and length")
        for key in table:
            check_choice("key", key, Solver.__struct_fields__)
        return checked(table | {"command": _words(table.get("command"))}, Solver)
    except InputError as error:
        raise InputError(f"solvers.{name}: {error}") from error


def _words(command: object) -> object:
    """Split before anything is filled in, and never given to a shell."""
    try:
        return shlex.split(command) if isinstance(command, str) else command
    except ValueError as error:
        raise InputError(f"command: {error}") from error


def _compiled(key: str, pattern: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern)
    except re.error as error:
        raise InputError(f"{key} is not a regular expression: {error}") from error
