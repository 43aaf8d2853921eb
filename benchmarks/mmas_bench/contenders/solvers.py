"""This module reads and checks a study's `[solvers.NAME]` tables."""

import re
import shlex
from typing import Annotated

from msgspec import Struct, field

from mmas_bench.contenders.job import INSTANCE_FILE
from mmas_bench.contenders.tables import convert_table
from mmas_bench.contenders.user_parameters import UserParameters, parse_parameters
from mmas_bench.records.settings import KERNELS_ONLY, SETTINGS
from mmas_core import InputError
from mmas_core.errors import check_choice

TOUR_FILE = "solver.tour"  # what the placeholder {tour} stands for
# The settings that a study can give to a user's solver.
SOLVER_SETTINGS = tuple(name for name in SETTINGS if name not in KERNELS_ONLY)
BUDGETS = ("iterations", "seconds", "tours")
PLACEHOLDERS = ("instance", "tour", *BUDGETS, "keep", *SOLVER_SETTINGS)
# The harness must control these. Any other setting gives way to a user's parameter of its name.
_NOT_PARAMETERS = ("instance", "tour", *BUDGETS, "seed", "threads")
# This matches a name in braces, such as {seed}, but not a shell's variable, such as ${HOME}.
PLACEHOLDER_PATTERN = re.compile(r"(?<!\$)\{(?P<name>\w+)\}")

# This matches 1 to 60 characters with no slash or null character, other than "." and "..".
_FILE_NAME_PATTERN = r"(?!\.\.?$)[^/\0]{1,60}"

# The text in each annotation tells the study's author what a key must be: see `tables.checked`.
_Command = Annotated[tuple[str, ...], "text, or a list of words in quotes"]
_Templates = Annotated[dict[str, str], 'a table such as { "run.par" = "..." }']
_Text = Annotated[str | None, "text in quotes"]


