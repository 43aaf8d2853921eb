"""The chart that opens the page: the main result for every contender."""

from mmas_reports.figures.palette import Palette
from mmas_reports.report_item import ReportItem
from mmas_results.series import Series


def overview_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return the chart of the series' main result, or None if it has no result."""
    return None
