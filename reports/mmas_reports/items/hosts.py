"""The speed-ups of several hosts side by side, each over its own host's baseline."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from mmas_reports.conditions import COMMIT_DIGITS, UNKNOWN
from mmas_reports.figures.charts import draw_speedup_by_host
from mmas_reports.figures.palette import Palette
from mmas_reports.figures.plotting import MOST_PANELS
from mmas_reports.frames import Row, grouped_by_algorithm, rows_of
from mmas_reports.items.caveats import early_gaps_captions, warnings_of, with_busy_host
from mmas_reports.items.host_findings import ROW_KEYS, busy_hosts, comparisons, differences, limits
from mmas_reports.items.shared import speedup_heading
from mmas_reports.names import (
    few_or_count,
    from_to,
    listed,
    paragraph,
    quoted,
    setting_heading,
    span,
)
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.captions import INTERVALS, STATISTICS, STATISTICS_HEADING
from mmas_reports.tables.cells import BLANK, TableCell
from mmas_reports.tables.columns import (
    algorithm_column,
    estimate_cell,
    instance_column,
    marked_gap_cell,
    marked_if_busy,
)
from mmas_reports.tables.table import (
    Caption,
    CaptionKind,
    Column,
    Table,
    label_column,
    number_column,
)
from mmas_reports.wording import merged
from mmas_results.labels import ISA_NAMES, algorithm_name, setting_value
from mmas_results.notes import FirstTrailsIncluded
from mmas_results.series import Series

_CSV_COLUMNS = [
    "host", "algorithm", "instance", "speedup", "speedup_low", "speedup_high", "baseline",
    "quality", "quality_low", "quality_high", "quality_relative_to", "isa", "threads", "neighbors",
    "ants", "iterations", "cpu", "commit", "series", "baseline_statistics_percent",
    "busy_host", "baseline_threads", "baseline_sha256", "length_checked",
]  # fmt: skip
_FIRST_TRAILS = "Initialising trails adds noticeably to the baseline's time"
_SPEEDUP = Caption(
    "Each speed-up is the baseline's time per iteration on that host, divided by the contender's. "
    f"So a higher speed-up does not mean a faster host. {INTERVALS.text}"
)
_GAP = Caption(
    "The gap is how far the mean tour length is above the optimum. Where no optimum is known, it "
    f"is measured from a lower bound, or else from the best tour found. {INTERVALS.text}"
)


def hosts_item(all_series: list[Series], palette: Palette) -> ReportItem | None:
    """Return the speed-ups of all series, or None unless they have some and differ in host.

    The item's last finding says how far to trust the others.
    """
    if len({series.provenance.hosts for series in all_series}) < 2:
        return None
    parts = [_contenders_of(series, number) for number, series in enumerate(all_series, start=1)]
    frame = pd.concat(parts, ignore_index=True).dropna(subset="speedup")
    if frame.empty:
        return None

    # A host that has several series is labelled with each one's number.
    has_several_series = frame.groupby("host")["series_number"].transform("nunique") > 1
    numbered_hosts = frame["host"] + " #" + frame["series_number"].astype(str)
    frame = frame.assign(host_label=numbered_hosts.where(has_several_series, frame["host"]))

    settings = ["isa", "threads", "neighbors", "ants", "iterations"]
    for series in all_series:
        settings += series.swept
    settings = list(dict.fromkeys(settings))
    differing = differences(frame, [*settings, "baseline_threads"])
    caveats = [*differing, *busy_hosts(frame)]

    caption = (
        "Speed-up per iteration on each host, over the baseline named beneath the host. Bars are "
        "95% confidence intervals."
    )
    if max(frame["host_label"].nunique(), frame["instance"].nunique()) > MOST_PANELS:
        caption += f" At most {MOST_PANELS} hosts and {MOST_PANELS} instances are drawn."
    warnings = _warnings_captions(all_series, frame)
    on_gaps = dict.fromkeys(note for series in all_series for note in early_gaps_captions(series))
    return ReportItem(
        name="hosts",
        draw=partial(draw_speedup_by_host, frame, palette),
        caption=paragraph(caption, *caveats),
        findings=[*comparisons(frame), limits(frame, caveats)],
        tables=[
            _speedups_table(frame, differing).with_notes(warnings),
            _conditions_table(frame, settings),
            _gaps_table(frame).with_notes([*on_gaps, *warnings]),
        ],
        data=frame[_CSV_COLUMNS],
    )


def _contenders_of(series: Series, number: int) -> pd.DataFrame:
    """Return the series' main rows of contenders, with the facts that tell it from other series."""
    main = with_busy_host(series, series.main)
    # Only the baseline's row has a share of statistics, and this copies it to the others.
    statistics_percent = main.groupby("instance")["statistics_percent"].transform("max")
    frame = main.assign(
        series_number=number,
        baseline_statistics_percent=statistics_percent,
        baseline_includes_first_trails=any(
            isinstance(note, FirstTrailsIncluded) for note in series.notes
        ),
        cpu=series.provenance.cpu,
        commit=series.provenance.commit or UNKNOWN,
        has_uncommitted_changes=series.provenance.has_uncommitted_changes,
        compiler=series.provenance.compiler,
        baseline_sha256=main["baseline"].map(series.provenance.program_hashes),
        series=series.provenance.series,
    )
    return frame[frame["role"] == "contender"]


