"""The parts of the page: a list of sections, each of which holds a list of blocks.

A block's `kind` selects its markup in `templates/blocks.html`. The templates escape every text,
unless it is a `markupsafe.Markup`.
"""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal, NamedTuple

from mmas_reports.answer import Introduction
from mmas_reports.figures.hover import HoverPoint
from mmas_reports.rendering import PendingFigure
from mmas_reports.tables.cells import Reason
from mmas_reports.tables.table import Table


class Link(NamedTuple):
    """A link to another place on the page."""

    text: str
    anchor: str


@dataclass(frozen=True)
class Subheading:
    """A heading within a section."""

    kind: ClassVar[str] = "subheading"
    text: str
    anchor: str | None = None


@dataclass(frozen=True)
class Paragraph:
    """A paragraph of text, which may have a bold label before it and a link after it."""

    kind: ClassVar[str] = "paragraph"
    text: str
    css_class: Literal["answer", "trust"] | None = None
    label: str = ""
    link: Link | None = None


@dataclass(frozen=True)
class BulletList:
    """A list of sentences."""

    kind: ClassVar[str] = "bullets"
    sentences: Sequence[str]


class ShownNote(NamedTuple):
    """All the notes of one kind, in words, with the anchor that marked cells link to."""

    anchor: str
    title: str
    text: str
    remedy: str = ""


@dataclass(frozen=True)
class NoteList:
    """Notes on a series. Warnings stand out in a box."""

    kind: ClassVar[str] = "notes"
    notes: Sequence[ShownNote]
    are_warnings: bool


@dataclass(frozen=True)
class ContenderList:
    """The contenders' names, each with a few words on what the contender is."""

    kind: ClassVar[str] = "contenders"
    introductions: Sequence[Introduction]


@dataclass(frozen=True)
class FileLinks:
    """Links to files that lie beside the page."""

    kind: ClassVar[str] = "files"
    names: Sequence[str]
    label: str = "Files"


@dataclass(frozen=True)
class Preformatted:
    """A text whose lines are kept, such as a command or a traceback."""

    kind: ClassVar[str] = "preformatted"
    text: str


@dataclass(frozen=True)
class TableBlock:
    """A table, with its title and captions."""

    kind: ClassVar[str] = "table"
    table: Table
    # The anchors of the notes that explain marks. Any other mark links to a caption of the table.
    note_anchors: Mapping[Reason, str] = field(default_factory=dict)


@dataclass(frozen=True)
class FigureBlock:
    """A figure with its caption. The image is embedded, so that the page needs no other file."""

    kind: ClassVar[str] = "figure"
    figure: PendingFigure
    caption: str

    def svg_in_base64(self) -> str:
        """Wait for the figure, and return its SVG for a data URL."""
        return base64.b64encode(self.figure.images().svg).decode()

    def points(self) -> Sequence[HoverPoint]:
        """Wait for the figure, and return the places in it that show a value on hover."""
        return self.figure.images().points


@dataclass(frozen=True)
class Folded:
    """Blocks that the reader opens or closes by clicking on their summary."""

    kind: ClassVar[str] = "folded"
    summary: str
    blocks: Sequence["PageBlock"]


@dataclass(frozen=True)
class ItemGroup:
    """The blocks that show one item of the report."""

    kind: ClassVar[str] = "item"
    blocks: Sequence["PageBlock"]


@dataclass(frozen=True)
class Overview:
    """A series' result in words, and beside them the chart of that result, if there is one."""

    kind: ClassVar[str] = "overview"
    answer: Sequence["PageBlock"]
    chart: Sequence["PageBlock"]
    context: Sequence[Sequence["PageBlock"]]  # the columns beneath the answer and the chart


@dataclass(frozen=True)
class BesidePublished:
    """Measured results, with the paper's results beside them."""

    kind: ClassVar[str] = "beside"
    measured: Sequence["PageBlock"]
    published: Sequence["PageBlock"]


PageBlock = (
    Subheading
    | Paragraph
    | BulletList
    | NoteList
    | ContenderList
    | FileLinks
    | Preformatted
    | TableBlock
    | FigureBlock
    | Folded
    | ItemGroup
    | Overview
    | BesidePublished
)


@dataclass(frozen=True)
class Section:
    """A part of the page under one heading. The page leaves it out if it has no blocks."""

    id: str  # unique on the page, so that a link can lead to the section
    heading: str
    blocks: Sequence[PageBlock]


class PageTitle(NamedTuple):
    """The page's heading, and the line beneath it."""

    heading: str
    subtitle: str
