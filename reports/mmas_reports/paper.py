"""The paper's own Table I."""

import pandas as pd

from mmas_reports.digits import fixed
from mmas_reports.exhibit import Exhibit, table_of, text
from mmas_results.labels import algorithm_name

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


def published_table() -> Exhibit:
    rows = pd.concat(
        pd.DataFrame({"algorithm": algorithm, "instance": _INSTANCES, **columns})
        for algorithm, columns in _PUBLISHED.items()
    )
    table = table_of(
        "Published by Lloyd and Amos, not measured here",
        rows,
        {"Algorithm": lambda row: algorithm_name(row["algorithm"]), "Instance": text("instance")},
        {
            "L1HR (%)": lambda row: fixed(row["l1hr_percent"], 1),
            "VI": lambda row: fixed(row["vi"], 2),
            "TU (%)": lambda row: fixed(row["tu_percent"], 1),
            "Speed-up": lambda row: fixed(row["speedup"], 1),
        },
        [
            "Table I of H. Lloyd and M. Amos, A Highly Parallelized and Vectorized Implementation "
            "of Max-Min Ant System on Intel Xeon Phi.",
            "Their kernels ran on a Xeon Phi 5110P, and ACOTSP on a 2.7 GHz Xeon E5-2697 v2. "
            "Both were built with icc 16 at -O3, and the counters are from VTune.",
        ],
    )
    source = "Lloyd and Amos, Xeon Phi 5110P"
    return Exhibit(name="published_table1", tables=[table], data=rows.assign(published_by=source))
