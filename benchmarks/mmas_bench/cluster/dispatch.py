"""This module sends a study's runs to a cluster's hosts, and records each run as it comes back.

The client keeps a `Runner` and a thread for each host. It sends the runner along with each batch,
so a worker needs to remember nothing, and any worker of the host can do the next batch.
"""

import contextlib
import threading
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial

import msgspec
from rich.console import Console

from mmas_bench.cluster import remote
from mmas_bench.cluster.hosts import Cluster, HostLostError, describe_version
from mmas_bench.cluster.shares import CellQueue
from mmas_bench.measure.continuing import SeriesStart, check_is_same_study, continue_series
from mmas_bench.measure.disturbances import DisturbanceCounter
from mmas_bench.measure.durations import describe_duration
from mmas_bench.measure.progress import (
    ProgressPace,
    ShowProgress,
    describe_batch,
    describe_further_rounds,
    progress_bar,
)
from mmas_bench.measure.reuse import Reruns
from mmas_bench.measure.runner import Runner
from mmas_bench.measure.scheduler import Batches, RoundSpacer, batches_due, runs_due
from mmas_bench.measure.series import (
    NOT_SPLIT,
    SAME_HOST_AND_BUILD,
    HeaderAspect,
    check_can_join,
    first_difference,
)
from mmas_bench.measure.storing import store_record
from mmas_bench.records.attempts import latest_attempts
from mmas_bench.records.journal import Journal
from mmas_bench.records.record import Record
from mmas_bench.records.run import Run, RunDisturbedError
from mmas_bench.study.instances import StudyInstances
from mmas_bench.study.keys import Study
from mmas_core import InputError
from mmas_reports.wording import sentence

_VERSION = HeaderAspect(
    lambda header: describe_version(header.build), if_different="another version"
)
# If each host runs the whole study, all series in the output folder must agree in these aspects.
_SEPARATE_HOSTS = (_VERSION, NOT_SPLIT)
# The hosts of a split study write one series together, and so must agree in these aspects.
_LIKE_HOSTS = (
    HeaderAspect(lambda header: (header.host.cpu, header.host.isas), if_different="another CPU"),
    HeaderAspect(lambda header: header.host.usable_cores, if_different="another number of cores"),
    _VERSION,
    HeaderAspect(
        lambda header: (header.build.compiler, header.build.flags), if_different="another compiler"
    ),
    HeaderAspect(lambda header: header.split, if_different="a study that was not split"),
)
_SAME_PLAN = HeaderAspect(
    lambda header: header.plan_sha256, if_different="another baseline, executable or study"
)


