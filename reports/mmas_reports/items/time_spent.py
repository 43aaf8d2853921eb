"""Where each contender's time goes: by activity, and by function."""

from functools import partial

from mmas_reports.figures.palette import Palette
from mmas_reports.figures.time_spent import draw_activities
from mmas_reports.frames import Row, grouped_by_algorithm, rows_of
from mmas_reports.items.caveats import busy_host_sentence, warnings_of, with_busy_host_by_sample
from mmas_reports.items.shared import identifying_columns, identifying_settings
from mmas_reports.names import paragraph
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.captions import INTERVALS
from mmas_reports.tables.cells import MISSING, TableCell, fixed
from mmas_reports.tables.columns import interval_of, marked_if_busy, text_column
from mmas_reports.tables.table import Caption, Table, number_column, with_values
from mmas_results.activities import ACTIVITIES, OTHER, WAITING
from mmas_results.labels import algorithm_name, setting_value
from mmas_results.series import Series

_MOST_BARS = 30
_LEAST_LISTED_SHARE = 0.02  # of the CPU time, for a function to be listed
_SUSPICIOUS_OTHER_SHARE = 0.5

_METHOD = (
    "Selection is the building of tours. Waiting is the time that threads were idle in the timed "
    "runs. The other shares come from sampling which code was running in a profiled run."
)
_UNKNOWN_CODE = (
    "Time counts as other if the program's symbols are stripped, or if its functions are not those "
    "of ACOTSP 1.03."
)


def activities_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return each profiled contender's share of time in each activity."""
    if series.activities.empty:
        return None
    frame = with_busy_host_by_sample(series, grouped_by_algorithm(series.activities))
    rows = rows_of(frame)
    settings = identifying_settings(series, frame)
    columns = identifying_columns(rows, settings)
    for activity in ACTIVITIES:
        # Every share depends on the time that the timed runs spent waiting.
        cells = [marked_if_busy(_percent_cell(row, activity), row["busy_host"]) for row in rows]
        columns.append(number_column(activity.capitalize(), cells))

    notes = [Caption(_METHOD), INTERVALS]
    sentences = ["The share of each contender's time that goes to each activity.", _METHOD]
    if (frame[OTHER] > _SUSPICIOUS_OTHER_SHARE).any():
        notes.append(Caption(_UNKNOWN_CODE))
        sentences.append(_UNKNOWN_CODE)
    if len(rows) > _MOST_BARS:
        sentences.append(f"The first {_MOST_BARS} of {len(rows)} rows are drawn.")

    title = "Share of the time in each activity (%)"
    names = [_bar_name(row, settings) for row in rows[:_MOST_BARS]]
    return ReportItem(
        name="activities",
        draw=partial(draw_activities, frame.head(_MOST_BARS), names),
        caption=paragraph(*sentences, busy_host_sentence(frame)),
        tables=[Table(title, with_values(columns), notes, cautions=warnings_of(series))],
        data=frame,
    )


def _bar_name(row: Row, settings: list[str]) -> str:
    """Return the row's contender, instance and values of these settings, except the threads."""
    parts = [algorithm_name(row["algorithm"], row["role"]), row["instance"]]
    parts += [setting_value(row[setting]) for setting in settings if setting != "threads"]
    return ", ".join(part for part in parts if part)


def hot_spots_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return the functions in which each profiled contender spends most of its time."""
    frame = series.hot_spots
    if frame.empty:
        return None
    is_listed = (frame["share"] >= _LEAST_LISTED_SHARE) & (frame["activity"] != WAITING)
    rows = rows_of(grouped_by_algorithm(frame[is_listed]))
    columns = [
        *identifying_columns(rows, identifying_settings(series, frame)),
        text_column("Function", rows, "function"),
        text_column("Activity", rows, "activity"),
        number_column("CPU time (%)", [_percent_cell(row, "share") for row in rows]),
        number_column("VI (lanes)", [_vector_intensity_cell(row) for row in rows]),
    ]
    caption = Caption(
        f"Listed are the functions that take at least {_LEAST_LISTED_SHARE:.0%} of a profiled "
        "run's CPU time, apart from OpenMP's waiting. VI is the mean number of active lanes in a "
        f"vector instruction. {INTERVALS.text}"
    )
    table = Table(
        "The functions that take the most time",
        with_values(columns),
        [caption],
        cautions=warnings_of(series),
    )
    return ReportItem(name="hot_spots", tables=[table], data=frame)


def _percent_cell(row: Row, key: str) -> TableCell:
    """Return a share in percent. A share of 0 is shown without its interval."""
    percent = 100 * row[key]
    interval = interval_of(row, key, 100)
    if percent != 0 and interval.low < interval.high:
        return fixed(percent, 0, interval)
    return fixed(percent, 0)


def _vector_intensity_cell(row: Row) -> TableCell:
    if not row["vector_intensity"]:  # too few vector instructions were seen
        return MISSING
    return fixed(row["vector_intensity"], 1)
