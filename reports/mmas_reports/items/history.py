"""asv's results across commits, with an item for each benchmark and machine."""

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd

from mmas_reports.figures.history import DisplayUnit, draw_history, panel_titles
from mmas_reports.figures.palette import Palette
from mmas_reports.figures.plotting import MOST_PANELS
from mmas_reports.frames import MILLISECONDS_PER_SECOND, Row
from mmas_reports.names import counted, paragraph
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.columns import significant_column, text_column
from mmas_reports.tables.table import Table, label_column
from mmas_reports.wording.on_benchmarks import benchmark_title, short_hash
from mmas_results.history import (
    INSTRUCTIONS,
    SECONDS,
    Case,
    Cause,
    GapReference,
    History,
    Step,
    usable_results,
)

# These count the benchmarks of one machine and environment. A figure takes up to a few seconds.
_MOST_DRAWN_IN_FULL = 24  # the suite has fewer
_FIGURES_OF_A_LARGER_HISTORY = 12

# By the name of asv's unit. Any other unit is shown as it is.
_DISPLAY_UNITS = {
    SECONDS: DisplayUnit("ms", MILLISECONDS_PER_SECOND, "Time"),
    "bytes": DisplayUnit("MB", 1e-6, "Memory"),
    INSTRUCTIONS: DisplayUnit("millions", 1e-6, "Instructions"),
}
_GAP_REFERENCES = {
    GapReference.OPTIMUM: "the known optimum",
    GapReference.SHORTEST: "the shortest length on the same instance in these results",
}
_LONGEST_NAME_IN_FILES = 150  # characters of a benchmark's name
_CHANGES_COLUMNS = [
    *["machine", "benchmark", "parameters", "commit", "ratio", "cause", "previous_commit"],
    *["commits", "subject", "date", "before", "after", "unit", "environment"],
]


class HistoryItems(NamedTuple):
    """The items of the benchmarks that have a step, the largest first, and those of the others."""

    changed: list[ReportItem]
    unchanged: list[ReportItem]


class _Benchmark(NamedTuple):
    """One benchmark's usable results in one environment of one machine."""

    name: str  # of its files
    where: str
    results: pd.DataFrame
    commits: list[str]  # all that were measured in the environment, oldest first
    steps: list[Step]

    @property
    def largest_steps(self) -> tuple[float, float]:
        """The size of its largest step that is not the host's, and of its largest of all."""
        sizes = [step.size for step in self.steps if step.cause is not Cause.HOST]
        return max(sizes, default=0), max((step.size for step in self.steps), default=0)


def line_names(history: pd.DataFrame) -> pd.Series:
    """Return the name of each result's line in a figure: its kernel, ACOTSP, or just "value"."""
    is_acotsp = history["benchmark"].str.contains(".Acotsp.", regex=False)  # a class in the suite
    return history["kernel"].fillna(is_acotsp.map({True: "acotsp", False: "value"}))


def history_items(history: History, palette: Palette, all_figures: bool) -> HistoryItems:
    """Return an item for each benchmark in each machine's environments, which never share one.

    A benchmark with a step that is not the host's always has a figure. Unless `all_figures` is
    true, only a few of the others have one in an environment with many benchmarks.
    """
    items = HistoryItems([], [])
    for benchmarks in _benchmarks_by_environment(history):
        benchmarks.sort(key=lambda benchmark: benchmark.largest_steps, reverse=True)
        draws_all = all_figures or len(benchmarks) <= _MOST_DRAWN_IN_FULL
        for index, benchmark in enumerate(benchmarks):
            has_code_step = any(step.cause is not Cause.HOST for step in benchmark.steps)
            is_drawn = draws_all or has_code_step or index < _FIGURES_OF_A_LARGER_HISTORY
            group = items.changed if benchmark.steps else items.unchanged
            group.append(_item(benchmark, palette, is_drawn))
    return items


def changes_frame(history: History) -> pd.DataFrame:
    """Return a row for each step, in the order of the findings."""
    rows = [
        step.case._asdict()
        | {
            "commit": step.commit,
            "ratio": step.ratio,
            "cause": step.cause.value,
            "previous_commit": step.previous_commit,
            "commits": finding.suspects,
            "subject": finding.commit.subject,
            "date": finding.commit.date,
            "before": step.before,
            "after": step.after,
            "unit": step.unit,
        }
        for finding in history.findings
        for step in finding.steps
    ]
    return pd.DataFrame(rows, columns=_CHANGES_COLUMNS)


