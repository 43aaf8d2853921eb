"""This module predicts how long runs will take, for turns, the progress bar and time-outs."""

from collections import defaultdict
from statistics import median
from typing import NamedTuple

from mmas_bench.contenders.catalogue import traits_of
from mmas_bench.records.attempts import latest_attempts
from mmas_bench.records.record import Record
from mmas_bench.records.run import WITH_SET_UP, Run
from mmas_core.kernels.common.costs import Nanoseconds

# This is the guess at how long a kernel's process takes to start, for the estimate of a study's
# duration and for the default time-out. `further_rounds` has a separate guess, with which it
# chooses the cell that gets spare time.
_PROCESS_START_SECONDS = 0.4
_FORK_SECONDS = 0.02  # The process of a run on a set is forked, which takes about this long.
_PROFILING_SECONDS = 1.5  # Profiling adds about this much to a run.
_SECONDS_PER_NANOSECOND = 1e-9
_ITERATION_OVERHEAD_SECONDS = 1e-4
# Local search adds about this much to each step of an ant: a fixed part, and one that grows.
_LOCAL_SEARCH_FIXED_NANOSECONDS = 1000
_LOCAL_SEARCH_NANOSECONDS_PER_CITY = 0.25

_SHORTEST_RUN_SECONDS = 1e-4  # A contender may report no time at all for a very short run.
_RECENT_RUNS = 3  # A prediction rests on this many of the latest runs.

_TIMEOUT_BASE_SECONDS = 10
_TIMEOUT_GUESS_FACTOR = 30
_TIMEOUT_BUDGET_FACTOR = 3

_SECONDS_PER_UNIT = {"days": 86400, "hours": 3600, "minutes": 60}


class SpeedGroup(NamedTuple):
    """Runs that agree in these fields go at about the same speed."""

    contender: str
    isa: str | None
    threads: int
    local_search: bool | None
    instance: str  # or set


def speed_group_of(run: Run) -> SpeedGroup:
    """Return the group of runs that go at about the speed of this run."""
    settings = run.settings
    instance = run.set_name or run.instance.name
    return SpeedGroup(
        settings.contender, settings.isa, settings.threads, settings.local_search, instance
    )


class DurationModel:
    """This model of durations starts from a rough guess, and is corrected by each run that ends.

    Attributes
    ----------
    spacing
        The least number of seconds between the starts of two rounds, as the study gives it.
    """

    def __init__(self) -> None:
        self.spacing = 0.0
        # A correction is one run's measured time per iteration, divided by the guess.
        self._corrections: dict[SpeedGroup, list[float]] = defaultdict(list)
        self._set_up_seconds: dict[SpeedGroup, float] = {}

    def learn(
        self, run: Run, iterating_seconds: float, process_seconds: float | None = None
    ) -> None:
        """Correct the model with the times of a run that has ended.

        `iterating_seconds` is the time of one repeat, without set-up. `process_seconds` is all the
        time that the run's process took, if that is known.
        """
        group = speed_group_of(run)
        if not run.settings.seconds:
            iterations = run.settings.likely_iterations
            per_iteration = max(iterating_seconds, _SHORTEST_RUN_SECONDS) / iterations
            self._corrections[group].append(per_iteration / _guess_seconds_per_iteration(run))
        if process_seconds is not None:
            self._set_up_seconds[group] = max(0, process_seconds - iterating_seconds)

    def learn_from_records(self, runs: list[Run], records: list[Record]) -> None:
        """Correct the model with stored records. `runs` holds all the runs of their plan."""
        for record in latest_attempts(records):
            if record.measurements:
                self.learn(runs[record.index], record.measurements.wall_seconds)

    def knows_speed_of(self, run: Run) -> bool:
        """Return whether the time per iteration has been measured in the run's speed group."""
        return speed_group_of(run) in self._corrections

    def iterating_seconds(self, run: Run) -> float:
        """Return the expected time of all the run's repeats, without set-up."""
        if run.settings.seconds:
            return run.repeats * run.settings.seconds
        corrections = self._corrections.get(speed_group_of(run), [1])
        per_iteration = median(corrections[-_RECENT_RUNS:]) * _guess_seconds_per_iteration(run)
        per_repeat = per_iteration * run.settings.likely_iterations
        return run.repeats * per_repeat

    def total_seconds(self, runs: list[Run]) -> float:
        """Return the expected time to do all these runs, with any waiting between their rounds."""
        rounds = {run.round for run in runs if run.kind == "timing"}
        spaced_seconds = (len(rounds) - 1) * self.spacing
        working_seconds = sum(self._process_seconds(run) for run in runs)
        return max(working_seconds, spaced_seconds)

    def _process_seconds(self, run: Run) -> float:
        """Return the expected time of one run, with its set-up and any profiling."""
        set_up = self._set_up_seconds.get(speed_group_of(run), _guess_set_up_seconds(run))
        seconds = set_up + self.iterating_seconds(run)
        if run.kind == "profile":
            seconds += _PROFILING_SECONDS
        return seconds


def default_timeout(run: Run) -> float:
    """Return a time-out in seconds that even a very slow host reaches only if the run hangs."""
    settings = run.settings
    iterations = settings.likely_iterations
    # The guess is multiplied by the threads, in case they all have to share one core.
    work_seconds = _guess_seconds_per_iteration(run) * iterations * settings.threads * run.repeats
    for_work = _TIMEOUT_GUESS_FACTOR * (_guess_set_up_seconds(run) + work_seconds)
    for_time_budget = _TIMEOUT_BUDGET_FACTOR * (settings.seconds or 0) * run.repeats
    return _TIMEOUT_BASE_SECONDS + for_work + for_time_budget


def describe_duration(seconds: float) -> str:
    """Return a duration in the largest unit of which it has at least two, such as "3 hours"."""
    for unit, unit_seconds in _SECONDS_PER_UNIT.items():
        if seconds >= 2 * unit_seconds:
            return f"{seconds / unit_seconds:.0f} {unit}"
    return f"{seconds:.0f} s"


def _guess_nanoseconds(run: Run) -> Nanoseconds:
    """Return the contender's rough costs with the run's settings."""
    iterations = run.settings.likely_iterations
    traits = traits_of(run.settings)
    return traits.nanoseconds(run.settings.resolved(), run.instance.cities, iterations)


def _guess_set_up_seconds(run: Run) -> float:
    """Return a guess at the time from the start of the run's process to the start of its budget."""
    start_seconds = _PROCESS_START_SECONDS if run.settings.is_kernel else 0
    if run.set_name:
        start_seconds = _FORK_SECONDS
    if run.clock == WITH_SET_UP:  # The time budget includes the set-up.
        return start_seconds
    nanoseconds_per_city = _guess_nanoseconds(run).set_up_per_city
    return start_seconds + _SECONDS_PER_NANOSECOND * run.instance.cities * nanoseconds_per_city


def _guess_seconds_per_iteration(run: Run) -> float:
    settings = run.settings.resolved()
    cities = run.instance.cities
    nanoseconds = _guess_nanoseconds(run)
    per_step = nanoseconds.per_step
    if settings.local_search:
        per_step += _LOCAL_SEARCH_FIXED_NANOSECONDS + _LOCAL_SEARCH_NANOSECONDS_PER_CITY * cities
    per_city = settings.ants * per_step + nanoseconds.update_per_city
    one_thread_seconds = _SECONDS_PER_NANOSECOND * cities * per_city
    return _ITERATION_OVERHEAD_SECONDS + one_thread_seconds / settings.threads
