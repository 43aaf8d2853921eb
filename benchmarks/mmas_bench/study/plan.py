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
from mmas_bench.records.record import InstanceFacts
from mmas_bench.records.run import SHORT_TURNS, WHOLE_RUNS, Run
from mmas_bench.study.cells import cells_for
from mmas_bench.study.keys import Study
from mmas_core import KERNELS, InputError, Instance, load_instance
from mmas_core.bound import MAX_BOUND_CITIES, lower_bound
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
    runs: list[Run]  # the optional ones last
    instances: dict[str, InstanceFacts]  # by name

    @property
    def planned(self) -> int:
        return sum(not run.is_optional for run in self.runs)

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
    for name in study.solvers:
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
    count = sum(
        _rounds_of(run, rounds) if run.extra else study.cap or rounds[run.instance.name]
        for cell in cells
        for run in cell
    )
    if count > MAX_PLANNED_RUNS:
        raise InputError(f"the study has {count} runs, and the limit is {MAX_PLANNED_RUNS}")
    timed = [_with_method(run, study) for run in _interleave(cells, rounds, study)]
    runs = [run for run in timed if not run.is_optional]
    if not all(isinstance(source, Reading) for source in sources.values()):
        runs += [replace(run, kind="profile") for cell in cells for run in _table_rows(cell)]
    runs += [run for run in timed if run.is_optional]
    numbered = [replace(run, index=index) for index, run in enumerate(runs)]
    facts = {instance.name: _facts_of(instance) for instance in instances.values()}
    return Plan(study, baseline, contenders, sources, numbered, facts)


def _facts_of(instance: Instance) -> InstanceFacts:
    needs_bound = not instance.optimum and instance.cities <= MAX_BOUND_CITIES
    facts = instance.name, instance.cities, instance.content_hash, instance.optimum
    return InstanceFacts(*facts, lower_bound=lower_bound(instance) if needs_bound else None)


def _with_method(run: Run, study: Study) -> Run:
    """A deadline, and a solver's own clock, would run on between its turns."""
    can_wait = not study.seconds and run.settings.contender not in study.solvers
    return replace(run, method=SHORT_TURNS if study.turns and can_wait else WHOLE_RUNS)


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


def _rounds_of(run: Run, rounds: dict[str, int]) -> int:
    return min(rounds[run.instance.name], run.rounds or MAX_PLANNED_RUNS)


def _interleave(cells: list[list[Run]], rounds: dict[str, int], study: Study) -> list[Run]:
    """Each round runs every cell once. A cell's order rotates, so that drift favours no one."""
    runs = []
    for number, cell in product(range(study.cap or max(rounds.values())), cells):
        if is_optional := number >= rounds[cell[0].instance.name]:
            taking_part = [run for run in cell if study.cap and not run.extra]
        else:
            taking_part = [run for run in cell if number < _rounds_of(run, rounds)]
        first, seed = number % max(len(taking_part), 1), study.shared.seed + number
        for run in taking_part[first:] + taking_part[:first]:
            settings = replace(run.settings, seed=seed)
            runs.append(replace(run, round=number, settings=settings, is_optional=is_optional))
    return runs
