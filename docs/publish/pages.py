"""Putting tables between their marks in the pages, and drawing the figures."""

import hashlib
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from mmas_reports import series_exhibits
from mmas_reports.exhibit import Exhibit
from mmas_reports.formats import Table, to_markdown
from mmas_reports.plotting import Palette, render
from publish import checks, limits, peers, results, threads
from publish.kept import DOCS, hosts, series_of

TABLES: dict[str, Callable[[], Table | str | Sequence[Table | str]]] = {
    "headline": results.headline,
    "headline-tours": peers.headline,
    "table1": results.for_each_cpu(results.table1),
    "claims": results.for_each_cpu(results.claims),
    "comparison": results.for_each_cpu(results.comparison),
    "orders": results.orders,
    "equal-time": peers.equal_time,
    "trails": peers.trails,
    "million": peers.million,
    "scaling": threads.scaling,
    "activities": limits.activities,
    "ceilings": results.for_each_cpu(limits.ceilings),
    "roofline": limits.bounds,
    "cache-steps": limits.steps,
    "precision": checks.precision,
    "quick-coverage": checks.quick_coverage,
    "turns": checks.turns,
    "coverage": checks.coverage,
    "gate": checks.gate,
}
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
MARKED = re.compile(r"(<!-- make docs: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def with_tables(page: str) -> str:
    def filled(marks: re.Match[str]) -> str:
        made = TABLES[marks[2]]()
        parts = [made] if isinstance(made, Table | str) else made
        texts = [part if isinstance(part, str) else to_markdown(part) for part in parts]
        return marks[1] + "\n".join(["", *texts, ""]) + marks[3]

    return MARKED.sub(filled, page)


def figures() -> dict[Path, Exhibit]:
    series = series_of(f"{hosts()[0]}/table1")
    palette = Palette(series.measures["algorithm"])
    makers = series_exhibits.time_per_iteration, series_exhibits.quality_by_list_size
    papers = filter(None, (make(series, palette) for make in makers))
    exhibits = [*papers, *limits.figures(), *peers.figures()]
    return {DOCS / "figures" / f"{exhibit.name}.svg": exhibit for exhibit in exhibits}


def drawn(exhibit: Exhibit) -> str:
    assert exhibit.draw
    return _sealed(render(exhibit.draw)["svg"].decode(), exhibit)


def shows(svg: str, exhibit: Exhibit) -> bool:
    """By its seal, since another matplotlib would draw the same numbers in other bytes."""
    return svg == _sealed(svg.rpartition("<!-- seal")[0], exhibit)


def _sealed(svg: str, exhibit: Exhibit) -> str:
    content = "".join([svg, *map(to_markdown, exhibit.tables)])
    return f"{svg}<!-- seal {hashlib.sha256(content.encode()).hexdigest()} -->\n"
