"""Study files: what to measure."""

import os
import tomllib
from dataclasses import dataclass, field, fields, replace
from importlib import resources
from pathlib import Path
from typing import Any, Literal

from mmas_bench.solvers import Solver, parse_solver
from mmas_core import KERNELS, InputError, Settings
from mmas_core.colony import MAX_ITERATIONS, PAPER_ITERATIONS
from mmas_core.errors import check_choice, check_flag, check_number, check_whole
from mmas_core.settings import ISAS, MAX_THREADS
from mmas_core.text import read_text
from mmas_profiling.interface import SOURCE_NAMES

BASELINES = ("acotsp", "serial")
MAX_RUNS = 10_000
_MAX_SEED = 2**30  # ACOTSP's generator takes 1 to 2^31 - 2, and each round adds one
_LIST_KEYS = ("instances", "contenders", "neighbors", "threads", "isas")
_COLONY_KEYS = ("ants", "alpha", "beta", "rho", "deposit", "local_search")
_MAX_SECONDS = 86_400  # ACOTSP's limit
_BUILT_IN = Path(str(resources.files("mmas_bench") / "studies" / "quick.toml")).parent

CountOrAll = int | Literal["all"]


@dataclass(frozen=True, kw_only=True)
class Study:
    """A study file's keys, with their defaults. The first four say where it came from."""

    name: str
    folder: Path
    text: str = ""
    is_built_in: bool = False
    instances: tuple[str, ...]
    stand_ins: bool = False
    scale: float | dict[str, float] | None = None
    contenders: tuple[str, ...] = ("vroulette1", "vroulette2")
    baseline: str | None = None
    neighbors: tuple[CountOrAll, ...] = (20,)
    threads: tuple[CountOrAll | Literal["doubling"], ...] = ("all",)
    isas: tuple[str, ...] = ("auto",)
    runs: int | dict[str, int] = 5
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
    also: tuple[dict[str, Any], ...] = ()

    def __post_init__(self) -> None:
        self._check_lists()
        check_flag("stand_ins", self.stand_ins)
        if self.baseline is not None:
            check_choice("baseline", self.baseline, BASELINES)
        check_choice("counter source", self.counters, ("auto", *SOURCE_NAMES, "none"))
        for instance in self.scale if isinstance(self.scale, dict) else ():
            check_choice("instance under scale", instance, self.instances)
        self._check_by_instance("runs", self.runs)
        for instance in self.instances:
            check_whole("runs", self.runs_for(instance), 1, MAX_RUNS)
        check_whole("seed", self.seed, 1, _MAX_SEED)
        if self.timeout is not None:
            check_number("timeout", self.timeout, 0.001, 1e7)
        self._check_budget()
        self._check_solvers()
        self.settings()
        self.extras()

    def extras(self) -> list["Study"]:
        """A study for each `[[also]]` table: this one, with other lists."""
        extras = []
        for lists in self.also:
            for instance in lists.get("instances", ()):
                check_choice("instance under also", instance, self.instances)
            instances = lists.get("instances", self.instances)
            contenders = lists.get("contenders", self.contenders)
            shared: dict[str, Any] = {
                "scale": None,
                "runs": {name: self.runs_for(name) for name in instances},
                "iterations": None
                if self.seconds
                else {n: self.iterations_for(n) for n in instances},
                "solvers": {n: solver for n, solver in self.solvers.items() if n in contenders},
            }
            extras.append(replace(self, also=(), **shared, **lists))
        return extras

    def scale_for(self, instance: str) -> float | None:
        return self.scale.get(instance) if isinstance(self.scale, dict) else self.scale

    def runs_for(self, instance: str) -> int:
        return self.runs[instance] if isinstance(self.runs, dict) else self.runs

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
        for threads in self.threads:
            if threads not in ("all", "doubling"):
                check_whole('threads, unless "all" or "doubling",', threads, 1, MAX_THREADS)
        for isa in self.isas:
            check_choice("instruction set", isa, ("auto", "all", *ISAS))

    def _check_by_instance(self, key: str, counts: object) -> None:
        if isinstance(counts, dict):
            for instance in counts:
                check_choice(f"instance under {key}", instance, self.instances)
            if missing := [name for name in self.instances if name not in counts]:
                raise InputError(f"{key} has no count for {missing[0]!r}")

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
        self._check_by_instance("iterations", self.iterations)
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
        keys = _checked_keys(tomllib.loads(_without_title(text)))
        return Study(
            name=path.stem, folder=path.parent, text=text, is_built_in=source in built_in, **keys
        )
    except (tomllib.TOMLDecodeError, RecursionError, InputError) as error:
        raise InputError(f"{path}: {error}") from error


def _without_title(text: str) -> str:
    """A first line of mere words becomes a comment, so that line numbers stay."""
    first = text.lstrip().partition("\n")[0]
    words = first.lower().replace(":", " ").split()
    is_title = not set(first) & set("=[#") and not set(words[:1]) & {f.name for f in fields(Study)}
    return text.replace(first, f"# {first}", 1) if first and is_title else text


def _lower_case(table: dict[str, Any]) -> dict[str, Any]:
    if len({key.lower() for key in table}) < len(table):
        raise InputError("a key is given twice, in upper and lower case")
    return {key.lower(): value for key, value in table.items()}


def _checked_keys(table: dict[str, Any]) -> dict[str, Any]:
    table = _lower_case(table)
    for key in table:
        check_choice("key", key, [each.name for each in fields(Study)[4:]])
    if "instances" not in table:
        raise InputError("instances is missing")
    solvers = table.get("solvers", {})
    if not isinstance(solvers, dict):
        raise InputError("each solver needs a table of its own, [solvers.NAME]")
    table["solvers"] = {name: parse_solver(name, entry) for name, entry in solvers.items()}
    also = table.get("also", [])
    if not (isinstance(also, list) and all(isinstance(lists, dict) for lists in also)):
        raise InputError("also must be tables, each headed [[also]]")
    also = list(map(_lower_case, also))
    for key in (key for lists in also for key in lists):
        check_choice("key under also", key, _LIST_KEYS)
    table["also"] = tuple(map(_with_tuples, also))
    return _with_tuples(table)


def _with_tuples(table: dict[str, Any]) -> dict[str, Any]:
    for key in _LIST_KEYS:
        if table.get(key) == []:
            raise InputError(f"{key} is empty")
        if key in table:
            table[key] = tuple(table[key]) if isinstance(table[key], list) else (table[key],)
    return table
