"""What the commands share: options, and how they end."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from typing import Annotated, NoReturn

from typer import Argument, Option

RUN_FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

InstanceName = Annotated[
    str, Argument(help="A file of points or distances, a TSPLIB name, uniform-N or clustered-N.")
]
Scale = Annotated[float | None, Option(help="Multiply distances by this before they are rounded.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]


@contextlib.contextmanager
def clear_errors() -> Iterator[None]:
    warnings.formatwarning = _plain_warning
    try:
        yield
    except ValueError as error:
        from mmas_core import InputError  # late, so that `--help` needs no numpy

        if not isinstance(error, InputError):
            raise
        fail(str(error), BAD_INPUT)
    except BrokenPipeError:
        raise
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        fail(f"{where}{error.strerror or error}", BAD_INPUT)
    except MemoryError:
        fail("out of memory", BAD_INPUT)
    except KeyboardInterrupt:
        fail("interrupted", INTERRUPTED)


def _plain_warning(message: object, category: type[Warning], *_: object, **__: object) -> str:
    return f"mmas-bench: {'warning' if category is UserWarning else category.__name__}: {message}\n"


def fail(message: str, status: int = RUN_FAILED) -> NoReturn:
    print(f"mmas-bench: {message}", file=sys.stderr)
    sys.exit(status)
