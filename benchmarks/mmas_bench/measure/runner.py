"""This module does one batch of runs on this host, with a process and a record for each run.

A batch is either the runs of a round that take turns with each other, or one run alone.
"""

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
from mmas_bench.measure.durations import DurationModel, default_timeout
from mmas_bench.measure.limits import measure_limits
from mmas_bench.measure.recording import PendingRecord, begin_record, failed_record
from mmas_bench.measure.rounds import RunInTurns, fit_together, run_in_turns, seconds_to_repeat_for
from mmas_bench.records.best_tours import stored_tour
from mmas_bench.records.failures import check_length_is_possible
from mmas_bench.records.record import Header, Record
from mmas_bench.records.run import WHOLE_RUNS, Run, RunFailedError
from mmas_bench.study.plan import Plan
from mmas_profiling.interface import COUNTER_METRICS, METRICS
from mmas_profiling.spots.summary import hot_spots

# A profiled run that is shorter than this is prolonged, so that there is time to sample it.
_SHORTEST_PROFILE_SECONDS = 0.8
# The runs that measure a contender's overheads are all expected to take this long. They may be
# unlike any run of the study, so the durations that have been learnt do not apply to them.
_OVERHEAD_RUN_SECONDS = 0.2


@dataclass
class Runner:
    """A runner does the runs of one host's plan.

    Attributes
    ----------
    plan
        The plan that was made for the host.
    header
        The fields that all the runner's records share.
    durations
        What is known so far of how long runs take on the host.
    """

    plan: Plan
    header: Header
    durations: DurationModel = field(default_factory=DurationModel)

    def __post_init__(self) -> None:
        self.durations.spacing = self.plan.study.spacing

    @property
    def host_name(self) -> str:
        """The name of the host for which the plan was made."""
        return self.header.host.name

    def attempt(self, batch: list[Run]) -> list[Record]:
        """Do the runs, and return a record for each.

        Raise RunDisturbedError if the host spoiled the runs, and SolverChangedError if a solver's
        code is not as it was when the study began.
        """
        self._check_solvers_code(batch)
        hashes_before = self._data_hashes(batch)
        with noticing_suspension():
            records = self._run_batch(batch)
        self._check_solvers_code(batch)
        hashes_after = self._data_hashes(batch)
        return [
            _with_data_hashes(record, before, after)
            for record, before, after in zip(records, hashes_before, hashes_after, strict=True)
        ]

    def _check_solvers_code(self, batch: list[Run]) -> None:
        for run in batch:
            self._contender(run).files.check_code()

    def _data_hashes(self, batch: list[Run]) -> list[Hashes]:
        """Return, for each run, the present hashes of its solver's data files."""
        return [self._contender(run).files.data_hashes() for run in batch]

    def _run_batch(self, batch: list[Run]) -> list[Record]:
        """Do the runs in turns if there are several and they fit in memory, and otherwise whole."""
        bytes_needed = [self._contender(run).bytes_needed(run) for run in batch]
        if len(batch) > 1 and fit_together(bytes_needed):
            return self._time_in_turns(batch)
        return [self._run_whole(replace(run, method=WHOLE_RUNS)) for run in batch]

    def _time_in_turns(self, batch: list[Run]) -> list[Record]:
        """Time the runs in turns, repeating the short ones, and return their records."""
        longest_seconds = max(self.durations.iterating_seconds(run) for run in batch)
        is_brief = bool(self.plan.study.minutes)
        repeat_seconds = seconds_to_repeat_for(longest_seconds, is_brief=is_brief)
        runs = [self._with_repeats(run, repeat_seconds) for run in batch]

        pending_records = [self._begin_record(run) for run in runs]
        started = time.perf_counter()
        outputs = run_in_turns([self._prepare_for_turns(run) for run in runs])
        process_seconds = _share_out_seconds(time.perf_counter() - started, outputs)
        return [
            self._timing_record(run, pending, output, seconds)
            for run, pending, output, seconds in zip(
                runs, pending_records, outputs, process_seconds, strict=True
            )
        ]

    def _run_whole(self, run: Run) -> Record:
        """Time or profile one run without a break, and return its record."""
        pending = self._begin_record(run)
        started = time.perf_counter()
        if run.measures_limits:
            pending = partial(pending, limits=measure_limits())
        try:
            if run.kind == "profile":
                return self._profile(self._prolonged_for_profiling(run), pending)
            job = self._contender(run).job(run)
            output = run_job(job, run.instance, self._timeout(run, job))
            return self._timing_record(run, pending, output, time.perf_counter() - started)
        except RunFailedError as failure:
            return failed_record(pending, failure)

    def _timing_record(
        self,
        run: Run,
        pending: PendingRecord,
        output: Output | RunFailedError,
        process_seconds: float,
    ) -> Record:
        """Return the record of a timed run that has ended, and learn from the run's duration."""
        try:
            outcome = self._read_outcome(run, output)
            self.durations.learn(run, outcome.measurements.wall_seconds, process_seconds)
            measurements, tour = outcome.by_deadline(run.settings.seconds).in_units_of(run.instance)
            contender = self._contender(run)
            record = pending(
                status="ok",
                measurements=contender.with_overheads(run, measurements, self._measure_cpu_seconds),
                tour=stored_tour(run, tour),
                repeats=run.repeats,
            )
            check_length_is_possible(record)
        except RunFailedError as failure:
            if isinstance(output, Output):
                with_tails(failure, output.text, output.errors.text)
            return failed_record(pending, failure)
        return record

    def _profile(self, run: Run, pending: PendingRecord) -> Record:
        """Profile the run and return its record, without times, since the profiler disturbs them.

        Raise RunFailedError if the run fails.
        """
        contender = self._contender(run)
        job = replace(contender.job(run), expected_seconds=self.durations.iterating_seconds(run))
        timeout = self._timeout(run, job)
        output, profile = profile_job(job, run.instance, timeout, self.plan.counter_sources)
        # Reading the output also checks that the contender did what it was asked to do.
        measurements = contender.read(run, output).measurements
        # If a contender's timed runs measure its thread usage, the profiler's reading is left out.
        metrics = METRICS if measurements.thread_usage is None else COUNTER_METRICS
        counters = {metric: profile.readings[metric] for metric in metrics}

        spots = hot_spots(profile.samples, with_lines=False)
        if spots:
            effective_samples = profile.samples.effective_size
            pending = partial(pending, hot_spots=tuple(spots), effective_samples=effective_samples)
        return pending(status="ok", settings=run.settings, repeats=run.repeats, counters=counters)

    def _measure_cpu_seconds(self, runs: list[Run]) -> list[float]:
        """Do the runs that measure a contender's overheads in turns, and return their CPU times."""
        entries = [
            self._prepare_for_turns(run)._replace(expected_seconds=_OVERHEAD_RUN_SECONDS)
            for run in runs
        ]
        cpu_seconds = []
        for run, output in zip(runs, run_in_turns(entries), strict=True):
            measurements = self._read_outcome(run, output).measurements
            cpu_seconds.append(measurements.cpu_seconds or 0)
        return cpu_seconds

    def _contender(self, run: Run) -> Contender:
        return self.plan.contenders[run.settings.contender]

    def _begin_record(self, run: Run) -> PendingRecord:
        """Return the pending record of a run that is about to start."""
        instance = self.plan.instances[run.instance.name]
        return begin_record(self.header, run, instance, self._contender(run).identity)

    def _prepare_for_turns(self, run: Run) -> RunInTurns:
        """Return the run with all that `run_in_turns` needs to know of it."""
        job = self._contender(run).job(run)
        return RunInTurns(run, job, self.durations.iterating_seconds(run), self._timeout(run, job))

    def _read_outcome(self, run: Run, output: Output | RunFailedError) -> Outcome:
        """Return what the run measured, or raise RunFailedError if it failed."""
        if isinstance(output, RunFailedError):
            raise output
        return self._contender(run).read(run, output)

    def _with_repeats(self, run: Run, seconds: float) -> Run:
        """Return the run with enough repeats to last about `seconds`, if it can be repeated.

        Only a kernel can start again without a new set-up. A run on a set is never repeated, since
        the set's many instances even out the noise.
        """
        if run.set_name or not self._contender(run).capabilities.repeats_runs:
            return run
        repeats = max(1, round(seconds / self.durations.iterating_seconds(run)))
        return replace(run, repeats=repeats)

    def _prolonged_for_profiling(self, run: Run) -> Run:
        """Return the run made long enough to sample, by repeats or else by more iterations."""
        if self._contender(run).capabilities.repeats_runs:
            return self._with_repeats(run, _SHORTEST_PROFILE_SECONDS)
        if not run.settings.iterations:
            return run
        factor = max(1, _SHORTEST_PROFILE_SECONDS / self.durations.iterating_seconds(run))
        return with_scaled_iterations(run, factor)

    def _timeout(self, run: Run, job: Job) -> float:
        """Return the seconds after which the run counts as hung."""
        if self.plan.study.timeout:
            return self.plan.study.timeout * run.repeats
        return default_timeout(run) + job.extra_timeout_seconds


