"""The phrases for names and budgets, which several sentences of the answer have."""

from collections.abc import Iterable

import pandas as pd

from mmas_reports.conditions import counted_span, held_settings, rows_with_speedups
from mmas_reports.names import few_or_count
from mmas_results.series import Series


def marked(label: str) -> str:
    """Return a label in code style if it could be taken for a plain word, as "candidates" can."""
    name, space, settings = label.partition(" ")
    if name.islower() and "`" not in label:
        return f"`{name}`{space}{settings}"
    return label


def few_marked(labels: Iterable[str], plural: str) -> str:
    """List a few labels, or else say how many there are, as in "5 others"."""
    return few_or_count(map(marked, labels), plural)


def after_iterations(frame: pd.DataFrame) -> str:
    """Return the opening of a sentence that names the iteration budget of these rows."""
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
