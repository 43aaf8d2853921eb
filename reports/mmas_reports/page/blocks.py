"""The parts of the page: a list of sections, each of which holds a list of blocks.

A block's `kind` selects its markup in `templates/blocks.html`. The templates escape every text,
unless it is a `markupsafe.Markup`.
"""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from mmas_reports.rendering import PendingFigure
from mmas_reports.tables.table import Table


@dataclass(frozen=True)
class Subheading:
    """A heading within a section."""

    kind: ClassVar[str] = "subheading"
    text: str


@dataclass(frozen=True)
class Paragraph:
    """A paragraph of text."""

    kind: ClassVar[str] = "paragraph"
    text: str
    css_class: Literal["answer", "files"] | None = None


@dataclass(frozen=True)
class WarningList:
    """A box of warnings that stands out."""

    kind: ClassVar[str] = "warnings"
    sentences: Sequence[str]


@dataclass(frozen=True)
class Preformatted:
    """A text whose lines are kept, such as a command or a traceback."""

    kind: ClassVar[str] = "preformatted"
    text: str


@dataclass(frozen=True)
class TableBlock:
    """A table, with its title and notes."""

    kind: ClassVar[str] = "table"
    table: Table


@dataclass(frozen=True)
class FigureBlock:
    """A figure with its caption. The image is embedded, so that the page needs no other file."""

    kind: ClassVar[str] = "figure"
    figure: PendingFigure
    caption: str

    def svg_in_base64(self) -> str:
        """Wait for the figure, and return its SVG for a data URL."""
        return base64.b64encode(self.figure.images().svg).decode()


@dataclass(frozen=True)
class Folded:
    """A block that the reader opens or closes by clicking on its summary."""

    kind: ClassVar[str] = "folded"
    summary: str
    content: "PageBlock"
    is_open: bool = False


@dataclass(frozen=True)
class ItemGroup:
    """The blocks that show one item of the report."""

    kind: ClassVar[str] = "item"
    blocks: Sequence["PageBlock"]


@dataclass(frozen=True)
class BesidePublished:
    """Measured results, with the paper's results beside them if there are any to compare."""

    kind: ClassVar[str] = "beside"
    measured: Sequence["PageBlock"]
    published: Sequence["PageBlock"]


PageBlock = (
    Subheading
    | Paragraph
    | WarningList
    | Preformatted
    | TableBlock
    | FigureBlock
    | Folded
    | ItemGroup
    | BesidePublished
)


@dataclass(frozen=True)
class Section:
    """A part of the page under one heading. It is absent if it has no items."""

    id: str  # unique on the page, so that a link can lead to the section
    heading: str
    items: Sequence[PageBlock]
    if_absent: str = ""  # what the page says in place of an absent section, if anything
