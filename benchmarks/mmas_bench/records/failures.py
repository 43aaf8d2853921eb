"""Failed runs: which lengths make a run one, and what its record tells of the cause."""

import re
from collections.abc import Hashable

from mmas_bench.records.record import Record
from mmas_bench.records.run import RunFailedError


def check_length_is_possible(record: Record) -> None:
    """Raise RunFailedError if the run claims a length that no tour of its instance can have."""
    measured, instance = record.measurements, record.instance
    least = instance.optimum or instance.lower_bound
    if not measured or not least:
        return
    claimed = min([measured.length, *(length for _, length in measured.improvements)])
    if claimed < least:
        limit = "optimum" if instance.optimum else "proven lower bound"
        raise RunFailedError(f"it reports length {claimed}, below the {limit} of {least}")


def failure_details(record: Record) -> str:
    """Return a failed run's traceback and the end of its output. Empty if it has neither."""
    parts = []
    if record.traceback:
        parts.append(record.traceback)
    if record.stdout_tail:
        parts.append(f"The end of its standard output:\n{record.stdout_tail}\n")
    if record.stderr_tail:
        parts.append(f"The end of its standard error:\n{record.stderr_tail}\n")
    return "\n".join(parts)


def kind_of_failure(record: Record) -> Hashable:
    """Return what is equal for the runs of one contender that failed in the same way."""
    if record.traceback:
        return record.settings.contender, *re.findall("File .*", record.traceback)
    return record.settings.contender, re.sub("[0-9.]+", "", record.reason or "")
