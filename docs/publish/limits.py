"""Where the kernels' time goes, and what limits them."""

from collections.abc import Callable
from dataclasses import replace

from mmas_reports import cache_steps, roofline, time_spent
from mmas_reports.exhibit import Exhibit
from mmas_reports.formats import Table
from mmas_reports.plotting import Palette
from mmas_results.series import Series
from publish.kept import hosts, series_of
from publish.results import provenance

_INSTANCE = "pr1002"


def activities() -> Table:
    (table,) = _made(time_spent.activities).tables
    rows = [row for row in table.rows if _INSTANCE in row]
    notes = [provenance(f"{hosts()[0]}/table1"), "Ranges are 95% intervals."]
    return replace(table, rows=rows, notes=notes)


def ceilings(host: str) -> list[Table]:
    return [replace(table, title="Ceilings") for table in _made(roofline.ceilings, host).tables]


def bounds() -> str:
    return _findings(_made(roofline.roofline))


def steps() -> str:
    return _findings(_made(cache_steps.ladder))


def figures() -> list[Exhibit]:
    return [_made(roofline.roofline), _made(cache_steps.ladder)]


def _made(make: Callable[[Series, Palette], Exhibit | None], host: str | None = None) -> Exhibit:
    series = series_of(f"{host or hosts()[0]}/table1")
    exhibit = make(series, Palette(series.measures["algorithm"]))
    assert exhibit
    return exhibit


def _findings(exhibit: Exhibit) -> str:
    return "".join(f"- {finding}\n" for finding in exhibit.findings)
