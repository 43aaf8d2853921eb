"""What several of the items have in common."""

import pandas as pd

from mmas_reports.figures.plotting import MOST_PANELS
from mmas_reports.frames import CONTENDER_ON_INSTANCE, Row
from mmas_reports.names import counted
from mmas_reports.tables.columns import sample_columns, setting_columns
from mmas_reports.tables.table import Column
from mmas_results.labels import algorithm_name
from mmas_results.series import Series

# Any study may have several values of these, besides the settings in `Series.swept`.
USUALLY_VARIED = ["isa", "threads", "neighbors"]


def undrawn_instances_sentence(frame: pd.DataFrame) -> str:
    """Return a sentence for a figure that has no room for all instances, or else nothing."""
    count = frame["instance"].nunique()
    if count <= MOST_PANELS:
        return ""
    return f"The first {MOST_PANELS} of {count} instances are drawn."


def speedup_heading(frame: pd.DataFrame) -> str:
    """Return a heading that says what the frame's speed-ups compare, as far as its rows agree."""
    compared = frame.dropna(subset="speedup")
    baseline = algorithm_name(compared["baseline"].iloc[0])
    threads = compared["threads"].unique()
    baseline_threads = compared["baseline_threads"].unique()
    if len(baseline_threads) > 1:
        if (compared["threads"] == compared["baseline_threads"]).all():
            return f"Speed-up vs {baseline} on as many threads"
        return f"Speed-up vs {baseline}"
    if len(threads) > 1:
        return f"Speed-up vs {baseline} on {counted(int(baseline_threads[0]), 'thread')}"
    contender = counted(int(threads[0]), "thread")
    return f"Speed-up, {contender} vs {baseline} on {baseline_threads[0]:.0f}"


def identifying_settings(series: Series, frame: pd.DataFrame) -> list[str]:
    """Return the threads, and each setting that tells a contender's rows on one instance apart."""
    settings = list(dict.fromkeys(USUALLY_VARIED + series.swept))
    most_values = frame.groupby(CONTENDER_ON_INSTANCE)[settings].nunique().max()
    return [setting for setting in settings if setting == "threads" or most_values[setting] > 1]


def identifying_columns(rows: list[Row], settings: list[str]) -> list[Column]:
    """Return the columns of labels: the contender, the instance and these settings."""
    return [*sample_columns(rows), *setting_columns(rows, settings)]
