"""This module renders the page's sections as HTML."""

import itertools
from pathlib import Path

import jinja2
from markupsafe import Markup

from mmas_reports.names import split_at_code
from mmas_reports.page.blocks import PageTitle, Section
from mmas_reports.page.table_layout import MOST_COLUMNS_WITH_A_RULE, lay_out

_TEMPLATES = Path(__file__).parent / "templates"


def to_html(title: PageTitle, sections: list[Section]) -> str:
    """Return the whole page. This waits until the figures in the sections have been drawn."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    table_ids = (f"table-{number}" for number in itertools.count(1))
    environment.globals["lay_out"] = lambda block: lay_out(block, next(table_ids))
    environment.filters["with_code"] = _with_code
    return environment.get_template("index.html").render(
        title=title,
        sections=[section for section in sections if section.blocks],
        column_numbers=range(1, MOST_COLUMNS_WITH_A_RULE + 1),
    )


def _with_code(text: str) -> Markup:
    """Return the text escaped, with what stands between a pair of backticks in code style."""
    return Markup().join(
        Markup("<code>{}</code>").format(piece) if index % 2 else piece
        for index, piece in enumerate(split_at_code(text))
    )
