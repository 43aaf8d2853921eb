"""Doing runs on this host: a process and a record for each."""

import time
from dataclasses import dataclass, field, replace
from functools import partial

from msgspec import structs

from mmas_bench.contenders.interface import Contender
from mmas_bench.contenders.job import Job, Output
from mmas_bench.contenders.outcome import Outcome
from mmas_bench.contenders.process import profile_job, run_job, with_tails
from mmas_bench.contenders.solver_files import Hashes
from mmas_bench.measure.disturbances import noticing_suspension
from mmas_bench.measure.durations import Durations, default_timeout
from mmas_bench.measure.limits import measure_limits
from mmas_bench.measure.recording import PendingRecord, begin_record, failed_record
from mmas_bench.measure.rounds import Entry, fit_together, least_seconds, run_in_turns
from mmas_bench.measure.versions import check_same_version
from mmas_bench.records.best_tours import stored_tour, with_tour_if_best
from mmas_bench.records.failures import check_length_is_possible, failure_details, kind_of_failure
from mmas_bench.records.journal import Journal
from mmas_bench.records.record import Header, Record, Warn
from mmas_bench.records.run import WHOLE_RUNS, Run, RunFailedError
from mmas_bench.study.plan import Plan
from mmas_profiling.interface import COUNTER_METRICS, METRICS
from mmas_profiling.spots.summary import hot_spots

_SHORTEST_PROFILE_SECONDS = 0.8  # a shorter run is prolonged, so that there is time to sample it
_TRIAL_SECONDS = 0.2


