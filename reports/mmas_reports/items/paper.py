"""The paper's own Table I, which the report shows beside the measured one."""

import pandas as pd

from mmas_reports.frames import rows_of
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.columns import algorithm_column, fixed_column, instance_column
from mmas_reports.tables.table import Caption, Table

_INSTANCES = ("lin318", "pcb442", "rat783", "pr1002", "pr2392")
_PUBLISHED = {
    "vroulette1": {
        "l1hr_percent": (97.9, 96.3, 94.6, 94.3, 92.5),
        "vi": (10.49, 10.96, 11.27, 11.37, 11.56),
        "tu_percent": (94.2, 92.4, 94.6, 93.9, 87.8),
        "speedup": (13.2, 16.6, 11.6, 10.5, 5.6),
    },
    "vroulette2": {
        "l1hr_percent": (98.5, 97.5, 95.4, 94.9, 92.1),
        "vi": (9.09, 10.07, 10.91, 11.33, 12.21),
        "tu_percent": (93.2, 90.0, 94.5, 95.4, 88.7),
        "speedup": (10.0, 13.0, 10.1, 9.2, 5.3),
    },
}
_CAPTIONS = [
    Caption(
        "Table I of H. Lloyd and M. Amos, A Highly Parallelized and Vectorized Implementation "
        "of Max-Min Ant System on Intel Xeon Phi."
    ),
    Caption(
        "Their kernels ran on a Xeon Phi 5110P, and ACOTSP on a 2.7 GHz Xeon E5-2697 v2. "
        "Both were built with icc 16 at -O3, and the counters are from VTune."
    ),
]


def published_item() -> ReportItem:
    """Return the table that Lloyd and Amos published."""
    frame = pd.concat(
        pd.DataFrame({"algorithm": algorithm, "instance": _INSTANCES, **values})
        for algorithm, values in _PUBLISHED.items()
    )
    rows = rows_of(frame)
    columns = [
        algorithm_column(rows),
        instance_column(rows),
        fixed_column("L1HR (%)", rows, "l1hr_percent", 1),
        fixed_column("VI (lanes)", rows, "vi", 2),
        fixed_column("TU (%)", rows, "tu_percent", 1),
        fixed_column("Speed-up vs ACOTSP", rows, "speedup", 1),
    ]
    return ReportItem(
        name="published_table1",
        tables=[Table("Published by Lloyd and Amos, not measured here", columns, _CAPTIONS)],
        data=frame.assign(published_by="Lloyd and Amos, Xeon Phi 5110P"),
    )
