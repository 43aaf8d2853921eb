"""The sections of the page: their order, and the blocks of those that hold tables and figures."""

from itertools import chain

from mmas_reports.contents import TIMES_FILE, SeriesContents, Topic, has_papers_kernel
from mmas_reports.files import FiledItem
from mmas_reports.page.blocks import (
    BesidePublished,
    FileLinks,
    Folded,
    PageBlock,
    Section,
)
from mmas_reports.page.item_blocks import ItemBlocks, folded_if_very_long, subheading_if_any
from mmas_reports.page.opening import opening_section


def result_sections(contents: SeriesContents) -> list[Section]:
    """Return the sections on the series' results, in the order of the page.

    Table I comes first in a study of speed, and tour quality comes first in any other.
    """
    joint = [contents.joint] if contents.joint else []
    show = ItemBlocks([*contents.numbered_series, *joint])
    joint_blocks = [show.group(item, may_fold=False) for item in contents.joint_items]
    hosts = [show.group(contents.hosts, may_fold=False)] if contents.hosts else []
    quality = _quality_sections(contents, show)
    table1 = _table1_section(contents, show)
    return [
        opening_section(contents),
        Section("together", "The series ranked together", joint_blocks),
        Section("hosts", "Hosts compared", hosts),
        *([table1, *quality] if contents.is_about_speed else [*quality, table1]),
        *_topic_sections(contents.figures, show),
        _claims_section(contents, show),
    ]


def _quality_sections(contents: SeriesContents, show: ItemBlocks) -> list[Section]:
    """Return the sections on tour quality: overall, by setting, by instance, and over time."""
    ranking = [show.group(item, may_fold=False) for item in contents.ranking]
    pairs = [show.group(item) for item in contents.pairs]
    summary = [show.group(item, may_fold=False) for item in contents.summary]
    quality = [show.group(item, may_fold=False) for item in contents.quality]
    return [
        Section("ranking", "Ranking by tour quality", ranking + pairs),
        Section("summary", "Summary of the tour lengths", summary),
        Section("sweeps", "Effect of the settings", [show.group(item) for item in contents.sweeps]),
        Section("quality", "Tour quality by instance", quality),
        *_topic_sections(contents.progress, show),
    ]


def _topic_sections(
    items_by_topic: dict[Topic, list[FiledItem]], show: ItemBlocks
) -> list[Section]:
    return [
        Section(topic.id, topic.heading, [show.group(item) for item in items])
        for topic, items in items_by_topic.items()
    ]


def _table1_section(contents: SeriesContents, show: ItemBlocks) -> Section:
    """Return each series' Table I, if it has one, and its tables of times and tour lengths."""
    blocks: list[PageBlock] = []
    published = show.blocks(contents.published, may_fold=False)
    for series, item in zip(contents.all_series, contents.table1, strict=True):
        blocks += subheading_if_any(item.heading)
        first, *others = map(folded_if_very_long, item.tables, show.tables(item))
        if published and has_papers_kernel(series):
            blocks.append(BesidePublished(first, published))
            published = []
        else:
            blocks += first
        blocks += chain.from_iterable(others)
        if not series.times.empty:
            blocks.append(FileLinks([TIMES_FILE], "The times to reach each gap"))
    if contents.joint_table1 is not None:
        blocks.append(FileLinks(contents.joint_table1.file_names, "All series together"))

    has_table1 = any(series.has_table1 for series in contents.all_series)
    return Section("table1", "Speed (Table I)" if has_table1 else "Times and tour lengths", blocks)


def _claims_section(contents: SeriesContents, show: ItemBlocks) -> Section:
    blocks: list[PageBlock] = []
    for item in contents.claims:
        verdicts, cases = show.tables(item)
        blocks += subheading_if_any(item.heading)
        blocks += [*verdicts, Folded("Table: the cases behind each verdict", cases)]
    return Section("claims", "The paper's claims", blocks)
