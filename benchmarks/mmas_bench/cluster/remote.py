"""This module holds the functions that run inside a cluster's worker."""

import contextlib
import fcntl
import hashlib
import os
import tempfile
from collections.abc import Iterator
from typing import NamedTuple

from mmas_bench.measure.durations import DurationModel
from mmas_bench.measure.host import host_name
from mmas_bench.measure.runner import Runner
from mmas_bench.measure.series import new_header
from mmas_bench.records.record import Record
from mmas_bench.records.run import Run
from mmas_bench.study.instances import StudyInstances
from mmas_bench.study.keys import Study
from mmas_bench.study.plan import make_plan

_HOST_HASH_DIGITS = 16
_READABLE_BY_ALL = 0o444


class BatchResult(NamedTuple):
    """This is what a worker sends back after a batch."""

    records: list[Record]
    durations: DurationModel  # The runner's model has learnt from the batch.


def make_runner(study: Study, instances: StudyInstances, acotsp: str | None, split: bool) -> Runner:
    """Return a runner with a plan for this host's cores, instruction sets, counters and ACOTSP."""
    with _locking_host():
        plan = make_plan(study, acotsp, instances)
    return Runner(plan, new_header(plan, split))


def attempt(runner: Runner, batch: list[Run]) -> BatchResult:
    """Do a batch of runs once this host is free, and return the result."""
    with _locking_host():
        records = runner.attempt(batch)
    return BatchResult(records, runner.durations)


@contextlib.contextmanager
def _locking_host() -> Iterator[None]:
    """Hold a lock that all workers of this host share, whichever user and client they work for.

    One client sends a host one batch at a time. The lock holds off other clients' runs too.
    """
    path = _lock_path()
    # In /tmp, Linux refuses O_CREAT on another user's file, so the first try goes without it.
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except FileNotFoundError:
        descriptor = os.open(path, os.O_RDONLY | os.O_CREAT, _READABLE_BY_ALL)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _lock_path() -> str:
    host_hash = hashlib.sha256(host_name().encode(errors="replace")).hexdigest()
    # TMPDIR is only the second choice, because batch systems give each job a different one.
    folder = "/tmp" if os.access("/tmp", os.W_OK) else tempfile.gettempdir()
    return os.path.join(folder, f"mmas-bench.{host_hash[:_HOST_HASH_DIGITS]}.lock")
