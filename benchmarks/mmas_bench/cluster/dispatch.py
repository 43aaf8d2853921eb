"""Sending a study's runs to the hosts, and recording each as it comes back."""

import contextlib
import threading
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial

import msgspec
from rich.console import Console

from mmas_bench.cluster import remote
from mmas_bench.cluster.hosts import Cluster, HostLostError, code_of
from mmas_bench.cluster.shares import Split
from mmas_bench.measure import series
from mmas_bench.measure.disturbances import Disturbances
from mmas_bench.measure.durations import describe_duration
from mmas_bench.measure.progress import Show, describe_batch, describe_precision, progress_bar
from mmas_bench.measure.runner import Runner, keep
from mmas_bench.measure.scheduler import Pace, batches_due, due
from mmas_bench.measure.versions import check_can_continue
from mmas_bench.records.attempts import latest_attempts
from mmas_bench.records.journal import Journal
from mmas_bench.records.record import Record
from mmas_bench.records.run import Run, RunDisturbedError
from mmas_bench.study.instances import StudyInstances
from mmas_bench.study.keys import Study
from mmas_core import InputError
from mmas_reports.wording import sentence

_SAME_STUDY: series.Aspects = {
    "another version": lambda header: code_of(header.build),
    "another study": lambda header: header.study_text,
    "a split study": lambda header: header.split,
}
_ALIKE: series.Aspects = {
    "another CPU": lambda header: (header.host.cpu, header.host.isas),
    "another number of cores": lambda header: header.host.usable_cores,
    "another version": lambda header: code_of(header.build),
    "another compiler": lambda header: (header.build.compiler, header.build.flags),
    "another baseline, executable or study": lambda header: header.plan_sha256,
    "a study that was not split": lambda header: header.split,
}


class ClusterExecutor:
    def __init__(
        self,
        cluster: Cluster,
        study: Study,
        instances: StudyInstances,
        acotsp: str | None,
        split: bool,
        console: Console,
    ) -> None:
        self._cluster, self._split, self._console = cluster, split, console
        self._recording, self._retry_failed = threading.Lock(), False
        self._hosts: list[Runner] = []
        try:
            names = list(cluster.workers())
        except HostLostError as error:
            raise InputError("the scheduler was lost before the first run") from error
        for name in names:
            try:
                host = cluster.call(name, partial(remote.prepare, study, instances, acotsp, split))
            except InputError as error:
                raise InputError(f"on {name}: {error}") from error
            except HostLostError as error:
                raise InputError(f"{name} was lost before the first run") from error
            self._hosts.append(host)
            for note in host.plan.notes:
                console.print(f"{name}: {sentence(note)}")
        if not self._hosts:
            raise InputError("no worker of the cluster answers")
        first = self._hosts[0]
        for host in self._hosts * split:
            if cause := series.difference(first.header, [host.header], _ALIKE):
                raise InputError(
                    f"--split needs like hosts, and {host.name} has {cause} than {first.name}"
                )

    def announce(self) -> None:
        plan, names = self._hosts[0].plan, ", ".join(host.name for host in self._hosts)
        self._console.print(
            f"Study {plan.study.name}: {plan.planned} runs, "
            f"{'split among' if self._split else 'on each of'} {names}. "
            f"A rough estimate is {describe_duration(self._seconds_left([]))}."
        )
        if more := describe_precision(plan.study):
            self._console.print(more)

    def run_study(self, journal: Journal, retry_failed: bool) -> str | None:
        self._retry_failed = retry_failed
        shares = self._continue(journal)
        self.announce()
        with progress_bar(self._console) as show, ThreadPoolExecutor(len(self._hosts)) as pool:
            try:
                serving = [pool.submit(self._serve, h, shares, journal, show) for h in self._hosts]
                for ended in wait(serving, return_when=FIRST_EXCEPTION).done:
                    ended.result()
            finally:
                self._cluster.stop.set()
        if not (missing := self._missing(journal)):
            return None
        return f"{missing} runs are missing, as hosts were lost: run the same command to continue"

    def _continue(self, journal: Journal) -> Split | None:
        if self._split:
            first = self._hosts[0]
            check_can_continue(first.plan, journal.records)
            shared = series.continued(first.header, journal.records, _ALIKE).series
            for host in self._hosts:
                host.header = msgspec.structs.replace(host.header, series=shared)
            names = [host.name for host in self._hosts]
            return Split(journal, first.plan.runs, names, self._retry_failed)
        for host in self._hosts:
            series.check_joinable(host.header, journal.records, _SAME_STUDY)
            own = [record for record in journal.records if record.host.name == host.name]
            check_can_continue(host.plan, own)
            host.header = series.continued(host.header, own, series.SAME_SERIES)
            host.durations.recall(host.plan.runs, own)
        return None

    def _serve(self, host: Runner, shares: Split | None, journal: Journal, show: Show) -> None:
        """One batch at a time, however many workers the host has."""
        say, own = self._console.print, partial(self._series, host, journal.records)
        whole_plan = batches_due(host.plan.runs, own, self._retry_failed)
        pace = Pace(host.plan.study.spacing)
        disturbances = Disturbances(lambda message: say(f"{host.name}: {message}"))
        with contextlib.closing(shares.for_host(host.name) if shares else whole_plan) as batches:
            for batch in batches:
                if self._console.is_terminal:
                    done, left = len(latest_attempts(journal.records)), self._missing(journal)
                    name = f"{host.name}: {describe_batch(batch)}"
                    show(name, done, left, self._seconds_left(journal.records))
                pace.await_round(batch[0], self._cluster.stop.wait)
                without_runs = replace(host, plan=replace(host.plan, runs=[]))
                task = partial(remote.perform, without_runs, batch)
                try:
                    records, host.durations = self._cluster.call(host.name, task)
                except HostLostError:
                    say(f"{host.name} has no worker left.")
                    return
                except RunDisturbedError as cause:
                    disturbances.note(batch, cause)
                    continue
                with self._recording:
                    for record in records:
                        keep(record, journal, say)

    def _series(self, host: Runner, records: list[Record]) -> list[Record]:
        return [record for record in list(records) if self._split or record.host.name == host.name]

    def _waiting(self, host: Runner, records: list[Record]) -> list[Run]:
        return due(host.plan.runs, self._series(host, records))

    def _missing(self, journal: Journal) -> int:
        counts = [len(self._waiting(host, journal.records)) for host in self._hosts]
        return counts[0] if self._split else sum(counts)

    def _seconds_left(self, records: list[Record]) -> float:
        seconds = [host.durations.seconds(self._waiting(host, records)) for host in self._hosts]
        return min(seconds) / len(seconds) if self._split else max(seconds)
