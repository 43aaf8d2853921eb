"""This module alone knows how the records of earlier releases differ from today's.

Each record passes through `upgraded` as it is loaded, so no other code tests a record's age. The
files themselves are never changed. The sentences and numbers here describe what those releases
wrote, so they stay as they are when the rest of the project changes.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from msgspec import UNSET, structs

from mmas_bench.records.failures import check_length_is_possible
from mmas_bench.records.record import Record
from mmas_bench.records.run import RunFailedError
from mmas_bench.records.settings import KERNELS_ONLY, SETTINGS, SWEPT
from mmas_core.parameters import DEPOSIT_FIRST, MAX_MIN, Parameters
from mmas_results import notes

_SETTINGS_OF_THE_FIRST_RELEASE = (
    "isa", "threads", "ants", "neighbors", "alpha", "beta", "rho", "deposit", "local_search",
    "seed",
)  # fmt: skip
# A placeholder in a solver's command is a word in braces, such as {rho}. The shell's ${X} is none.
_PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")

# The sentences that earlier releases stored. Any other is shown as it was stored.
_NOTES_BY_SENTENCE: dict[str, notes.PlanNote] = {
    "A time budget gives no speed-up per iteration: the iteration counts differ.": (
        notes.TimeBudget()
    ),
    'L1HR and VI are missing: the study has counters = "none".': notes.CountersOff(),
    'There is no speed-up: the study has baseline = "none".': notes.NoBaseline(),
    "The baseline is serial, this project's own scalar MMAS, not ACOTSP. It is the faster of the "
    "two, so these speed-ups are lower. For the paper's baseline, set ACOTSP to your copy.": (
        notes.SerialBaseline()
    ),
}
_COUNT = r"(\d{1,18})"
_NUMBER = r"(\d+(?:\.\d+)?(?:e[+-]\d+)?)"
_WRAPPED_PROGRAM = "ACOTSP"  # the only one, and the only contender that could refuse a run
# Those with names or numbers in them. Each function takes the groups of its pattern.
_NOTES_BY_PATTERN: dict[str, Callable[..., notes.PlanNote]] = {
    r"(L1HR|VI) is missing: (.*)\.": notes.CounterUnavailable,
    r"(L1HR|VI) is from (\w+), not from (\w+): (.*)\.": (
        lambda metric, used, distrusted, reason: notes.CounterSourceDistrusted(
            metric, distrusted, reason, used
        )
    ),
    r"Local search is on, and (ACOTSP) uses its own 3-opt\.": (
        lambda program: notes.OwnLocalSearch(program.lower())
    ),
    r"Generated instances of the same sizes stand in for ([^:]+): for the real ones, .*": (
        lambda names: notes.StandIns(tuple(names.split(", ")))
    ),
    rf"Distances on (.+) are scaled by {_NUMBER}\.": (
        lambda instance, scale: notes.ScaledInstance(instance, float(scale))
    ),
    r"(\S+) ignores the study's (\w+) = (.+), because its function has the default \2=(.+)\. "
    r"Remove that default to give it the study's value\.": (
        lambda contender, setting, asked, default: notes.IgnoredSetting(
            contender, setting, tuple(asked.split(", ")), default
        )
    ),
    rf"On (.+) both sides ran {_COUNT} ants, not {_COUNT}: this (ACOTSP) takes no more\.": (
        lambda instance, ants, asked, program: notes.AntsCapped(
            instance, int(ants), int(asked), program.lower()
        )
    ),
    rf"The {_COUNT} cities of (.+) lie at {_COUNT} distinct points\. With local search, (\S+) "
    r"solves only those points, which is less work than a solver has that keeps every city\.": (
        lambda cities, instance, points, contender: notes.PointsMerged(
            contender, instance, int(cities), int(points)
        )
    ),
    rf"No (speed-up|ACOTSP) on (.+?) with {_COUNT} neighbours: (.*)\.": (
        lambda missing, instance, neighbors, reason: notes.RunRefused(
            _WRAPPED_PROGRAM.lower(), instance, int(neighbors), reason, missing == "speed-up"
        )
    ),
    rf"With rho {_NUMBER}, a deposit mostly evaporates before an ant sees it, which can give far "
    r"longer tours\. Set order to evaporate-first\.": (
        lambda rho: notes.DepositsEvaporate(float(rho))
    ),
    rf"Some runs had more threads than the {_COUNT} usable cores\.": (
        lambda cores: notes.TooManyThreads(int(cores))
    ),
}

# With at least these iterations and ants, ACOTSP's statistics take a noticeable share of its time.
_ITERATIONS_WITH_STATISTICS = 100
_ANTS_WITH_COSTLY_STATISTICS = 50


def upgraded(record: Record, stored: Mapping[str, Any]) -> Record:
    """Return the record as today's release would hold it. `stored` is its checked JSON object."""
    record = _with_later_settings(record, stored["settings"])
    if "typed_notes" not in stored:
        record = structs.replace(record, notes=tuple(map(_note_from_sentence, stored["notes"])))
        record = _with_multiplexing_marked(record)
    if stored.get("cell") is None:  # the list size was the only setting that a study could sweep
        record = structs.replace(record, cell=record.settings.neighbors or 0)
    record = _with_settings_not_taken(record)
    record = _failed_if_impossible(record)
    return _with_notes_on_unmeasured_overheads(record)


