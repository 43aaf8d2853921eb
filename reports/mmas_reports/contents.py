"""The items that a report on some series contains. `page.sections` decides where each one goes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from mmas_reports.conditions import series_label
from mmas_reports.figures.palette import Palette
from mmas_reports.files import FiledItem, ReportFiles
from mmas_reports.formats import to_csv
from mmas_reports.iohanalyzer import iohanalyzer_zip
from mmas_reports.items import cache_steps, ceilings, charts, progress, roofline, time_spent
from mmas_reports.items.claims import claims_item
from mmas_reports.items.hosts import hosts_item
from mmas_reports.items.paper import published_item
from mmas_reports.items.provenance import provenance_item
from mmas_reports.items.ranking import quality_item, ranking_items
from mmas_reports.items.sweeps import sweep_items
from mmas_reports.items.table1 import table1_item
from mmas_reports.report_item import ReportItem
from mmas_results.series import Series

MOST_DRAWN_SERIES = 3  # a series' figures take a few seconds

_NEEDS_COUNTERS = "it needs a study with counters"
_NEEDS_SAMPLES = "it needs a study with counters, on x86-64 Linux with ptrace"


class Topic(NamedTuple):
    """A subject that has one item for each drawn series, and a section of the page to itself."""

    id: str  # of its section
    heading: str
    make_item: Callable[[Series, Palette], ReportItem | None]  # None if the series lacks the data
    remedy: str = ""  # what to tell a reader whose study lacks the data


_PROGRESS_TOPICS = [
    Topic("quality-by-time", "Quality against time", progress.quality_by_time_item),
    Topic("targets", "Targets reached", progress.targets_reached_item),
    Topic("expected-time", "Expected running time", progress.expected_times_item),
]
_FIGURE_TOPICS = [
    Topic("time", "Time per iteration", charts.time_item, "the study quick fills it"),
    Topic(
        "list-size",
        "Tour quality by list size",
        charts.list_size_item,
        "it needs several list sizes, as in the studies quick and paper",
    ),
    Topic(
        "threads",
        "Thread scaling",
        charts.thread_scaling_item,
        "the study scaling fills it, on two cores or more",
    ),
    Topic(
        "instruction-sets",
        "Instruction sets",
        charts.instruction_sets_item,
        "the study scaling fills it, on a CPU with AVX2",
    ),
    Topic("phases", "Construction and update", charts.phases_item, "the study quick fills it"),
    Topic("activities", "Where the time goes", time_spent.activities_item, _NEEDS_SAMPLES),
    Topic("hot-spots", "Hottest functions", time_spent.hot_spots_item, _NEEDS_SAMPLES),
    Topic("roofline", "Roofline", roofline.roofline_item, _NEEDS_SAMPLES),
    Topic("ceilings", "This host's ceilings", ceilings.ceilings_item, _NEEDS_COUNTERS),
    Topic(
        "cache-steps",
        "Steps as the matrix outgrows the caches",
        cache_steps.cache_steps_item,
        _NEEDS_COUNTERS,
    ),
    Topic(
        "tours",
        "Best tours",
        charts.best_tours_item,
        "it needs a scored tour and an instance with coordinates, as in the study quick",
    ),
]


class NumberedSeries(NamedTuple):
    """A series, and what tells its items from those of the report's other series."""

    series: Series
    heading: str  # empty for a report's only series
    file_suffix: str  # such as "-2", and likewise empty


@dataclass(frozen=True, kw_only=True)
class SeriesContents:
    """The items of all of a report's series."""

    numbered_series: list[NumberedSeries]

    # These have exactly one item for each series, in the same order.
    quality: list[FiledItem]
    table1: list[FiledItem]
    provenance: list[FiledItem]

    # These have as many items as the series' data allow.
    ranking: list[FiledItem]
    sweeps: list[FiledItem]
    claims: list[FiledItem]
    progress: dict[Topic, list[FiledItem]]
    figures: dict[Topic, list[FiledItem]]

    published: FiledItem  # the paper's own Table I
    hosts: FiledItem | None  # the speed-ups side by side, if there are several hosts

    @property
    def is_equal_time(self) -> bool:
        """Whether every series has a time budget, so that tour quality is the main result."""
        return all(numbered.series.seconds for numbered in self.numbered_series)


