"""From a study to the list of its runs, in the order in which they happen."""

import math
import os
from dataclasses import dataclass, replace
from itertools import product

from mmas_bench.contenders import acotsp
from mmas_bench.contenders.interface import Contender
from mmas_bench.contenders.kernels import Kernels
from mmas_bench.runs import Run, RunSettings
from mmas_bench.study import CountOrAll, Study
from mmas_core import KERNELS, InputError, Instance, load_instance
from mmas_core.instances.lookup import TSPLIB_HOME, InstanceNotFoundError
from mmas_core.instances.optima import known_instances
from mmas_core.machine import usable_cores
from mmas_core.settings import resolve
from mmas_profiling.interface import ABBREVIATIONS, Reading, Source
from mmas_profiling.profiler import choose_sources

MAX_PLANNED_RUNS = 100_000
_SERIAL_NOTE = (
    "The baseline is serial, this project's own scalar MMAS, not ACOTSP. It is the faster of the "
    "two, so these speed-ups are lower. For the paper's baseline, set ACOTSP to your copy."
)


@dataclass(frozen=True)
class Plan:
    study: Study
    baseline: str
    contenders: dict[str, Contender]
    counter_sources: dict[str, Source | Reading]
    runs: list[Run]

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for run in self.runs for note in run.notes))


def make_plan(study: Study, acotsp_executable: str | None = None) -> Plan:
    """Whatever can be refused is refused here, before the first run."""
    contenders: dict[str, Contender] = dict.fromkeys(KERNELS, Kernels())
    program = None if study.baseline == "serial" else acotsp.find_acotsp(acotsp_executable)
    if study.baseline == "acotsp" and not program:
        raise InputError("the study's baseline is acotsp: give --acotsp EXE or set ACOTSP")
    instances, notes = _load_instances(study)
    most_ants = max(study.ants or instance.cities for instance in instances.values())
    if program:
        contenders["acotsp"] = program
        most_ants = program.most_ants(most_ants)
    else:
        notes.append(_SERIAL_NOTE)
    baseline = "acotsp" if program else "serial"
    sources, counter_notes = _counter_sources(study)
    notes += counter_notes

    cells = [
        [replace(run, notes=(*notes, *run.notes)) for run in cell]
        for source, instance in instances.items()
        for cell in _cells(study, instance, study.iterations_for(source), baseline, most_ants)
    ]
    if (count := study.runs * sum(map(len, cells))) > MAX_PLANNED_RUNS:
        raise InputError(f"the study has {count} runs, and the limit is {MAX_PLANNED_RUNS}")
    runs = _interleave(cells, study)
    if not all(isinstance(source, Reading) for source in sources.values()):
        runs += [replace(run, kind="profile") for cell in cells for run in _table_rows(cell)]
    return Plan(study, baseline, contenders, sources, runs)


def _counter_sources(study: Study) -> tuple[dict[str, Source | Reading], list[str]]:
    if study.counters == "none":
        return {}, ['L1HR and VI are missing: the study has counters = "none".']
    sources = choose_sources(study.counters)
    return sources, [
        f"{ABBREVIATIONS[metric]} is missing: {source.reason}."
        for metric, source in sources.items()
        if isinstance(source, Reading)
    ]


def _table_rows(cell: list[Run]) -> list[Run]:
    """One-thread runs that only stand beside a row of Table I need no counters."""
    parallel = {
        (run.settings.contender, run.settings.isa) for run in cell if run.settings.threads > 1
    }
    return [
        run
        for run in cell
        if run.settings.threads > 1 or (run.settings.contender, run.settings.isa) not in parallel
    ]


def _load_instances(study: Study) -> tuple[dict[str, Instance], list[str]]:
    instances, missing = {}, []
    for source in study.instances:
        beside_study = study.folder / os.path.expanduser(source)
        try:
            instances[source] = load_instance(
                beside_study if os.path.isfile(beside_study) else source
            )
        except InstanceNotFoundError:
            if not (study.stand_ins and source in known_instances()):
                raise
            instances[source] = load_instance(f"uniform-{known_instances()[source].cities}")
            missing.append(source)
    names = [instance.name for instance in instances.values()]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two of the study's instances are called {repeated[0]}: rename one")
    note = (
        f"Generated instances of the same sizes stand in for {', '.join(missing)}: "
        f"get the real ones from {TSPLIB_HOME} and set TSPLIB_DIR to their folder."
    )
    return instances, [note] if missing else []


def _cells(
    study: Study, instance: Instance, iterations: int, baseline: str, most_ants: int
) -> list[list[Run]]:
    """A cell is one list size on one instance: the runs that are compared with each other."""

    def size(neighbors: CountOrAll) -> int:
        return int(min(instance.cities - 1, math.inf if neighbors == "all" else neighbors))

    refusals = {
        size(neighbors): acotsp.refusal(instance, size(neighbors)) if baseline == "acotsp" else None
        for neighbors in study.baseline_neighbors or study.neighbors
    }
    ants, shared_notes = study.ants or instance.cities, []
    if ants > most_ants and None in refusals.values():
        shared_notes.append(
            f"On {instance.name} both sides ran {most_ants} ants, not {ants}: "
            "this ACOTSP takes no more."
        )
        ants = most_ants

    cells = []
    for neighbors in dict.fromkeys(map(size, study.neighbors)):
        notes = list(shared_notes)
        if reason := refusals.get(neighbors):
            notes.append(f"No speed-up on {instance.name} with {neighbors} neighbours: {reason}.")
        elif neighbors not in refusals:
            notes.append("List sizes outside the study's baseline_neighbors have no speed-up.")
        common = RunSettings(
            contender=baseline, isa=None, threads=1, ants=ants, neighbors=neighbors,
            alpha=float(study.alpha), beta=float(study.beta), rho=float(study.rho), deposit=None,
            iterations=iterations, seed=study.seed,
        )  # fmt: skip
        variants = [
            _kernel_settings(study, instance, common, *variant)
            for variant in product(study.contenders, study.isas, study.threads)
        ]
        if any(variant.threads > usable_cores() for variant in variants):
            notes.append(f"Some runs had more threads than the {usable_cores()} usable cores.")
        cell = [
            Run(instance=instance, settings=variant, notes=tuple(notes))
            for variant in dict.fromkeys(variants)
        ]
        if neighbors in refusals and not reason:
            if baseline == "serial":
                common = _kernel_settings(study, instance, common, "serial", "auto", 1)
            cell.insert(
                0, Run(instance=instance, settings=common, role="baseline", notes=tuple(notes))
            )
        cells.append(cell)
    return cells


def _kernel_settings(
    study: Study,
    instance: Instance,
    common: RunSettings,
    kernel: str,
    isa: str,
    threads: CountOrAll,
) -> RunSettings:
    settings = study.settings(
        kernel=kernel,
        isa=isa,
        threads=None if threads == "all" else threads,
        ants=common.ants,
        neighbors=max(1, common.neighbors),
    )
    try:
        sizes = resolve(settings, instance.cities)
    except InputError as error:
        raise InputError(f"{instance.name}: {error}") from error
    return replace(
        common, contender=kernel, isa=sizes.isa, threads=sizes.threads, deposit=study.deposit
    )


def _interleave(cells: list[list[Run]], study: Study) -> list[Run]:
    """Each round runs every cell once. A cell's order rotates, so that drift favours no one."""
    runs = []
    for number, cell in product(range(study.runs), cells):
        first = number % len(cell)
        runs += [
            replace(run, round=number, settings=replace(run.settings, seed=study.seed + number))
            for run in cell[first:] + cell[:first]
        ]
    return runs
