"""This module finds the entrants of a ranking, and labels them.

An entrant is a contender at one combination of settings. Its label names the settings that tell it
from the contender's other entrants, and is the same on every instance.

A sample is a contender's runs on one instance at one combination of settings. A setting is swept if
the study tries several values of it.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from mmas_bench.analysis.samples import Sample, SampleKey, grouped
from mmas_bench.records.settings import SWEPT, RunSettings
from mmas_core.parameters import VARIANT_OF_SETTING
from mmas_results.columns import is_user_parameter
from mmas_results.labels import algorithm_name, settings_label, with_settings

_SWEPT_WITHOUT_LIST_SIZE = [name for name in SWEPT if name != "neighbors"]
_SETTINGS_IN_LABELS = (*SWEPT, "isa", "threads")
# Each of these settings has a default that depends on another setting, which is named beside it.
_DEFAULT_DEPENDS_ON = {"ants": "local_search", "order": "variant"}
_DEFAULT_DEPENDS_ON |= dict.fromkeys(VARIANT_OF_SETTING, "variant")


class Entrant(NamedTuple):
    """An entrant's label, and its sample on one instance."""

    label: str
    sample: Sample


def entrants_in(samples: Iterable[Sample]) -> list[Entrant]:
    """Return each entrant on each instance.

    Extra samples, which a study's `[[also]]` tables add only for the figures, are not ranked.
    """
    eligible = [
        sample
        for sample in samples
        if sample.is_counted and sample.outcomes and not sample.first.extra
    ]
    ranked = [_representative(same_search) for same_search in grouped(eligible, _search_key)]
    names = _display_names(ranked)
    labels: dict[SampleKey, str] = {}
    for of_contender in grouped(ranked, lambda sample: sample.key.algorithm):
        labels |= _labels(names[of_contender[0].key.algorithm], of_contender)
    return [Entrant(labels[sample.key], sample) for sample in ranked]


def swept_in(samples: Iterable[Sample]) -> list[str]:
    """Return the settings in which the samples of any one contender on one instance differ."""
    groups = grouped(samples, lambda sample: (sample.key.algorithm, sample.key.instance))
    return _varied_settings([_settings_of(group) for group in groups], SWEPT)


def distinguishing_labels(
    on_one_instance: Sequence[RunSettings],
    keys: Sequence[str] = _SWEPT_WITHOUT_LIST_SIZE,
) -> dict[RunSettings, str]:
    """Return a label for each run's settings that tells it from its contender's other runs.

    A label, such as "ρ 0.1", gives the values of those `keys` that vary for the contender.
    """
    labels = {}
    for of_contender in grouped(on_one_instance, lambda settings: settings.contender):
        varied = _varied_settings([of_contender], keys)
        for settings in of_contender:
            labels[settings] = settings_label(_values(settings, varied))
    return labels


def _search_key(sample: Sample) -> Hashable:
    """Return what is equal for the samples that carry out the same search.

    Threads and instruction sets change only the speed, so they affect the tours only under a time
    budget.
    """
    key = sample.key
    if sample.first.settings.seconds:
        return key.instance, key.algorithm, key.swept, key.isa, key.threads
    return key.instance, key.algorithm, key.swept


def _representative(same_search: list[Sample]) -> Sample:
    """Return the sample with the first instruction set and the most threads.

    Between a contender and a baseline that are otherwise equal, it is the contender.
    """
    first_isa = same_search[0].key.isa
    candidates = [sample for sample in same_search if sample.key.isa == first_isa]
    return max(candidates, key=lambda sample: (sample.key.threads, sample.key.role == "contender"))


def _display_names(samples: list[Sample]) -> dict[str, str]:
    """Return the name that labels give to each contender, by its name in the study."""
    names = {sample.key.algorithm: algorithm_name(sample.key.algorithm) for sample in samples}
    if len(set(names.values())) < len(names):
        # Two names clash, as they do if a user calls a solver "ACOTSP". The study's names cannot.
        return {name: name for name in names}
    return names


def _labels(name: str, of_contender: list[Sample]) -> dict[SampleKey, str]:
    """Return the label of each of one contender's samples."""
    by_instance = grouped(of_contender, lambda sample: sample.key.instance)
    settings_by_instance = [_settings_of(on_instance) for on_instance in by_instance]
    varied = _varied_settings(settings_by_instance, _SETTINGS_IN_LABELS)
    common_values = {key: _values_in_every_group(settings_by_instance, key) for key in varied}

    labels = {}
    for sample in of_contender:
        values = _values(sample.first.settings, varied)
        for key in varied:
            if values[key] not in common_values[key]:
                values[key] = _for_any_instance(key, values[key], sample.first.instance.cities)
        labels[sample.key] = with_settings(name, settings_label(values))
    return labels


def _for_any_instance(key: str, value: object, cities: int) -> object:
    """Return words for a count that follows from the instance's size, or else the value itself.

    Such a count differs between instances, and the words keep the label the same on all of them.
    """
    if key == "neighbors" and value == cities - 1:
        return "all"
    if key == "ants" and value == cities:
        return "one a city"
    return value


def _varied_settings(groups: list[list[RunSettings]], keys: Sequence[str]) -> list[str]:
    """Return those of the keys, and of the user's own parameters, that vary within some group."""
    all_names = [name for group in groups for settings in group for name in settings.parameters]
    names = dict.fromkeys([*keys, *filter(is_user_parameter, all_names)])
    varied = [key for key in names if max(_combination_counts(groups, [key]), default=0) > 1]
    # If the ants vary only with local search, for example, a label that names local search need not
    # name them too.
    for key, other in _DEFAULT_DEPENDS_ON.items():
        if key in varied:
            together = _combination_counts(groups, [key, other])
            if together == _combination_counts(groups, [other]):
                varied.remove(key)
    return varied


def _combination_counts(groups: list[list[RunSettings]], keys: list[str]) -> list[int]:
    """Return, for each group, how many different combinations of values these keys take in it."""
    counts = []
    for group in groups:
        combinations = {tuple(map(settings.parameters.get, keys)) for settings in group}
        counts.append(len(combinations))
    return counts


def _values_in_every_group(groups: list[list[RunSettings]], key: str) -> set[object]:
    values_by_group = []
    for group in groups:
        values_by_group.append({settings.parameters.get(key) for settings in group})
    return set.intersection(*values_by_group)


def _settings_of(samples: list[Sample]) -> list[RunSettings]:
    return [sample.first.settings for sample in samples]


def _values(settings: RunSettings, keys: list[str]) -> dict[str, object]:
    return {key: settings.parameters.get(key) for key in keys}
