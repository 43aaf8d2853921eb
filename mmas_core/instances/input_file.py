"""Every reader uses this module to make errors and warnings that name a file and a line."""

import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mmas_core.errors import InputError

DOS_END_OF_FILE = "\x1a"  # DOS editors leave this character at the end of a file.
CUT_OFF_HINT = "; is the file cut off?"
SET_HINT = "To run many instances, give them to a study in a table [sets.NAME]"

# A message quotes at most this many characters from a file.
_MAX_QUOTED_LABEL = 30
MAX_QUOTED_VALUE = 40
_MAX_QUOTED_LINE = 60

_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")  # Eighteen digits always fit into 64 bits.


class Line(NamedTuple):
    """A line of a file, with its number counted from 1."""

    number: int
    text: str


@dataclass
class InputFile:
    """A file that is being read, and what its reader has to tell the user about it.

    `layout` says in words how the file was read, such as "a matrix of distances with labels".
    `pending_warnings` holds one message of each kind. They are kept back until the whole file has
    been accepted, so that a refused file gets its error and nothing else.

    In a file without lines, a `Line` stands for what `row_name` says, such as a row. `part` then
    names the table that is being read, as in "sheet 'Depots'".
    """

    path: Path
    layout: str = ""
    pending_warnings: dict[str, str] = field(default_factory=dict)
    row_name: str = "line"
    part: str = ""

    def error(self, cause: str, line: Line | None = None) -> InputError:
        """Return an error, for the caller to raise, that names this file and the line if given."""
        return InputError(self._with_location(cause, line))

    def warn(self, message: str, line: Line | None = None, kind: str | None = None) -> None:
        """Keep a warning for `issue_warnings`, unless there is one of the same kind already.

        Without a `kind`, only a repeat of the same message is dropped.
        """
        self.pending_warnings.setdefault(kind or message, self._with_location(message, line))

    def issue_warnings(self) -> None:
        """Issue the warnings that were kept. Call this once the file has been accepted."""
        for message in self.pending_warnings.values():
            warnings.warn(message, stacklevel=2)

    def parse_integer(self, text: str, line: Line, what: str) -> int:
        """Return `text` as an integer, or raise an error that calls the value `what`."""
        if not _INTEGER.fullmatch(text):
            raise self.error(f"{what} must be a whole number, not {quote_value(text)}", line)
        return int(text)

    def _with_location(self, message: str, line: Line | None) -> str:
        location = str(self.path)
        if self.part:
            location += f", {self.part}"
        if line is not None:
            location += f", {self.row_name} {line.number}"
        return f"{location}: {message}"


def quote_label(label: str) -> str:
    """Return the start of a label, such as a column's name, in quotes for a message."""
    return repr(label[:_MAX_QUOTED_LABEL])


def quote_value(value: str) -> str:
    """Return the start of a value in quotes for a message."""
    return repr(value[:MAX_QUOTED_VALUE])


def quote_line(line: Line) -> str:
    """Return the start of a line in quotes for a message."""
    return repr(line.text.strip()[:_MAX_QUOTED_LINE])
