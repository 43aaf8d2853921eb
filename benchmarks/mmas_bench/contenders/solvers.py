"""A study's `[solvers.NAME]` tables: a user's function, or a program with its templates."""

import re
import shlex
from collections.abc import Iterable
from typing import Annotated

from msgspec import Struct, field

from mmas_bench.contenders.job import INSTANCE_FILE
from mmas_bench.contenders.tables import checked
from mmas_bench.records.settings import KERNELS_ONLY, SETTINGS
from mmas_core import InputError
from mmas_core.errors import check_choice

TOUR_FILE = "solver.tour"
TOLD = tuple(name for name in SETTINGS if name not in KERNELS_ONLY)
PLACEHOLDERS = ("instance", "tour", "iterations", "seconds", "keep", *TOLD)
PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")

_Text = Annotated[str | None, "text in quotes"]


class Solver(Struct, frozen=True, kw_only=True):
    command: Annotated[tuple[str, ...], "text, or a list of words in quotes"] = ()
    time: _Text = None
    length: _Text = None
    improvement: _Text = None
    start_after: _Text = None
    files: Annotated[dict[str, str], 'a table such as { "run.par" = "..." }'] = field(
        default_factory=dict
    )
    function: _Text = None

    def __post_init__(self) -> None:
        if self.function is None:
            self._check_command()
            return
        split_function(self.function)
        for key in self.__struct_fields__:
            if key != "function" and getattr(self, key):
                raise InputError(f"{key} is for a command, and this is a function")

    @property
    def takes(self) -> frozenset[str]:
        return placeholders_in([*self.command, *self.files.values()])

    def _check_command(self) -> None:
        if not self.command:
            raise InputError("command is missing: give that, or function")
        for placeholder in sorted(self.takes):
            check_choice("placeholder", placeholder, PLACEHOLDERS)
        for name in self.files:
            if not re.fullmatch(r"(?!\.\.?$)[^/\0]{1,60}", name) or name in (
                INSTANCE_FILE,
                TOUR_FILE,
            ):
                raise InputError(
                    f"files: {name!r} must be a short name with no folder, and neither "
                    f"{INSTANCE_FILE} nor {TOUR_FILE}"
                )
        if not (self.length or self.improvement or "tour" in self.takes):
            raise InputError("length is missing: give that pattern, or have it write to {tour}")
        for key in ("time", "length"):
            if (pattern := getattr(self, key)) is not None and _compiled(key, pattern).groups != 1:
                raise InputError(f"{key} needs exactly one group, in brackets, around the number")
        steps = None if self.improvement is None else _compiled("improvement", self.improvement)
        if steps and {*steps.groupindex, "seconds"} != {"seconds", "length"}:
            raise InputError(
                "improvement needs the groups (?P<length>...) and, if it has one, (?P<seconds>...)"
            )


def placeholders_in(templates: Iterable[str]) -> frozenset[str]:
    """{keep} counts as {rho}."""
    found = (name for text in templates for name in PLACEHOLDER.findall(text))
    return frozenset("rho" if name == "keep" else name for name in found)


def split_function(function: str) -> tuple[str, str]:
    """A file or a module, and a name in it."""
    place, _, name = function.rpartition(":")
    words = [*name.split("."), *(() if place.endswith(".py") else place.split("."))]
    if not all(word.isidentifier() for word in words):
        raise InputError(
            f'function is {function!r}, not like "my_solver.py:solve" or "package.module:solve"'
        )
    return place, name


def parse_solver(name: str, table: object) -> Solver:
    try:
        if not isinstance(table, dict):
            raise InputError("must be a table with a command or a function")
        for key in table:
            check_choice("key", key, Solver.__struct_fields__)
        return checked(table | {"command": _words(table.get("command", ()))}, Solver)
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
