"""How long runs will take. This paces turns, the progress bar and time-outs."""

from collections import defaultdict
from statistics import median

from mmas_bench.contenders.catalogue import traits_of
from mmas_bench.records.record import Record
from mmas_bench.records.run import WITH_SET_UP, Run
from mmas_core.kernels.common.costs import Nanoseconds

_PROCESS_START_SECONDS = 0.4
_PROFILING_SECONDS = 1.5

_Key = tuple[str, str | None, int, bool | None, str]


def default_timeout(run: Run) -> float:
    """Long enough for a very slow host, so that only a hang meets it."""
    settings = run.settings
    work = _guess_per_iteration(run) * (settings.iterations or 1) * settings.threads * run.repeats
    return 10 + 30 * (_guess_set_up(run) + work) + 3 * (settings.seconds or 0) * run.repeats


def kind_of(run: Run) -> _Key:
    """Runs of one kind go at about the same speed."""
    own = run.settings
    return own.contender, own.isa, own.threads, own.local_search, run.instance.name


class Durations:
    """Starts from a rough model, and corrects it with each run that ends."""

    def __init__(self) -> None:
        self._corrections: dict[_Key, list[float]] = defaultdict(list)
        self._set_up: dict[_Key, float] = {}
        self.spacing = 0.0

    def learn(
        self, run: Run, iterating_seconds: float, process_seconds: float | None = None
    ) -> None:
        """`iterating_seconds` are those of one repeat, and `process_seconds` all that it cost."""
        if run.settings.iterations:
            per_iteration = max(iterating_seconds, 1e-4) / run.settings.iterations
            self._corrections[kind_of(run)].append(per_iteration / _guess_per_iteration(run))
        if process_seconds is not None:
            self._set_up[kind_of(run)] = max(0, process_seconds - iterating_seconds)

    def recall(self, runs: list[Run], records: list[Record]) -> None:
        for record in records:
            if record.measurements:
                self.learn(runs[record.index], record.measurements.wall_seconds)

    def knows(self, run: Run) -> bool:
        return kind_of(run) in self._corrections

    def iterating_seconds(self, run: Run) -> float:
        correction = median(self._corrections.get(kind_of(run), [1])[-3:])
        per_iteration = correction * _guess_per_iteration(run)
        counted = per_iteration * (run.settings.iterations or 1)
        return run.repeats * (run.settings.seconds or counted)

    def seconds(self, runs: list[Run]) -> float:
        waits = len({run.round for run in runs if run.kind == "timing"}) - 1
        work = sum(
            self._set_up.get(kind_of(run), _guess_set_up(run))
            + self.iterating_seconds(run)
            + _PROFILING_SECONDS * (run.kind == "profile")
            for run in runs
        )
        return max(work, waits * self.spacing)


def describe_duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"


def _guess_nanoseconds(run: Run) -> Nanoseconds:
    iterations = run.settings.iterations or 1
    return traits_of(run.settings).nanoseconds(
        run.settings.resolved(), run.instance.cities, iterations
    )


def _guess_set_up(run: Run) -> float:
    start = _PROCESS_START_SECONDS if run.settings.is_kernel else 0
    if run.clock == WITH_SET_UP:  # the budget holds it
        return start
    return start + 1e-9 * run.instance.cities * _guess_nanoseconds(run)[0]


def _guess_per_iteration(run: Run) -> float:
    settings, cities = run.settings.resolved(), run.instance.cities
    _, step, update = _guess_nanoseconds(run)
    step += (1000 + cities / 4) * settings.local_search
    return 1e-4 + 1e-9 * cities * (settings.ants * step + update) / settings.threads
