"""This module compares two saved profiles, function by function. It puts nothing into words."""

import os
from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import NamedTuple

from mmas_bench.cli.saved_profiles import ProfiledRun, SavedLine, SavedProfile, SavedSpot
from mmas_profiling.spots.changes import FunctionCost, FunctionKey
from mmas_profiling.spots.names import plain_name
from mmas_profiling.spots.noise import SampledChange, SampledCosts, sampled_changes

_ROUNDING_ERROR = 1e-9  # as a share of the whole time
# A nearly idle thread counts as working in some runs and not in others. So the numbers of threads
# are compared only if the work of the threads differs by this much of the busiest thread's.
_LEAST_THREAD_DIFFERENCE = 0.25


class Unit(StrEnum):
    """What the amounts of a comparison are."""

    SECONDS = auto()
    SHARE = auto()  # of the CPU time, from 0 to 1


class Aspect(StrEnum):
    """Something that two profiles must have in common if they are to be comparable."""

    COMMAND = auto()
    START_AFTER = auto()
    STOP_AT = auto()
    HOST = auto()
    CPU = auto()
    CORES = auto()
    THREADS = auto()


class Mismatch(NamedTuple):
    """An aspect in which two profiles differ, with its value in each."""

    aspect: Aspect
    before: object
    after: object


@dataclass(frozen=True)
class ProfileComparison:
    """The comparison of two profiles.

    Attributes
    ----------
    before, after
        The profiles.
    unit
        The unit of the changes, or None if a profile has no hot spots.
    changes
        The change in each function, largest first. A function's file is "" if it is unknown.
    mismatches
        The reasons why the profiles are not comparable.
    has_same_shares
        Whether no function's share of the time changed by more than sampling noise.
    """

    before: SavedProfile
    after: SavedProfile
    unit: Unit | None
    changes: list[SampledChange]
    mismatches: list[Mismatch]
    has_same_shares: bool

    @property
    def is_comparable(self) -> bool | None:
        """Return whether the profiles are of like runs, or None if the files do not tell."""
        if self.mismatches or self.unit is None:
            return False
        return True if self.before.run and self.after.run else None

    def saved_line(self, change: SampledChange, location: str) -> SavedLine:
        """Return what the later profile says of one of a function's lines."""
        spots = [spot for spot in self.after.spots if plain_name(spot.function) == change.function]
        lines = [line for spot in spots for line in spot.lines if line.location == location]
        return max(lines, key=lambda line: line.share, default=SavedLine(location, share=0))


def compare_profiles(before: SavedProfile, after: SavedProfile) -> ProfileComparison:
    """Compare the profiles in seconds if both have them, and otherwise in shares."""
    mismatches = _mismatches(before, after)
    if not before.spots or not after.spots:
        return ProfileComparison(before, after, None, [], mismatches, has_same_shares=False)

    key_of = _function_keys([*before.spots, *after.spots])
    changes = sampled_changes(_costs(before, 1, key_of), _costs(after, 1, key_of))
    has_same_shares = not any(change.is_clear for change in changes)
    unit = Unit.SHARE
    if before.run and after.run:
        unit = Unit.SECONDS
        changes = sampled_changes(
            _costs(before, before.run.cpu_seconds, key_of),
            _costs(after, after.run.cpu_seconds, key_of),
        )
    return ProfileComparison(before, after, unit, changes, mismatches, has_same_shares)


def _function_keys(spots: Collection[SavedSpot]) -> Callable[[SavedSpot], FunctionKey]:
    """Return a function that gives one key to the spots of both profiles that are one function.

    A profile names no file for a cold function, or for one without debug information. Such a spot
    is taken to be in the only file that has a function of its name. If there are several files,
    all the functions of that name count as one.
    """
    files_by_name: dict[str, set[str | None]] = {}
    for spot in spots:
        files_by_name.setdefault(plain_name(spot.function), set()).add(spot.file)

    def key_of(spot: SavedSpot) -> FunctionKey:
        name = plain_name(spot.function)
        files = files_by_name[name]
        known_files = [file for file in files if file]
        if len(known_files) == 1:
            return name, known_files[0]
        if None in files:
            return name, ""
        return name, spot.file or ""

    return key_of


def _costs(
    profile: SavedProfile, total: float, key_of: Callable[[SavedSpot], FunctionKey]
) -> SampledCosts:
    """Return the profile's hot spots as parts of `total`."""
    costs = []
    weights = {}
    for spot in profile.spots:
        amount = spot.share * total
        lines = {line.location: line.share * total for line in spot.lines}
        costs.append(FunctionCost(*key_of(spot), amount, lines))
        if spot.effective_samples:
            weights[key_of(spot)] = amount / spot.effective_samples
    unlisted = max(0, total - sum(cost.amount for cost in costs))
    if unlisted < total * _ROUNDING_ERROR:
        unlisted = 0
    assert profile.effective_samples
    return SampledCosts(
        costs,
        effective_samples=profile.effective_samples,
        sample_weights=weights,
        unlisted=unlisted,
    )


def _mismatches(before: SavedProfile, after: SavedProfile) -> list[Mismatch]:
    """Return the aspects that both profiles record, and in which they differ."""
    before_aspects = _aspects(before)
    after_aspects = _aspects(after)
    if before.run and after.run and _is_same_command(before.run, after.run):
        del before_aspects[Aspect.COMMAND]
    if abs(_busy_threads(before) - _busy_threads(after)) < _LEAST_THREAD_DIFFERENCE:
        before_aspects.pop(Aspect.THREADS, None)
    return [
        Mismatch(aspect, value, after_aspects[aspect])
        for aspect, value in before_aspects.items()
        if aspect in after_aspects and value != after_aspects[aspect]
    ]


def _aspects(profile: SavedProfile) -> dict[Aspect, object]:
    aspects: dict[Aspect, object] = {}
    if run := profile.run:
        aspects = {
            Aspect.COMMAND: run.command,
            Aspect.START_AFTER: run.start_after,
            Aspect.STOP_AT: run.stop_at,
            Aspect.HOST: run.host.name,
            Aspect.CPU: run.host.cpu,
            Aspect.CORES: run.host.usable_cores,
        }
    if "threads" in profile.thread_usage.details:
        aspects[Aspect.THREADS] = round(profile.thread_usage.details["threads"])
    return aspects


def _busy_threads(profile: SavedProfile) -> float:
    """Return the CPU time of the working threads over that of the busiest, or 0 if unknown."""
    usage = profile.thread_usage
    return (usage.value or 0) * usage.details.get("threads", 0)


def _is_same_command(before: ProfiledRun, after: ProfiledRun) -> bool:
    """Return whether the commands differ at most in the program's folder, as two builds do."""

    def without_folder(command: list[str]) -> list[str]:
        return [os.path.basename(program) for program in command[:1]] + command[1:]

    return without_folder(before.command) == without_folder(after.command)
