"""What is ranked: a contender at one combination of settings, under one name on every instance."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mmas_bench.analysis.samples import Sample, grouped
from mmas_bench.records.settings import SWEPT, RunSettings
from mmas_results.labels import algorithm_name, settings_label, with_settings

_WITHOUT_LIST_SIZE = [name for name in SWEPT if name != "neighbors"]
_CODE = ("isa", "threads")


class Entrant(NamedTuple):
    """On one instance."""

    label: str
    sample: Sample


def entrants_in(samples: Iterable[Sample]) -> list[Entrant]:
    listed = [s for s in samples if s.is_counted and s.outcomes and not s.first.extra]
    chosen = [_one_of(alike) for alike in grouped(listed, _search)]
    names = {sample.key.algorithm: algorithm_name(sample.key.algorithm) for sample in chosen}
    if len(set(names.values())) < len(names):  # a solver is called ACOTSP, say
        names = {name: name for name in names}
    labels = {}
    for own in grouped(chosen, lambda sample: sample.key.algorithm):
        by_instance = grouped(own, lambda sample: sample.key.instance)
        keys = _varied([[s.first.settings for s in each] for each in by_instance], (*SWEPT, *_CODE))
        common = set.intersection(
            *({pair for s in each for pair in _values(s, keys)} for each in by_instance)
        )
        for sample in own:
            values = dict(p if p in common else _general(sample, *p) for p in _values(sample, keys))
            labels[sample.key] = with_settings(names[sample.key.algorithm], settings_label(values))
    return [Entrant(labels[sample.key], sample) for sample in chosen]


def swept_in(samples: Iterable[Sample]) -> list[str]:
    """The settings in which one contender's runs on one instance differ."""
    own = grouped(samples, lambda sample: (sample.key.algorithm, sample.key.instance))
    return _varied([[sample.first.settings for sample in each] for each in own], SWEPT)


def telling_apart(
    on_one_instance: Sequence[RunSettings],
    keys: Sequence[str] = _WITHOUT_LIST_SIZE,
) -> dict[RunSettings, str]:
    """For each, the settings in which it differs from others of its contender, in words."""
    words: dict[RunSettings, str] = {}
    for own in grouped(on_one_instance, lambda settings: settings.contender):
        varied = _varied([own], keys)
        words |= {
            each: settings_label({key: each.parameters.get(key) for key in varied}) for each in own
        }
    return words


def _varied(groups: list[list[RunSettings]], keys: Sequence[str]) -> list[str]:
    def counts(*keys: str) -> list[int]:
        return [
            len({tuple(each.parameters.get(key) for key in keys) for each in own}) for own in groups
        ]

    varied = [key for key in keys if max(counts(key), default=0) > 1]
    # Unless they are given, the ants follow from local search.
    if "ants" in varied and counts("ants", "local_search") == counts("local_search"):
        varied.remove("ants")
    return varied


def _search(sample: Sample) -> object:
    """Threads and instruction sets change what it finds only if time is what it has."""
    own = sample.key
    code = (own.isa, own.threads) if sample.first.settings.seconds else None
    return own.instance, own.algorithm, own.swept, code


def _one_of(alike: list[Sample]) -> Sample:
    isa = alike[0].key.isa
    return max(alike, key=lambda s: (s.key.isa == isa, s.key.threads, s.key.role))


def _values(sample: Sample, keys: list[str]) -> list[tuple[str, object]]:
    return [(key, sample.first.settings.parameters.get(key)) for key in keys]


def _general(sample: Sample, key: str, value: object) -> tuple[str, object]:
    """A count that follows from the instance, in words that hold on the others too."""
    cities = sample.first.instance.cities
    words: dict[object, str] = {("neighbors", cities - 1): "all", ("ants", cities): "one a city"}
    return key, words.get((key, value), value)
