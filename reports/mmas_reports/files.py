"""The contents of a report's files, which are gathered in memory before any is written."""

from collections.abc import Callable
from dataclasses import dataclass

from mmas_reports.formats import to_csv, to_markdown
from mmas_reports.latex import latex_files
from mmas_reports.rendering import FigurePool, PendingFigure
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.table import Table

_MOST_ROWS_ON_THE_PAGE = 500


@dataclass(frozen=True, kw_only=True)
class FiledItem:
    """A `ReportItem` whose files have been made. It keeps only what the page shows."""

    heading: str
    series_suffix: str  # ends the names of the series' files and anchors, if there are several
    tables: list[Table]  # a long one is cut, and has all its rows only in the files
    figure: PendingFigure | None
    caption: str
    findings: list[str]
    figure_files: list[str]  # the names of the files that belong beside the figure
    table_files: list[list[str]]  # likewise for each table

    @property
    def file_names(self) -> list[str]:
        """The names of all of the item's files."""
        return [name for names in [self.figure_files, *self.table_files] for name in names]


class ReportFiles:
    """The files of one report, by name."""

    def __init__(self, pool: FigurePool) -> None:
        self._pool = pool
        self._contents: dict[str, bytes] = {}
        self._figures: dict[str, PendingFigure] = {}  # by the name of their item

    def add_bytes(self, name: str, content: bytes) -> None:
        """Add a binary file."""
        self._contents[name] = content

    def add_text(self, name: str, text: str) -> None:
        """Add a text file, in UTF-8."""
        self._contents[name] = text.encode(errors="replace")

    def add_item(self, item: ReportItem, series_suffix: str = "") -> FiledItem:
        """Add the files of an item's data and tables, and start on those of its figure."""
        latex = latex_files(item)  # a file for each table, in order, and then one for the figure
        for name, text in latex.items():
            self.add_text(name, text)
        latex_names = list(latex)
        table_files = [latex_names[index : index + 1] for index in range(len(item.tables))]
        if item.tables:
            self.add_text(f"{item.name}.md", "\n".join(map(to_markdown, item.tables)))
            table_files[0].insert(0, f"{item.name}.md")

        figure = None
        figure_files = []
        if item.draw is not None:
            figure = self._pool.submit(item.draw)
            self._figures[item.name] = figure
            figure_files = [
                f"{item.name}.svg",
                f"{item.name}.pdf",
                *latex_names[len(item.tables) :],
            ]

        if item.data is not None:
            self.add_text(f"{item.name}.csv", to_csv(item.data))
            first_files = table_files[0] if table_files and figure is None else figure_files
            first_files.insert(0, f"{item.name}.csv")
        return FiledItem(
            heading=item.heading,
            series_suffix=series_suffix,
            tables=[table.head(_MOST_ROWS_ON_THE_PAGE) for table in item.tables],
            figure=figure,
            caption=item.caption,
            findings=item.findings,
            figure_files=figure_files,
            table_files=table_files,
        )

    def wait_for_figures(self, show_progress: Callable[[int, int], None]) -> None:
        """Wait for each figure in turn, after passing on how many are drawn, out of how many."""
        for drawn, figure in enumerate(self._figures.values()):
            show_progress(drawn, len(self._figures))
            figure.images()

    def finish(self) -> dict[str, bytes]:
        """Wait for the figures, and return the content of every file by its name."""
        contents = dict(self._contents)
        for name, figure in self._figures.items():
            images = figure.images()
            contents[f"{name}.svg"] = images.svg
            contents[f"{name}.pdf"] = images.pdf
        return contents