class Solver(Struct, frozen=True, kw_only=True):
    """One `[solvers.NAME]` table, which has either a `function` or a `command`.

    Creating a solver raises InputError if its keys do not fit together.

    Attributes
    ----------
    command
        The program and its arguments, which may hold placeholders.
    time
        A regular expression whose one group is the time that the program reports, without set-up.
    length
        A regular expression whose one group is the program's best length.
    improvement
        A regular expression that matches once for each better tour. It has the group `length`, and
        may have the group `seconds`.
    start_after
        The text that the program prints when its set-up is over.
    files
        The templates of files that are written into the run's folder, by name.
    function
        A Python function, as in "my_solver.py:solve" or "package.module:solve".
    parameters
        The values of the user's own parameters, which are passed as keywords or placeholders.
    """

    command: _Command = ()
    time: _Text = None
    length: _Text = None
    improvement: _Text = None
    start_after: _Text = None
    files: _Templates = field(default_factory=dict)
    function: _Text = None
    parameters: UserParameters = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in self.parameters:
            if name in _NOT_PARAMETERS:
                raise InputError(
                    f"`{name}` cannot be among the `parameters`, because the study itself gives "
                    "it to the solver. Choose another name"
                )
        if self.function is None:
            self._check_command()
            self._check_file_names()
            self._check_patterns()
        else:
            split_function(self.function)  # raises if the text has the wrong form
            self._check_function_stands_alone()

    @property
    def takes(self) -> frozenset[str]:
        """The placeholders that the study's settings and budget fill. {keep} counts as {rho}."""
        names = self._placeholders.difference(self.parameters)
        return frozenset("rho" if name == "keep" else name for name in names)

    @property
    def _placeholders(self) -> set[str]:
        """The names of all the placeholders in the command and the files."""
        templates = [*self.command, *self.files.values()]
        return {name for template in templates for name in PLACEHOLDER_PATTERN.findall(template)}

    @property
    def writes_tour(self) -> bool:
        """Whether the program is told of a file to write its tour to."""
        return "tour" in self.takes

    def _check_function_stands_alone(self) -> None:
        for key in self.__struct_fields__:
            if key not in ("function", "parameters") and getattr(self, key):
                raise InputError(
                    f"`{key}` cannot be combined with `function`, because it applies only to a "
                    "solver that is a program. Remove one of the two keys"
                )

    def _check_command(self) -> None:
        """Raise InputError if there is no command, or if a placeholder is unknown."""
        if not self.command:
            raise InputError(
                "give either `command`, to run a program, or `function`, to call a Python function"
            )
        for placeholder in sorted(self._placeholders):
            check_choice(
                "placeholder", placeholder, dict.fromkeys([*PLACEHOLDERS, *self.parameters])
            )
        for name in self.parameters:
            if name not in self._placeholders:
                raise InputError(
                    f"the parameter `{name}` would never reach the program. Put {{{name}}} in the "
                    "command or in one of its `files`"
                )

    def _check_file_names(self) -> None:
        for name in self.files:
            is_reserved = name in (INSTANCE_FILE, TOUR_FILE)
            if is_reserved or not re.fullmatch(_FILE_NAME_PATTERN, name):
                raise InputError(
                    f"files: {name!r} must be a short name with no folder. The names "
                    f"{INSTANCE_FILE} and {TOUR_FILE} are reserved"
                )

    def _check_patterns(self) -> None:
        """Raise InputError if no length could be read, or if a pattern has the wrong groups."""
        if not (self.length or self.improvement or self.writes_tour):
            raise InputError(
                "there is no way to read the solver's result. Put {tour} in the command, as the "
                "file to write the tour to, or set `length` to a regular expression that finds "
                "the tour length in the output"
            )
        for key, pattern in (("time", self.time), ("length", self.length)):
            if pattern is not None and _compiled(key, pattern).groups != 1:
                raise InputError(
                    f"the regular expression `{key}` needs exactly one group, in parentheses, "
                    "around the number"
                )
        if self.improvement is None:
            return
        group_names = set(_compiled("improvement", self.improvement).groupindex)
        if group_names not in ({"length"}, {"length", "seconds"}):
            raise InputError(
                "the regular expression `improvement` needs the named group (?P<length>...). The "
                "only other named group allowed is (?P<seconds>...)"
            )


def split_function(function: str, key: str = "function") -> tuple[str, str]:
    """Return the file or module before the last colon, and the function's name after it.

    Raises InputError if the name of the function or of the module is not valid in Python. The
    error calls the text `key`.
    """
    location, _, function_name = function.rpartition(":")
    identifiers = function_name.split(".")
    if not location.endswith(".py"):
        identifiers += location.split(".")
    if not all(identifier.isidentifier() for identifier in identifiers):
        raise InputError(
            f'`{key}` must have the form "my_solver.py:solve" or "package.module:solve", not '
            f"{function!r}"
        )
    return location, function_name


def parse_solver(name: str, table: object) -> Solver:
    """Return the solver in the study's table `[solvers.NAME]`. Raise InputError if it is wrong."""
    try:
        if not isinstance(table, dict):
            raise InputError("must be a table with a command or a function")
        for key in table:
            check_choice("key", key, Solver.__struct_fields__)
        command = table.get("command", ())
        if isinstance(command, str):
            command = _split_command(command)
        parameters = parse_parameters(table.get("parameters", {}))
        return convert_table(table | {"command": command, "parameters": parameters}, Solver)
    except InputError as error:
        raise InputError(f"solvers.{name}: {error}") from error


def _split_command(command: str) -> list[str]:
    """Return the words of a command, split as a shell would split them.

    This happens before any placeholder is filled in, and no shell ever runs the command.
    """
    try:
        return shlex.split(command)
    except ValueError as error:
        raise InputError(f"command: {error}") from error


def _compiled(key: str, pattern: str) -> re.Pattern[str]:
    """Return the compiled pattern. Raise InputError, naming the key, if it is not valid."""
    try:
        return re.compile(pattern)
    except re.error as error:
        raise InputError(f"{key} is not a regular expression: {error}") from error