class ClusterExecutor:
    """This executor runs a whole study on every host of a cluster, or splits it among them.

    Creating it plans the study on each host, and prints each plan's notes.
    """

    def __init__(
        self,
        cluster: Cluster,
        study: Study,
        instances: StudyInstances,
        acotsp: str | None,
        split: bool,
        console: Console,
    ) -> None:
        self._cluster = cluster
        self._is_split = split
        self._console = console
        self._journal_lock = threading.Lock()
        self._runners = self._prepare_hosts(study, instances, acotsp)
        if split:
            self._check_hosts_are_alike()

    def announce(self, earlier: list[Record], reruns: Reruns) -> None:
        """Print what the study would run in a folder with these records, and for how long."""
        self._announce_starts(self._continue_series(earlier, reruns), reruns)

    def run_study(self, journal: Journal, reruns: Reruns) -> int:
        """Do the rounds that the journal lacks. Return how many runs lost hosts left undone."""
        starts = self._continue_series(journal.records, reruns)
        for start in starts:
            if start.continuation:
                journal.take_over(start.continuation)
        batches_by_host = self._batches_by_host(journal, reruns.failed)
        self._announce_starts(starts, reruns)
        with (
            progress_bar(self._console) as show_progress,
            ThreadPoolExecutor(len(self._runners)) as pool,
        ):
            try:
                futures = []
                for runner in self._runners:
                    batches = batches_by_host[runner.host_name]
                    futures.append(
                        pool.submit(self._serve_host, runner, batches, journal, show_progress)
                    )
                for future in wait(futures, return_when=FIRST_EXCEPTION).done:
                    future.result()  # This raises the thread's exception, if it had one.
            finally:
                self._cluster.stop.set()
        journal.store_continuations()
        return self._count_missing_runs(journal.records)

    def _announce_starts(self, starts: list[SeriesStart], reruns: Reruns) -> None:
        """Print what has changed in each series, the hosts, and how long they will take."""
        counts = []
        for runner, start in zip(self._runners, starts, strict=False):
            waiting = runs_due(runner.plan.runs, start.records, reruns.failed)
            counts.append(len(waiting))
            where = "" if self._is_split else f"{runner.host_name}: "
            for line in start.describe_changes(waiting):
                self._console.print(where + line)

        study = self._runners[0].plan.study
        sharing = "split among" if self._is_split else "on each of"
        hosts = ", ".join(runner.host_name for runner in self._runners)
        count = str(counts[0]) if len(set(counts)) == 1 else f"up to {max(counts)}"
        records = [record for start in starts for record in start.records]
        duration = describe_duration(self._seconds_left(records))
        self._console.print(
            f"Study {study.name}: {count} runs, {sharing} {hosts}. Estimated duration: roughly "
            f"{duration}."
        )
        further_rounds = describe_further_rounds(study)
        if further_rounds:
            self._console.print(further_rounds)

    def _prepare_hosts(
        self, study: Study, instances: StudyInstances, acotsp: str | None
    ) -> list[Runner]:
        """Plan the study on each host, and return the hosts' runners."""
        try:
            hosts = list(self._cluster.workers_by_host())
        except HostLostError as error:
            raise InputError(
                "the connection to the scheduler was lost before the first run"
            ) from error
        if not hosts:
            raise InputError("no worker of the cluster answers")

        make_runner = partial(remote.make_runner, study, instances, acotsp, self._is_split)
        runners = []
        for host in hosts:
            try:
                runner = self._cluster.call(host, make_runner)
            except InputError as error:
                raise InputError(f"on {host}: {error}") from error
            except HostLostError as error:
                raise InputError(
                    f"the connection to {host} was lost before the first run"
                ) from error
            runners.append(runner)
            for note in runner.plan.notes:
                self._console.print(f"{host}: {sentence(note)}")
        return runners

    def _check_hosts_are_alike(self) -> None:
        first = self._runners[0]
        for runner in self._runners[1:]:
            difference = first_difference(first.header, [runner.header], [*_LIKE_HOSTS, _SAME_PLAN])
            if difference is not None:
                raise InputError(
                    "--split pools the hosts' times, so it needs identical hosts, but "
                    f"{runner.host_name} has {difference.if_different} than {first.host_name}"
                )

    def _continue_series(self, earlier: list[Record], reruns: Reruns) -> list[SeriesStart]:
        """Give each runner the header of its series. Return the start of each series."""
        first = self._runners[0]
        if self._is_split:
            start = continue_series(first.plan, first.header, earlier, _LIKE_HOSTS, reruns)
            for runner in self._runners:
                runner.header = msgspec.structs.replace(runner.header, series=start.header.series)
            return [start]

        starts = []
        for runner in self._runners:
            check_can_join(runner.header, earlier, _SEPARATE_HOSTS)
            series = self._series_of(runner, earlier)
            if not series:
                check_is_same_study(runner.header, earlier)
            start = continue_series(runner.plan, runner.header, series, SAME_HOST_AND_BUILD, reruns)
            runner.header = start.header
            runner.durations.learn_from_records(runner.plan.runs, start.records)
            starts.append(start)
        return starts

    def _batches_by_host(self, journal: Journal, retry_failed: bool) -> dict[str, Batches]:
        """Return the batches that each host is to do."""
        hosts = [runner.host_name for runner in self._runners]
        if self._is_split:
            queue = CellQueue(journal, self._runners[0].plan.runs, hosts, retry_failed)
            return {host: queue.batches_for(host) for host in hosts}
        batches_by_host = {}
        for runner in self._runners:
            read_series = partial(self._series_of, runner, journal.records)
            batches = batches_due(runner.plan.runs, read_series, retry_failed)
            batches_by_host[runner.host_name] = batches
        return batches_by_host

    def _serve_host(
        self, runner: Runner, batches: Batches, journal: Journal, show_progress: ShowProgress
    ) -> None:
        """Send a host its batches and record their runs, until none is left or the host is lost.

        The host gets one batch at a time, however many workers it has.
        """
        host = runner.host_name
        spacer = RoundSpacer(runner.plan.study.spacing)
        disturbances = DisturbanceCounter(lambda message: self._console.print(f"{host}: {message}"))
        pace = ProgressPace(len(runner.plan.runs))
        with contextlib.closing(batches):
            for batch in batches:
                if self._console.is_terminal and pace.is_due():
                    show_progress(
                        f"{host}: {describe_batch(batch)}",
                        runs_done=len(latest_attempts(journal.records)),
                        runs_left=self._count_missing_runs(journal.records),
                        seconds_left=self._seconds_left(journal.records),
                    )
                spacer.wait_for_round(batch[0], sleep=self._cluster.stop.wait)
                try:
                    records = self._attempt_on_host(runner, batch)
                except HostLostError:
                    self._console.print(f"{host} has no Dask worker left, so it does no more runs.")
                    return
                except RunDisturbedError as cause:
                    disturbances.report(batch, cause)
                    continue
                with self._journal_lock:
                    for record in records:
                        store_record(record, journal, self._console.print)

    def _attempt_on_host(self, runner: Runner, batch: list[Run]) -> list[Record]:
        """Do a batch on the runner's host, and return its records."""
        # The worker needs only the batch and its instance, and the whole plan can be large.
        name = batch[0].instance.name
        light_plan = replace(runner.plan, runs=[], instances={name: runner.plan.instances[name]})
        light_runner = replace(runner, plan=light_plan)
        result = self._cluster.call(runner.host_name, partial(remote.attempt, light_runner, batch))
        runner.durations = result.durations
        return result.records

    def _series_of(self, runner: Runner, records: list[Record]) -> list[Record]:
        """Return the records of the series to which the runner's host adds."""
        snapshot = list(records)  # Other hosts' threads append to the journal's list.
        if self._is_split:
            return snapshot
        return [record for record in snapshot if record.host.name == runner.host_name]

    def _runs_due(self, runner: Runner, records: list[Record]) -> list[Run]:
        return runs_due(runner.plan.runs, self._series_of(runner, records))

    def _count_missing_runs(self, records: list[Record]) -> int:
        if self._is_split:  # All hosts have the same plan and the same series.
            return len(self._runs_due(self._runners[0], records))
        return sum(len(self._runs_due(runner, records)) for runner in self._runners)

    def _seconds_left(self, records: list[Record]) -> float:
        """Return a rough estimate of the time until all hosts have finished."""
        seconds_by_host = [
            runner.durations.total_seconds(self._runs_due(runner, records))
            for runner in self._runners
        ]
        if self._is_split:  # Each host's estimate is for all the work that they share.
            return min(seconds_by_host) / len(seconds_by_host)
        return max(seconds_by_host)
