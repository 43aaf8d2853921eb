"""The page's last section: how the series were measured, and how to repeat them."""

from mmas_reports.contents import (
    MOST_DRAWN_SERIES,
    RUNS_FILE,
    NumberedSeries,
    SeriesContents,
    has_papers_kernel,
)
from mmas_reports.files import FiledItem
from mmas_reports.names import listed, paragraph
from mmas_reports.page.blocks import (
    BulletList,
    FileLinks,
    Folded,
    PageBlock,
    Paragraph,
    Preformatted,
    Section,
    Subheading,
    TableBlock,
)
from mmas_reports.page.item_blocks import note_list_if_any, subheading_if_any
from mmas_results.notes import Severity
from mmas_results.series import Series

_RUNS = (
    "A run is one contender solving one instance with one seed, in a fresh process. A round is one "
    "run of every contender, all with the same seed. Runs from different hosts, commits or "
    "settings are never pooled."
)
_WHOLE_RUNS = (
    "The runs of a round follow one another, in an order that changes from round to round."
)
_SHORT_TURNS = (
    "Without a time budget, the runs of a round take short turns on the CPU, so that all of them "
    "meet the same changes in the host's speed. Any other run, such as an external solver's, "
    "goes from start to end, in an order that changes from round to round. The column `method` in "
    "runs.csv says which way each run was timed."
)
_TIME_BUDGET = (
    "Under a time budget, a run's result is the best tour that it had by the deadline, unless a "
    "warning says otherwise."
)
_ITERATION_BUDGET = "Times per iteration leave out initialisation, unless a note says otherwise."
_SPEED_UP = (
    "A speed-up is the baseline's time per iteration divided by the contender's, as the geometric "
    "mean over the rounds."
)
_COUNTERS = "Counters come from separate runs, whose times are not used."
_GAP = (
    "A tour's gap is how much longer it is than the optimum, in percent. Where no optimum is "
    "known, the gap is measured from a lower bound, or else from the best tour found."
)
_SETS = (
    "A set is many instances under one name, and has one row in each table. Its means give each "
    "instance the same weight, and its confidence intervals and tests are over its instances. The "
    "gap is measured from each instance's reference length, if the set has those. The process of a "
    "run on a set is forked from one that has already loaded Python and the solver's libraries."
)
_INTERVALS = (
    "A range in brackets is a 95% confidence interval, unless its table says otherwise. Intervals "
    "use Student's t, on logarithms for times. They cover the variation among this study's runs, "
    "and not what another day or another host would give. Their ends are rounded outwards, so an "
    "interval looks wider in a table that shows fewer digits."
)
_ONLY_FIRST_SERIES_DRAWN = (
    f"Figures are drawn for the first {MOST_DRAWN_SERIES} series only. To get the figures of a "
    "later series, run `mmas-bench report` on its folder alone."
)


def method_section(contents: SeriesContents) -> Section:
    """Return the method, each series' notes and provenance, and what other studies would add."""
    blocks: list[PageBlock] = [Paragraph(text) for text in _method_texts(contents)]
    blocks.append(FileLinks([RUNS_FILE], "Every run's settings and results"))
    archives = [numbered.iohanalyzer_file for numbered in contents.numbered_series]
    blocks.append(FileLinks(archives, "Every run's progress, for IOHanalyzer"))
    for numbered, provenance in zip(contents.numbered_series, contents.provenance, strict=True):
        blocks += _on_one_series(numbered, provenance)
    blocks += _on_other_studies(contents)
    return Section("method", "Method and provenance", blocks)


def _method_texts(contents: SeriesContents) -> list[str]:
    """Return the paragraphs on the methods that the report's series used."""
    all_series = contents.all_series
    timing = [_SHORT_TURNS if any(map(_has_short_turns, all_series)) else _WHOLE_RUNS]
    if any(series.seconds for series in all_series):
        timing.append(_TIME_BUDGET)
    if not all(series.seconds for series in all_series):
        timing.append(_ITERATION_BUDGET)
    texts = [_RUNS, paragraph(*timing)]
    if any(series.table1["speedup"].notna().any() for series in all_series):
        texts.append(_SPEED_UP)
    if any(series.table1[["l1hr_percent", "vi"]].notna().any(axis=None) for series in all_series):
        texts.append(_COUNTERS)
    texts += [_GAP, _INTERVALS]
    if any(series.provenance.set_sizes for series in all_series):
        texts.append(_SETS)
    if len(all_series) > MOST_DRAWN_SERIES:
        texts.append(_ONLY_FIRST_SERIES_DRAWN)
    return texts


def _has_short_turns(series: Series) -> bool:
    """Return whether any contender's runs were timed in short turns."""
    return any("short-turns" in methods.split("; ") for methods in series.table1["method"].dropna())


def _on_one_series(numbered: NumberedSeries, item: FiledItem) -> list[PageBlock]:
    """Return the series' minor notes, its table of provenance, and the command that repeats it."""
    provenance = numbered.series.provenance
    blocks = subheading_if_any(numbered.heading)
    notes = note_list_if_any(numbered, Severity.DETAIL)
    if notes:
        blocks += [Subheading("Notes on these runs", f"notes{numbered.file_suffix}"), *notes]
    how_to_repeat = "To repeat the study, check out the commit above and run:"
    if not provenance.commit:
        how_to_repeat = "No commit was recorded, so your code may differ. To repeat the study, run:"
    blocks += [
        TableBlock(item.tables[0]),
        FileLinks(item.file_names),
        Paragraph(how_to_repeat),
        Preformatted(provenance.command),
    ]
    if provenance.study_text:
        blocks.append(Folded("The study file", [Preformatted(provenance.study_text)]))
    return blocks


def _on_other_studies(contents: SeriesContents) -> list[PageBlock]:
    """Return a folded list of the sections that this report lacks, with what each one needs."""
    headings_by_need: dict[str, list[str]] = {}
    if not any(series.has_table1 for series in contents.all_series):
        headings_by_need["counters, or with a baseline and a budget of `iterations`"] = ["Table I"]
    for topic, items in (contents.progress | contents.figures).items():
        if not items:
            headings_by_need.setdefault(topic.needs, []).append(topic.heading)
    if not contents.claims:
        need = "the paper's vRoulette kernels, as in the study `quick`"
        headings_by_need[need] = ["The paper's claims"]

    sentences = []
    for need, headings in headings_by_need.items():
        quoted = listed(f"“{heading}”" for heading in headings)
        sentences.append(f"{quoted}: a study with {need}.")
    blocks: list[PageBlock] = [BulletList(sentences)] if sentences else []
    if not any(map(has_papers_kernel, contents.all_series)):
        label = "The table that Lloyd and Amos published for the vRoulette kernels"
        blocks.append(FileLinks(contents.published.file_names, label))
    return [Folded("What other studies would add to this report", blocks)] if blocks else []
