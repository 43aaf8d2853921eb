"""This module writes the whole report: the page, and the files beside it."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from mmas_reports.contents import RUNS_FILE, SeriesContents, make_contents
from mmas_reports.figures.palette import Palette
from mmas_reports.files import ReportFiles
from mmas_reports.folder import replace_files
from mmas_reports.formats import to_csv
from mmas_reports.items.history import line_names
from mmas_reports.page.history import history_sections
from mmas_reports.page.html import to_html
from mmas_reports.page.method import method_section
from mmas_reports.page.opening import page_title
from mmas_reports.page.sections import result_sections
from mmas_reports.rendering import FigurePool
from mmas_results.history import History
from mmas_results.series import JointRanking, Series


def write_report(
    all_series: list[Series],
    runs: pd.DataFrame,
    history: History | None,
    folder: Path,
    all_figures: bool = False,
    show_progress: Callable[[int, int], None] | None = None,
    joint: JointRanking | None = None,
) -> SeriesContents | None:
    """Write the report into `folder`, and return its items on the series, if there are any.

    `runs` has a row for each run, and may be empty. `all_figures` lifts the limit on the figures of
    `history`. `show_progress` is told how many figures have been drawn, and out of how many.
    `joint` ranks several series together.
    """
    palette = _palette_for(runs, history, joint)
    with FigurePool() as pool:
        files = ReportFiles(pool)
        sections = []
        contents = None
        if all_series:
            contents = make_contents(all_series, palette, files, joint)
            files.add_text(RUNS_FILE, to_csv(runs))
            sections += result_sections(contents)
        if history is not None:
            sections += history_sections(history, palette, files, all_figures)
        if contents is not None:
            sections.append(method_section(contents))
        if show_progress is not None:
            files.wait_for_figures(show_progress)
        files.add_text("index.html", to_html(page_title(all_series), sections))
        contents_by_name = files.finish()
    replace_files(folder, contents_by_name)
    return contents


def _palette_for(
    runs: pd.DataFrame, history: History | None, joint: JointRanking | None
) -> Palette:
    """Return one palette for all figures, so that a contender looks the same in each."""
    names = list(runs.get("algorithm", []))
    if history is not None:
        names.extend(line_names(history.results).unique())
    if joint and joint.series:  # two versions of a solver have names of their own there
        names.extend(joint.series.summary["algorithm"])
    return Palette(names)
