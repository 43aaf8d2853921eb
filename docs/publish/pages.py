"""This module puts tables between their marks in the docs' pages, and draws the docs' figures."""

import hashlib
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from mmas_reports.figures.images import render
from mmas_reports.formats import to_markdown
from mmas_reports.items.charts import list_size_item, time_item
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.table import Table
from publish import acocode, api, checks, like_for_like, limits, lkh, peers, results, threads
from publish.kept import DOCS
from publish.shared import for_each_cpu, table1_study_item

_Content = Table | str  # a string is Markdown

# By the name in its mark, the function that makes each generated part of a page.
TABLES: dict[str, Callable[[], _Content | Sequence[_Content]]] = {
    "headline": results.headline,
    "like-for-like": like_for_like.headline,
    "like-for-like-threads": like_for_like.scaling,
    "like-for-like-profile": like_for_like.profile,
    "same-algorithm": like_for_like.same_algorithm,
    "lkh": lkh.gaps,
    "table1": for_each_cpu(results.table1),
    "claims": for_each_cpu(results.claims),
    "comparison": for_each_cpu(results.comparison),
    "orders": results.orders,
    "equal-time": peers.equal_time,
    "trails": peers.trails,
    "million": peers.million,
    "acocode": acocode.speed,
    "scaling": threads.scaling,
    "activities": limits.activities,
    "ceilings": for_each_cpu(limits.ceilings),
    "roofline": limits.roofline_findings,
    "cache-steps": limits.cache_findings,
    "precision": checks.precision,
    "quick-coverage": checks.quick_coverage,
    "turns": checks.turns,
    "coverage": checks.coverage,
    "gate": checks.gate,
    "api": api.reference,
}
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]

# A generated part runs from a line `<!-- make docs: NAME -->` to the next `<!-- end -->`.
MARKED = re.compile(
    r"(?P<start><!-- make docs: (?P<name>[\w-]+) -->\n).*?(?P<end><!-- end -->)", re.DOTALL
)

_SEAL_OPENING = "<!-- seal"


def with_tables(page: str) -> str:
    """Return a page's Markdown with each of its generated parts made anew."""
    return MARKED.sub(_regenerated, page)


def _regenerated(part: re.Match[str]) -> str:
    """Return one generated part of a page, with its two marks."""
    contents = TABLES[part["name"]]()
    if isinstance(contents, Table | str):
        contents = [contents]
    texts = [content if isinstance(content, str) else to_markdown(content) for content in contents]
    return "\n".join([part["start"], *texts, part["end"]])


def figure_items() -> dict[Path, ReportItem]:
    """Return the item of each of the docs' figures, by the path of its SVG file."""
    items = [
        table1_study_item(time_item),
        table1_study_item(list_size_item),
        *limits.figure_items(),
        *peers.figure_items(),
    ]
    return {DOCS / "figures" / f"{item.name}.svg": item for item in items}


def sealed_svg(item: ReportItem) -> str:
    """Draw the item's figure, and return it as SVG with a seal at its end."""
    assert item.draw
    return _sealed(render(item.draw).svg.decode(), item)


def is_up_to_date(svg: str, item: ReportItem) -> bool:
    """Return whether the SVG is unchanged, and was drawn from the numbers that the item has now.

    The seal decides, because another matplotlib would draw the same numbers in other bytes.
    """
    without_seal = svg.rpartition(_SEAL_OPENING)[0]
    return svg == _sealed(without_seal, item)


def _sealed(svg: str, item: ReportItem) -> str:
    """Return the SVG followed by its seal: a comment with a hash of it and of the item's tables."""
    content = svg + "".join(map(to_markdown, item.tables))
    return f"{svg}{_SEAL_OPENING} {hashlib.sha256(content.encode()).hexdigest()} -->\n"
