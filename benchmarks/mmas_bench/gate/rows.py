"""This module plans the rows of a comparison of two builds, as a study plans its runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np
from msgspec import structs

from mmas_bench.analysis.entrants import distinguishing_labels
from mmas_bench.analysis.samples import grouped
from mmas_bench.gate import callgrind
from mmas_bench.gate.interleaved import RowRecords
from mmas_bench.gate.verdicts import RowLabels
from mmas_bench.records.run import SHORT_TURNS, Run
from mmas_bench.study.cells import cells_for
from mmas_bench.study.contenders import kernels_of
from mmas_bench.study.instances import load_instances
from mmas_bench.study.keys import Study
from mmas_core import InputError, available_isas
from mmas_core.errors import check_choice
from mmas_core.instances.instance import matrix_as_given
from mmas_results.notes import RevisionLacksFeature


@dataclass(eq=False)
class GateRow:
    """One row of the comparison, while it is being measured."""

    first_run: Run  # the run of round 0; later rounds differ only in their seed
    rounds_before_first_look: int
    instance_file: Path
    records: RowRecords
    looks: int = 0  # how often its verdicts have been checked
    missing_feature: RevisionLacksFeature | None = None

    @property
    def is_left_out(self) -> bool:
        """Whether the row gets no more rounds and no verdict, because a build cannot run it."""
        return self.missing_feature is not None or self.records.has_failed

    @property
    def is_measured(self) -> bool:
        """Whether the row has had a round, and so can be judged."""
        return not self.is_left_out and self.records.rounds > 0

    @property
    def threads(self) -> int:
        """The number of threads in its runs."""
        return self.first_run.settings.threads

    def next_run(self) -> Run:
        """Return the run of the row's next round, which has a new seed."""
        round_number = self.records.rounds
        first_settings = self.first_run.settings
        settings = first_settings.with_parameters(seed=first_settings.seed + round_number)
        return replace(self.first_run, settings=settings, round=round_number, method=SHORT_TURNS)


def check_study(study: Study, kernels: Sequence[str]) -> None:
    """Raise InputError unless the study can be run on two builds, and has all these kernels."""
    contenders = list(study.contenders)
    for extra in study.also:
        contenders += extra.contenders
    has_only_kernels = not study.solvers and all(study.is_kernel(name) for name in contenders)
    if study.sets or study.tours:
        raise InputError(
            f"the study {study.name} cannot compare revisions, because it has `sets` or `tours`. "
            "List single instances, and give a budget in `iterations`"
        )
    if study.seconds or not has_only_kernels:
        raise InputError(
            "to compare revisions, a study must have only kernels, and a budget in iterations"
        )
    if any(table.heuristic for table in study.kernels.values()):
        raise InputError("to compare revisions, a study must give no kernel a `heuristic`")
    by_name = kernels_of(study).by_name
    names = [*contenders, *(str(by_name[name].kernel) for name in contenders)]
    for kernel in kernels:
        check_choice("kernel", kernel, dict.fromkeys(names))


def with_threads(study: Study, threads: Sequence[int]) -> Study:
    """Return the study with these numbers of threads in place of all that it gives."""
    also = tuple(structs.replace(table, threads=tuple(threads)) for table in study.also)
    kernels = {}
    for name, table in study.kernels.items():
        settings = {key: value for key, value in table.settings.items() if key != "threads"}
        kernels[name] = structs.replace(table, settings=settings)
    return structs.replace(study, threads=tuple(threads), also=also, kernels=kernels)


def plan_rows(
    study: Study, kernels: Sequence[str], folder: Path, *, needs_counts: bool
) -> list[GateRow]:
    """Return a row for each run of the study's first round. Instances are saved in `folder`.

    If `kernels` has any names, the other kernels are left out. With `needs_counts`, there are
    further rows for the runs that Valgrind cannot do.
    """
    rows = []
    contenders = kernels_of(study)
    instances = load_instances(study).by_source
    for number, (source, (instance,)) in enumerate(instances.items()):
        # The timers get a plain array, which a build of any revision can load.
        instance_file = folder / f"{number}.npy"
        matrix_or_points = matrix_as_given(instance) if instance.points is None else instance.points
        np.save(instance_file, np.asarray(matrix_or_points))

        runs = []
        for cell in cells_for(study, source, instance, contenders):
            runs += [run for run in cell if _is_chosen(run, kernels)]
        if needs_counts:
            runs += _countable_stand_ins(runs)
        combinations = distinguishing_labels([run.settings for run in runs])
        by_contender = grouped(runs, lambda run: run.settings.contender)
        for run in chain.from_iterable(map(_by_search_settings, by_contender)):
            labels = RowLabels.of(run.settings, instance.name, combinations[run.settings])
            rows.append(GateRow(run, study.runs_for(source), instance_file, RowRecords(labels)))
    return rows


def _by_search_settings(runs: list[Run]) -> list[Run]:
    """Return the runs with those together that differ only in instruction set and threads."""
    return list(chain.from_iterable(grouped(runs, lambda run: run.settings.swept)))


def _is_chosen(run: Run, kernels: Sequence[str]) -> bool:
    return not kernels or run.settings.contender in kernels or run.settings.kernel in kernels


def _countable_stand_ins(runs: list[Run]) -> list[Run]:
    """Return a run on the next narrower instruction set for each run that Valgrind cannot do.

    No run is returned if `runs` has it already, on any number of threads.
    """
    isa = next(isa for isa in available_isas() if isa not in callgrind.UNSUPPORTED_ISAS)
    covered = {run.settings.with_parameters(threads=1) for run in runs}
    stand_ins = []
    for run in sorted(runs, key=lambda run: run.settings.threads):
        settings = run.settings.with_parameters(isa=isa)
        on_one_thread = settings.with_parameters(threads=1)
        if run.settings.isa in callgrind.UNSUPPORTED_ISAS and on_one_thread not in covered:
            covered.add(on_one_thread)
            stand_ins.append(replace(run, settings=settings))
    return stand_ins
