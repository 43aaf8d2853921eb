"""This module turns a study into the list of its runs, in the order in which they happen."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

from mmas_bench.contenders.interface import Contender
from mmas_bench.records.record import InstanceFacts
from mmas_bench.records.run import SHORT_TURNS, WHOLE_RUNS, Run
from mmas_bench.study.cells import cells_for
from mmas_bench.study.contenders import StudyContenders, contenders_of
from mmas_bench.study.instances import StudyInstances, facts_of, load_instances
from mmas_bench.study.keys import Study
from mmas_bench.study.plan_notes import notes_on_study
from mmas_core import InputError
from mmas_core.parameters import VARIANT_OF_SETTING
from mmas_profiling.interface import CounterSource, Reading
from mmas_profiling.profiler import choose_sources
from mmas_results.notes import PlanNote

MAX_PLANNED_RUNS = 100_000


@dataclass(frozen=True)
class Plan:
    """A plan holds every run that a study may do on this host, and all that the runs need.

    Attributes
    ----------
    baseline
        The baseline's name, or `NO_BASELINE`.
    contenders, instances
        The contenders, and the facts that records give of each instance, both by name.
    counter_sources
        For each counter metric, its source, or a reading that says why it has none.
    runs
        The timed runs, then the profiled ones, and then the optional timed ones.
    """

    study: Study
    baseline: str
    contenders: dict[str, Contender]
    counter_sources: dict[str, CounterSource | Reading]
    runs: list[Run]
    instances: dict[str, InstanceFacts]

    @property
    def planned(self) -> int:
        """The number of runs that are done in any case."""
        return sum(1 for run in self.runs if not run.is_optional)

    @property
    def notes(self) -> list[PlanNote]:
        """The notes of all runs, each once."""
        return list(dict.fromkeys(note for run in self.runs for note in run.notes))


def make_plan(
    study: Study, acotsp_executable: str | None = None, loaded: StudyInstances | None = None
) -> Plan:
    """Return the study's plan for this host. `loaded` holds its instances, if they are at hand.

    Whatever can be refused is refused here, before the first run.
    """
    if loaded is None:
        loaded = load_instances(study)
    sources = [
        (source, instance)
        for source, instances in loaded.by_source.items()
        for instance in instances
    ]
    rounds = {instance.name: study.runs_for(source) for source, instance in sources}
    contenders = contenders_of(study, acotsp_executable, [instance for _, instance in sources])
    _check_count(
        _fewest_runs_per_round(study, contenders) * sum(rounds.values()), is_lower_bound=True
    )
    counter_sources = choose_sources(study.counters) if study.is_profiled else {}
    study_notes = [*loaded.notes, *notes_on_study(study, contenders, counter_sources)]

    cells = []
    for source, instance in sources:
        for cell in cells_for(study, source, instance, contenders):
            cells.append([replace(run, notes=(*study_notes, *run.notes)) for run in cell])
    _check_count(sum(_most_rounds(run, rounds, study) for cell in cells for run in cell))

    timed = [_with_method(run, study, contenders) for run in _interleaved(cells, rounds, study)]
    runs = [run for run in timed if not run.is_optional]
    has_counters = any(not isinstance(source, Reading) for source in counter_sources.values())
    if has_counters:
        runs += _profiled_runs(cells, contenders)
    runs += [run for run in timed if run.is_optional]

    facts = {
        instance.name: facts_of(
            instance,
            set_name=source if source in study.sets else None,
            reference_length=loaded.references.get(instance.name),
        )
        for source, instance in sources
    }
    return Plan(
        study=study,
        baseline=contenders.baseline,
        contenders={name: named.contender for name, named in contenders.by_name.items()},
        counter_sources=counter_sources,
        runs=[replace(run, index=index) for index, run in enumerate(runs)],
        instances=facts,
    )


def _fewest_runs_per_round(study: Study, contenders: StudyContenders) -> int:
    """Return a quick lower bound on a round's runs. Laying out a large sweep takes seconds."""
    runs_per_round = 0
    for name, named in contenders.by_name.items():
        is_in_main_list = name in (*study.contenders, contenders.baseline)
        if not is_in_main_list or named.contender.capabilities.has_limits:
            continue
        value_counts = []
        for setting, values in study.sweep.items():
            # Two list sizes can come to the same on a small instance, and a variant ignores the
            # settings of the others.
            may_coincide = setting == "neighbors" or setting in VARIANT_OF_SETTING
            if not may_coincide and named.follows(setting):
                value_counts.append(len(set(values)))
        value_counts += [len(values) for values in named.parameters.values()]
        runs_per_round += math.prod(value_counts)
    return runs_per_round


