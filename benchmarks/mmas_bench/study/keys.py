"""A study: what to measure."""

import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

from mmas_bench.contenders import acotsp
from mmas_bench.contenders.solvers import Solver
from mmas_bench.records.run import NO_BASELINE
from mmas_core import KERNELS, InputError, Settings
from mmas_core.colony import MAX_ITERATIONS, PAPER_ITERATIONS
from mmas_core.errors import check_choice, check_integer
from mmas_core.parameters import ISAS, MAX_THREADS
from mmas_profiling.interface import SOURCE_NAMES

SERIAL = "serial"
# A solver hides any later kernel of its name, so that a new kernel breaks no stored study.
_RESERVED = ("vroulette1", "vroulette2", "candidates", acotsp.NAME, SERIAL)
MAX_COMBINATIONS = 10_000
MAX_RUNS = 10_000
_USUAL_CAP = 50  # on rounds, where a study asks for a precision or gives its minutes
# With fewer rounds to go by, the choice of further ones would make the intervals too narrow.
_FEWEST_RUNS_WITH_MINUTES = 5
_MAX_SEED = 2**30  # ACOTSP's generator takes 1 to 2^31 - 2, and each round adds one
_MAX_SECONDS = 86_400  # ACOTSP's limit

_Runs = Annotated[int, Meta(ge=1, le=MAX_RUNS)]
_Seed = Annotated[int, Meta(ge=1, le=_MAX_SEED)]
_Iterations = Annotated[int, Meta(ge=1, le=MAX_ITERATIONS)]
_Names = Annotated[tuple[str, ...], "names in quotes"]
_BY_INSTANCE = "or a table of them by instance"


class Lists(Struct, frozen=True, kw_only=True):
    """The keys whose every combination is run."""

    instances: Annotated[tuple[str, ...], "names or paths in quotes"]
    contenders: _Names = ("vroulette1", "vroulette2")
    threads: Annotated[
        tuple[Annotated[int, Meta(ge=1, le=MAX_THREADS)] | Literal["all", "doubling"], ...],
        f'whole numbers from 1 to {MAX_THREADS}, "all" or "doubling"',
    ] = ("all",)
    isas: _Names = (Settings.isa,)
    # Not a key itself: the file has one for each setting in it.
    sweep: dict[str, tuple[Any, ...]] = field(default_factory=dict)

    def combinations(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.sweep, row, strict=True)) for row in product(*self.sweep.values()))


class Extra(Lists, frozen=True, kw_only=True):
    """An `[[also]]` table."""

    runs: Annotated[_Runs | None, f"a whole number from 1 to {MAX_RUNS}"] = None


