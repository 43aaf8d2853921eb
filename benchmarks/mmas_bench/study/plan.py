"""From a study to the list of its runs, in the order in which they happen."""

import os
from dataclasses import dataclass, replace
from itertools import product
from operator import attrgetter
from typing import NamedTuple

from mmas_bench.contenders import acotsp
from mmas_bench.contenders.external import External
from mmas_bench.contenders.interface import Contender
from mmas_bench.contenders.kernels import Kernels
from mmas_bench.records.run import Run
from mmas_bench.study.cells import cells_for
from mmas_bench.study.keys import Study
from mmas_core import KERNELS, InputError, Instance, load_instance
from mmas_core.instances.lookup import InstanceNotFoundError
from mmas_core.instances.optima import known_instances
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


class Instances(NamedTuple):
    by_source: dict[str, Instance]  # under the names that the study gives them
    notes: list[str]


def make_plan(
    study: Study, acotsp_executable: str | None = None, loaded: Instances | None = None
) -> Plan:
    """For this host. Whatever can be refused is refused here, before the first run."""
    contenders: dict[str, Contender] = dict.fromkeys(KERNELS, Kernels())
    for name in study.solvers.keys() & study.contenders:
        contenders[name] = External(name, study.solvers[name], study.folder)
    program = None if study.baseline == "serial" else acotsp.find_acotsp(acotsp_executable)
    if study.baseline == "acotsp" and not program:
        raise InputError("the study's baseline is acotsp: give --acotsp EXE or set ACOTSP")
    instances, instance_notes = loaded or load_instances(study)
    notes = list(instance_notes)
    most_ants = max(study.shared.ants_on(instance.cities) for instance in instances.values())
    if program:
        program.check()
        contenders["acotsp"] = program
        most_ants = program.most_ants(most_ants)
    else:
        notes.append(_SERIAL_NOTE)
    baseline = "acotsp" if program else "serial"
    if study.seconds:
        notes.append("A time budget gives no speed-up per iteration: the iteration counts differ.")
    if study.shared.local_search and program:
        notes.append("Local search is on, and ACOTSP uses its own 3-opt.")
    sources, counter_notes = _counter_sources(study)
    notes += counter_notes

    cells = [
        [replace(run, notes=(*notes, *run.notes)) for run in cell]
        for source, instance in instances.items()
        for cell in cells_for(study, source, instance, baseline, most_ants)
    ]
    rounds = {instance.name: study.runs_for(source) for source, instance in instances.items()}
    count = sum(rounds[run.instance.name] for cell in cells for run in cell)
    if count > MAX_PLANNED_RUNS:
        raise InputError(f"the study has {count} runs, and the limit is {MAX_PLANNED_RUNS}")
    runs = _interleave(cells, rounds, study.shared.seed)
    if not all(isinstance(source, Reading) for source in sources.values()):
        runs += [replace(run, kind="profile") for cell in cells for run in _table_rows(cell)]
    numbered = [replace(run, index=index) for index, run in enumerate(runs)]
    return Plan(study, baseline, contenders, sources, numbered)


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
    cell = [run for run in cell if not run.extra]
    code = attrgetter("settings.contender", "settings.isa")
    parallel = {code(run) for run in cell if run.settings.threads > 1}
    return [run for run in cell if run.settings.threads > 1 or code(run) not in parallel]


def load_instances(study: Study) -> Instances:
    instances, missing = {}, []
    for source in study.instances:
        beside_study = study.folder / os.path.expanduser(source)
        try:
            instances[source] = load_instance(
                beside_study if os.path.isfile(beside_study) else source,
                scale=study.scale_for(source),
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
        "for the real ones, run `mmas-bench instances download`, or set TSPLIB_DIR to your copies."
    )
    scaled = [
        f"Distances on {instance.name} are scaled by {study.scale_for(source):g}."
        for source, instance in instances.items()
        if study.scale_for(source) not in (None, 1)
    ]
    return Instances(instances, [note] * bool(missing) + scaled)


def _interleave(cells: list[list[Run]], rounds: dict[str, int], seed: int) -> list[Run]:
    """Each round runs every cell once. A cell's order rotates, so that drift favours no one."""
    runs = []
    for number, cell in product(range(max(rounds.values())), cells):
        if number >= rounds[cell[0].instance.name]:
            continue
        first = number % len(cell)
        runs += [
            replace(run, round=number, settings=replace(run.settings, seed=seed + number))
            for run in cell[first:] + cell[:first]
        ]
    return runs