def _check_count(runs: int, is_lower_bound: bool = False) -> None:
    """Raise InputError if a study of so many runs is too large."""
    if runs > MAX_PLANNED_RUNS:
        count = f"at least {runs}" if is_lower_bound else str(runs)
        raise InputError(
            f"the study has {count} runs, but the limit is {MAX_PLANNED_RUNS}. Lower `runs`, or "
            "divide the study into several"
        )


def _planned_rounds(run: Run, rounds: dict[str, int]) -> int:
    """Return the rounds that a run takes part in for certain. `rounds` has each instance's."""
    of_instance = rounds[run.instance.name]
    return min(of_instance, run.rounds) if run.rounds else of_instance


def _most_rounds(run: Run, rounds: dict[str, int], study: Study) -> int:
    """Return the rounds that a run may take part in. A run from `[[also]]` gets no further ones."""
    if study.max_rounds and not run.extra:
        return study.max_rounds
    return _planned_rounds(run, rounds)


def _interleaved(cells: list[list[Run]], rounds: dict[str, int], study: Study) -> list[Run]:
    """Return the timed runs of all rounds. Each round runs every cell once, with the next seed.

    The order within a cell rotates from round to round, so that drift favours no contender.
    """
    runs = []
    for number in range(study.max_rounds or max(rounds.values())):
        for cell in cells:
            taking_part = [run for run in cell if number < _most_rounds(run, rounds, study)]
            if not taking_part:
                continue
            is_optional = number >= rounds[cell[0].instance.name]
            first = number % len(taking_part)
            for run in taking_part[first:] + taking_part[:first]:
                settings = run.settings.with_parameters(seed=run.settings.seed + number)
                runs.append(replace(run, round=number, settings=settings, is_optional=is_optional))
    return runs


def _with_method(run: Run, study: Study, contenders: StudyContenders) -> Run:
    """Return the run with its way of being timed. A deadline would run on between short turns."""
    name = run.settings.contender
    can_take_turns = contenders.by_name[name].contender.capabilities.takes_turns
    method = WHOLE_RUNS
    if study.turns and can_take_turns and not study.seconds:
        method = SHORT_TURNS
    clock = contenders.clock_of(name, study)
    return replace(run, method=method, clock=clock, stops_at_optimum=study.stop_at_optimum)


def _profiled_runs(cells: list[list[Run]], contenders: StudyContenders) -> list[Run]:
    """Return a profiled run for each row of Table I. The first also measures the host's limits."""
    profiled: list[Run] = []
    for cell in cells:
        for run in _rows_of_table1(cell):
            contender = contenders.by_name[run.settings.contender].contender
            ends_by_itself = contender.capabilities.keeps_deadline or not run.settings.seconds
            if ends_by_itself and not run.set_name:
                profiled.append(replace(run, kind="profile", measures_limits=not profiled))
    return profiled


def _rows_of_table1(cell: list[Run]) -> list[Run]:
    """Return the runs that have a row. One-thread runs stand beside a row with more threads."""

    def apart_from_threads(run: Run) -> Hashable:
        return run.settings.contender, run.settings.isa, run.settings.swept

    main_runs = [run for run in cell if not run.extra]
    with_more_threads = {apart_from_threads(run) for run in main_runs if run.settings.threads > 1}
    return [
        run
        for run in main_runs
        if run.settings.threads > 1 or apart_from_threads(run) not in with_more_threads
    ]
