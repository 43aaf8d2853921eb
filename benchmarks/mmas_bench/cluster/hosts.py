"""This module presents a Dask cluster as hosts, each of which has one worker or several."""

import contextlib
import pickle
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import NamedTuple, TypeVar, cast

import msgspec
from distributed import Client, KilledWorker, Worker

from mmas_bench.records.record import Build
from mmas_core import InputError, build_info

# Workers send a heartbeat every 0.5 to 2 s, and a nanny starts a new worker within this time.
LOST_AFTER_SECONDS = 10
_POLL_SECONDS = 0.5
_MAX_LOST_WORKERS_PER_CALL = 4
_HASH_DIGITS = 10

_Result = TypeVar("_Result")


class HostLostError(Exception):
    """No worker of the host is left."""


class StoppedError(Exception):
    """The study is being given up."""


class _Heartbeat(NamedTuple):
    """This is a worker's latest heartbeat. The two clocks cannot be compared with each other."""

    scheduler_time: float  # The scheduler received it at this time, by the scheduler's clock.
    noticed_at: float  # The client learnt of it at this time, by `time.monotonic`.


def describe_version(build: Build) -> str:
    """Return the version, commit and source hash of a build, which all hosts must share.

    The compiler and the binary are left out, since hosts may compile the same code differently.
    """
    commit = build.commit or "unknown"
    source = build.source_sha256 or "unknown"
    return f"{build.version} (commit {commit[:_HASH_DIGITS]}, source {source[:_HASH_DIGITS]})"


class Cluster:
    """This calls functions on a cluster's hosts, and notices when workers and hosts are lost.

    Attributes
    ----------
    stop
        Once this event is set, every call that is waiting raises StoppedError.
    """

    def __init__(self, client: Client) -> None:
        self.stop = threading.Event()
        self._client = client
        self._version = describe_version(Build(**build_info()))
        # A worker is known by its address. These two keep the workers that have died, too.
        self._host_by_worker: dict[str, str] = {}
        self._heartbeats: dict[str, _Heartbeat] = {}
        self._survey_lock = threading.Lock()

    def workers_by_host(self) -> dict[str, list[str]]:
        """Return the addresses of each host's live workers.

        Raise InputError if a worker that is seen for the first time has another version.
        """
        with self._survey_lock:
            live_workers = sorted(self._live_workers())
            new_workers = [worker for worker in live_workers if worker not in self._host_by_worker]
            if new_workers:
                self._register(new_workers)
            workers_by_host = defaultdict(list)
            for worker in live_workers:
                if worker in self._host_by_worker:
                    workers_by_host[self._host_by_worker[worker]].append(worker)
            return dict(sorted(workers_by_host.items()))

    def call(self, host: str, function: Callable[[], _Result]) -> _Result:
        """Call a function on one of the host's workers, and return its result.

        If the worker dies, the call starts again on another. Raise HostLostError if the host has
        no worker left, or if too many die.
        """
        # The scheduler can pass bytes on without having this package installed.
        pickled_function = pickle.dumps(function)
        for _ in range(_MAX_LOST_WORKERS_PER_CALL):
            with contextlib.suppress(KilledWorker, CancelledError):
                worker = self._wait_for_worker(host)
                pickled_result = self._call_on_worker(worker, pickled_function)
                return cast(_Result, pickle.loads(pickled_result))
        raise HostLostError

    def _register(self, workers: list[str]) -> None:
        """Ask new workers for their hosts and versions. One that does not answer stays unknown."""

        # The worker may lack this package. So this function is nested, which makes Dask send its
        # code, and it uses none of this package's functions or types.
        def introduce(dask_worker: Worker) -> tuple[str, str, object]:
            import os
            import platform

            host = os.environ.get("MMAS_BENCH_HOST") or platform.node()
            try:
                import mmas_core
            except ImportError:
                return str(dask_worker.name), host, None
            return str(dask_worker.name), host, mmas_core.build_info()

        answers = self._client.run(introduce, workers=workers, on_error="ignore")
        for worker, (worker_name, host, build) in answers.items():
            self._check_version(worker_name, host, build)
            self._host_by_worker[worker] = host

    def _check_version(self, worker_name: str, host: str, build: object) -> None:
        """Raise InputError unless a worker's `build_info()` shows the client's version."""
        if build:
            version = describe_version(msgspec.convert(build, Build))
            if version == self._version:
                return
            installed = f"mmas-bench {version}"
        else:
            installed = "no mmas-bench"
        raise InputError(
            f"worker {worker_name} on {host} has {installed}, but this machine has "
            f"{self._version}. Install the same version everywhere"
        )

    def _call_on_worker(self, worker: str, pickled_function: bytes) -> bytes:
        """Return the function's pickled result. Raise CancelledError if the worker is lost."""

        # This function is nested so that Dask sends its code, and not a name in this package.
        def execute(pickled_function: bytes) -> bytes:
            function = pickle.loads(pickled_function)
            return pickle.dumps(function())

        future = self._client.submit(execute, pickled_function, workers=[worker], pure=False)
        try:
            while not self.stop.is_set():
                with contextlib.suppress(TimeoutError):
                    return future.result(timeout=_POLL_SECONDS)
                # A task that is tied to a dead worker would wait for ever.
                if worker not in self._live_workers():
                    raise CancelledError
            raise StoppedError
        finally:
            future.release()

    def _live_workers(self) -> list[str]:
        """Return the workers that have sent a heartbeat lately.

        Dask itself waits for minutes before it gives up a silent worker. Raise HostLostError if
        the scheduler has gone, because every host is then lost with it.
        """
        scheduler = self._client.scheduler
        if self._client.status != "running" or not scheduler:
            raise HostLostError
        try:
            identity = self._client.sync(scheduler.identity, callback_timeout=LOST_AFTER_SECONDS)
        except OSError as error:
            raise HostLostError from error

        now = time.monotonic()
        live_workers = []
        for worker, facts in identity["workers"].items():
            latest = self._heartbeats.get(worker)
            if latest is None or facts["last_seen"] > latest.scheduler_time:
                latest = _Heartbeat(scheduler_time=facts["last_seen"], noticed_at=now)
                self._heartbeats[worker] = latest
            if now - latest.noticed_at < LOST_AFTER_SECONDS:
                live_workers.append(worker)
        return live_workers

    def _wait_for_worker(self, host: str) -> str:
        """Return a live worker of the host. If it has none, wait a while for a new one to start."""
        while True:
            workers = self.workers_by_host().get(host)
            if workers:
                return workers[0]
            if self._seconds_of_silence(host) >= LOST_AFTER_SECONDS:
                raise HostLostError
            if self.stop.wait(_POLL_SECONDS):
                raise StoppedError

    def _seconds_of_silence(self, host: str) -> float:
        """Return the time since the latest heartbeat of any worker that the host has had."""
        host_by_worker = self._host_by_worker.copy()  # Another thread may register a worker.
        heartbeat_times = [
            self._heartbeats[worker].noticed_at
            for worker, workers_host in host_by_worker.items()
            if workers_host == host
        ]
        return time.monotonic() - max(heartbeat_times)
