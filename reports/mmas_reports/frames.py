"""Helpers for the frames of the analysis, which tables, figures and sentences all read."""

from typing import Any

import pandas as pd

from mmas_results.labels import setting_value

# The frames have plain units, such as seconds, and the report often shows handier ones.
MILLISECONDS_PER_SECOND = 1e3
NANOSECONDS_PER_SECOND = 1e9
BILLION = 1e9

# The columns whose values together identify one contender on one instance.
CONTENDER_ON_INSTANCE = ["algorithm", "role", "instance"]

# One row of a frame, by the names of its columns.
Row = dict[Any, Any]


def rows_of(frame: pd.DataFrame) -> list[Row]:
    """Return the frame's rows, with Python's own types in place of numpy's."""
    return frame.to_dict("records")


def text_keys(frame: pd.DataFrame, columns: list[str]) -> list[tuple[str, ...]]:
    """Return each row's values in these columns as text, so that different frames' rows match."""
    return [tuple(map(setting_value, row)) for row in frame[columns].itertuples(index=False)]


def with_interval_keys(*keys: str) -> list[str]:
    """Return the names of these estimates' columns, each followed by those of its interval."""
    names = []
    for key in keys:
        names += [key, f"{key}_low", f"{key}_high"]
    return names


def grouped_by_algorithm(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with each algorithm's rows together, in order of first appearance."""
    algorithm_numbers, _ = pd.factorize(frame["algorithm"])
    return frame.iloc[algorithm_numbers.argsort(kind="stable")]


def with_gap(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a copy with the estimate `gap`, which is `quality` in percent above 1."""
    return frame.assign(
        gap=100 * (frame["quality"] - 1),
        gap_low=100 * (frame["quality_low"] - 1),
        gap_high=100 * (frame["quality_high"] - 1),
    )


def follows_setting(frame: pd.DataFrame, setting: str) -> pd.Series:
    """Return for each row whether its contender has several values of the setting there."""
    return frame.groupby(CONTENDER_ON_INSTANCE)[setting].transform("nunique") > 1
