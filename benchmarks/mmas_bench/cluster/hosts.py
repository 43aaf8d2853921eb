"""A Dask cluster seen as hosts, each with one worker or several."""

import contextlib
import pickle
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any, TypeVar, cast

import msgspec
from distributed import Client, KilledWorker

from mmas_bench.records.record import Build
from mmas_core import InputError, build_info

# Workers send a heartbeat every 0.5 to 2 s, and a nanny starts a new worker within this time.
LOST_AFTER_SECONDS = 10
_POLL_SECONDS = 0.5
_MOST_LOSSES_A_CALL = 4

_Result = TypeVar("_Result")


class HostLostError(Exception):
    """No worker of the host is left."""


class StoppedError(Exception):
    """The study is being given up."""


def code_of(build: Build) -> str:
    """Hosts may have compiled the same code differently."""
    commit, source = (each or "unknown" for each in (build.commit, build.source_sha256))
    return f"{build.version} (commit {commit[:10]}, source {source[:10]})"


class Cluster:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._code = code_of(Build(**build_info()))
        self._host_of: dict[str, str] = {}
        self._heard: dict[str, tuple[float, float]] = {}  # by the scheduler's clock, and by ours
        self._surveying = threading.Lock()
        self.stop = threading.Event()

    def workers(self) -> dict[str, list[str]]:
        """The live workers' addresses by host. Each is checked when it is first seen."""

        # Nested, so that it travels as code: the worker may lack this package.
        def introduce(dask_worker: Any) -> tuple[str, str, object]:  # noqa: ANN401
            import os
            import platform

            host = os.environ.get("MMAS_BENCH_HOST") or platform.node()
            try:
                import mmas_core
            except ImportError:
                return str(dask_worker.name), host, None
            return str(dask_worker.name), host, mmas_core.build_info()

        with self._surveying:
            alive = sorted(self._alive())
            new = [address for address in alive if address not in self._host_of]
            answers = self._client.run(introduce, workers=new, on_error="ignore") if new else {}
            for address, (name, host, build) in answers.items():
                if (code := build and code_of(msgspec.convert(build, Build))) != self._code:
                    has = f"mmas-bench {code}" if code else "no mmas-bench"
                    raise InputError(
                        f"worker {name} on {host} has {has}, and this is {self._code}: "
                        "install the same version everywhere"
                    )
                self._host_of[address] = host
            hosts = defaultdict(list)
            for address in filter(self._host_of.__contains__, alive):
                hosts[self._host_of[address]].append(address)
            return dict(sorted(hosts.items()))

    def call(self, host: str, function: Callable[[], _Result]) -> _Result:
        """On one of the host's workers, and again on another if that one dies."""
        # As bytes, which the scheduler passes on without needing this package.
        payload = pickle.dumps(function)
        for _ in range(_MOST_LOSSES_A_CALL):
            with contextlib.suppress(KilledWorker, CancelledError):
                return cast(_Result, pickle.loads(self._call_on(self._worker_of(host), payload)))
        raise HostLostError

    def _call_on(self, worker: str, payload: bytes) -> bytes:
        def execute(payload: bytes) -> bytes:
            return pickle.dumps(pickle.loads(payload)())

        future = self._client.submit(execute, payload, workers=[worker], pure=False)
        try:
            while not self.stop.is_set():
                with contextlib.suppress(TimeoutError):
                    return future.result(timeout=_POLL_SECONDS)
                # A task that is tied to a dead worker would wait for ever.
                if worker not in self._alive():
                    raise CancelledError
            raise StoppedError
        finally:
            future.release()

    def _alive(self) -> list[str]:
        """Dask itself waits for minutes before it gives up a silent worker."""
        if self._client.status != "running" or not (scheduler := self._client.scheduler):
            raise HostLostError
        try:
            answer = self._client.sync(scheduler.identity, callback_timeout=LOST_AFTER_SECONDS)
        except OSError as error:  # the scheduler has gone, and every host with it
            raise HostLostError from error
        workers, now = answer["workers"], time.monotonic()
        for address, facts in workers.items():
            if facts["last_seen"] > self._heard.get(address, (0, 0))[0]:
                self._heard[address] = facts["last_seen"], now
        return [each for each in workers if now - self._heard[each][1] < LOST_AFTER_SECONDS]

    def _worker_of(self, host: str) -> str:
        while not (workers := self.workers().get(host)):
            own = [address for address, name in list(self._host_of.items()) if name == host]
            if time.monotonic() - max(self._heard[each][1] for each in own) >= LOST_AFTER_SECONDS:
                raise HostLostError
            if self.stop.wait(_POLL_SECONDS):
                raise StoppedError
        return workers[0]
