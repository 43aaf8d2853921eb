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
from mmas_reports.items.overview import overview_item
from mmas_reports.items.paper import published_item
from mmas_reports.items.provenance import provenance_item
from mmas_reports.items.ranking import quality_item, ranking_items
from mmas_reports.items.summary import box_plot_item, summary_item
from mmas_reports.items.sweeps import sweep_items
from mmas_reports.items.table1 import table1_item
from mmas_reports.joining import joint_heading, why_not_joined
from mmas_reports.report_item import ReportItem
from mmas_results.series import JointRanking, Series

MOST_DRAWN_SERIES = 3  # a series' figures take a few seconds

RUNS_FILE = "runs.csv"
TIMES_FILE = "time_to_quality.csv"
HISTORY_FILE = "history.csv"
HISTORY_CHANGES_FILE = "history_changes.csv"

_PAPERS_KERNELS = ("vroulette1", "vroulette2")

_NEEDS_TIME_BUDGET = "a time budget, set with `seconds`"
_NEEDS_KERNEL = "one of the built-in kernels, as in the study `quick`"
_NEEDS_COUNTERS = "counters"
_NEEDS_SAMPLES = "counters, on x86-64 Linux with ptrace"


class Topic(NamedTuple):
    """A subject that has one item for each drawn series, and a section of the page to itself."""

    id: str  # of its section
    heading: str
    make_item: Callable[[Series, Palette], ReportItem | None]  # None if the series lacks the data
    needs: str  # completes "a study with", for a reader whose study lacks the data


_PROGRESS_TOPICS = [
    Topic("box-plots", "Spread of the gaps", box_plot_item, "several `runs`, or a set"),
    Topic(
        "quality-by-time",
        "Tour quality over time",
        progress.quality_by_time_item,
        "contenders that report their progress",
    ),
    Topic(
        "quality-by-tours",
        "Tour quality by tours built",
        progress.quality_by_tours_item,
        "kernels that build whole tours, ACOTSP, or a budget of `tours`",
    ),
    Topic("targets", "Targets reached", progress.targets_reached_item, _NEEDS_TIME_BUDGET),
    Topic(
        "expected-time", "Expected running time", progress.expected_times_item, _NEEDS_TIME_BUDGET
    ),
]
_FIGURE_TOPICS = [
    Topic("time", "Time per iteration", charts.time_item, "a budget of `iterations`"),
    Topic(
        "list-size",
        "Tour quality by list size",
        charts.list_size_item,
        "several values of `neighbors`, as in the study `quick`",
    ),
    Topic(
        "threads",
        "Thread scaling",
        charts.thread_scaling_item,
        "several values of `threads`, as in the study `scaling`",
    ),
    Topic(
        "instruction-sets",
        "Instruction sets",
        charts.instruction_sets_item,
        "several instruction sets, as in the study `scaling` on a CPU with AVX2",
    ),
    Topic("phases", "Construction and update", charts.phases_item, _NEEDS_KERNEL),
    Topic("activities", "Where the time goes", time_spent.activities_item, _NEEDS_SAMPLES),
    Topic("hot-spots", "Hottest functions", time_spent.hot_spots_item, _NEEDS_SAMPLES),
    Topic("roofline", "Roofline", roofline.roofline_item, _NEEDS_SAMPLES),
    Topic("ceilings", "Hardware limits", ceilings.ceilings_item, _NEEDS_COUNTERS),
    Topic("cache-steps", "Cache effects", cache_steps.cache_steps_item, _NEEDS_COUNTERS),
    Topic(
        "tours",
        "Best tours",
        charts.best_tours_item,
        "verified tours on an instance that has coordinates",
    ),
]


class NumberedSeries(NamedTuple):
    """A series, and what tells its items from those of the report's other series."""

    series: Series
    heading: str  # empty for a report's only series
    file_suffix: str  # such as "-2", and likewise empty

    @property
    def iohanalyzer_file(self) -> str:
        """The name of the archive with the progress of the series' runs."""
        return f"iohanalyzer{self.file_suffix}.zip"


