"""A cell is one list size on one instance: the runs that are compared with each other."""

from dataclasses import replace
from itertools import product

from mmas_bench.contenders import acotsp
from mmas_bench.runs import Run, RunSettings
from mmas_bench.study import CountOrAll, Study
from mmas_core import InputError, Instance
from mmas_core.machine import usable_cores
from mmas_core.settings import ants_for, resolve


def cells_for(
    study: Study, source: str, instance: Instance, baseline: str, most_ants: int
) -> list[list[Run]]:
    """`source` is what the study calls the instance, and `most_ants` is the baseline's cap."""

    def size(neighbors: CountOrAll) -> int:
        return max(
            1, min(instance.cities - 1, instance.cities if neighbors == "all" else neighbors)
        )

    refusals = {
        size(neighbors): acotsp.refusal(instance, size(neighbors)) if baseline == "acotsp" else None
        for neighbors in study.baseline_neighbors or study.neighbors
    }
    ants, shared_notes = ants_for(study.settings(), instance.cities), []
    if ants > most_ants and None in refusals.values():
        shared_notes.append(
            f"On {instance.name} both sides ran {most_ants} ants, not {ants}: "
            "this ACOTSP takes no more."
        )
        ants = most_ants

    cells = []
    for neighbors in dict.fromkeys(map(size, study.neighbors)):
        common = RunSettings(
            contender=baseline,
            ants=ants,
            neighbors=neighbors,
            alpha=float(study.alpha),
            beta=float(study.beta),
            rho=float(study.rho),
            local_search=study.local_search,
            iterations=study.iterations_for(source),
            seconds=study.seconds,
            seed=study.seed,
        )
        variants = product(study.contenders, study.isas, study.threads)
        cell = [
            Run(instance=instance, settings=settings)
            for settings in dict.fromkeys(
                _variant(study, instance, common, *each) for each in variants
            )
        ]
        notes = list(shared_notes)
        if neighbors not in refusals:
            notes.append("List sizes outside the study's baseline_neighbors have no speed-up.")
        elif reason := refusals[neighbors]:
            notes.append(f"No speed-up on {instance.name} with {neighbors} neighbours: {reason}.")
        else:
            own = (
                common
                if baseline == "acotsp"
                else _variant(study, instance, common, baseline, "auto", 1)
            )
            cell.insert(0, Run(instance=instance, settings=own, role="baseline"))
        if any(run.settings.threads > usable_cores() for run in cell):
            notes.append(f"Some runs had more threads than the {usable_cores()} usable cores.")
        cells.append([replace(run, notes=tuple(notes)) for run in cell])
    return cells


def _variant(
    study: Study,
    instance: Instance,
    common: RunSettings,
    contender: str,
    isa: str,
    threads: CountOrAll,
) -> RunSettings:
    count = usable_cores() if threads == "all" else threads
    if solver := study.solvers.get(contender):
        return replace(common, contender=contender, threads=count if solver.takes("threads") else 1)
    settings = study.settings(
        kernel=contender, isa=isa, threads=count, ants=common.ants, neighbors=common.neighbors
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
