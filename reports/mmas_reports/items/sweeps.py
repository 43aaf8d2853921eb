"""Tour quality along each swept setting, and over each pair of them."""

from collections.abc import Callable
from functools import partial
from itertools import combinations

import pandas as pd
from matplotlib.figure import Figure

from mmas_reports.conditions import early_gaps_sentence, reference_sentences, settings_sentences
from mmas_reports.figures.palette import Palette
from mmas_reports.figures.sweeps import MOST_SWEEP_PANELS, draw_heat_maps, draw_sweep
from mmas_reports.frames import CONTENDER_ON_INSTANCE, follows_setting, rows_of, with_interval_keys
from mmas_reports.items.caveats import unverified_sentence, warnings_of, with_busy_host
from mmas_reports.items.shared import identifying_columns
from mmas_reports.names import paragraph
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.captions import INTERVALS, unverified_captions
from mmas_reports.tables.columns import count_column, gap_column, milliseconds_column
from mmas_reports.tables.table import Caption, CaptionKind, Table, with_values
from mmas_results.labels import setting_name
from mmas_results.series import Series

_MOST_MAPPED_SETTINGS = 3  # each pair of these gets a heat map


def sweep_items(series: Series, palette: Palette) -> list[ReportItem]:
    """Return an item for each swept setting, and heat maps for those with the most values."""
    if all(setting == "neighbors" for setting in series.swept):  # Figure 2 shows that sweep
        return []
    by_value_count = sorted(series.swept, key=lambda setting: -series.measures[setting].nunique())
    mapped = [key for key in series.swept if key in by_value_count[:_MOST_MAPPED_SETTINGS]]

    items = [_one_setting_item(series, palette, setting) for setting in series.swept]
    items += [_heat_map_item(series, first, second) for first, second in combinations(mapped, 2)]
    return [item for item in items if item is not None]


def _one_setting_item(series: Series, palette: Palette, setting: str) -> ReportItem | None:
    frame = _through_main_sample(series, setting)
    follows = follows_setting(frame, setting)
    if not follows.any():
        return None
    subject = (
        f"Mean gap by {setting_name(setting)}; lower is better. Bars are 95% confidence intervals."
    )
    if not follows.all():
        subject += " A flat line is a contender that ran without varying this setting."
    subject = paragraph(subject, _undrawn_panels_sentence(frame["instance"].nunique()))
    return _item(series, frame, [setting], partial(draw_sweep, frame, palette, setting), subject)


def _heat_map_item(series: Series, first: str, second: str) -> ReportItem | None:
    frame = _through_main_sample(series, first, second)
    frame = frame[follows_setting(frame, first) & follows_setting(frame, second)]
    if frame.empty:
        return None
    frame = frame.sort_values("role", ascending=False, kind="stable")  # the baseline comes last
    subject = paragraph(
        f"Mean gap in % by {setting_name(first)} and {setting_name(second)}; lower is better.",
        "Small differences may be noise: the table gives the confidence intervals.",
        _undrawn_panels_sentence(frame.groupby(CONTENDER_ON_INSTANCE).ngroups),
    )
    draw = partial(draw_heat_maps, frame, first, second)
    return _item(series, frame, [first, second], draw, subject)


def _item(
    series: Series, frame: pd.DataFrame, varied: list[str], draw: Callable[[], Figure], subject: str
) -> ReportItem:
    """Return the item for a figure over the `varied` settings. `subject` opens its caption."""
    frame = with_busy_host(series, frame)
    rows = rows_of(frame)
    columns = [
        *identifying_columns(rows, varied),
        count_column("Runs", rows, "runs"),
        gap_column(rows),
    ]
    if not series.seconds:
        columns.append(milliseconds_column(rows))
    title = f"Gap by {' and '.join(map(setting_name, varied))}"
    conditions = paragraph(
        reference_sentences(frame),
        early_gaps_sentence(series),
        settings_sentences(series, frame, *varied),
    )

    csv_columns = [*CONTENDER_ON_INSTANCE, "isa", "threads", *series.swept, "runs"]
    csv_columns += with_interval_keys("quality", "seconds_per_iteration")
    csv_columns += ["quality_relative_to", "length_checked", "busy_host"]
    notes = [INTERVALS, Caption(conditions, kind=CaptionKind.CONDITIONS)]
    notes += unverified_captions(frame)
    return ReportItem(
        name="_".join(["sweep", *varied]),
        draw=draw,
        caption=paragraph(subject, conditions, unverified_sentence(frame)),
        tables=[Table(title, with_values(columns), notes, cautions=warnings_of(series))],
        data=frame[csv_columns],
    )


def _through_main_sample(series: Series, *varied: str) -> pd.DataFrame:
    """Return each contender's samples that differ from its main one in these settings alone."""
    frame = series.measures
    held = ["isa", "threads"] + [setting for setting in series.swept if setting not in varied]
    if "variant" in varied:
        # Ant Colony System has one thread, so each variant is shown on its own most threads.
        held.remove("threads")
        search = [*CONTENDER_ON_INSTANCE, "isa", *series.swept]
        most_threads = frame.groupby(search, dropna=False)["threads"].transform("max")
        frame = frame[frame["threads"] == most_threads]

    # Number each combination of the held settings, and find the main sample's combination for
    # each contender and instance. A contender without a main sample there gets its first one's.
    numbered = frame.assign(combination=frame.groupby(held, dropna=False).ngroup())
    main_first = numbered.sort_values("is_main", ascending=False, kind="stable")
    main_combinations = main_first.groupby(CONTENDER_ON_INSTANCE)["combination"].transform("first")
    chosen = frame[numbered["combination"] == main_combinations[frame.index]]

    contender_numbers = chosen.groupby(["algorithm", "role"], sort=False).ngroup()
    return chosen.iloc[contender_numbers.argsort(kind="stable")]


def _undrawn_panels_sentence(panel_count: int) -> str:
    if panel_count <= MOST_SWEEP_PANELS:
        return ""
    return f"The first {MOST_SWEEP_PANELS} of {panel_count} panels are drawn."