def history_warnings(history: pd.DataFrame) -> list[str]:
    """Return a sentence on the failed results of each commit, and one on outdated results."""
    warnings = []
    failed = history[history["status"] == "failed"]
    for (machine, commit), results in failed.groupby(["machine", "commit"], sort=False):
        count = counted(len(results), "result")
        warnings.append(f"{count} failed on {machine} at commit {short_hash(str(commit))}.")
    outdated = int((~history["is_current"]).sum())
    if outdated:
        warnings.append(
            f"{outdated} results come from older versions of the benchmarks, so they are not "
            "drawn. They are listed in history.csv."
        )
    return warnings


def _for_a_file_name(benchmark: str) -> str:
    """Return the name with a hyphen for each run of characters other than letters, digits and _."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", benchmark)[:_LONGEST_NAME_IN_FILES]


def _benchmarks_by_environment(history: History) -> Iterator[list[_Benchmark]]:
    steps_by_benchmark: dict[Case, list[Step]] = {}
    for step in history.steps:
        steps_by_benchmark.setdefault(step.case._replace(parameters=""), []).append(step)

    environment_counts = history.results.groupby("machine")["environment"].nunique()
    groups = history.results.groupby(["machine", "environment"], sort=True)
    for number, ((machine, environment), results) in enumerate(groups, start=1):
        where = str(machine)
        if environment_counts[where] > 1:
            where += f", {environment}"
        commits = list(results["commit"].unique())
        benchmarks = []
        for benchmark, frame in usable_results(results).groupby("benchmark"):
            name = f"history-{number}-{_for_a_file_name(str(benchmark))}"
            key = Case(str(machine), str(environment), str(benchmark), parameters="")
            steps = steps_by_benchmark.get(key, [])
            benchmarks.append(_Benchmark(name, where, frame, commits, steps))
        yield benchmarks


def _item(benchmark: _Benchmark, palette: Palette, is_drawn: bool) -> ReportItem:
    frame = benchmark.results
    newest = frame.iloc[-1]
    asv_unit = newest["unit"] if isinstance(newest["unit"], str) else "no unit"
    unit = _DISPLAY_UNITS.get(asv_unit, DisplayUnit(asv_unit, 1, "Result"))
    heading = f"{benchmark_title(newest['benchmark'], newest['pretty_name'])} on {benchmark.where}"
    draw = None
    caption = ""
    if is_drawn:
        lines = frame.assign(algorithm=line_names(frame), role="contender")
        draw = partial(draw_history, lines, benchmark.commits, benchmark.steps, unit, palette)
        caption = _caption(heading, benchmark)
    return ReportItem(
        name=benchmark.name,
        heading=heading,
        draw=draw,
        caption=caption,
        # The table has asv's name for the benchmark, which `asv run --bench` takes.
        tables=[_first_and_last_table(f"{newest['benchmark']} on {benchmark.where}", frame, unit)],
        data=frame,
    )


def _caption(heading: str, benchmark: _Benchmark) -> str:
    frame = benchmark.results
    sentences = [f"{heading}; lower is better."]
    references = [GapReference(name) for name in frame["gap_to"].dropna().unique()]
    if references:
        names = [text for kind, text in _GAP_REFERENCES.items() if kind in references]
        sentences.append(f"A gap is the percentage above {' or, without one, '.join(names)}.")
    if benchmark.steps:
        changed = "tour length" if references else "value"
        sentences.append(
            f"A ring marks the first result after a step. Labels give the change in {changed}."
        )
    if frame["value_low"].notna().any():
        sentences.append("Bars are asv's 99% confidence intervals.")
    if (frame.groupby("parameters").size() < len(benchmark.commits)).any():
        sentences.append("A commit has no point where it has no result.")
    panel_count = panel_titles(frame).nunique()
    if panel_count > MOST_PANELS:
        sentences.append(
            f"Only {MOST_PANELS} of the {panel_count} panels are drawn, first those with steps."
        )
    return paragraph(*sentences)


def _first_and_last_table(title: str, frame: pd.DataFrame, unit: DisplayUnit) -> Table:
    """Return the oldest and the newest result of each combination of parameters."""
    # A project may have hundreds of these tables, and pandas would take far longer to group them.
    ends: dict[str, Row] = {}
    results = zip(frame["parameters"], frame["commit"], frame["value"], strict=True)
    for parameters, commit, value in results:
        first = {"parameters": parameters, "first_commit": commit, "first_value": value}
        ends.setdefault(parameters, first).update(last_commit=commit, last_value=value)
    rows = list(ends.values())
    commit_ranges = [
        f"{short_hash(row['first_commit'])} to {short_hash(row['last_commit'])}" for row in rows
    ]
    columns = [
        text_column("Parameters", rows, "parameters"),
        label_column("Commits", commit_ranges),
        significant_column(f"First ({unit.name})", rows, "first_value", unit.scale),
        significant_column(f"Last ({unit.name})", rows, "last_value", unit.scale),
    ]
    return Table(title, columns)
