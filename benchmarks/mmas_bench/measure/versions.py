"""This module keeps the runs of two versions of a solver out of one series."""

from collections.abc import Sequence

from mmas_bench.contenders.solver_files import check_unchanged
from mmas_bench.records.record import Record


def check_same_version(record: Record, earlier: Sequence[Record]) -> None:
    """Raise SolverChangedError if this run had other files than an earlier run of its series."""
    has_data_files = record.program is not None and bool(record.program.get("data_sha256"))
    if not has_data_files:  # The solver's code was already checked before and after the run.
        return
    solver = record.settings.contender
    hashes = record.file_hashes
    for other in earlier:
        is_same_solver = other.series == record.series and other.settings.contender == solver
        if is_same_solver and not other.is_retired:
            check_unchanged(solver, other.file_hashes, hashes)
