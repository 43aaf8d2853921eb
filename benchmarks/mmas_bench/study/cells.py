"""This module lays out the runs of one round on one instance, grouped into cells.

A cell is one combination of the baseline's settings, with the runs that are set against it. If the
study has no baseline, a cell is one combination of the study's settings.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from itertools import count, product
from typing import Any

from mmas_bench.contenders.user_parameters import parameter_combinations
from mmas_bench.records.run import NO_BASELINE, Role, Run
from mmas_bench.records.settings import KERNELS_ONLY, SWEPT, RunSettings, without_none
from mmas_bench.study.contenders import NamedContender, StudyContenders
from mmas_bench.study.keys import SERIAL, AlsoTable, Study, StudyLists
from mmas_core import InputError, Instance, Settings, available_isas
from mmas_core.kernels.registry import REGISTRY
from mmas_core.machine import usable_cores
from mmas_core.parameters import MAX_ANTS, VARIANT_OF_SETTING, Parameters, parameter_values
from mmas_core.repeats import merge_repeats
from mmas_core.settings import check_takes_instance, deposits_evaporate_unseen, resolve
from mmas_results import notes
from mmas_results.labels import algorithm_name
from mmas_results.notes import PlanNote

Combination = dict[str, Any]  # It holds one value for each setting that a study lists.

_HARMLESS_EXTRA_TOURS = 0.01  # as a share of a budget in tours


@dataclass
class _Cell:
    """This gathers the runs of one cell, and the notes that their records will carry."""

    runs: list[Run] = field(default_factory=list)
    notes: list[PlanNote] = field(default_factory=list)


def cells_for(
    study: Study, source: str, instance: Instance, contenders: StudyContenders
) -> list[list[Run]]:
    """Return the runs of each cell, baseline first.

    `source` is what the study calls the instance, or the set that it belongs to.
    """
    return _CellPlanner(study, source, instance, contenders).cells()


class _CellPlanner:
    """This lays out the cells of one instance."""

    def __init__(
        self, study: Study, source: str, instance: Instance, contenders: StudyContenders
    ) -> None:
        self._study = study
        self._source = source
        self._instance = instance
        self._contenders = contenders
        self._ant_cap, self._capped_by = self._lowest_ant_cap()
        # This is how many points each kernel has left after merging, or None if it merges none.
        self._distinct_points: dict[str, int | None] = {}

    def cells(self) -> list[list[Run]]:
        """Return the runs of each cell, with their notes and the cell's number."""
        filled, empty = self._gather()
        if not any(run.role == "contender" for cell in filled for run in cell.runs):
            raise InputError(_why_nothing_runs([*empty, *filled]))

        cells = []
        for number, cell in enumerate(filled):
            cell_notes = cell.notes + _notes_on_runs(cell.runs)
            if number == 0:  # A cell without runs has no record to carry its notes.
                for empty_cell in empty:
                    cell_notes += empty_cell.notes
            distinct_notes = tuple(dict.fromkeys(cell_notes))
            runs = _baseline_first(cell.runs)
            cells.append([replace(run, cell=number, notes=distinct_notes) for run in runs])
        return cells

    def _gather(self) -> tuple[list[_Cell], list[_Cell]]:
        """Return the cells that have runs, in the order of their first runs, and the others."""
        cells: dict[Hashable, _Cell] = defaultdict(_Cell)
        filled = []
        planned: set[Hashable] = set()
        entries = count()
        also_tables = [also for also in self._study.also if self._source in also.instances]
        for lists in (self._study, *also_tables):
            for combination in lists.combinations():
                cell = cells[self._cell_key(combination)]
                cell.notes += self._notes_on_ant_cap(combination)
                for listed_run in self._runs(lists, combination):
                    run = replace(listed_run, entry=next(entries))
                    refusal = self._refusal(run)
                    if refusal:
                        cell.notes.append(refusal)
                    elif _identity(run) not in planned:  # An earlier combination may have it.
                        planned.add(_identity(run))
                        if not cell.runs:
                            filled.append(cell)
                        cell.runs.append(run)
                        cell.notes += self._notes_on_merged_points(run)
        return filled, [cell for cell in cells.values() if not cell.runs]

    def _runs(self, lists: StudyLists, combination: Combination) -> Iterator[Run]:
        """Yield a run for each contender, instruction set and thread count of these lists."""
        roles: list[tuple[str, Role]] = [(name, "contender") for name in lists.contenders]
        if lists is self._study and self._contenders.baseline != NO_BASELINE:
            roles.insert(0, (self._contenders.baseline, "baseline"))
        set_name = self._source if self._source in self._study.sets else None
        for (name, role), isa, threads in product(roles, _isas(lists), _thread_counts(lists)):
            settings = self._settings(name, combination | {"isa": isa, "threads": threads})
            run = Run(instance=self._instance, settings=settings, role=role, set_name=set_name)
            if isinstance(lists, AlsoTable):
                run = replace(run, extra=True, rounds=lists.runs)
            for parameters in parameter_combinations(self._contenders.by_name[name].parameters):
                yield replace(run, settings=settings.with_parameters(**parameters))

    def _cell_key(self, combination: Combination) -> Hashable:
        """Return what is equal for the combinations that belong to one cell."""
        baseline = self._contenders.baseline
        if baseline == NO_BASELINE:
            return tuple(combination.items())
        return self._settings(baseline, combination | {"threads": 1}).swept

    def _settings(self, name: str, combination: Combination) -> RunSettings:
        """Return the settings with which a contender runs a combination on this instance."""
        named = self._contenders.by_name[name]
        cities = self._instance.cities
        given = combination | named.overrides
        asked = replace(Parameters(seed=self._study.seed), **given)
        asked = replace(asked, ants=self._ants(named, asked), neighbors=asked.neighbors_on(cities))
        if named.kernel:
            try:
                settings = Settings(kernel=named.kernel, **parameter_values(asked))
                check_takes_instance(settings, self._instance)
                parameters = parameter_values(resolve(settings, cities))
            except InputError as error:
                raise InputError(f"{self._instance.name}: {error}") from error
        else:
            parameters = _parameters_taken(named, asked, cities)

        table = named.table
        is_renamed_program = table and table.is_program and table.kernel != name
        return RunSettings(
            contender=name,
            kernel=named.kernel,
            program=table.kernel if table and is_renamed_program else None,
            heuristic=table.heuristic if table else None,
            iterations=self._iterations(name, parameters.get("ants")),
            seconds=self._study.seconds,
            tours=self._study.tours_for(self._source),
            parameters=without_none(parameters),
        )

    def _iterations(self, name: str, ants: int | None) -> int | None:
        """Return a contender's iterations. A budget in tours is rounded up to whole iterations."""
        tours = self._study.tours_for(self._source)
        named = self._contenders.by_name[name]
        if tours is None:
            return self._study.iterations_for(self._source)
        if "tours" in named.contender.takes:
            return None
        if named.kernel and not REGISTRY[named.kernel].builds_whole_tours:
            raise InputError(
                f"{name} cannot have a budget in `tours`, because its ants change only a part of "
                "a tour. Give the study a budget in `seconds`"
            )
        if ants is None:
            raise InputError(
                f"solvers.{name}: a budget in `tours` needs the study's `ants` to work out the "
                "iterations, but `parameters` replaces them. Remove `ants` from `parameters`, or "
                "let the solver take `tours`"
            )
        return math.ceil(tours / ants)

    def _ants(self, named: NamedContender, asked: Parameters) -> int:
        """Return a contender's ants. A cap holds for all contenders that build whole tours."""
        cities = self._instance.cities
        if not named.kernel:
            return min(asked.ants_on(cities), self._ant_cap)
        kernel = REGISTRY[named.kernel]
        ants = kernel.ants_on(asked, cities)
        if "ants" in named.overrides or not kernel.builds_whole_tours:
            return ants
        return min(ants, self._ant_cap)

    def _lowest_ant_cap(self) -> tuple[int, str]:
        """Return the lowest cap of a contender that runs on this instance, and that contender."""
        sizes = self._study.sweep.get("neighbors", [Settings.neighbors])
        cities = self._instance.cities
        shortest_list = min(Settings(neighbors=size).neighbors_on(cities) for size in sizes)
        caps = [(MAX_ANTS, "")]
        for name, cap in self._contenders.ant_caps.items():
            contender = self._contenders.by_name[name].contender
            if not contender.refusal(self._instance, shortest_list):
                caps.append((cap, name))
        return min(caps)

    def _notes_on_ant_cap(self, combination: Combination) -> list[PlanNote]:
        asked = Parameters(**combination).ants_on(self._instance.cities)
        if asked <= self._ant_cap:
            return []
        return [notes.AntsCapped(self._instance.name, self._ant_cap, asked, self._capped_by)]

    def _notes_on_merged_points(self, run: Run) -> list[PlanNote]:
        """Return a note if the run's kernel merges repeated points, which lessens its work."""
        kernel = run.settings.kernel
        if not (kernel and run.settings.local_search) or run.settings.heuristic:
            return []
        if kernel not in self._distinct_points:
            merged = merge_repeats(self._instance, REGISTRY[kernel], local_search=True)
            self._distinct_points[kernel] = merged.instance.cities if merged else None
        distinct_points = self._distinct_points[kernel]
        if distinct_points is None:
            return []
        instance = self._instance
        return [
            notes.PointsMerged(
                run.settings.contender, instance.name, instance.cities, distinct_points
            )
        ]

    def _refusal(self, run: Run) -> notes.RunRefused | None:
        """Return why the run is beyond its contender's limits, or None if it is not."""
        name = run.settings.contender
        neighbors = run.settings.neighbors or 0
        reason = self._contenders.by_name[name].contender.refusal(self._instance, neighbors)
        if not reason:
            return None
        loses_speedup = run.role == "baseline" and not self._study.seconds
        return notes.RunRefused(name, self._instance.name, neighbors, reason, loses_speedup)


