"""Making a run's record, for studies and for the gate alike."""

import os
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

from msgspec import UNSET, structs

from mmas_bench.measure import noise
from mmas_bench.records.record import Header, InstanceFacts, Program, Record
from mmas_bench.records.run import Run, RunFailedError

# Takes the fields that are known only once the run has ended, `status` first of all.
PendingRecord = Callable[..., Record]


def begin_record(
    header: Header, run: Run, instance: InstanceFacts, program: Program | None = None
) -> PendingRecord:
    """Note all that is known as a run starts, including the time and the state of the host."""
    return partial(
        Record,
        **structs.asdict(header),
        index=run.index,
        cell=run.cell,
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
