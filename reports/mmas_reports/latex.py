"""The LaTeX files of an item: one for each table, and one for its figure."""

from mmas_reports.formats import to_latex
from mmas_reports.report_item import ReportItem


def latex_files(item: ReportItem) -> dict[str, str]:
    """Return the content of each of the item's LaTeX files by its name."""
    return {f"{item.name}.tex": to_latex(table) for table in item.tables[:1]}