@dataclass
class Runner:
    """One host's plan, the header of its records, and what is known of its speed."""

    plan: Plan
    header: Header
    durations: Durations = field(default_factory=Durations)

    def __post_init__(self) -> None:
        self.durations.spacing = self.plan.study.spacing

    @property
    def name(self) -> str:
        return self.header.host.name

    def attempt(self, batch: list[Run]) -> list[Record]:
        """Do the runs, and return a record for each.

        Raises RunDisturbedError if the host spoiled them, and SolverChangedError if a solver's
        code is not as it was when the study began.
        """
        files = [self._contender(run).files for run in batch]
        for of_solver in files:
            of_solver.check_code()
        data_before = [of_solver.data_hashes() for of_solver in files]
        with noticing_suspension():
            records = self._perform(batch)
        for of_solver in files:
            of_solver.check_code()
        data_after = [of_solver.data_hashes() for of_solver in files]
        return list(map(_with_data_hashes, records, data_before, data_after))

    def _perform(self, batch: list[Run]) -> list[Record]:
        """The runs take turns, if there are several and the host can hold them all."""
        bytes_needed = [self._contender(run).bytes_needed(run) for run in batch]
        if len(batch) < 2 or not fit_together(bytes_needed):
            return [self._alone(replace(run, method=WHOLE_RUNS)) for run in batch]
        longest = max(map(self.durations.iterating_seconds, batch))
        least = least_seconds(longest, is_brief=bool(self.plan.study.minutes))
        runs = [self._repeated(run, least) for run in batch]
        records, started = [self._record_of(run) for run in runs], time.perf_counter()
        outputs = run_in_turns([self._entry(run) for run in runs])
        own = [output.wall_seconds if isinstance(output, Output) else 0 for output in outputs]
        shared = max(0, time.perf_counter() - started - sum(own)) / len(runs)
        return [
            self._timed(run, record, output, seconds + shared)
            for run, record, output, seconds in zip(runs, records, outputs, own, strict=True)
        ]

    def _contender(self, run: Run) -> Contender:
        return self.plan.contenders[run.settings.contender]

    def _record_of(self, run: Run) -> PendingRecord:
        instance = self.plan.instances[run.instance.name]
        return begin_record(self.header, run, instance, self._contender(run).identity)

    def _alone(self, run: Run) -> Record:
        record, started = self._record_of(run), time.perf_counter()
        if run.measures_limits:
            record = partial(record, limits=measure_limits())
        try:
            if run.kind == "timing":
                job = self._contender(run).job(run)
                output = run_job(job, run.instance, self._timeout(run, job))
                return self._timed(run, record, output, time.perf_counter() - started)
            run = self._prolonged(run)
            return record(
                status="ok", settings=run.settings, repeats=run.repeats, **self._profile(run)
            )
        except RunFailedError as failure:
            return failed_record(record, failure)

    def _timed(
        self, run: Run, record: PendingRecord, output: Output | RunFailedError, cost: float
    ) -> Record:
        try:
            outcome = self._read(run, output)
            self.durations.learn(run, outcome.measurements.wall_seconds, cost)
            measured, tour = outcome.by_deadline(run.settings.seconds)
            measured = self._contender(run).with_overheads(run, measured, self._cpu_seconds)
            kept = stored_tour(run.instance, tour)
            finished = record(status="ok", measurements=measured, tour=kept, repeats=run.repeats)
            check_length_is_possible(finished)
        except RunFailedError as failure:
            if isinstance(output, Output):
                with_tails(failure, output.text, output.errors.text)
            return failed_record(record, failure)
        return finished

    def _cpu_seconds(self, runs: list[Run]) -> list[float]:
        # Not by the durations learnt, since these runs may be unlike any of the study's.
        entries = [self._entry(run)._replace(expected_seconds=_TRIAL_SECONDS) for run in runs]
        outcomes = map(self._read, runs, run_in_turns(entries))
        return [outcome.measurements.cpu_seconds or 0 for outcome in outcomes]

    def _entry(self, run: Run) -> Entry:
        job = self._contender(run).job(run)
        return Entry(run, job, self.durations.iterating_seconds(run), self._timeout(run, job))

    def _read(self, run: Run, output: Output | RunFailedError) -> Outcome:
        if isinstance(output, RunFailedError):
            raise output
        return self._contender(run).read(run, output)

    def _repeated(self, run: Run, seconds: float) -> Run:
        """Only a kernel can start again without a new set-up."""
        repeats = max(1, round(seconds / self.durations.iterating_seconds(run)))
        return (
            replace(run, repeats=repeats) if self._contender(run).capabilities.repeats_runs else run
        )

    def _prolonged(self, run: Run) -> Run:
        factor = max(1, _SHORTEST_PROFILE_SECONDS / self.durations.iterating_seconds(run))
        if run.settings.iterations and not self._contender(run).capabilities.repeats_runs:
            return scaled(run, factor)
        return self._repeated(run, _SHORTEST_PROFILE_SECONDS)

    def _profile(self, run: Run) -> dict[str, object]:
        """The run's times are thrown away: the profiler has disturbed them."""
        contender = self._contender(run)
        expected = self.durations.iterating_seconds(run)
        job = replace(contender.job(run), expected_seconds=expected)
        sources = self.plan.counter_sources
        output, found = profile_job(job, run.instance, self._timeout(run, job), sources)
        measured = contender.read(run, output).measurements  # fails unless it did what was asked
        # Where the timed runs measure thread usage themselves, that one stands.
        metrics = METRICS if measured.thread_usage is None else COUNTER_METRICS
        fields: dict[str, object] = {"counters": {m: found.readings[m] for m in metrics}}
        if spots := hot_spots(found.samples, with_lines=False):
            fields |= {"hot_spots": tuple(spots), "effective_samples": found.samples.effective_size}
        return fields

    def _timeout(self, run: Run, job: Job) -> float:
        return (self.plan.study.timeout or 0) * run.repeats or default_timeout(run) + job.patience


def _with_data_hashes(record: Record, before: Hashes, after: Hashes) -> Record:
    """A file that changed during the run is left out, since the solver may have written it."""
    unchanged = {name: digest for name, digest in before.items() if after[name] == digest}
    if not (unchanged and record.program):
        return record
    return structs.replace(record, program=record.program | {"data_sha256": unchanged})


def scaled(run: Run, factor: float) -> Run:
    iterations = max(1, round(factor * (run.settings.iterations or 1)))
    return replace(run, settings=replace(run.settings, iterations=iterations))


def keep(record: Record, journal: Journal, warn: Warn) -> None:
    """Store the record. Tell of a failure, in detail if it is the first of its kind."""
    check_same_version(record, journal.records)
    journal.append(with_tour_if_best(record, journal.records))
    if record.status == "ok":
        return
    warn(f"{record.settings.contender} failed on {record.instance.name}: {record.reason}")
    earlier_failures = [other for other in journal.records[:-1] if other.status != "ok"]
    details = failure_details(record)
    if details and kind_of_failure(record) not in map(kind_of_failure, earlier_failures):
        warn(details)
