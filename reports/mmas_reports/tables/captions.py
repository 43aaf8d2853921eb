"""The captions that several tables have."""

import pandas as pd

from mmas_reports.tables.cells import Reason
from mmas_reports.tables.table import Caption
from mmas_reports.tables.text import sign_caption

INTERVALS = Caption("Brackets give 95% confidence intervals.")
STATISTICS_HEADING = "ACOTSP's time on statistics (%)"
STATISTICS = Caption(
    "ACOTSP computes statistics every 100th iteration, and the kernels do not. Without that share "
    "of ACOTSP's time, the speed-up would be lower by the same share."
)
_UNVERIFIED = sign_caption(Reason.UNVERIFIED)


def unverified_captions(frame: pd.DataFrame, *more_keys: str) -> list[Caption]:
    """Return the caption on unverified lengths if the frame has any, and otherwise no caption.

    The column `length_checked` tells, and so do the columns that `more_keys` name.
    """
    for key in ("length_checked", *more_keys):
        if any(is_verified is False for is_verified in frame[key].tolist()):
            return [_UNVERIFIED]
    return []
