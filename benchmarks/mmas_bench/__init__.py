"""The harness behind `mmas-bench`. Its command line and stored formats are public too."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["load_results", "run_study"]


def load_results(*sources: str | os.PathLike[str]) -> "pd.DataFrame":
    """One row for each run in these result folders or `runs.jsonl` files, as in `runs.csv`."""
    # Imported late, since every timed process loads this package.
    from mmas_bench.analysis.tidy import tidy_runs
    from mmas_bench.records.journal import load_records

    return tidy_runs(load_records(map(Path, sources), warnings.warn))


def run_study(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    acotsp: str | os.PathLike[str] | None = None,
    retry_failed: bool = False,
) -> "pd.DataFrame":
    """As `mmas-bench run`. Returns `load_results(out)`, and warns if runs failed."""
    from mmas_bench.workflow.system import check_system

    check_system()
    from mmas_bench.workflow.running import carry_out

    executable, folder = None if acotsp is None else os.fspath(acotsp), Path(out).expanduser()
    source = os.path.expanduser(study)
    if problem := carry_out(source, folder, acotsp=executable, retry_failed=retry_failed):
        warnings.warn(problem.replace("--retry-failed", "retry_failed=True"), stacklevel=2)
    return load_results(folder)