def _baseline_first(runs: list[Run]) -> list[Run]:
    baseline_runs = [run for run in runs if run.role == "baseline"]
    contender_runs = [run for run in runs if run.role == "contender"]
    return baseline_runs + contender_runs


def _why_nothing_runs(cells: list[_Cell]) -> str:
    """Return the error for an instance on which every contender's runs were refused."""
    all_notes = [note for cell in cells for note in cell.notes]
    refusal = next(note for note in all_notes if isinstance(note, notes.RunRefused))
    where = f"on {refusal.instance} with {refusal.neighbors} neighbours"
    return f"{algorithm_name(refusal.contender)} cannot run {where}: {refusal.reason}."


def _identity(run: Run) -> Hashable:
    """Return what is equal for two runs that need to happen only once.

    A baseline that is also listed as a contender runs once. `serial` is the exception, since it is
    the baseline by default, and a study may set it against itself.
    """
    if run.settings.contender == SERIAL:
        return run.settings, run.role
    return run.settings


def _parameters_taken(named: NamedContender, asked: Parameters, cities: int) -> dict[str, Any]:
    """Return the parameters of a program that is no kernel: those that it takes, and the seed."""
    values = parameter_values(asked)
    if named.table:
        values |= asked.variant_settings_on(cities)
    else:  # what a user's solver does with such a setting is not known, so it always gets a value
        for name, variant in VARIANT_OF_SETTING.items():
            values[name] = replace(asked, variant=variant).variant_settings_on(cities)[name]

    parameters = {"threads": 1, "seed": asked.seed}
    for name, value in values.items():
        is_for_programs = name in (*SWEPT, "threads") and name not in KERNELS_ONLY
        if is_for_programs and name in named.contender.takes:
            parameters[name] = value
    return parameters


