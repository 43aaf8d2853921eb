"""One item of the report: a figure, tables, or both."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.figure import Figure

from mmas_reports.tables.table import Table


@dataclass(frozen=True, kw_only=True)
class ReportItem:
    """A figure or tables, with the words and the data that belong to them."""

    name: str  # the name of its files, without their endings
    heading: str = ""  # tells it from the other items in its section of the page
    tables: list[Table] = field(default_factory=list)
    data: pd.DataFrame | None = None  # the tables' numbers, unrounded, for the CSV file
    # Draws the figure. It is pickled for a worker, so it must be no lambda or local function.
    draw: Callable[[], Figure] | None = None
    caption: str = ""  # of the figure
    findings: list[str] = field(default_factory=list)  # sentences that stand above the item