class Study(Lists, frozen=True, kw_only=True):
    stand_ins: Annotated[bool, "true or false"] = False
    scale: Annotated[float | dict[str, float] | None, f"a number, {_BY_INSTANCE}"] = None
    baseline: Annotated[str | None, "a name in quotes"] = None
    runs: Annotated[
        _Runs | dict[str, _Runs], f"a whole number from 1 to {MAX_RUNS}, {_BY_INSTANCE}"
    ] = 5
    iterations: Annotated[
        _Iterations | dict[str, _Iterations] | None,
        f"a whole number from 1 to {MAX_ITERATIONS}, {_BY_INSTANCE}",
    ] = None
    seconds: Annotated[
        Annotated[float, Meta(ge=0.01, le=_MAX_SECONDS)] | None,
        f"a number from 0.01 to {_MAX_SECONDS}",
    ] = None
    precision: Annotated[
        Annotated[float, Meta(ge=0.1, le=100)] | None, "a percentage from 0.1 to 100, such as 5"
    ] = None
    minutes: Annotated[
        Annotated[float, Meta(gt=0, le=100_000)] | None, "a number above 0, and up to 100000"
    ] = None
    max_runs: Annotated[_Runs | None, f"a whole number from 1 to {MAX_RUNS}"] = None
    spacing: Annotated[Annotated[float, Meta(ge=0, le=3600)], "a number from 0 to 3600"] = 0
    count_set_up: Annotated[bool | None, "true or false"] = None
    seed: Annotated[_Seed, f"a whole number from 1 to {_MAX_SEED}"] = Settings.seed
    turns: Annotated[bool, "true or false"] = True
    counters: Annotated[str, "a name in quotes"] = "auto"
    timeout: Annotated[
        Annotated[float, Meta(ge=0.001, le=1e7)] | None, "a number from 0.001 to 1e7"
    ] = None
    solvers: dict[str, Solver] = field(default_factory=dict)
    kernels: dict[str, dict[str, Any]] = field(default_factory=dict)  # arguments of Settings
    also: tuple[Extra, ...] = ()
    # From here on, none is a key.
    name: str
    folder: Path
    text: str
    is_built_in: bool = False

    def __post_init__(self) -> None:
        for lists in (self, *self.also):
            self._check_lists(lists)
        if self.baseline is not None:
            check_choice("baseline", self.baseline, dict.fromkeys([*self._known, NO_BASELINE]))
        check_choice("counter source", self.counters, ("auto", *SOURCE_NAMES, "none"))
        if self.seconds and self.iterations is not None:
            raise InputError("give iterations or seconds, not both")
        if self.count_set_up is not None and not self.seconds:
            raise InputError("count_set_up is about a time budget: give seconds too")
        for key in ("scale", "runs", "iterations"):
            if isinstance(table := getattr(self, key), dict):
                for instance in table:
                    check_choice(f"instance under {key}", instance, self.instances)
                if key != "scale" and (missing := [n for n in self.instances if n not in table]):
                    raise InputError(f"{key} has no count for {missing[0]!r}")
        self._check_precision()
        self._check_own_contenders()

    @property
    def budget(self) -> str:
        return "seconds" if self.seconds else "iterations"

    @property
    def named(self) -> list[str]:
        """Every contender of its lists, and the baseline if it gives one."""
        listed = [name for lists in (self, *self.also) for name in lists.contenders]
        baseline = [] if self.baseline in (None, NO_BASELINE) else [str(self.baseline)]
        return list(dict.fromkeys([*listed, *baseline]))

    @property
    def _known(self) -> list[str]:
        return list(dict.fromkeys([*KERNELS, acotsp.NAME, *self.kernels, *self.solvers]))

    @property
    def cap(self) -> int | None:
        """The most rounds that `precision` or `minutes` may lead to."""
        if self.precision is None and self.minutes is None:
            return None
        return self.max_runs or max(_USUAL_CAP, *map(self.runs_for, self.instances))

    def is_kernel(self, name: str) -> bool:
        """Return whether the contender of this name is one of the project's kernels."""
        return name not in self.solvers and (name in self.kernels or name in KERNELS)

    def scale_for(self, instance: str) -> float | None:
        return self.scale.get(instance) if isinstance(self.scale, dict) else self.scale

    def runs_for(self, instance: str) -> int:
        return self.runs[instance] if isinstance(self.runs, dict) else self.runs

    def iterations_for(self, instance: str) -> int | None:
        if self.iterations is None:
            return None if self.seconds else PAPER_ITERATIONS
        return self.iterations[instance] if isinstance(self.iterations, dict) else self.iterations

    def _check_lists(self, lists: Lists) -> None:
        for instance in lists.instances:
            check_choice("instance under also", instance, self.instances)
        for contender in lists.contenders:
            check_choice("contender", contender, self._known)
        if (count := math.prod(map(len, lists.sweep.values()))) > MAX_COMBINATIONS:
            raise InputError(
                f"its lists make {count} combinations, and the limit is {MAX_COMBINATIONS}"
            )
        for key, values in lists.sweep.items():
            for value in values:
                Settings(**{key: value})
        for isa in lists.isas:
            check_choice("instruction set", isa, ("auto", "all", *ISAS))

    def _check_precision(self) -> None:
        if self.precision and self.seconds:
            raise InputError("precision is that of speed-ups, which a time budget does not give")
        if self.precision and self.baseline == NO_BASELINE:
            raise InputError("precision is that of speed-ups, which need a baseline")
        if self.minutes:
            self._check_minutes()
        if self.max_runs and not (self.precision or self.minutes):
            raise InputError(
                "max_runs caps the rounds that precision or minutes adds: give precision too, "
                "or minutes"
            )
        if self.max_runs and self.max_runs < (runs := max(map(self.runs_for, self.instances))):
            raise InputError(f"max_runs is {self.max_runs}, but runs already asks for {runs}")

    def _check_minutes(self) -> None:
        if self.precision:
            raise InputError("give precision or minutes, not both")
        if self.seconds or self.baseline == NO_BASELINE:
            raise InputError(
                "minutes goes into more precise speed-ups, which need a baseline and a budget in "
                "iterations"
            )
        if min(map(self.runs_for, self.instances)) < _FEWEST_RUNS_WITH_MINUTES:
            raise InputError(f"with minutes, runs must be at least {_FEWEST_RUNS_WITH_MINUTES}")

    def _check_own_contenders(self) -> None:
        for key, names in (("solvers", self.solvers), ("kernels", self.kernels)):
            if unused := [name for name in names if name not in self.named]:
                raise InputError(f"{key}.{unused[0]} is not among the contenders")
        # serial may be set against itself, since it is also the baseline by default.
        if set(self.contenders) == {self.baseline} - {SERIAL, NO_BASELINE}:
            raise InputError(f'{self.baseline} is the only contender: set baseline to "none"')
        for name, own in self.kernels.items():
            try:
                if name in self.solvers or (name in _RESERVED and own.get("kernel") != name):
                    raise InputError("that name is taken")
                check_integer("seed", Settings(**own).seed, 1, _MAX_SEED)
            except InputError as error:
                raise InputError(f"kernels.{name}: {error}") from error
        other = "iterations" if self.seconds else "seconds"
        for name, solver in self.solvers.items():
            if name in _RESERVED:
                raise InputError(f"solvers.{name}: that name is taken")
            if other in solver.takes:
                raise InputError(f"solvers.{name}: the study has no {other} for {{{other}}}")
            # Under a time budget, the harness can stop it.
            for needed in ("instance", "iterations")[: 1 if self.seconds else 2]:
                if solver.command and needed not in solver.takes:
                    raise InputError(f"solvers.{name}: the command must pass on {{{needed}}}")
