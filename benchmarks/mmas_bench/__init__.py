"""The harness behind `mmas-bench`. Its command line and stored formats are public too."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["load_results"]


def load_results(*sources: str | os.PathLike[str]) -> "pd.DataFrame":
    """One row for each run in these result folders or `runs.jsonl` files, as in `runs.csv`."""
    # Imported late, since every timed process loads this package.
    from mmas_bench.analysis.tidy import tidy_runs
    from mmas_bench.records.journal import load_records

    return tidy_runs(load_records(map(Path, sources), warnings.warn))
