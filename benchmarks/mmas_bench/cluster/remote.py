"""What runs inside a worker."""

import contextlib
import fcntl
import hashlib
import os
import tempfile
from collections.abc import Iterator

from mmas_bench.attempt import attempt
from mmas_bench.estimate import Estimator
from mmas_bench.host import host_name
from mmas_bench.plan import Instances, Plan, make_plan
from mmas_bench.runs import Json, Run
from mmas_bench.series import new_header
from mmas_bench.study import Study


def prepare(study: Study, instances: Instances, acotsp: str | None) -> tuple[Plan, Json]:
    """Cores, instruction sets, counters and ACOTSP are this host's own."""
    with _host_to_ourselves():
        plan = make_plan(study, acotsp, instances)
    return plan, new_header(plan)


def perform(plan: Plan, run: Run, estimator: Estimator) -> tuple[Json, Estimator]:
    with _host_to_ourselves():
        return attempt(plan, run, estimator), estimator


@contextlib.contextmanager
def _host_to_ourselves() -> Iterator[None]:
    """One client sends a host one run at a time. This holds off other clients' runs too."""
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
