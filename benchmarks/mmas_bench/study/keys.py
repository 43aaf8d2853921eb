"""This module declares the keys of a study file, with their defaults and the checks on them.

The last annotation of a key's field is the text that completes the error "KEY must be ...".
docs/studies.md says what each key means.
"""

import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

from mmas_bench.contenders import acotsp
from mmas_bench.contenders.solvers import BUDGETS, Solver
from mmas_bench.records.run import NO_BASELINE
from mmas_bench.study.kernel_tables import MAX_SEED, KernelTable, check_values
from mmas_bench.study.set_tables import SetTable
from mmas_core import KERNELS, InputError, Settings
from mmas_core.budget import MAX_ITERATIONS, PAPER_ITERATIONS
from mmas_core.errors import check_choice
from mmas_core.parameters import ISAS, MAX_THREADS, VARIANT_OF_SETTING
from mmas_profiling.interface import SOURCE_NAMES

SERIAL = "serial"
# A study may not give these names to a solver or to another kernel. The names of later kernels
# are not reserved, so that a new kernel breaks no stored study: a solver of that name hides it.
_RESERVED_NAMES = ("vroulette1", "vroulette2", "candidates", acotsp.NAME, SERIAL)
# The reader of a study file fills in these fields. Every other field is a key of the file.
NOT_KEYS = ("sweep", "name", "folder", "text", "is_built_in")

MAX_COMBINATIONS = 10_000
MAX_RUNS = 10_000
_DEFAULT_MAX_ROUNDS = 50
# With fewer rounds to go by, the choice of further ones would make the intervals too narrow.
_FEWEST_RUNS_WITH_MINUTES = 5
_MAX_SECONDS = 86_400  # This is ACOTSP's limit.

_Threads = Annotated[int, Meta(ge=1, le=MAX_THREADS)] | Literal["all", "doubling"]
_Runs = Annotated[int, Meta(ge=1, le=MAX_RUNS)]
_Seed = Annotated[int, Meta(ge=1, le=MAX_SEED)]
_Iterations = Annotated[int, Meta(ge=1, le=MAX_ITERATIONS)]
_Tours = Annotated[int, Meta(ge=1, le=MAX_ITERATIONS)]
_Seconds = Annotated[float, Meta(ge=0.01, le=_MAX_SECONDS)]
_Precision = Annotated[float, Meta(ge=0.1, le=100)]
_Minutes = Annotated[float, Meta(gt=0, le=100_000)]
_Spacing = Annotated[float, Meta(ge=0, le=3600)]
_Timeout = Annotated[float, Meta(ge=0.001, le=1e7)]
_Names = Annotated[tuple[str, ...], "names in quotes"]

_A_NUMBER_OF_RUNS = f"a whole number from 1 to {MAX_RUNS}"
_OR_BY_INSTANCE = "or a table with one such number for each instance"


class StudyLists(Struct, frozen=True, kw_only=True):
    """These are the keys that take lists. A study runs every combination of their values.

    `sweep` holds the values of each setting of the algorithm that the file lists, such as `rho`.
    """

    instances: Annotated[tuple[str, ...], "names or paths in quotes"]
    contenders: _Names = ("vroulette1", "vroulette2")
    threads: Annotated[
        tuple[_Threads, ...], f'whole numbers from 1 to {MAX_THREADS}, "all" or "doubling"'
    ] = ("all",)
    isas: _Names = (Settings.isa,)
    sweep: dict[str, tuple[Any, ...]] = field(default_factory=dict)

    def combinations(self) -> Iterator[dict[str, Any]]:
        """Yield each combination of the swept values, as a value for each setting in `sweep`."""
        for values in product(*self.sweep.values()):
            yield dict(zip(self.sweep, values, strict=True))


class AlsoTable(StudyLists, frozen=True, kw_only=True):
    """An `[[also]]` table adds combinations for the figures, which get no row in Table I.

    `runs` is the largest number of the study's rounds in which those combinations take part.
    """

    runs: Annotated[_Runs | None, _A_NUMBER_OF_RUNS] = None


