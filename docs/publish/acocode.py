"""The kernels' speed beside ACOCode, the later program of the paper's authors."""

from mmas_reports.frames import rows_of
from mmas_reports.tables.captions import INTERVALS
from mmas_reports.tables.columns import (
    algorithm_column,
    gap_column,
    instance_column,
    milliseconds_column,
)
from mmas_reports.tables.table import Table, number_column
from publish.kept import series_of
from publish.shared import provenance_caption, speedup_cell

_STUDY = "acocode"


def speed() -> Table:
    """Return each contender's time per iteration and tour quality."""
    rows = rows_of(series_of(_STUDY).measures.sort_values(["cities", "role", "algorithm"]))
    columns = [
        instance_column(rows),
        algorithm_column(rows),
        milliseconds_column(rows),
        number_column("Speed-up over ACOCode", map(speedup_cell, rows)),
        gap_column(rows),
    ]
    title = f"After {rows[0]['iterations']:.0f} iterations with 3-opt, on one thread"
    return Table(title, columns, [INTERVALS, provenance_caption(_STUDY)])
