"""This module makes the notes that hold for every run of a study."""

import json
from collections import defaultdict

from mmas_bench.records.run import NO_BASELINE
from mmas_bench.study.contenders import StudyContenders
from mmas_bench.study.counter_notes import (
    notes_on_distrusted_sources,
    notes_on_unavailable_counters,
)
from mmas_bench.study.keys import SERIAL, Study, StudyLists
from mmas_profiling.interface import CounterSource, Reading
from mmas_results import notes
from mmas_results.notes import PlanNote

_DEFAULT_THREADS = StudyLists(instances=()).threads


def notes_on_study(
    study: Study, contenders: StudyContenders, counter_sources: dict[str, CounterSource | Reading]
) -> list[PlanNote]:
    """Return the notes on the study's baseline, budget, counters and ignored settings."""
    study_notes: list[PlanNote] = []
    if contenders.baseline == SERIAL and not study.seconds:
        study_notes.append(notes.SerialBaseline())
    if study.baseline == NO_BASELINE:
        study_notes.append(notes.NoBaseline())
    if study.seconds:
        study_notes.append(notes.TimeBudget())
    may_search = any(study.sweep.get("local_search", ()))
    for name, named in contenders.by_name.items():
        has_own_search = named.contender.capabilities.has_own_local_search
        if has_own_search and named.overrides.get("local_search", may_search):
            study_notes.append(notes.OwnLocalSearch(name))
    if study.counters == "none":
        study_notes.append(notes.CountersOff())
    elif study.sets:
        study_notes.append(notes.SetsNotProfiled())
    if study.is_profiled:
        study_notes += notes_on_unavailable_counters(counter_sources)
        study_notes += notes_on_distrusted_sources(counter_sources)
    return study_notes + _notes_on_ignored_settings(study, contenders)


def _notes_on_ignored_settings(study: Study, contenders: StudyContenders) -> list[PlanNote]:
    """Return a note for each setting of the study that a contender's own default overrides."""
    given: dict[str, list[object]] = defaultdict(list)
    for lists in study.all_lists:
        for setting, values in lists.sweep.items():
            given[setting] += values
        if lists.threads != _DEFAULT_THREADS:
            given["threads"] += lists.threads

    ignored: list[PlanNote] = []
    for name, named in contenders.by_name.items():
        for setting, default in named.contender.kept_defaults.items():
            if any(value != default for value in given[setting]):
                asked = tuple(dict.fromkeys(json.dumps(value) for value in given[setting]))
                ignored.append(notes.IgnoredSetting(name, setting, asked, str(default)))
    return ignored