def _with_later_settings(record: Record, stored_settings: Mapping[str, Any]) -> Record:
    """Fill in what a contender did before a setting existed. Only kernels have an `isa`."""
    settings = record.settings
    if not settings.isa:
        settings = settings.with_parameters(**dict.fromkeys(KERNELS_ONLY))
        if "variant" not in stored_settings and settings.contender == _WRAPPED_PROGRAM.lower():
            settings = settings.with_parameters(variant=MAX_MIN)
        return structs.replace(record, settings=settings)

    earlier_values = {}
    for name in SETTINGS:
        if name not in stored_settings and name not in _SETTINGS_OF_THE_FIRST_RELEASE:
            earlier_values[name] = getattr(Parameters, name)
    # The default order depends on the kernel, but before the setting existed all deposited first.
    earlier_values["order"] = settings.parameters.get("order", DEPOSIT_FIRST)
    settings = settings.with_parameters(**earlier_values)
    # A kernel could not yet run under another name.
    settings = replace(settings, kernel=settings.kernel or settings.contender)
    return structs.replace(record, settings=settings)


def _note_from_sentence(sentence: str) -> notes.PlanNote:
    """Return the typed note for a sentence, which is all that earlier releases stored of a note."""
    if sentence in _NOTES_BY_SENTENCE:
        return _NOTES_BY_SENTENCE[sentence]
    for pattern, note_from in _NOTES_BY_PATTERN.items():
        match = re.fullmatch(pattern, sentence, re.DOTALL)
        if match:
            return note_from(*match.groups())
    return notes.StoredSentence(sentence)


def _with_multiplexing_marked(record: Record) -> Record:
    """Set `is_multiplexed` on the readings from perf that say so only in their note."""
    if not record.counters:
        return record
    counters = dict(record.counters)
    for metric, reading in record.counters.items():
        if reading.source == "perf" and "multiplexed" in (reading.note or ""):
            counters[metric] = replace(reading, is_multiplexed=True)
    return structs.replace(record, counters=counters)


def _with_settings_not_taken(record: Record) -> Record:
    """Name the settings that a solver's record holds although its command does not pass them on.

    The first release stored all of the study's settings for a solver. They stay in the record,
    because its tables have always shown them. Those records have no `files` under `program`.
    """
    program = record.program or {}
    if "command" not in program or "files" in program:
        return record
    taken = set()
    for word in program["command"] or ():
        taken.update(_PLACEHOLDER.findall(word))
    if "keep" in taken:  # this placeholder stands for 1 - rho
        taken.add("rho")
    not_taken = tuple(name for name in SWEPT if name not in taken)
    return structs.replace(record, settings_not_taken=not_taken)


def _failed_if_impossible(record: Record) -> Record:
    """Fail a run whose length no tour can have. Earlier releases stored it as a success."""
    try:
        check_length_is_possible(record)
    except RunFailedError as failure:
        return structs.replace(
            record, status="failed", reason=str(failure), measurements=None, tour=UNSET
        )
    return record


def _with_notes_on_unmeasured_overheads(record: Record) -> Record:
    """Note what the first release did not measure of ACOTSP, the only contender with a CPU time."""
    measured = record.measurements
    settings = record.settings
    if not (measured and measured.cpu_seconds and settings.iterations):
        return record
    upgrade_notes: list[notes.RowNote] = []
    has_costly_statistics = (
        settings.iterations >= _ITERATIONS_WITH_STATISTICS
        and settings.resolved().ants >= _ANTS_WITH_COSTLY_STATISTICS
    )
    if has_costly_statistics and measured.statistics_seconds is None:
        upgrade_notes.append(notes.StatisticsNotMeasured())
    if settings.local_search and not measured.surplus_seconds:
        upgrade_notes.append(notes.LastIterationCutShort())
    return structs.replace(record, upgrade_notes=tuple(upgrade_notes))
