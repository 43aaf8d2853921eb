"""Study files: what to measure."""

import os
import tomllib
from dataclasses import dataclass, field, fields
from importlib import resources
from pathlib import Path
from typing import Any, Literal

from mmas_bench.solvers import Solver, parse_solver
from mmas_core import KERNELS, InputError, Settings
from mmas_core.colony import MAX_ITERATIONS, PAPER_ITERATIONS
from mmas_core.errors import check_choice, check_flag, check_number, check_whole
from mmas_core.settings import MAX_THREADS
from mmas_core.text import read_text
from mmas_profiling.interface import SOURCE_NAMES

BASELINES = ("acotsp", "serial")
MAX_RUNS = 10_000
_MAX_SEED = 2**30  # ACOTSP's generator takes 1 to 2^31 - 2, and each round adds one
_LIST_KEYS = ("instances", "contenders", "neighbors", "baseline_neighbors", "threads", "isas")
_COLONY_KEYS = ("ants", "alpha", "beta", "rho", "deposit", "local_search")
_MAX_SECONDS = 86_400  # ACOTSP's limit
_BUILT_IN = Path(str(resources.files("mmas_bench") / "studies" / "quick.toml")).parent

CountOrAll = int | Literal["all"]


@dataclass(frozen=True, kw_only=True)
class Study:
    """A study file's keys, with their defaults. `name` and `folder` say where it came from."""

    name: str
    folder: Path
    instances: tuple[str, ...]
    stand_ins: bool = False
    contenders: tuple[str, ...] = ("vroulette1", "vroulette2")
    baseline: str | None = None
    neighbors: tuple[CountOrAll, ...] = (20,)
    baseline_neighbors: tuple[CountOrAll, ...] | None = None
    threads: tuple[CountOrAll, ...] = ("all",)
    isas: tuple[str, ...] = ("auto",)
    runs: int = 5
    iterations: int | dict[str, int] | None = None
    seconds: float | None = None
    local_search: bool = False
    ants: int | None = None
    alpha: float = Settings.alpha
    beta: float = Settings.beta
    rho: float = Settings.rho
    deposit: str = Settings.deposit
    seed: int = Settings.seed
    counters: str = "auto"
    timeout: float | None = None
    solvers: dict[str, Solver] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._check_lists()
        check_flag("stand_ins", self.stand_ins)
        if self.baseline is not None:
            check_choice("baseline", self.baseline, BASELINES)
        check_choice("counter source", self.counters, ("auto", *SOURCE_NAMES, "none"))
        check_whole("runs", self.runs, 1, MAX_RUNS)
        check_whole("seed", self.seed, 1, _MAX_SEED)
        if self.timeout is not None:
            check_number("timeout", self.timeout, 0.001, 1e7)
        self._check_budget()
        self._check_solvers()
        self.settings()

    def settings(self, **choices: Any) -> Settings:  # noqa: ANN401
        shared = {key: getattr(self, key) for key in _COLONY_KEYS}
        return Settings(**(shared | choices))

    def iterations_for(self, instance: str) -> int | None:
        if self.iterations is None:
            return None if self.seconds else PAPER_ITERATIONS
        return self.iterations[instance] if isinstance(self.iterations, dict) else self.iterations

    def _check_lists(self) -> None:
        for instance in self.instances:
            if not isinstance(instance, str):
                raise InputError(f"instances must be names or paths in quotes, not {instance!r}")
        for contender in self.contenders:
            check_choice("contender", contender, (*KERNELS, *self.solvers))
        for neighbors in self.neighbors:
            Settings(neighbors=neighbors)
        for neighbors in self.baseline_neighbors or ():
            if neighbors not in self.neighbors:
                raise InputError(f"baseline_neighbors has {neighbors!r}, which neighbors lacks")
        for threads in self.threads:
            if threads != "all":
                check_whole('threads, unless "all",', threads, 1, MAX_THREADS)
        for isa in self.isas:
            Settings(isa=isa)

    def _check_solvers(self) -> None:
        budget, other = ("seconds", "iterations") if self.seconds else ("iterations", "seconds")
        for name, solver in self.solvers.items():
            if name in (*KERNELS, *BASELINES):
                raise InputError(f"solvers.{name}: that name is taken")
            if name not in self.contenders:
                raise InputError(f"solvers.{name} is not among the contenders")
            if solver.takes(other):
                raise InputError(f"solvers.{name}: the study has no {other} for {{{other}}}")
            for needed in ("instance", budget):
                if not solver.takes(needed):
                    raise InputError(f"solvers.{name}: the command must pass on {{{needed}}}")

    def _check_budget(self) -> None:
        if self.seconds is not None:
            check_number("seconds", self.seconds, 0.01, _MAX_SECONDS)
            if self.iterations is not None:
                raise InputError("give iterations or seconds, not both")
            return
        if isinstance(self.iterations, dict):
            for instance in self.iterations:
                check_choice("instance under iterations", instance, self.instances)
            if missing := [name for name in self.instances if name not in self.iterations]:
                raise InputError(f"iterations has no count for {missing[0]!r}")
        for instance in self.instances:
            check_whole("iterations", self.iterations_for(instance), 1, MAX_ITERATIONS)


def load_study(source: str) -> Study:
    """A built-in study by name, or a TOML file."""
    built_in = {path.stem: path for path in sorted(_BUILT_IN.glob("*.toml"))}
    if source not in built_in and not os.path.exists(source) and not Path(source).suffix:
        check_choice("study", source, built_in)
    path = built_in.get(source, Path(source))
    text = read_text(path)
    try:
        return Study(name=path.stem, folder=path.parent, **_checked_keys(tomllib.loads(text)))
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{path}: {error}") from error


def _checked_keys(table: dict[str, Any]) -> dict[str, Any]:
    for key in table:
        check_choice(
            "key", key, [f.name for f in fields(Study) if f.name not in ("name", "folder")]
        )
    if "instances" not in table:
        raise InputError("instances is missing")
    solvers = table.get("solvers", {})
    if not isinstance(solvers, dict):
        raise InputError("each solver needs a table of its own, [solvers.NAME]")
    table["solvers"] = {name: parse_solver(name, entry) for name, entry in solvers.items()}
    for key in _LIST_KEYS:
        if table.get(key) == []:
            raise InputError(f"{key} is empty")
        if key in table:
            table[key] = tuple(table[key]) if isinstance(table[key], list) else (table[key],)
    return table
