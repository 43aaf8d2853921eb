"""This module makes a run's record, for studies and for the regression gate alike."""

import os
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

from msgspec import UNSET, structs

from mmas_bench.measure import noise
from mmas_bench.records.record import Header, InstanceFacts, Program, Record
from mmas_bench.records.run import Run, RunFailedError

# A pending record is a function that returns the finished record. Its keyword arguments are the
# fields that are known only once the run has ended, among which `status` is required.
PendingRecord = Callable[..., Record]


def begin_record(
    header: Header, run: Run, instance: InstanceFacts, program: Program | None = None
) -> PendingRecord:
    """Return the pending record of a run that starts now, with the time and the host's state."""
    return partial(
        Record,
        **structs.asdict(header),
        index=run.index,
        cell=run.cell,
        entry=run.entry,
        kind=run.kind,
        role=run.role,
        method=run.method,
        clock=run.clock,
        round=run.round,
        attempt=run.attempt,
        extra=run.extra,
        notes=run.notes,
        settings=run.settings,
        instance=instance,
        program=program,
        started=datetime.now(UTC).isoformat(timespec="seconds"),
        load_average=round(os.getloadavg()[0], 2),
        governor=noise.governor(),
        turbo=noise.turbo(),
    )


def failed_record(pending: PendingRecord, failure: RunFailedError) -> Record:
    """Return the record of a run that gave no number."""
    return pending(
        status="failed",
        reason=str(failure),
        traceback=failure.traceback,
        stdout_tail=failure.stdout_tail or UNSET,
        stderr_tail=failure.stderr_tail or UNSET,
    )
