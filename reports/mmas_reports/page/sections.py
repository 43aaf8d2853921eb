"""The sections of the page: their order, and the blocks that each one holds."""

from markupsafe import Markup

from mmas_reports.answer import answer
from mmas_reports.conditions import notes_to_show
from mmas_reports.contents import MOST_DRAWN_SERIES, SeriesContents
from mmas_reports.files import FiledItem
from mmas_reports.page.blocks import (
    BesidePublished,
    FigureBlock,
    Folded,
    ItemGroup,
    PageBlock,
    Paragraph,
    Preformatted,
    Section,
    Subheading,
    TableBlock,
    WarningList,
)
from mmas_reports.wording import sentences

# A table with more rows than these is folded away.
_MOST_OPEN_ROWS = 12
_MOST_OPEN_RANKING_ROWS = 30
_MOST_OPEN_QUALITY_ROWS = 60  # under a time budget, where tour quality is the main result

# The page's fixed texts are HTML.
_LEFT_OUT = Markup("“{heading}” is left out: {remedy}.")
_CLAIMS_HEADING = Markup("The paper's claims")
_WARNINGS_APPLY = Markup('The <a href="#answer">warnings</a> above apply.')
_ONLY_FIRST_SERIES_DRAWN = Markup(
    f"Figures follow for the first {MOST_DRAWN_SERIES} series. Report on another's records alone "
    "to get its own."
)
_HISTORY_METHOD = Markup(
    "From asv, which times commits one after another: a step can be the host's doing. Times "
    "relative to a baseline are the steadier guide. Every result is in history.csv."
)
_EQUAL_TIME_METHOD = Markup(
    "Each run is a fresh process. A round runs every contender with one seed, back to back, in an "
    "order that rotates. Only a tour found by the deadline counts. Ranges are 95% intervals from "
    "Student's t."
)
_SPEED_METHOD = Markup(
    "Each run is a fresh process, and its time leaves out set-up. A round runs the baseline and "
    "every contender with one seed. They take short turns, one at a time, so that all meet the "
    "same changes in the host's speed. Under a time budget, and for a solver, the runs are whole "
    "and back to back, in an order that rotates. Table I says which it was. A speed-up is the "
    "geometric mean of the rounds' ratios. Ranges are 95% intervals from Student's t, on "
    "logarithms for times."
)
_END_OF_EITHER_METHOD = Markup(
    "They cover noise within the series, not another day or host. Counters come from separate "
    "runs, whose times are discarded. Runs of different hosts, commits or settings are never "
    "pooled. Every run is in runs.csv, and its progress is in a zip file for IOHanalyzer."
)


def result_sections(contents: SeriesContents) -> list[Section]:
    """Return the sections on the series' results, in the order of the page.

    Tour quality comes first under a time budget, and speed comes first otherwise.
    """
    quality = _quality_sections(contents)
    speed = [_table1_section(contents), _hosts_section(contents), *_figure_sections(contents)]
    middle = quality + speed if contents.is_equal_time else speed + quality
    return [_answer_section(contents), *middle, _claims_section(contents)]


def history_section(items: list[FiledItem], warnings: list[str]) -> Section:
    """Return the section on asv's results across commits."""
    blocks: list[PageBlock] = [Paragraph(_HISTORY_METHOD)]
    if warnings:
        blocks.append(WarningList(warnings))
    blocks += [_item_group(item) for item in items]
    return Section("history", "History across commits", blocks)


def method_section(contents: SeriesContents) -> Section:
    """Return the section on how the series were measured, and how to repeat them."""
    method = _EQUAL_TIME_METHOD if contents.is_equal_time else _SPEED_METHOD
    blocks: list[PageBlock] = [Paragraph(method + "\n" + _END_OF_EITHER_METHOD)]
    for numbered, item in zip(contents.numbered_series, contents.provenance, strict=True):
        provenance = numbered.series.provenance
        blocks += _subheading_if_any(item.heading)
        blocks += [TableBlock(item.tables[0]), _file_list(item)]
        blocks += [
            Paragraph("To repeat it, at the commit above:"),
            Preformatted(provenance.command),
        ]
        if provenance.study_text:
            blocks += [Paragraph("The study:"), Preformatted(provenance.study_text)]
    return Section("method", "Method and provenance", blocks)


def _answer_section(contents: SeriesContents) -> Section:
    """Return each series' answer and warnings, followed by the output of failed runs."""
    blocks: list[PageBlock] = []
    outputs_by_failure = {}
    for numbered in contents.numbered_series:
        blocks += _subheading_if_any(numbered.heading)
        blocks += [Paragraph(text, "answer") for text in answer(numbered.series)]
        warnings = notes_to_show(numbered.series)
        if warnings:
            blocks.append(WarningList(sentences(warnings)))
        for run in numbered.series.failure_examples:
            summary = f"{run.contender} on {run.instance}, seed {run.seed}: {run.reason}"
            outputs_by_failure[summary] = run.output
    for index, (summary, output) in enumerate(outputs_by_failure.items()):
        blocks.append(Folded(summary, Preformatted(output), is_open=index == 0))
    return Section("answer", "The answer", blocks)


