"""The phrases for names and budgets, which several sentences of the answer have."""

from collections.abc import Iterable

import pandas as pd

from mmas_reports.conditions import counted_span
from mmas_reports.names import few_or_count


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
