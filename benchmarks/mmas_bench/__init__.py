"""This package is the harness behind `mmas-bench`.

Its public interface is the two functions here, the command line and the stored formats.
"""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["load_results", "run_study"]


def load_results(*sources: str | os.PathLike[str]) -> "pd.DataFrame":
    """Read stored runs into a table.

    Parameters
    ----------
    *sources : str or path
        Result folders, or `runs.jsonl` files, from this release or any earlier one.

    Returns
    -------
    pandas.DataFrame
        A row for each run, with the columns of a report's `runs.csv`. Failed runs, profiled runs
        and rounds that were done again are included: see `status`, `kind` and `is_superseded`.

    Raises
    ------
    mmas_core.InputError
        If a line of a file is not a run's record.

    Examples
    --------
    Read the records that `mmas-bench run --no-report` wrote:

    >>> import pathlib, subprocess, sys, tempfile
    >>> from mmas_bench import load_results
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "study.toml").write_text('''
    ...         instances = ["uniform-30"]
    ...         contenders = ["candidates"]
    ...         baseline = "none"
    ...         counters = "none"
    ...         iterations = 10
    ...         runs = 2
    ...     ''')
    ...     command = ["-m", "mmas_bench", "run", "study.toml", "--out", ".", "--no-report"]
    ...     _ = subprocess.run([sys.executable, *command], cwd=folder, check=True)
    ...     runs = load_results(folder)
    >>> runs[["algorithm", "seed", "status"]]
        algorithm  seed status
    0  candidates     1     ok
    1  candidates     2     ok
    """
    # These imports are late, because every timed process loads this package.
    from mmas_bench.analysis.tidy import tidy_runs
    from mmas_bench.records.journal import load_records

    paths = [Path(source) for source in sources]
    return tidy_runs(load_records(paths, warnings.warn))


def run_study(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    acotsp: str | os.PathLike[str] | None = None,
    retry_failed: bool = False,
    redo: str | Sequence[str] = (),
) -> "pd.DataFrame":
    """Run a study and write its report, as `mmas-bench run` does.

    Progress and the report's first tables are printed. If the study is interrupted, the same call
    continues it. If the study or a solver has changed, the call runs only what is new or changed.
    If runs fail, the study goes on, and a warning says so at the end.

    Parameters
    ----------
    study : str or path
        A study's TOML file, or the name of a built-in study: "quick", "paper" or "scaling".
    out : str or path
        The folder for the records, `runs.jsonl`, and for the report, `report/index.html`.
    acotsp : str or path, optional
        ACOTSP's executable. The default is the variable ACOTSP, and then `acotsp` on the PATH.
    retry_failed : bool, default False
        Whether to do each round again that has a failed run in `out`.
    redo : str or sequence of str, optional
        The contenders to run again, although `out` has their runs.

    Returns
    -------
    pandas.DataFrame
        A row for each run, as from `load_results(out)`.

    Raises
    ------
    mmas_core.InputError
        If the study is invalid, or `out` holds the runs of another study, host or build.

    Examples
    --------
    >>> import contextlib, io, pathlib, tempfile
    >>> from mmas_bench import run_study
    >>> with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
    ...     study = pathlib.Path(folder, "study.toml")
    ...     _ = study.write_text('''
    ...         instances = ["uniform-30"]
    ...         contenders = ["candidates"]
    ...         baseline = "serial"
    ...         counters = "none"
    ...         iterations = 10
    ...         runs = 2
    ...     ''')
    ...     runs = run_study(study, folder)
    >>> runs.groupby("algorithm").size().to_dict()
    {'candidates': 2, 'serial': 2}
    """
    from mmas_bench.workflow.system import check_system

    check_system()  # On another system, the next import would fail with a less helpful error.
    from mmas_bench.workflow.running import run_and_report

    executable = None if acotsp is None else os.fspath(acotsp)
    folder = Path(out).expanduser()
    source = os.path.expanduser(study)
    names = [redo] if isinstance(redo, str) else redo
    shortfall = run_and_report(
        source, folder, acotsp=executable, retry_failed=retry_failed, redo=names
    )
    if shortfall is not None:
        warnings.warn(shortfall.describe(retry_option="retry_failed=True"), stacklevel=2)
    return load_results(folder)
