"""The captions that several tables have."""

import pandas as pd

from mmas_reports.tables.cells import Reason
from mmas_reports.tables.table import Caption

INTERVALS = Caption("Ranges are 95% intervals.")
STATISTICS = Caption(
    "Statistics: the share of ACOTSP's time, and so of the speed-up, that goes to the statistics "
    "that it computes every 100th iteration. The kernels compute none."
)
_UNVERIFIED = Caption(
    "† Length reported by the solver and not verified: it saved no tour of that length.",
    explains=Reason.UNVERIFIED,
)


def unverified_captions(frame: pd.DataFrame, *more_keys: str) -> list[Caption]:
    """Return the caption on unverified lengths if the frame has any, and otherwise no caption.

    The column `length_checked` tells, and so do the columns that `more_keys` name.
    """
    for key in ("length_checked", *more_keys):
        if any(is_verified is False for is_verified in frame[key].tolist()):
            return [_UNVERIFIED]
    return []
