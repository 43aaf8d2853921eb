"""A cell is one list size on one instance: the runs that are compared with each other."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

from mmas_bench.contenders import acotsp
from mmas_bench.records.run import Run, RunSettings
from mmas_bench.study.keys import Extra, Lists, Study
from mmas_core import KERNELS, InputError, Instance, Settings, available_isas
from mmas_core.machine import usable_cores
from mmas_core.settings import resolve, warning_about


def cells_for(
    study: Study, source: str, instance: Instance, baseline: str, most_ants: int
) -> list[list[Run]]:
    """`source` is what the study calls the instance, and `most_ants` is the baseline's cap."""
    refusals = {
        neighbors: acotsp.refusal(instance, neighbors) if baseline == "acotsp" else None
        for neighbors in _list_sizes(study, instance)
    }
    ants, shared_notes = study.shared.ants_on(instance.cities), []
    if ants > most_ants and None in refusals.values():
        shared_notes.append(
            f"On {instance.name} both sides ran {most_ants} ants, not {ants}: "
            "this ACOTSP takes no more."
        )
        ants = most_ants

    def settings_for(neighbors: int, contender: str, isa: str, threads: int) -> RunSettings:
        asked = replace(study.shared, ants=ants, neighbors=neighbors, isa=isa, threads=threads)
        return _run_settings(study, source, instance, asked, contender)

    # A run that several parts of the study ask for happens once.
    by_size: dict[int, dict[RunSettings, Run]] = defaultdict(dict)
    for part in [study, *(extra for extra in study.also if source in extra.instances)]:
        choices = _list_sizes(part, instance), part.contenders, _isas(part), _threads(part)
        for settings in (settings_for(*choice) for choice in product(*choices)):
            run = Run(instance=instance, settings=settings)
            if isinstance(part, Extra):
                run = replace(run, extra=True, rounds=part.runs)
            by_size[settings.neighbors].setdefault(settings, run)

    cells = []
    for neighbors, runs in by_size.items():
        cell, notes = list(runs.values()), list(shared_notes)
        if reason := refusals.get(neighbors):
            notes.append(f"No speed-up on {instance.name} with {neighbors} neighbours: {reason}.")
        elif neighbors in refusals:
            own = settings_for(neighbors, baseline, "auto", 1)
            cell.insert(0, Run(instance=instance, settings=own, role="baseline"))
        notes += dict.fromkeys(filter(None, (warning_about(run.settings) for run in cell)))
        if any(run.settings.threads > usable_cores() for run in cell):
            notes.append(f"Some runs had more threads than the {usable_cores()} usable cores.")
        cells.append([replace(run, notes=tuple(notes)) for run in cell])
    return cells


def _list_sizes(lists: Lists, instance: Instance) -> list[int]:
    return [Settings(neighbors=size).neighbors_on(instance.cities) for size in lists.neighbors]


def _isas(lists: Lists) -> list[str]:
    return [isa for word in lists.isas for isa in (available_isas() if word == "all" else [word])]


def _threads(lists: Lists) -> list[int]:
    cores = usable_cores()
    words = {"all": [cores], "doubling": [*(2**n for n in range(cores.bit_length())), cores]}
    return [n for word in lists.threads for n in (words[word] if isinstance(word, str) else [word])]


def _run_settings(
    study: Study, source: str, instance: Instance, asked: Settings, contender: str
) -> RunSettings:
    iterations = study.iterations_for(source)
    job = {"contender": contender, "iterations": iterations, "seconds": study.seconds}
    if (solver := study.solvers.get(contender)) or contender not in KERNELS:
        threads = asked.threads if solver and solver.takes("threads") else 1
        return RunSettings.of(asked, threads=threads, isa=None, **job)
    try:
        return RunSettings.of(resolve(replace(asked, kernel=contender), instance.cities), **job)
    except InputError as error:
        raise InputError(f"{instance.name}: {error}") from error
