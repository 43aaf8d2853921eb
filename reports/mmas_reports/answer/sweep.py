"""The sentences on a sweep in a study of speed: what was swept, and which settings rank first."""

import pandas as pd

from mmas_reports.answer.overall import overall_sentence
from mmas_reports.conditions import held_settings, swept_values
from mmas_reports.names import listed
from mmas_results.labels import setting_name, setting_value
from mmas_results.series import Series

_MOST_LISTED_VALUES = 4
_ORDER = "the order of the pheromone update"


def sweep_sentence(series: Series) -> str:
    """Return what the study sweeps and which values the answer is for, or nothing without a sweep.

    A sweep of the neighbours alone needs no sentence, since the speed-ups name their list size.
    """
    held = held_settings(series, series.main, "neighbors")
    if not held:
        return ""
    phrases = []
    for setting in series.swept:
        values = swept_values(series, series.measures, setting)
        if not values.empty:
            name = _ORDER if setting == "order" else setting_name(setting)
            phrases.append(f"{name} ({_values_text(values)})")
    return f"The study sweeps {listed(phrases)}; the speed-ups and gaps below are for {held}."


def _values_text(values: pd.Series) -> str:
    texts = [setting_value(value) for value in sorted(values.unique())]
    if len(texts) <= _MOST_LISTED_VALUES:
        return ", ".join(texts)
    return f"{len(texts)} values from {texts[0]} to {texts[-1]}"


def sweep_ranking_sentence(series: Series) -> str:
    """Return which of a sweep's combinations gives the best tours, or nothing without a sweep."""
    if not held_settings(series, series.main, "neighbors"):
        return ""
    return overall_sentence(series.ranking, counts_combinations=True)