def make_contents(all_series: list[Series], palette: Palette, files: ReportFiles) -> SeriesContents:
    """Make the items of one series or more, and add their files to `files`."""
    numbered_series = _numbered(all_series)
    drawn_series = numbered_series[:MOST_DRAWN_SERIES]

    # The sweeps come first, since their many figures keep the workers busy during the rest.
    sweeps = []
    for numbered in drawn_series:
        for item in sweep_items(numbered.series, palette):
            sweeps.append(_add_item(item, numbered, files))

    _add_files_that_are_not_on_the_page(numbered_series, files)
    quality = _add_for_each(numbered_series, quality_item, files)

    ranking = []
    for index, numbered in enumerate(numbered_series):
        for item in ranking_items(numbered.series, is_drawn=index < MOST_DRAWN_SERIES):
            ranking.append(_add_item(item, numbered, files))

    progress_items = _add_topics(_PROGRESS_TOPICS, drawn_series, palette, files)
    table1 = _add_for_each(numbered_series, table1_item, files)
    published = files.add_item(published_item())
    by_host = hosts_item(all_series, palette)
    hosts = files.add_item(by_host) if by_host else None
    figure_items = _add_topics(_FIGURE_TOPICS, drawn_series, palette, files)
    claims = _add_for_each(numbered_series, claims_item, files)
    provenance = _add_for_each(numbered_series, provenance_item, files)
    return SeriesContents(
        numbered_series=numbered_series,
        quality=quality,
        table1=table1,
        provenance=provenance,
        ranking=ranking,
        sweeps=sweeps,
        claims=claims,
        progress=progress_items,
        figures=figure_items,
        published=published,
        hosts=hosts,
    )


def _numbered(all_series: list[Series]) -> list[NumberedSeries]:
    if len(all_series) == 1:
        return [NumberedSeries(all_series[0], heading="", file_suffix="")]
    return [
        NumberedSeries(series, f"{number}. {series_label(series)}", f"-{number}")
        for number, series in enumerate(all_series, start=1)
    ]


def _add_item(item: ReportItem, numbered: NumberedSeries, files: ReportFiles) -> FiledItem:
    """Add the files of one series' item, under a name and a heading that identify the series."""
    name = item.name + numbered.file_suffix
    return files.add_item(replace(item, name=name, heading=numbered.heading))


def _add_for_each(
    numbered_series: list[NumberedSeries],
    make_item: Callable[[Series], ReportItem | None],
    files: ReportFiles,
) -> list[FiledItem]:
    """Make and add an item for each series that has the data for it."""
    filed = []
    for numbered in numbered_series:
        item = make_item(numbered.series)
        if item is not None:
            filed.append(_add_item(item, numbered, files))
    return filed


def _add_topics(
    topics: list[Topic], drawn_series: list[NumberedSeries], palette: Palette, files: ReportFiles
) -> dict[Topic, list[FiledItem]]:
    """Make and add each topic's item for each series that has the data for it."""
    items_by_topic: dict[Topic, list[FiledItem]] = {topic: [] for topic in topics}
    for topic in topics:
        for numbered in drawn_series:
            item = topic.make_item(numbered.series, palette)
            if item is not None:
                items_by_topic[topic].append(_add_item(item, numbered, files))
    return items_by_topic


def _add_files_that_are_not_on_the_page(
    numbered_series: list[NumberedSeries], files: ReportFiles
) -> None:
    for numbered in numbered_series:
        archive = iohanalyzer_zip(numbered.series.traces)
        files.add_bytes(f"iohanalyzer{numbered.file_suffix}.zip", archive)

    all_series = [numbered.series for numbered in numbered_series]
    if len(all_series) > 1:  # so that table1.csv always exists, and has every series
        files.add_item(table1_item(*all_series))
    times = [series.times for series in all_series if not series.times.empty]
    if times:
        files.add_text("time_to_quality.csv", to_csv(pd.concat(times)))
