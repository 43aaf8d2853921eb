"""This module renders the page's sections as HTML."""

from pathlib import Path

import jinja2

from mmas_reports.page.blocks import Section
from mmas_reports.tables.text import note_texts, row_groups, text_rows

_TEMPLATES = Path(__file__).parent / "templates"


def to_html(sections: list[Section]) -> str:
    """Return the whole page. This waits until the figures in the sections have been drawn."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.globals.update(note_texts=note_texts, row_groups=row_groups, text_rows=text_rows)
    return environment.get_template("index.html").render(sections=sections)