@dataclass(frozen=True, kw_only=True)
class SeriesContents:
    """The items of all of a report's series."""

    numbered_series: list[NumberedSeries]

    # These have exactly one item for each series, in the same order.
    quality: list[FiledItem]
    table1: list[FiledItem]
    provenance: list[FiledItem]
    summary: list[FiledItem]

    # These have as many items as the series' data allow.
    overview: list[FiledItem]
    ranking: list[FiledItem]
    pairs: list[FiledItem]  # the tests behind each ranking
    sweeps: list[FiledItem]
    claims: list[FiledItem]
    progress: dict[Topic, list[FiledItem]]
    figures: dict[Topic, list[FiledItem]]

    published: FiledItem  # the paper's own Table I
    hosts: FiledItem | None  # the speed-ups side by side, if there are several hosts
    joint_table1: FiledItem | None  # the files with every series' Table I, if there are several

    joint: NumberedSeries | None  # the series that are ranked together, as one
    joint_items: list[FiledItem]  # its tables and figures, apart from its chart in `overview`
    not_joined: list[str]  # a sentence for each series that cannot be ranked with the others

    @property
    def all_series(self) -> list[Series]:
        """The series, in the order of the report."""
        return [numbered.series for numbered in self.numbered_series]

    @property
    def is_about_speed(self) -> bool:
        """Whether speed is the main result of any series."""
        return any(map(is_about_speed, self.all_series))


def has_papers_kernel(series: Series) -> bool:
    """Return whether the series' Table I has a kernel that the paper's own table has too."""
    return series.has_table1 and bool(series.table1["kernel"].isin(_PAPERS_KERNELS).any())


def is_about_speed(series: Series) -> bool:
    """Return whether the series' main result is Table I, and not a ranking by tour quality."""
    return series.has_table1 and not series.seconds


def make_contents(
    all_series: list[Series],
    palette: Palette,
    files: ReportFiles,
    joint: JointRanking | None = None,
) -> SeriesContents:
    """Make the items of one series or more, and add their files to `files`."""
    numbered_series = _numbered(all_series)
    drawn_series = numbered_series[:MOST_DRAWN_SERIES]

    # The sweeps come first, since their many figures keep the workers busy during the rest.
    sweeps = []
    for numbered in drawn_series:
        for item in sweep_items(numbered.series, palette):
            sweeps.append(_add_item(item, numbered, files))

    overview = _add_for_each(drawn_series, lambda series: overview_item(series, palette), files)
    joined = None
    joint_items = []
    if joint and joint.series:
        joined = NumberedSeries(joint.series, joint_heading(joint), file_suffix="")
        overview += _add_for_each([joined], lambda series: overview_item(series, palette), files)
        joint_items = _add_joint_items(joint.series, palette, files)
    summary = _add_for_each(numbered_series, summary_item, files)
    _add_progress_files(numbered_series, files)
    # With several series, each one's files are numbered. So that table1.csv exists, it has all.
    joint_table1 = files.add_item(table1_item(*all_series)) if len(all_series) > 1 else None
    quality = _add_for_each(numbered_series, quality_item, files)

    ranking = []
    pairs = []
    for index, numbered in enumerate(numbered_series):
        items = ranking_items(numbered.series, is_drawn=index < MOST_DRAWN_SERIES)
        ranking += [_add_item(item, numbered, files) for item in items[:1]]
        pairs += [_add_item(item, numbered, files) for item in items[1:]]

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
        overview=overview,
        ranking=ranking,
        pairs=pairs,
        sweeps=sweeps,
        claims=claims,
        progress=progress_items,
        figures=figure_items,
        published=published,
        hosts=hosts,
        joint_table1=joint_table1,
        summary=summary,
        joint=joined,
        joint_items=joint_items,
        not_joined=why_not_joined(joint, all_series) if joint else [],
    )


def _add_joint_items(series: Series, palette: Palette, files: ReportFiles) -> list[FiledItem]:
    """Add the items on the tours of several series together. Their files have no number."""
    items = [
        *ranking_items(series, is_drawn=True),
        summary_item(series),
        quality_item(series),
        box_plot_item(series, palette),
        progress.quality_by_time_item(series, palette),
        progress.quality_by_tours_item(series, palette),
    ]
    return [files.add_item(item) for item in items if item is not None]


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
    return files.add_item(replace(item, name=name, heading=numbered.heading), numbered.file_suffix)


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


def _add_progress_files(numbered_series: list[NumberedSeries], files: ReportFiles) -> None:
    """Add the files on the runs' progress that belong to no item."""
    for numbered in numbered_series:
        files.add_bytes(numbered.iohanalyzer_file, iohanalyzer_zip(numbered.series.traces))

    all_series = [numbered.series for numbered in numbered_series]
    times = [series.times for series in all_series if not series.times.empty]
    if times:
        files.add_text(TIMES_FILE, to_csv(pd.concat(times)))
