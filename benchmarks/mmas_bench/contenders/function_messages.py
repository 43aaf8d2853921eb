"""What the harness and the worker process of a user's function tell each other.

The harness puts a `FunctionRequest` on the worker's command line. The worker answers in files in
the run's folder, because the function may print whatever it likes.

Both use the standard library's `json`. Unlike msgspec, it keeps a default value that is infinite,
and a path that is not valid UTF-8.
"""

import json
from typing import Any, NamedTuple, Self

ANSWER_FILES = "answer.*"  # a glob pattern for all of the files below
FAILURE_FILE = "answer.fault"  # holds a `FunctionFailure`
DESCRIPTION_FILE = "answer.facts"  # holds a `FunctionDescription`
SECONDS_FILE = "answer.seconds"  # holds how long the call took, if it came to an end
# Each tour has a file of its own, which holds a `ReturnedTour`. The rest of its name is its time.
_TOUR_FILE_PREFIX = "answer.tour-"


class FunctionCall(NamedTuple):
    """How the function is to be called in one run."""

    instance_file: str
    instance_name: str  # which the file does not hold
    instance_unit: float  # likewise
    deadline: float  # in seconds; infinite under an iteration budget
    arguments: dict[str, Any]  # the keyword arguments that follow the instance


class FunctionRequest(NamedTuple):
    """What the harness asks of the worker."""

    location: str  # the full path of a .py file, or the dotted name of a module
    function_name: str  # which may be dotted, as in "Solver.solve"
    study_folder: str  # in which the function is imported and called
    call: FunctionCall | None = None  # None asks for a `FunctionDescription` instead

    def to_json(self) -> str:
        """Return the request as an argument for the worker's command line."""
        fields = self._asdict()
        if self.call is not None:
            fields["call"] = self.call._asdict()
        return json.dumps(fields)

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Return the request that `to_json` wrote."""
        fields = json.loads(text)
        if fields["call"] is not None:
            fields["call"] = FunctionCall(**fields["call"])
        return cls(**fields)


class FunctionDescription(NamedTuple):
    """A function's parameters after the first, which takes the instance, and its source files.

    Attributes
    ----------
    keywords
        The names of the parameters that can be given by keyword.
    required
        The names among them that have no default.
    defaults
        The default of each of the others: a number or a bool as it is, and any other value as text.
    takes_any_keyword
        Whether the function has a parameter such as `**options`.
    source_files
        The full paths of the function's file and of the user's modules that it imports.
    libraries
        The names of the installed modules that importing the function loads.
    """

    keywords: list[str]
    required: list[str]
    defaults: dict[str, object]
    takes_any_keyword: bool
    source_files: list[str]
    libraries: list[str]


class FunctionFailure(NamedTuple):
    """Why a function could not be imported, or why its call failed."""

    reason: str  # in one line
    traceback: str | None = None


def tour_file_name(seconds: float) -> str:
    """Return the name of the file for a tour. Leading zeros make the names sort by time."""
    return f"{_TOUR_FILE_PREFIX}{seconds:016.9f}"


def seconds_of_tour_file(name: str) -> float | None:
    """Return the time in the name of a tour's file, or None for any other file."""
    if not name.startswith(_TOUR_FILE_PREFIX):
        return None
    return float(name.removeprefix(_TOUR_FILE_PREFIX))
