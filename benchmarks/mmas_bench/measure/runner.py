"""Doing one run on this host: one process, and one record."""

import os
import time
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import partial

from msgspec.structs import asdict

from mmas_bench.contenders.interface import Outcome
from mmas_bench.contenders.process import check_scratch_space, profile_job, run_job
from mmas_bench.measure import noise
from mmas_bench.measure.durations import Durations, default_timeout
from mmas_bench.records.best_tours import stored_tour, with_tour_if_best
from mmas_bench.records.journal import Journal
from mmas_bench.records.record import Header, InstanceFacts, Record, Warn
from mmas_bench.records.run import Run, RunFailedError
from mmas_bench.study.plan import Plan
from mmas_core import Instance
from mmas_core.bound import MAX_BOUND_CITIES, lower_bound
from mmas_core.machine import usable_cores
from mmas_profiling.interface import COUNTER_METRICS, METRICS, Reading

_CROWDING = 1.5  # how much slower a run goes when the profiler has no core of its own
_SHORTEST_PROFILE_SECONDS = 0.8  # a shorter run is prolonged, so that there is time to sample it
_PLANNED = ("index", "kind", "role", "round", "attempt", "extra", "notes")
_BOUNDS: dict[str, int] = {}  # by content hash: even a cached one takes a pass over all edges


@dataclass
class Runner:
    """One host's plan, the header of its records, and what is known of its speed."""

    plan: Plan
    header: Header
    durations: Durations = field(default_factory=Durations)

    @property
    def name(self) -> str:
        return self.header.host.name

    def attempt(self, run: Run) -> Record:
        instance = run.instance
        record = partial(
            Record,
            **asdict(self.header),
            **{key: vars(run)[key] for key in _PLANNED},
            settings=run.settings,
            instance=_facts_of(instance),
            program=self.plan.contenders[run.settings.contender].identity,
            started=datetime.now(UTC).isoformat(timespec="seconds"),
            load_average=round(os.getloadavg()[0], 2),
            governor=noise.governor(),
            turbo=noise.turbo(),
        )
        try:
            if run.kind == "timing":
                measured, tour = self._time(run).by_deadline(run.settings.seconds)
                return record(status="ok", measurements=measured, tour=stored_tour(instance, tour))
            run = self._prolonged(run)
            found = self._profile(run)
            return record(status="ok", settings=run.settings, counters=found, repeats=run.repeats)
        except RunFailedError as failure:
            check_scratch_space()
            return record(status="failed", reason=str(failure))

    def _time(self, run: Run) -> Outcome:
        contender, started = self.plan.contenders[run.settings.contender], time.perf_counter()
        outcome = contender.read(run, run_job(contender.job(run), run.instance, self._timeout(run)))
        self.durations.learn(run, outcome.measurements.wall_seconds, time.perf_counter() - started)
        return outcome

    def _prolonged(self, run: Run) -> Run:
        factor = max(1, _SHORTEST_PROFILE_SECONDS / self.durations.iterating_seconds(run))
        if run.settings.isa:  # a kernel
            return replace(run, repeats=round(factor))
        return scaled(run, factor) if run.settings.iterations else run

    def _profile(self, run: Run) -> dict[str, Reading]:
        """The run's times are thrown away: the profiler has disturbed them."""
        contender = self.plan.contenders[run.settings.contender]
        crowding = _CROWDING if run.settings.threads >= usable_cores() else 1
        expected = self.durations.iterating_seconds(run) * crowding
        job = replace(contender.job(run), expected_seconds=expected)
        sources = self.plan.counter_sources
        output, readings = profile_job(job, run.instance, self._timeout(run), sources)
        measured = contender.read(run, output).measurements  # fails unless it did what was asked
        # Where the timed runs measure thread usage themselves, that one stands.
        metrics = METRICS if measured.thread_usage is None else COUNTER_METRICS
        return {metric: readings[metric] for metric in metrics}

    def _timeout(self, run: Run) -> float:
        return self.plan.study.timeout or default_timeout(run)


def _facts_of(instance: Instance) -> InstanceFacts:
    digest = instance.content_hash
    if digest not in _BOUNDS and not instance.optimum and instance.cities <= MAX_BOUND_CITIES:
        _BOUNDS[digest] = lower_bound(instance)
    facts = instance.name, instance.cities, digest, instance.optimum
    return InstanceFacts(*facts, lower_bound=_BOUNDS.get(digest))


def scaled(run: Run, factor: float) -> Run:
    iterations = max(1, round(factor * (run.settings.iterations or 1)))
    return replace(run, settings=replace(run.settings, iterations=iterations))


def keep(record: Record, journal: Journal, warn: Warn) -> None:
    journal.append(with_tour_if_best(record, journal.records))
    if record.status != "ok":
        warn(f"{record.settings.contender} failed on {record.instance.name}: {record.reason}")
