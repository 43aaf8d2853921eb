"""Keeping the runs of two versions of a solver out of one series."""

from collections.abc import Sequence

from mmas_bench.contenders.solver_files import check_unchanged
from mmas_bench.records.record import Record
from mmas_bench.study.plan import Plan


def check_can_continue(plan: Plan, earlier: Sequence[Record]) -> None:
    """Raise SolverChangedError if a solver's file differs from what the study's runs used."""
    now = {name: contender.files.first_hashes for name, contender in plan.contenders.items()}
    for record in earlier:
        solver = record.settings.contender
        if record.study_text == plan.study.text and solver in now:
            check_unchanged(solver, record.file_hashes, now[solver])


def check_same_version(record: Record, earlier: Sequence[Record]) -> None:
    """Raise SolverChangedError if this run had other files than an earlier run of its series."""
    hashes, solver = record.file_hashes, record.settings.contender
    if not (record.program and record.program.get("data_sha256")):
        return  # its code was checked around the run
    for other in earlier:
        if other.series == record.series and other.settings.contender == solver:
            check_unchanged(solver, other.file_hashes, hashes)
