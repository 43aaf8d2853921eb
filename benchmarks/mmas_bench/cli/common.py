"""This module holds what the commands share: some options, exit statuses and error messages."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from typing import Annotated, NoReturn

from typer import Argument, Option

# These are exit statuses.
RUN_FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
SIGNAL_STATUS_BASE = 128  # After a signal, the status is this plus the signal's number.

InstanceName = Annotated[
    str,
    Argument(
        help="The instance: a file of points or distances, a TSPLIB name such as lin318, "
        "or uniform-N or clustered-N for N generated cities."
    ),
]
Scale = Annotated[
    float | None,
    Option(help="Multiply the distances by this factor before they are rounded to whole numbers."),
]
Columns = Annotated[
    str | None,
    Option(
        metavar="A,B",
        help="The columns of the file to read, by name or by number from 1: the coordinates, or "
        "the origin, destination and distance of a from/to table. If the file has several sheets "
        "or JSON keys to choose from, name one of them first.",
    ),
]
AsJson = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]


@contextlib.contextmanager
def exiting_on_errors() -> Iterator[None]:
    """Turn bad input, a system error or Ctrl-C into a one-line message and an exit status.

    Warnings are shown in one line too. Any other exception is a bug, and keeps its traceback.
    """
    warnings.formatwarning = _format_warning
    try:
        yield
    except ValueError as error:
        from mmas_core import InputError  # This import is late, so that `--help` needs no numpy.

        if not isinstance(error, InputError):
            raise
        fail(str(error), BAD_INPUT)
    except BrokenPipeError:  # typer ends quietly when the reader of the output has gone.
        raise
    except OSError as error:
        message = error.strerror or str(error)
        if error.filename:
            message = f"{error.filename}: {message}"
        fail(message, BAD_INPUT)
    except MemoryError:
        fail("out of memory", BAD_INPUT)
    except KeyboardInterrupt:
        fail("interrupted", INTERRUPTED)


def fail(message: str, status: int = RUN_FAILED) -> NoReturn:
    """Print the message on standard error, and exit with this status."""
    print(f"mmas-bench: {message}", file=sys.stderr)
    sys.exit(status)


def _format_warning(message: object, category: type[Warning], *_: object, **__: object) -> str:
    """Return a warning as one line, without the place in the source that Python would add."""
    label = "warning" if category is UserWarning else category.__name__
    return f"mmas-bench: {label}: {message}\n"
