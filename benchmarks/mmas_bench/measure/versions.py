"""This module keeps the runs of two versions of a solver out of one series."""

from collections.abc import Sequence

from mmas_bench.contenders.solver_files import check_unchanged
from mmas_bench.records.record import Record
from mmas_bench.study.plan import Plan


def check_can_continue(plan: Plan, earlier: Sequence[Record]) -> None:
    """Raise SolverChangedError if a solver's file differs from what the study's runs used."""
    for record in earlier:
        solver = record.settings.contender
        if record.study_text == plan.study.text and solver in plan.contenders:
            present_hashes = plan.contenders[solver].files.first_hashes
            check_unchanged(solver, record.file_hashes, present_hashes)


def check_same_version(record: Record, earlier: Sequence[Record]) -> None:
    """Raise SolverChangedError if this run had other files than an earlier run of its series."""
    has_data_files = record.program is not None and bool(record.program.get("data_sha256"))
    if not has_data_files:  # The solver's code was already checked before and after the run.
        return
    solver = record.settings.contender
    hashes = record.file_hashes
    for other in earlier:
        if other.series == record.series and other.settings.contender == solver:
            check_unchanged(solver, other.file_hashes, hashes)