def _notes_on_runs(runs: list[Run]) -> list[PlanNote]:
    """Return the notes on settings that spoil a cell's tours or times."""
    cell_notes: list[PlanNote] = []
    for run in runs:
        resolved = run.settings.resolved()
        if run.settings.is_kernel and deposits_evaporate_unseen(resolved):
            cell_notes.append(notes.DepositsEvaporate(resolved.rho))
        asked, built = run.settings.tours, run.settings.tours_built
        if asked and built and built > asked * (1 + _HARMLESS_EXTRA_TOURS):
            name = run.set_name or run.instance.name
            cell_notes.append(notes.ToursRoundedUp(run.settings.contender, name, asked, built))
    cores = usable_cores()
    if any(run.settings.threads > cores for run in runs):
        cell_notes.append(notes.TooManyThreads(cores))
    return cell_notes


def _isas(lists: StudyLists) -> list[str]:
    """Return the listed instruction sets, with "all" spelled out for this host."""
    isas: list[str] = []
    for word in lists.isas:
        if word == "all":
            isas += available_isas()
        else:
            isas.append(word)
    return isas


def _thread_counts(lists: StudyLists) -> list[int]:
    """Return the listed thread counts, with "all" and "doubling" spelled out for this host."""
    cores = usable_cores()
    counts = []
    for word in lists.threads:
        if word == "all":
            counts.append(cores)
        elif word == "doubling":
            counts += [2**power for power in range(cores.bit_length())]
            counts.append(cores)
        else:
            counts.append(word)
    return counts
