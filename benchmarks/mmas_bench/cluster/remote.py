"""What runs inside a worker."""

import contextlib
import fcntl
import hashlib
import os
import tempfile
from collections.abc import Iterator

from mmas_bench.measure.durations import Durations
from mmas_bench.measure.host import host_name
from mmas_bench.measure.runner import Runner
from mmas_bench.measure.series import new_header
from mmas_bench.records.record import Record
from mmas_bench.records.run import Run
from mmas_bench.study.instances import StudyInstances
from mmas_bench.study.keys import Study
from mmas_bench.study.plan import make_plan


def prepare(study: Study, instances: StudyInstances, acotsp: str | None, split: bool) -> Runner:
    """Cores, instruction sets, counters and ACOTSP are this host's own."""
    with _host_to_ourselves():
        plan = make_plan(study, acotsp, instances)
    return Runner(plan, new_header(plan, split))


def perform(runner: Runner, batch: list[Run]) -> tuple[list[Record], Durations]:
    with _host_to_ourselves():
        return runner.attempt(batch), runner.durations


@contextlib.contextmanager
def _host_to_ourselves() -> Iterator[None]:
    """One client sends a host one batch at a time. This holds off other clients' runs too."""
    name = hashlib.sha256(host_name().encode(errors="replace")).hexdigest()[:16]
    # Not TMPDIR where it can be helped: batch systems give each job its own.
    folder = "/tmp" if os.access("/tmp", os.W_OK) else tempfile.gettempdir()
    path = os.path.join(folder, f"mmas-bench.{name}.lock")
    try:  # Linux refuses O_CREAT on another user's file there
        descriptor = os.open(path, os.O_RDONLY)
    except FileNotFoundError:
        descriptor = os.open(path, os.O_RDONLY | os.O_CREAT, 0o444)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
