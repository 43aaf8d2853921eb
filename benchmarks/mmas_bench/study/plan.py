"""From a study to the list of its runs, in the order in which they happen."""

import json
import math
import os
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import product
from operator import attrgetter
from typing import NamedTuple

from mmas_bench.contenders.functions import Function
from mmas_bench.contenders.interface import Contender
from mmas_bench.records.record import InstanceFacts
from mmas_bench.records.run import NO_BASELINE, SHORT_TURNS, WHOLE_RUNS, Run
from mmas_bench.study.cells import cells_for
from mmas_bench.study.keys import ACOTSP, SERIAL, Lists, Study
from mmas_bench.study.lineup import Lineup, line_up
from mmas_core import InputError, Instance, load_instance
from mmas_core.bound import MAX_BOUND_CITIES, lower_bound
from mmas_core.instances.lookup import InstanceNotFoundError
from mmas_core.instances.optima import known_instances
from mmas_profiling.interface import ABBREVIATIONS, Reading, Source
from mmas_profiling.profiler import choose_sources, fallback_notes
from mmas_reports import notes as standard

MAX_PLANNED_RUNS = 100_000
_SERIAL_NOTE = (
    "The baseline is serial, this project's own scalar MMAS, not ACOTSP. It is the faster of the "
    "two, so these speed-ups are lower. For the paper's baseline, set ACOTSP to your copy."
)
_MAY_COINCIDE = ("neighbors",)  # two values can come to one on a small instance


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
    instances, instance_notes = loaded or load_instances(study)
    lineup = line_up(study, acotsp_executable, list(instances.values()))
    _check_count(_fewest_runs(study, lineup), "at least ")
    sources, counter_notes = _counter_sources(study)
    notes = [*instance_notes, *_notes_on(study, lineup), *counter_notes]
    notes += _notes_on_ignored_settings(study, lineup)
    cells = [
        [replace(run, notes=(*notes, *run.notes)) for run in cell]
        for source, instance in instances.items()
        for cell in cells_for(study, source, instance, lineup)
    ]
    rounds = {instance.name: study.runs_for(source) for source, instance in instances.items()}
    count = sum(
        _rounds_of(run, rounds) if run.extra else study.cap or rounds[run.instance.name]
        for cell in cells
        for run in cell
    )
    _check_count(count)
    timed = [_with_method(run, study, lineup) for run in _interleave(cells, rounds, study)]
    runs = [run for run in timed if not run.is_optional]
    if not all(isinstance(source, Reading) for source in sources.values()):
        rows = [run for cell in cells for run in _table_rows(cell) if _ends_unaided(run, lineup)]
        runs += [replace(run, kind="profile", measures_limits=run is rows[0]) for run in rows]
    runs += [run for run in timed if run.is_optional]
    numbered = [replace(run, index=index) for index, run in enumerate(runs)]
    facts = {instance.name: _facts_of(instance) for instance in instances.values()}
    contenders = {name: member.contender for name, member in lineup.members.items()}
    return Plan(study, lineup.baseline, contenders, sources, numbered, facts)


def _fewest_runs(study: Study, lineup: Lineup) -> int:
    """Known at once, where laying out a large sweep takes seconds."""
    sweep = {key: values for key, values in study.sweep.items() if key not in _MAY_COINCIDE}
    settings = sum(
        math.prod(len(set(values)) for key, values in sweep.items() if member.follows(key))
        for name, member in lineup.members.items()
        if name in (*study.contenders, lineup.baseline) and name != ACOTSP
    )
    return settings * sum(map(study.runs_for, set(study.instances)))


def _check_count(runs: int, roughly: str = "") -> None:
    if runs > MAX_PLANNED_RUNS:
        raise InputError(f"the study has {roughly}{runs} runs, and the limit is {MAX_PLANNED_RUNS}")


def _notes_on(study: Study, lineup: Lineup) -> list[str]:
    has_search = any(study.sweep.get("local_search", ())) and ACOTSP in lineup.members
    apply = {
        _SERIAL_NOTE: lineup.baseline == SERIAL and not study.seconds,
        standard.NO_BASELINE: lineup.baseline == NO_BASELINE,
        standard.NO_SPEEDUP: study.seconds,
        "Local search is on, and ACOTSP uses its own 3-opt.": has_search,
    }
    return [note for note, applies in apply.items() if applies]


def _notes_on_ignored_settings(study: Study, lineup: Lineup) -> list[str]:
    """A note for each setting of the study that a function's own default overrides."""
    given: dict[str, list[object]] = defaultdict(list)
    for lists in (study, *study.also):
        for key, values in lists.sweep.items():
            given[key] += values
        if lists.threads != Lists(instances=()).threads:
            given["threads"] += lists.threads

    notes = []
    for name, member in lineup.members.items():
        if not isinstance(member.contender, Function):
            continue
        for key, default in member.contender.own_defaults.items():
            if any(value != default for value in given[key]):
                asked = ", ".join(dict.fromkeys(map(json.dumps, given[key])))
                notes.append(
                    f"{name} ignores the study's {key} = {asked}, because its function has the "
                    f"default {key}={default}. Remove that default to give it the study's value."
                )
    return notes


def _ends_unaided(run: Run, lineup: Lineup) -> bool:
    """The profiler stops nothing at a deadline."""
    contender = lineup.members[run.settings.contender].contender
    keeps_time = "seconds" in contender.takes and not isinstance(contender, Function)
    return keeps_time or not run.settings.seconds


def _facts_of(instance: Instance) -> InstanceFacts:
    needs_bound = not instance.optimum and instance.cities <= MAX_BOUND_CITIES
    facts = instance.name, instance.cities, instance.content_hash, instance.optimum
    return InstanceFacts(*facts, lower_bound=lower_bound(instance) if needs_bound else None)


def _with_method(run: Run, study: Study, lineup: Lineup) -> Run:
    """A deadline, and a solver's own clock, would run on between its turns."""
    can_wait = not study.seconds and run.settings.contender not in study.solvers
    method = SHORT_TURNS if study.turns and can_wait else WHOLE_RUNS
    return replace(run, method=method, clock=lineup.clock_of(run.settings.contender, study))


def _counter_sources(study: Study) -> tuple[dict[str, Source | Reading], list[str]]:
    if study.counters == "none":
        return {}, [standard.NO_COUNTERS]
    sources = choose_sources(study.counters)
    missing = [
        f"{ABBREVIATIONS[metric]} is missing: {source.reason}."
        for metric, source in sources.items()
        if isinstance(source, Reading)
    ]
    return sources, [*missing, *fallback_notes(sources)]


def _table_rows(cell: list[Run]) -> list[Run]:
    """One-thread runs that only stand beside a row of Table I need no counters."""
    cell = [run for run in cell if not run.extra]
    code = attrgetter("settings.contender", "settings.isa", "settings.swept")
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
        first = number % max(len(taking_part), 1)
        for run in taking_part[first:] + taking_part[:first]:
            settings = replace(run.settings, seed=run.settings.seed + number)
            runs.append(replace(run, round=number, settings=settings, is_optional=is_optional))
    return runs
