"""The phrases for budgets and speed-ups, which several sentences of the answer have."""

import pandas as pd

from mmas_reports.conditions import counted_span, held_settings, rows_with_speedups
from mmas_results.series import Series


def after_iterations(frame: pd.DataFrame) -> str:
    """Return the opening of a sentence that names these rows' budget in iterations or tours."""
    if frame["tours"].notna().any():
        return f"After {counted_span(frame['tours'].dropna(), 'tour')}"
    iterations = frame["iterations"].dropna()
    if iterations.empty:
        return "At the end of a run"
    opening = f"After {counted_span(iterations, 'iteration')}"
    if (frame.groupby("instance")["iterations"].nunique() > 1).any():
        return f"{opening} (not the same for all contenders)"
    if iterations.nunique() > 1:
        return f"{opening} (depending on the instance)"
    return opening


def which_speedups(series: Series) -> str:
    """Return the words after "speed-ups" that tell the main ones from a series' other ones.

    They start with a space, as in " with 2 threads", unless there are none.
    """
    words = " quoted here" if held_settings(series, series.main) else ""
    threads = rows_with_speedups(series)["threads"]
    if threads.max() > 1:
        words += f" with {counted_span(threads, 'thread')}"
    return words
