"""How long runs will take. Only the progress bar and time-outs use this, never a result."""

from collections import defaultdict
from collections.abc import Iterable
from statistics import median

from mmas_bench.runs import Run

_NANOSECONDS_PER_BLOCK = {"avx512": 1.5, "avx2": 3.0, "portable": 15.0}
_PROCESS_START_SECONDS = 0.4
_PROFILING_SECONDS = 8.0

_Key = tuple[str, str | None, int, str]


def default_timeout(run: Run) -> float:
    """Long enough for a very slow host, so that only a hang meets it."""
    iterations = _guess_per_iteration(run) * run.settings.iterations * run.settings.threads
    return 10 + 30 * (_guess_set_up(run) + iterations)


def kind_of(run: Run) -> _Key:
    """Runs of one kind go at about the same speed."""
    return run.settings.contender, run.settings.isa, run.settings.threads, run.instance.name


class Estimator:
    """Starts from a rough model, and corrects it with each run that ends."""

    def __init__(self) -> None:
        self._corrections: dict[_Key, list[float]] = defaultdict(list)
        self._set_up: dict[_Key, float] = {}

    def learn(
        self, run: Run, iterating_seconds: float, process_seconds: float | None = None
    ) -> None:
        per_iteration = iterating_seconds / run.settings.iterations
        self._corrections[kind_of(run)].append(per_iteration / _guess_per_iteration(run))
        if process_seconds is not None:
            self._set_up[kind_of(run)] = max(0, process_seconds - iterating_seconds)

    def iterating_seconds(self, run: Run) -> float:
        correction = median(self._corrections[kind_of(run)][-3:] or [1])
        return correction * _guess_per_iteration(run) * run.settings.iterations

    def seconds(self, runs: Iterable[Run]) -> float:
        return sum(
            self._set_up.get(kind_of(run), _guess_set_up(run))
            + self.iterating_seconds(run)
            + _PROFILING_SECONDS * (run.kind == "profile")
            for run in runs
        )


def describe_duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"


def _guess_set_up(run: Run) -> float:
    start = _PROCESS_START_SECONDS if run.settings.isa else 0
    return start + 1e-7 * run.instance.cities**2


def _guess_per_iteration(run: Run) -> float:
    settings, cities = run.settings, run.instance.cities
    if settings.contender in ("acotsp", "serial"):
        step, cell = 4 * settings.neighbors + cities / 8, 20.0
    else:
        step, cell = 10 + cities / 16 * _NANOSECONDS_PER_BLOCK[str(settings.isa)], 1.0
    return 1e-5 + 1e-9 * cities * (settings.ants * step + cities * cell) / settings.threads
