"""All that the analysis finds in one series, which is one study carried out once."""

from dataclasses import dataclass, field
from enum import StrEnum, auto
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from mmas_results.notes import Note
from mmas_results.provenance import Provenance

_INTERVAL_COLUMNS = ["low", "high", "runs_needed"]


class Claim(StrEnum):
    """The paper's claims that a study can test."""

    FASTER_THAN_ACOTSP = auto()
    FASTER_THAN_VROULETTE2 = auto()
    BETTER_TOURS = auto()
    LIST_DEPENDENCE = auto()
    L1_HIT_RATIO = auto()
    VECTOR_INTENSITY = auto()
    THREAD_USAGE = auto()


class Condition(StrEnum):
    """What several series must have in common to be ranked together."""

    HOST = auto()
    BUILD = auto()
    INSTANCES = auto()
    BUDGET = auto()
    SEEDS = auto()


class Clocks(NamedTuple):
    """The contenders by how they were timed.

    Only under a time budget does the harness time them. Where the records name no clock of the
    harness, the first two fields are empty, and each contender's own clock was used.
    """

    with_set_up: tuple[str, ...]
    without_set_up: tuple[str, ...]
    own_is_cpu_time: tuple[str, ...]  # their own clock is CPU time, in steps of 0.01 s


class FailureExample(NamedTuple):
    """The first run that failed in some way."""

    contender: str
    instance: str
    seed: int
    reason: str | None
    output: str  # its traceback, and the end of what it printed


@dataclass(frozen=True, kw_only=True)
class HostLimits:
    """The host's bandwidths and vector rate, and the contenders' work set against them."""

    ceilings: pd.DataFrame  # bytes or operations per second, on one core and on all
    cores: int
    lanes: int  # of 32 bits, in the widest vector
    roofline: pd.DataFrame  # a row for each profiled kernel or ACOTSP
    ladder: pd.DataFrame  # the time to scan 16 weights, by the cache level that the matrix fits
    scans: pd.DataFrame  # the same time from the study's runs, by instance


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """The ranking of the entrants by tour length.

    An entrant is a contender at one combination of settings, and has a `label`. The fields after
    `instance_count` are empty unless there are two entrants and an instance that all entrants ran.

    Here a set has one row, like an instance, and its `set_size` is the number of its instances. The
    test on a set is the signed-rank test over those instances.
    """

    quality: pd.DataFrame  # a row for each instance and entrant, set against the best one there
    pairs_by_instance: pd.DataFrame  # each rank-sum test, with the verdict on the second entrant
    instances: list[str]  # those that every entrant ran
    instance_count: int  # of those, counting each instance of a set
    ranks: pd.DataFrame = field(default_factory=pd.DataFrame)  # mean ranks, best first
    pairs: pd.DataFrame = field(default_factory=pd.DataFrame)  # each signed-rank test
    friedman: dict[str, float] = field(default_factory=dict)
    critical_difference: float = 0  # Nemenyi's
    instances_needed: int = 0  # with fewer, no overall difference can be significant


@dataclass(frozen=True, kw_only=True)
class Series:
    """The results of one study carried out once.

    In every frame, an estimate `x` has its 95% interval in `x_low` and `x_high`. A frame without
    data may have no columns either.
    """

    provenance: Provenance
    notes: list[Note]  # all of them, each once
    seconds: float | None  # the time budget, if the study has one
    tour_budgets: tuple[int, ...]  # the budgets in tours, if the study has that kind
    clocks: Clocks
    swept: list[str]  # the settings that take several values
    fixed_orders: dict[str, str]  # the order of the update, for contenders that have no choice

    estimates: pd.DataFrame  # a row for each sample and quantity
    table1: pd.DataFrame  # its columns `notes` and `cautions` hold lists of notes
    claims: pd.DataFrame  # a row for each case of each `Claim`

    ranking: Ranking
    summary: pd.DataFrame  # each entrant's best and mean length, and so on, on each instance
    gap_quartiles: pd.DataFrame  # for box plots
    progress_by_tours: pd.DataFrame  # tour quality by the number of tours built
    tours: pd.DataFrame  # the best tour of each instance
    progress: pd.DataFrame  # tour quality by time
    quality_at_marks: pd.DataFrame  # the same at a few times, with failed runs counted
    times: pd.DataFrame  # the median time to reach each level of quality, under a time budget
    reached: pd.DataFrame  # the share of runs and targets reached by each time: the ECDF
    expected_times: pd.DataFrame  # the expected running time to each target
    traces: pd.DataFrame  # a row for each run, with its improvements

    activities: pd.DataFrame  # each profiled sample's share of time in each activity
    hot_spots: pd.DataFrame
    limits: HostLimits | None

    failures: pd.DataFrame  # a row for each contender, with its `runs` and `failed_runs`
    failure_examples: list[FailureExample]

    @cached_property
    def measures(self) -> pd.DataFrame:
        """The estimates that figures draw: a row for each sample, and a column for each quantity.

        `is_best` marks the fastest contender on each instance.
        """
        drawn = self.estimates[self.estimates["is_drawn"]].set_index("sample")
        wide = drawn[drawn["quantity"] == "quality"].copy()  # every sample has that quantity
        for quantity in self.estimates["quantity"].unique():
            rows = drawn[drawn["quantity"] == quantity]
            wide[quantity] = rows["value"]
            wide[[f"{quantity}_{part}" for part in _INTERVAL_COLUMNS]] = rows[_INTERVAL_COLUMNS]
        fastest = drawn.index[drawn["quantity"] == "lead"]
        return wide.assign(is_best=wide.index.isin(fastest))

    @cached_property
    def main(self) -> pd.DataFrame:
        """The rows of `measures` that stand for each contender on each instance."""
        return self.measures[self.measures["is_main"]]

    @property
    def has_table1(self) -> bool:
        """Whether the series has any speed-up or counter, without which Table I would be empty."""
        columns = ["speedup", "l1hr_percent", "vi", "baseline_l1hr_percent", "baseline_vi"]
        return bool(self.table1[columns].notna().any(axis=None))


@dataclass(frozen=True, kw_only=True)
class JointRanking:
    """The ranking of several series together, and why any are left out. Series count from 1."""

    numbers: tuple[int, ...]  # of the largest group of series that can be compared
    # Their runs as one series. It is None if the group has one series, or only repeats of one.
    series: Series | None
    differences: dict[int, tuple[Condition, ...]]  # how each other series differs from the group
