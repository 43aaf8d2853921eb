"""This module fails a run that claims an impossible length, and describes failed runs."""

import re
from collections.abc import Hashable

from mmas_bench.records.record import Record
from mmas_bench.records.run import RunFailedError

# A frame of Python's traceback, such as `File "solver.py", line 3, in solve`.
_TRACEBACK_FRAME = re.compile("File .*")
_NUMBER = re.compile("[0-9.]+")


def check_length_is_possible(record: Record) -> None:
    """Raise RunFailedError if the run claims a length that no tour of its instance can have."""
    measured = record.measurements
    least_possible = record.instance.optimum or record.instance.lower_bound
    if not measured or not least_possible:
        return
    improved_lengths = [length for _, length in measured.improvements]
    claimed = min([measured.length, *improved_lengths])
    if claimed < least_possible:
        limit = "optimum" if record.instance.optimum else "proven lower bound"
        raise RunFailedError(
            f"the reported length of {claimed} is impossible, because it is below the {limit} of "
            f"{least_possible}"
        )


def failure_details(record: Record) -> str:
    """Return a failed run's traceback and the end of its output, or "" if it has neither."""
    parts = []
    if record.traceback:
        parts.append(record.traceback)
    if record.stdout_tail:
        parts.append(f"The end of its standard output:\n{record.stdout_tail}\n")
    if record.stderr_tail:
        parts.append(f"The end of its standard error:\n{record.stderr_tail}\n")
    return "\n".join(parts)


def kind_of_failure(record: Record) -> Hashable:
    """Return what is equal for the runs of one contender that failed in the same way.

    Two runs failed in the same way if their tracebacks have the same frames. Without a traceback,
    they did if their reasons differ only in numbers.
    """
    if record.traceback:
        return record.settings.contender, *_TRACEBACK_FRAME.findall(record.traceback)
    return record.settings.contender, _NUMBER.sub("", record.reason or "")
