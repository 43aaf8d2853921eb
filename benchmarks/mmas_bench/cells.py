"""A cell is one list size on one instance: the runs that are compared with each other."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

from mmas_bench.contenders import acotsp
from mmas_bench.runs import Run, RunSettings
from mmas_bench.study import Study
from mmas_core import InputError, Instance, available_isas
from mmas_core.machine import usable_cores
from mmas_core.settings import ants_for, resolve


def cells_for(
    study: Study, source: str, instance: Instance, baseline: str, most_ants: int
) -> list[list[Run]]:
    """`source` is what the study calls the instance, and `most_ants` is the baseline's cap."""
    refusals = {
        neighbors: acotsp.refusal(instance, neighbors) if baseline == "acotsp" else None
        for neighbors in _list_sizes(study, instance)
    }
    ants, shared_notes = ants_for(study.settings(), instance.cities), []
    if ants > most_ants and None in refusals.values():
        shared_notes.append(
            f"On {instance.name} both sides ran {most_ants} ants, not {ants}: "
            "this ACOTSP takes no more."
        )
        ants = most_ants
    common = RunSettings(
        contender=baseline,
        ants=ants,
        neighbors=0,
        alpha=float(study.alpha),
        beta=float(study.beta),
        rho=float(study.rho),
        local_search=study.local_search,
        iterations=study.iterations_for(source),
        seconds=study.seconds,
        seed=study.seed,
    )

    cells = []
    for neighbors, cell in _contender_runs(study, source, instance, common).items():
        notes = list(shared_notes)
        if reason := refusals.get(neighbors):
            notes.append(f"No speed-up on {instance.name} with {neighbors} neighbours: {reason}.")
        elif neighbors in refusals:
            own = replace(common, neighbors=neighbors)
            if baseline != "acotsp":
                own = _variant(study, instance, own, baseline, "auto", 1)
            cell.insert(0, Run(instance=instance, settings=own, role="baseline"))
        if any(run.settings.threads > usable_cores() for run in cell):
            notes.append(f"Some runs had more threads than the {usable_cores()} usable cores.")
        cells.append([replace(run, notes=tuple(notes)) for run in cell])
    return cells


def _contender_runs(
    study: Study, source: str, instance: Instance, common: RunSettings
) -> dict[int, list[Run]]:
    """By list size. A run that several parts of the study ask for happens once."""
    cells: dict[int, dict[RunSettings, Run]] = defaultdict(dict)
    for part in [study, *(extra for extra in study.extras() if source in extra.instances)]:
        choices = _list_sizes(part, instance), part.contenders, _isas(part), _threads(part)
        for neighbors, contender, isa, threads in product(*choices):
            sized = replace(common, neighbors=neighbors)
            settings = _variant(part, instance, sized, contender, isa, threads)
            run = Run(instance=instance, settings=settings, extra=part is not study)
            cells[neighbors].setdefault(settings, run)
    return {neighbors: list(cell.values()) for neighbors, cell in cells.items()}


def _list_sizes(study: Study, instance: Instance) -> list[int]:
    most = max(1, instance.cities - 1)
    return [most if size == "all" else min(most, size) for size in study.neighbors]


def _isas(study: Study) -> list[str]:
    return [isa for word in study.isas for isa in (available_isas() if word == "all" else [word])]


def _threads(study: Study) -> list[int]:
    cores = usable_cores()
    words = {"all": [cores], "doubling": [*(2**n for n in range(cores.bit_length())), cores]}
    return [n for word in study.threads for n in (words[word] if isinstance(word, str) else [word])]


def _variant(
    study: Study,
    instance: Instance,
    common: RunSettings,
    contender: str,
    isa: str,
    threads: int,
) -> RunSettings:
    if solver := study.solvers.get(contender):
        return replace(
            common, contender=contender, threads=threads if solver.takes("threads") else 1
        )
    settings = study.settings(
        kernel=contender, isa=isa, threads=threads, ants=common.ants, neighbors=common.neighbors
    )
    try:
        resolved = resolve(settings, instance.cities)
    except InputError as error:
        raise InputError(f"{instance.name}: {error}") from error
    return replace(
        common,
        contender=contender,
        isa=resolved.isa,
        threads=resolved.threads,
        deposit=study.deposit,
    )