class Study(StudyLists, frozen=True, kw_only=True):
    """A study says what to measure. Creating one checks that its keys fit together.

    Attributes
    ----------
    stand_ins
        Whether a generated instance of the same size replaces a TSPLIB instance that is not found.
    scale
        The factor by which distances are multiplied before they are rounded.
    columns
        The columns to read from an instance's file, as for the option `--columns`.
    baseline
        The contender that speed-ups are measured against. None leaves the choice to the plan.
    runs
        The number of planned rounds.
    iterations, seconds, tours
        The budget of each run. At most one of them is given.
    precision
        Rounds are added until each speed-up's confidence interval ends within this percentage.
    minutes
        Rounds are added until the study has taken this long.
    max_runs
        The user's limit on the rounds that `precision` or `minutes` leads to.
    spacing
        The least number of seconds between the starts of a cell's rounds.
    count_set_up
        Whether set-up counts towards a time budget. With None, that depends on the contenders.
    stop_at_optimum
        Whether a run under a time budget may end once it has a tour of the known optimal length.
    seed
        The seed of the first round.
    turns
        Whether the runs of a round take short turns, where they can.
    counters
        The name of the counter source for profiled runs, or "auto" or "none".
    timeout
        The seconds after which a run counts as hung.
    solvers
        The user's programs and functions, by name.
    kernels
        The `[kernels.NAME]` tables, by name.
    sets
        The `[sets.NAME]` tables, by name. `instances` lists each of those names.
    name, folder, text
        The study file's name without its suffix, its folder and its content.
    """

    stand_ins: Annotated[bool, "true or false"] = False
    scale: Annotated[float | dict[str, float] | None, f"a number, {_OR_BY_INSTANCE}"] = None
    columns: Annotated[
        str | dict[str, str] | None, 'text such as "x,y", or a table with such text by instance'
    ] = None
    baseline: Annotated[str | None, "a name in quotes"] = None
    runs: Annotated[_Runs | dict[str, _Runs], f"{_A_NUMBER_OF_RUNS}, {_OR_BY_INSTANCE}"] = 5
    iterations: Annotated[
        _Iterations | dict[str, _Iterations] | None,
        f"a whole number from 1 to {MAX_ITERATIONS}, {_OR_BY_INSTANCE}",
    ] = None
    seconds: Annotated[_Seconds | None, f"a number from 0.01 to {_MAX_SECONDS}"] = None
    tours: Annotated[
        _Tours | dict[str, _Tours] | None,
        f"a whole number from 1 to {MAX_ITERATIONS}, {_OR_BY_INSTANCE}",
    ] = None
    precision: Annotated[_Precision | None, "a percentage from 0.1 to 100, such as 5"] = None
    minutes: Annotated[_Minutes | None, "a number above 0, and up to 100000"] = None
    max_runs: Annotated[_Runs | None, _A_NUMBER_OF_RUNS] = None
    spacing: Annotated[_Spacing, "a number from 0 to 3600"] = 0
    count_set_up: Annotated[bool | None, "true or false"] = None
    stop_at_optimum: Annotated[bool, "true or false"] = False
    seed: Annotated[_Seed, f"a whole number from 1 to {MAX_SEED}"] = Settings.seed
    turns: Annotated[bool, "true or false"] = True
    counters: Annotated[str, "a name in quotes"] = "auto"
    timeout: Annotated[_Timeout | None, "a number from 0.001 to 1e7"] = None
    solvers: dict[str, Solver] = field(default_factory=dict)
    kernels: dict[str, KernelTable] = field(default_factory=dict)
    sets: dict[str, SetTable] = field(default_factory=dict)
    also: tuple[AlsoTable, ...] = ()

    name: str
    folder: Path
    text: str
    is_built_in: bool = False

    def __post_init__(self) -> None:
        for lists in self.all_lists:
            self._check_lists(lists)
        if self.baseline is not None:
            baselines = dict.fromkeys([*self._available_contenders, NO_BASELINE])
            check_choice("baseline", self.baseline, baselines)
        check_choice("counter source", self.counters, ("auto", *SOURCE_NAMES, "none"))
        self._check_budget()
        self._check_values_by_instance("scale", self.scale, needs_every_instance=False)
        self._check_values_by_instance("columns", self.columns, needs_every_instance=False)
        self._check_values_by_instance("runs", self.runs, needs_every_instance=True)
        self._check_values_by_instance("iterations", self.iterations, needs_every_instance=True)
        self._check_values_by_instance("tours", self.tours, needs_every_instance=True)
        self._check_sets()
        self._check_further_rounds_are_possible()
        self._check_precision()
        self._check_minutes()
        self._check_max_runs()
        self._check_definitions_are_used()
        self._check_baseline_is_not_alone()
        self._check_settings_have_their_variant()
        for name, table in self.kernels.items():
            self._check_kernel_name(name, table)
        for name, solver in self.solvers.items():
            self._check_solver(name, solver)

    @property
    def all_lists(self) -> tuple[StudyLists, ...]:
        """The study's main lists, followed by those of each `[[also]]` table."""
        return (self, *self.also)

    @property
    def budget_key(self) -> str:
        """The key that gives each run's budget, which is "seconds", "tours" or "iterations"."""
        if self.seconds:
            return "seconds"
        return "iterations" if self.tours is None else "tours"

    @property
    def has_default_baseline(self) -> bool:
        """Whether the plan chooses a baseline. A budget in tours is for quality, and gets none."""
        return self.baseline is None and self.tours is None

    @property
    def is_profiled(self) -> bool:
        """Whether any run is to be profiled. The runs on a set are too short and too many."""
        return self.counters != "none" and not set(self.instances).issubset(self.sets)

    @property
    def contender_names(self) -> list[str]:
        """The distinct names of the contenders in all its lists, and of any baseline it gives."""
        names: list[str] = []
        for lists in self.all_lists:
            names += lists.contenders
        if self.baseline is not None and self.baseline != NO_BASELINE:
            names.append(self.baseline)
        return list(dict.fromkeys(names))

    @property
    def max_rounds(self) -> int | None:
        """The most rounds that `precision` or `minutes` may lead to, or None without either key."""
        if self.precision is None and self.minutes is None:
            return None
        if self.max_runs:
            return self.max_runs
        return max(_DEFAULT_MAX_ROUNDS, max(self._planned_rounds))

    def is_kernel(self, name: str) -> bool:
        """Return whether the contender of this name is one of the project's kernels."""
        if name in self.kernels:
            return not self.kernels[name].is_program
        return name in KERNELS and name not in self.solvers

    def scale_for(self, instance: str) -> float | None:
        """Return the scale of one of `instances`, or None if the study gives none."""
        if isinstance(self.scale, dict):
            return self.scale.get(instance)
        return self.scale

    def columns_for(self, instance: str) -> str | None:
        """Return the columns to read for one of `instances`, or None if the study names none."""
        if isinstance(self.columns, dict):
            return self.columns.get(instance)
        return self.columns

    def runs_for(self, instance: str) -> int:
        """Return the number of planned rounds on one of `instances`."""
        if isinstance(self.runs, dict):
            return self.runs[instance]
        return self.runs

    def iterations_for(self, instance: str) -> int | None:
        """Return the iterations of a run on one of `instances`, or None under another budget."""
        if self.iterations is None:
            return PAPER_ITERATIONS if self.budget_key == "iterations" else None
        if isinstance(self.iterations, dict):
            return self.iterations[instance]
        return self.iterations

    def tours_for(self, instance: str) -> int | None:
        """Return the tours of a run on one of `instances`, or None under another budget."""
        if isinstance(self.tours, dict):
            return self.tours[instance]
        return self.tours

    @property
    def _planned_rounds(self) -> list[int]:
        """The number of planned rounds on each instance."""
        return [self.runs_for(instance) for instance in self.instances]

    @property
    def _available_contenders(self) -> list[str]:
        """The names that the study may list: the built-in ones, and those that it defines."""
        return list(dict.fromkeys([*KERNELS, acotsp.NAME, *self.kernels, *self.solvers]))

    def _check_lists(self, lists: StudyLists) -> None:
        for instance in lists.instances:
            check_choice("instance in [[also]]", instance, self.instances)
        for contender in lists.contenders:
            check_choice("contender", contender, self._available_contenders)
        combinations = math.prod(len(values) for values in lists.sweep.values())
        if combinations > MAX_COMBINATIONS:
            raise InputError(
                f"the study's lists make {combinations} combinations of settings, but the limit "
                f"is {MAX_COMBINATIONS}. Shorten the lists"
            )
        for setting, values in lists.sweep.items():
            for value in values:
                check_values({setting: value})
        for isa in lists.isas:
            check_choice("instruction set", isa, ("auto", "all", *ISAS))

    def _check_budget(self) -> None:
        given = [key for key in BUDGETS if getattr(self, key) is not None]
        if len(given) > 1:
            raise InputError(f"give {given[0]} or {given[1]}, not both")
        if self.count_set_up is not None and not self.seconds:
            raise InputError(
                "`count_set_up` says whether a time budget includes initialisation, but the study "
                "has no time budget. Set `seconds`, or remove `count_set_up`"
            )
        if self.stop_at_optimum and not self.seconds:
            raise InputError(
                "`stop_at_optimum` ends a run before its time budget is used up, but the study "
                "has no time budget. Set `seconds`, or remove `stop_at_optimum`"
            )

    def _check_values_by_instance(
        self, key: str, value: object, *, needs_every_instance: bool
    ) -> None:
        """Check the instances that a key names, if its value is a table by instance."""
        if not isinstance(value, dict):
            return
        for instance in value:
            check_choice(f"instance under {key}", instance, self.instances)
        if needs_every_instance:
            for instance in self.instances:
                if instance not in value:
                    raise InputError(
                        f"the table `{key}` has no number for the instance {instance!r}. It needs "
                        "one for every instance"
                    )

    def _check_sets(self) -> None:
        for name in self.sets:
            if name not in self.instances:
                raise InputError(
                    f"sets.{name} is not among the instances, so it would never run. Add it to "
                    "`instances`, or remove its table"
                )

    def _check_further_rounds_are_possible(self) -> None:
        if (self.precision or self.minutes) and (self.sets or self.tours):
            key = "precision" if self.precision else "minutes"
            obstacle = "sets" if self.sets else "tours"
            raise InputError(
                f"`{key}` cannot be combined with `{obstacle}`. Remove `{key}`, and choose the "
                "number of `runs` yourself"
            )

    def _check_precision(self) -> None:
        if not self.precision:
            return
        if self.seconds:
            raise InputError(
                "`precision` applies to speed-ups, and a study with `seconds` measures none. "
                "Remove `precision`, or use `iterations` instead of `seconds`"
            )
        if self.baseline == NO_BASELINE:
            raise InputError(
                "`precision` applies to speed-ups, and a study without a baseline measures none. "
                "Remove `precision`, or choose a baseline"
            )

    def _check_minutes(self) -> None:
        if not self.minutes:
            return
        if self.precision:
            raise InputError("give precision or minutes, not both")
        if self.seconds or self.baseline == NO_BASELINE:
            raise InputError(
                "`minutes` is time for extra runs that make the speed-ups more precise, but this "
                "study measures no speed-ups. Remove `minutes`, or give the study a baseline and "
                "a budget in iterations"
            )
        if min(self._planned_rounds) < _FEWEST_RUNS_WITH_MINUTES:
            raise InputError(
                f"in a study with `minutes`, `runs` must be at least {_FEWEST_RUNS_WITH_MINUTES}"
            )

    def _check_max_runs(self) -> None:
        if not self.max_runs:
            return
        if not (self.precision or self.minutes):
            raise InputError(
                "`max_runs` limits the extra runs that `precision` or `minutes` adds, but the "
                "study has neither key. Add one of them, or use `runs` for a fixed number of runs"
            )
        planned = max(self._planned_rounds)
        if self.max_runs < planned:
            raise InputError(
                f"`max_runs` is {self.max_runs}, but it must be at least `runs`, which is {planned}"
            )

    def _check_definitions_are_used(self) -> None:
        """Raise InputError if the study defines a solver or a kernel that it never runs."""
        used_names = self.contender_names
        for name in self.solvers:
            if name not in used_names:
                raise InputError(
                    f"solvers.{name} is not among the contenders, so it would never run. Add it "
                    "to `contenders`, or remove its table"
                )
        for name in self.kernels:
            if name not in used_names:
                raise InputError(
                    f"kernels.{name} is not among the contenders, so it would never run. Add it "
                    "to `contenders`, or remove its table"
                )

    def _check_baseline_is_not_alone(self) -> None:
        # `serial` may be set against itself, since it is also the baseline by default.
        if self.baseline in (SERIAL, NO_BASELINE):
            return
        if set(self.contenders) == {self.baseline}:
            raise InputError(
                f"{self.baseline} is both the baseline and the only contender, so there is "
                'nothing to compare it with. Add a contender, or set `baseline = "none"`'
            )

    def _check_settings_have_their_variant(self) -> None:
        """Raise InputError for a setting of one variant, such as `q0`, that nothing would use."""
        listed_variants: set[str] = set()
        listed_settings: set[str] = set()
        for lists in self.all_lists:
            listed_variants.update(lists.sweep.get("variant", [Settings.variant]))
            listed_settings.update(lists.sweep)
        named_variants = {table.settings.get("variant") for table in self.kernels.values()}

        for setting, variant in VARIANT_OF_SETTING.items():
            fault = f'`{setting}` has an effect only with `variant = "{variant}"`'
            remedy = f"Set that variant, or remove `{setting}`"
            may_be_used = variant in listed_variants | named_variants or self.solvers
            if setting in listed_settings and not may_be_used:
                raise InputError(f"{fault}, which no contender has. {remedy}")
            for name, table in self.kernels.items():
                own_variant = table.settings.get("variant")
                variants = {own_variant} if own_variant else listed_variants
                if setting in table.settings and variant not in variants:
                    raise InputError(f"kernels.{name}: {fault}. {remedy}")

    def _check_kernel_name(self, name: str, table: KernelTable) -> None:
        takes_reserved_name = name in _RESERVED_NAMES and table.kernel != name
        if name in self.solvers or takes_reserved_name:
            raise InputError(f"kernels.{name}: that name is already in use. Choose another name")

    def _check_solver(self, name: str, solver: Solver) -> None:
        """Check a solver's name, and that its placeholders suit the study's budget."""
        if name in _RESERVED_NAMES:
            raise InputError(f"solvers.{name}: that name is already in use. Choose another name")
        if not solver.command:
            return
        placeholders = self._needed_placeholders(solver)
        for budget in BUDGETS:
            if budget in solver.takes and budget not in (self.budget_key, *placeholders):
                raise InputError(
                    f"solvers.{name}: the solver uses the placeholder {{{budget}}}, but the "
                    f"study's budget is in {self.budget_key}. Change the placeholder or the budget"
                )
        for placeholder in placeholders:
            if placeholder not in solver.takes:
                raise InputError(
                    f"solvers.{name}: the command must contain the placeholder {{{placeholder}}}, "
                    f"so that the solver is given the {placeholder}"
                )

    def _needed_placeholders(self, solver: Solver) -> list[str]:
        """Return the placeholders without which a command would not know its task."""
        if self.seconds:  # A command need not be told a time budget, because it can be stopped.
            return ["instance"]
        if self.tours and "iterations" in solver.takes and "tours" not in solver.takes:
            return ["instance", "iterations", "ants"]
        return ["instance", self.budget_key]