def with_scaled_iterations(run: Run, factor: float) -> Run:
    """Return the run with its iterations or tours multiplied by `factor`, and with at least one."""
    if run.settings.tours and not run.settings.iterations:
        tours = max(1, round(factor * run.settings.tours))
        return replace(run, settings=replace(run.settings, tours=tours))
    iterations = max(1, round(factor * (run.settings.iterations or 1)))
    return replace(run, settings=replace(run.settings, iterations=iterations))


def _share_out_seconds(total_seconds: float, outputs: list[Output | RunFailedError]) -> list[float]:
    """Return each run's part of a round's time: its wall time, and an equal share of the rest."""
    wall_seconds = [output.wall_seconds if isinstance(output, Output) else 0 for output in outputs]
    overhead_per_run = max(0, total_seconds - sum(wall_seconds)) / len(outputs)
    return [seconds + overhead_per_run for seconds in wall_seconds]


def _with_data_hashes(record: Record, before: Hashes, after: Hashes) -> Record:
    """Return the record with the hashes of the data files that its solver's command names.

    A file that changed during the run is left out, since the solver may have written it.
    """
    unchanged = {name: digest for name, digest in before.items() if after[name] == digest}
    if not (unchanged and record.program):
        return record
    return structs.replace(record, program=record.program | {"data_sha256": unchanged})