def _quality_sections(contents: SeriesContents) -> list[Section]:
    """Return the sections on tour quality: by instance, overall, over time, and by setting."""
    quality = []
    for item in contents.quality:
        is_long = item.tables[0].row_count > _MOST_OPEN_QUALITY_ROWS
        quality.append(_item_group(item, may_fold=is_long or not contents.is_equal_time))
    ranking = []
    for item in contents.ranking:
        is_long = item.tables[0].row_count > _MOST_OPEN_RANKING_ROWS
        ranking.append(_item_group(item, may_fold=is_long))

    sections = [
        Section("quality", "Tour quality", quality),
        Section("ranking", "Who finds the shortest tours", ranking),
    ]
    for topic, items in contents.progress.items():
        sections.append(Section(topic.id, topic.heading, [_item_group(item) for item in items]))
    sweeps = [_item_group(item) for item in contents.sweeps]
    return [*sections, Section("sweeps", "The sweep", sweeps)]


def _table1_section(contents: SeriesContents) -> Section:
    """Return each series' Table I and times, without the notes that the answer has shown."""
    measured: list[PageBlock] = []
    for numbered, item in zip(contents.numbered_series, contents.table1, strict=True):
        warnings = notes_to_show(numbered.series)
        measured += _subheading_if_any(item.heading)
        measured += [TableBlock(table.without_notes(warnings)) for table in item.tables]
        if warnings:
            measured.append(Paragraph(_WARNINGS_APPLY, "files"))
        measured.append(_file_list(item))

    if not any(numbered.series.has_table1 for numbered in contents.numbered_series):
        return Section("table1", "Times and lengths", [BesidePublished(measured, [])])
    published: list[PageBlock] = [
        TableBlock(contents.published.tables[0]),
        _file_list(contents.published),
    ]
    return Section("table1", "Table I", [BesidePublished(measured, published)])


def _hosts_section(contents: SeriesContents) -> Section:
    blocks = [_item_group(contents.hosts, may_fold=False)] if contents.hosts else []
    return Section("hosts", "Speed-up by host", blocks)


def _figure_sections(contents: SeriesContents) -> list[Section]:
    """Return a section for each topic that has figures for the first few series only."""
    sections = []
    if len(contents.numbered_series) > MOST_DRAWN_SERIES:
        heading = "Figures of the later series"
        sections.append(Section("later-series", heading, [], if_absent=_ONLY_FIRST_SERIES_DRAWN))
    for topic, items in contents.figures.items():
        blocks = [_item_group(item) for item in items]
        if_absent = _left_out(contents, topic.heading, topic.remedy)
        sections.append(Section(topic.id, topic.heading, blocks, if_absent))
    return sections


def _claims_section(contents: SeriesContents) -> Section:
    blocks: list[PageBlock] = []
    for item in contents.claims:
        summary, cases = item.tables
        blocks += _subheading_if_any(item.heading)
        blocks += [TableBlock(summary), Folded("Each case", TableBlock(cases)), _file_list(item)]
    remedy = "it needs the vRoulette kernels, as in the studies quick and paper"
    return Section("claims", _CLAIMS_HEADING, blocks, _left_out(contents, _CLAIMS_HEADING, remedy))


def _left_out(contents: SeriesContents, heading: str, remedy: str) -> str:
    """Return what to say of an absent section: nothing under a time budget, where most are."""
    if contents.is_equal_time:
        return ""
    return _LEFT_OUT.format(heading=heading, remedy=remedy)


def _item_group(item: FiledItem, may_fold: bool = True) -> ItemGroup:
    """Return an item's blocks. With `may_fold`, a long table or one beneath a figure is folded."""
    blocks = _subheading_if_any(item.heading)
    blocks += [Paragraph(finding) for finding in item.findings]
    has_figure = item.figure is not None
    if item.figure is not None:
        blocks.append(FigureBlock(item.figure, item.caption))
    for table in item.tables:
        if may_fold and (has_figure or table.row_count > _MOST_OPEN_ROWS):
            blocks.append(Folded("The numbers", TableBlock(table)))
        else:
            blocks.append(TableBlock(table))
    blocks.append(_file_list(item))
    return ItemGroup(blocks)


def _subheading_if_any(text: str) -> list[PageBlock]:
    return [Subheading(text)] if text else []


def _file_list(item: FiledItem) -> Paragraph:
    return Paragraph(f"Files: {', '.join(item.file_names)}", "files")
