"""The top of the page: its title, and the section that gives the result."""

from mmas_reports.answer import answer, introductions, trust_line
from mmas_reports.conditions import tour_budget
from mmas_reports.contents import NumberedSeries, SeriesContents, is_about_speed
from mmas_reports.files import FiledItem
from mmas_reports.items.claims import claims_summary
from mmas_reports.names import counted, few_or_count, paragraph, quoted
from mmas_reports.page.blocks import (
    ContenderList,
    Folded,
    Link,
    Overview,
    PageBlock,
    PageTitle,
    Paragraph,
    Preformatted,
    Section,
    Subheading,
)
from mmas_reports.page.item_blocks import ItemBlocks, note_list_if_any, subheading_if_any
from mmas_results.notes import Severity
from mmas_results.series import Series

_SUBJECT = "A benchmark of solvers for the travelling salesman problem"
_TRUST_LABEL = "How far to trust it"
_THE_PAPER = (
    "The paper, by Lloyd and Amos, introduced the vRoulette kernels of MAX-MIN Ant System and "
    "measured them on a Xeon Phi."
)


def page_title(all_series: list[Series]) -> PageTitle:
    """Return a title that names the studies and what they measured. Without any, it is asv's."""
    if not all_series:
        return PageTitle("Benchmark history across commits", f"{_SUBJECT}.")

    studies = list(dict.fromkeys(series.provenance.study for series in all_series))
    names = few_or_count(map(quoted, studies), "studies")
    heading = f"Study {names}" if len(studies) == 1 else f"Results of {names}"
    topics = {_topic(series) for series in all_series}
    if len(topics) == 1:
        heading += f": {topics.pop()}"
    hosts = {host for series in all_series for host in series.provenance.hosts}
    if len(hosts) > 1:
        heading += f" on {len(hosts)} hosts"

    runs = counted(sum(series.provenance.runs for series in all_series), "run")
    sizes = {
        name: series.provenance.set_sizes.get(name, 1)
        for series in all_series
        for name in series.provenance.instance_hashes
    }
    cpus = few_or_count([series.provenance.cpu for series in all_series], "kinds of CPU")
    subtitle = f"{_SUBJECT}: {runs} on {counted(sum(sizes.values()), 'instance')}. CPU: {cpus}."
    return PageTitle(heading, subtitle)


def _topic(series: Series) -> str:
    if is_about_speed(series):
        return "speed and tour quality"
    if series.tour_budgets:
        return f"tour quality after {tour_budget(series)}"
    return f"tour quality after {series.seconds:g} s" if series.seconds else "tour quality"


def opening_section(contents: SeriesContents) -> Section:
    """Return each series' result and warnings, after a comparison of the hosts if there is one."""
    blocks: list[PageBlock] = []
    if len(contents.numbered_series) > 1:
        blocks += _on_several_series(contents)
    joint = [contents.joint] if contents.joint else []
    for numbered in [*joint, *contents.numbered_series]:
        blocks += subheading_if_any(numbered.heading)
        warnings = note_list_if_any(numbered, Severity.WARNING)
        link = Link("See below.", warnings[0].notes[0].anchor) if warnings else None
        blocks += [_overview(numbered, contents, link), *warnings]
        if numbered is not contents.joint:  # its failed runs are those of the other series
            blocks += _failure_outputs(numbered.series)
    return Section("answer", "The result", blocks)


def _on_several_series(contents: SeriesContents) -> list[PageBlock]:
    """Return the findings on the hosts, if any, and why each series has a result of its own."""
    blocks: list[PageBlock] = []
    link = None
    if contents.hosts is not None:
        *comparisons, limits = contents.hosts.findings
        blocks += [Paragraph(comparison, "answer") for comparison in comparisons]
        blocks.append(Paragraph(limits, "trust", label=_TRUST_LABEL))
        link = Link("See the hosts side by side.", "hosts")
    separate = "Runs of different series are never pooled, so each series has its own result."
    if contents.joint:
        separate = (
            "Series with the same host, build, instances, seeds and budget are ranked together by "
            "tour length. If several have the same contender, only the first one's runs count "
            "there. Each series also has its own result."
        )
    text = paragraph(
        f"This report has {len(contents.numbered_series)} series. A series is one study, carried "
        "out once.",
        separate,
        *contents.not_joined,
    )
    return [*blocks, Paragraph(text, link=link)]


def _overview(
    numbered: NumberedSeries, contents: SeriesContents, to_warnings: Link | None
) -> Overview:
    """Return the series' answer and chart, with its contenders and its verdicts on the claims."""
    series = numbered.series
    words: list[PageBlock] = [Paragraph(text, "answer") for text in answer(series)]
    trust = trust_line(series, is_beside_other_hosts=contents.hosts is not None)
    words.append(Paragraph(trust, "trust", label=_TRUST_LABEL, link=to_warnings))

    chart: list[PageBlock] = []
    for item in _of_series(contents.overview, numbered):
        chart += ItemBlocks([numbered]).blocks(item)

    heading = Subheading("The contenders", f"contenders{numbered.file_suffix}")
    context: list[list[PageBlock]] = [[heading, ContenderList(introductions(series))]]
    if _of_series(contents.claims, numbered):
        heading = Subheading("The paper's claims", f"claims-summary{numbered.file_suffix}")
        text = paragraph(_THE_PAPER, claims_summary(series))
        context.append([heading, Paragraph(text, link=Link("See each verdict.", "claims"))])
    return Overview(words, chart, context)


def _of_series(items: list[FiledItem], numbered: NumberedSeries) -> list[FiledItem]:
    return [item for item in items if item.series_suffix == numbered.file_suffix]


def _failure_outputs(series: Series) -> list[PageBlock]:
    """Return the folded output of one failed run for each way in which runs failed."""
    return [
        Folded(
            f"Output of a failed run of {run.contender} on {run.instance}, seed {run.seed}: "
            f"{run.reason}",
            [Preformatted(run.output)],
        )
        for run in series.failure_examples
    ]