def _warnings_captions(all_series: list[Series], frame: pd.DataFrame) -> list[Caption]:
    """Return a caption for each series that has warnings, which names them."""
    captions = []
    for row in rows_of(frame.drop_duplicates("series_number")):
        warnings = merged(warnings_of(all_series[row["series_number"] - 1]))
        if warnings:
            titles = "; ".join(warning.title for warning in warnings)
            text = f"Warnings for {quoted(row['host_label'])}: {titles}."
            captions.append(Caption(text, kind=CaptionKind.CAUTION))
    return captions


def _side_by_side(
    frame: pd.DataFrame,
    describe: Callable[[pd.DataFrame], str],
    make_cell: Callable[[Row], TableCell],
) -> list[Column]:
    """Return a row for each contender and instance, and a column for each host.

    `describe` says what a host's column holds, given that host's rows.
    """
    rows = rows_of(grouped_by_algorithm(frame.drop_duplicates(ROW_KEYS)))
    columns = [algorithm_column(rows), instance_column(rows)]
    for label, on_host in frame.groupby("host_label", sort=False):
        cells = {(row["algorithm"], row["instance"]): make_cell(row) for row in rows_of(on_host)}
        heading = f"{quoted(label)} ({on_host['cpu'].iloc[0]}): {describe(on_host)}"
        in_order = [cells.get((row["algorithm"], row["instance"]), BLANK) for row in rows]
        columns.append(number_column(heading, in_order))
    return columns


def _speedups_table(frame: pd.DataFrame, differing: list[str]) -> Table:
    notes = [_SPEEDUP]
    shares = frame["baseline_statistics_percent"].dropna()
    if not shares.empty:
        text = f"{STATISTICS.text} Where it was measured, that share is {_percent_span(shares)}%."
        notes.append(Caption(text))
    notes += [Caption(text, kind=CaptionKind.CAUTION) for text in differing]
    return Table("Speed-up on each host", _side_by_side(frame, speedup_heading, _speedup), notes)


def _speedup(row: Row) -> TableCell:
    return marked_if_busy(estimate_cell(row, "speedup"), row["busy_host"])


def _gaps_table(frame: pd.DataFrame) -> Table:
    def describe(on_host: pd.DataFrame) -> str:
        return f"Gap (%) after {span(on_host['iterations'])} iterations"

    columns = _side_by_side(frame, describe, marked_gap_cell)
    return Table("Tour quality on each host", columns, [_GAP], name="gaps")


def _conditions_table(frame: pd.DataFrame, settings: list[str]) -> Table:
    """Return a row for each fact that any host has, and a column for each host."""
    facts_by_host = {
        str(label): _facts(on_host, settings)
        for label, on_host in frame.groupby("host_label", sort=False)
    }
    includes_trails = frame.groupby("host_label")["baseline_includes_first_trails"].any()
    if includes_trails.any():
        for label, facts in facts_by_host.items():
            facts[_FIRST_TRAILS] = "yes" if includes_trails[label] else "no"
    all_facts = list(facts_by_host.values())
    names = [name for name in all_facts[0] if any(facts[name] for facts in all_facts)]
    columns = [label_column("Condition", names)]
    for label, facts in facts_by_host.items():
        columns.append(label_column(quoted(label), [facts[name] for name in names]))
    return Table("The conditions on each host", columns, name="conditions")


def _facts(on_host: pd.DataFrame, settings: list[str]) -> dict[str, str]:
    """Return one host's conditions by name. A fact is empty if the host's records lack it."""

    def values_of(key: str, to_text: Callable[[str], str] = setting_value) -> str:
        values = on_host[key].dropna()
        return "" if values.empty else listed(values.map(to_text))

    def shortened(digest: str) -> str:
        return digest[:COMMIT_DIGITS]

    commit = values_of("commit", shortened)
    if on_host["has_uncommitted_changes"].any():
        commit += " with uncommitted changes"
    facts = {
        "CPU": values_of("cpu"),
        "Commit": commit,
        "Compiler": values_of("compiler"),
        "Baseline": values_of("baseline", algorithm_name),
        "Baseline binary (SHA-256)": values_of("baseline_sha256", shortened),
        "Baseline threads": values_of("baseline_threads"),
        "Instruction set": values_of("isa", ISA_NAMES.__getitem__),
    }
    for setting in settings:
        if setting != "isa":
            facts[setting_heading(setting)] = _by_instance(on_host, setting) or values_of(setting)
    shares = on_host["baseline_statistics_percent"].dropna()
    facts[STATISTICS_HEADING] = "" if shares.empty else _percent_span(shares)
    return facts


def _by_instance(on_host: pd.DataFrame, setting: str) -> str:
    """Return each value with its instances if the setting depends on the instance, else nothing."""
    most_on_an_instance = on_host.groupby("instance")[setting].nunique().max()
    if on_host[setting].nunique() == most_on_an_instance:
        return ""
    return "; ".join(
        f"{setting_value(value)} on {few_or_count(rows['instance'], 'instances')}"
        for value, rows in on_host.groupby(setting, sort=False)
    )


def _percent_span(percents: pd.Series) -> str:
    return from_to(f"{percents.min():.0f}", f"{percents.max():.0f}")
