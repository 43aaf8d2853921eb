"""Where the kernels' time goes, and what limits them."""

from dataclasses import replace

from mmas_reports.items.cache_steps import cache_steps_item
from mmas_reports.items.ceilings import ceilings_item
from mmas_reports.items.roofline import roofline_item
from mmas_reports.items.time_spent import activities_item
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.captions import INTERVALS
from mmas_reports.tables.table import Table
from publish.kept import hosts
from publish.shared import bullet_list, provenance_caption, table1_study_item

_INSTANCE = "pr1002"


def activities() -> Table:
    """Return the report's table of activities on the first CPU, for one instance only."""
    item = table1_study_item(activities_item)
    assert item.data is not None  # it has the table's rows, in the same order
    indices = [index for index, name in enumerate(item.data["instance"]) if name == _INSTANCE]
    notes = [provenance_caption(f"{hosts()[0]}/table1"), INTERVALS]
    return replace(item.tables[0].select_rows(indices), notes=notes)


def ceilings(host: str) -> list[Table]:
    """Return the report's table of a kept CPU's ceilings."""
    (table,) = table1_study_item(ceilings_item, host).tables
    return [replace(table, title="Ceilings")]


def roofline_findings() -> str:
    """Return a list of what bounds each contender on the first CPU."""
    return bullet_list(table1_study_item(roofline_item).findings)


def cache_findings() -> str:
    """Return a list of how much the caches slow each kernel on the first CPU."""
    return bullet_list(table1_study_item(cache_steps_item).findings)


def figure_items() -> list[ReportItem]:
    """Return the figures that go with those two lists."""
    return [table1_study_item(roofline_item), table1_study_item(cache_steps_item)]
