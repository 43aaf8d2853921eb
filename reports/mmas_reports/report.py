"""This module writes the whole report: the page, and the files beside it."""

from pathlib import Path

import pandas as pd

from mmas_reports.contents import HISTORY_FILE, RUNS_FILE, SeriesContents, make_contents
from mmas_reports.figures.palette import Palette
from mmas_reports.files import ReportFiles
from mmas_reports.folder import replace_files
from mmas_reports.formats import to_csv
from mmas_reports.items.history import history_items, history_warnings, line_names
from mmas_reports.page.html import to_html
from mmas_reports.page.method import method_section
from mmas_reports.page.opening import page_title
from mmas_reports.page.sections import history_section, result_sections
from mmas_reports.rendering import FigurePool
from mmas_results.series import Series


def write_report(
    all_series: list[Series], runs: pd.DataFrame, history: pd.DataFrame, folder: Path
) -> SeriesContents | None:
    """Write the report into `folder`, and return its items on the series, if there are any.

    `runs` has a row for each run, and `history` one for each of asv's results. Either may be empty.
    """
    palette = _palette_for(runs, history)
    with FigurePool() as pool:
        files = ReportFiles(pool)
        sections = []
        contents = None
        if all_series:
            contents = make_contents(all_series, palette, files)
            files.add_text(RUNS_FILE, to_csv(runs))
            sections += result_sections(contents)
        if not history.empty:
            files.add_text(HISTORY_FILE, to_csv(history))
            items = [files.add_item(item) for item in history_items(history, palette)]
            sections.append(history_section(items, history_warnings(history)))
        if contents is not None:
            sections.append(method_section(contents))
        files.add_text("index.html", to_html(page_title(all_series), sections))
        contents_by_name = files.finish()
    replace_files(folder, contents_by_name)
    return contents


def _palette_for(runs: pd.DataFrame, history: pd.DataFrame) -> Palette:
    """Return one palette for all figures, so that a contender looks the same in each."""
    names = list(runs.get("algorithm", []))
    if not history.empty:
        names.extend(line_names(history))
    return Palette(names)
