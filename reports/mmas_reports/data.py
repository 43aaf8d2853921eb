"""What a report is made from."""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from mmas_reports.names import combination, listed, setting_value
from mmas_reports.notes import ON_TABLE1

_PARTS = ["low", "high", "runs_needed"]
BEST, WORSE, BETTER = "lowest mean", "worse", "better"
UNDECIDED, TOO_FEW = "undecided", "too few to tell"
ACTIVITIES = "selection", "update", "local search", "waiting", "other"
VECTOR_RATE = "vector rate"
SHARES_OF_THE_BUDGET = (0.01, 0.1, 1)  # the times at which tables read a curve


@dataclass(frozen=True, kw_only=True)
class HostLimits:
    ceilings: pd.DataFrame  # in a second, on one core and on all
    cores: int
    lanes: int
    roofline: pd.DataFrame  # a row for each profiled kernel or ACOTSP
    ladder: pd.DataFrame  # the time for a vector of weights, by the level that the matrix fits
    scans: pd.DataFrame  # the same from the study's runs, by instance


@dataclass(frozen=True, kw_only=True)
class Ranking:
    """By tour length. An entrant is a contender at one combination of settings, with a `label`."""

    quality: pd.DataFrame  # a row for each instance and entrant, set against the best there
    pairs_by_instance: pd.DataFrame  # each rank-sum test; the verdict is on the second
    instances: list[str]  # those that every entrant ran. The rest needs one, and two entrants.
    ranks: pd.DataFrame = field(default_factory=pd.DataFrame)  # best first
    pairs: pd.DataFrame = field(default_factory=pd.DataFrame)  # the verdict is on the second
    friedman: dict[str, float] = field(default_factory=dict)
    critical_difference: float = 0
    instances_needed: int = 0


@dataclass(frozen=True, kw_only=True)
class Series:
    """One study carried out once. A frame without data may have no columns either.

    An estimate `x` has its interval in `x_low` and `x_high`.
    """

    facts: dict[str, str]
    study_text: str
    command: str
    estimates: pd.DataFrame  # a row for each sample and quantity
    table1: pd.DataFrame
    progress: pd.DataFrame  # tour quality by time
    quality_at_marks: pd.DataFrame  # the same at a few times, with failed runs counted
    tours: pd.DataFrame
    times: pd.DataFrame  # to reach each level of quality, under a time budget
    claims: pd.DataFrame  # a row for each case of each of the paper's claims
    swept: list[str]  # the settings that take several values
    seconds: float | None  # the time budget
    clock: str  # a sentence on what that budget covers
    ranking: Ranking
    reached: pd.DataFrame  # the ECDF over targets
    expected_times: pd.DataFrame
    traces: pd.DataFrame  # a row for each run
    activities: pd.DataFrame
    hot_spots: pd.DataFrame
    limits: HostLimits | None
    failures: pd.DataFrame  # a row for each contender, with its `runs` and `failed_runs`
    failure_details: dict[str, str]  # by run: its traceback, and the end of what it printed

    @property
    def label(self) -> str:
        host, study, commit = (self.facts[key] for key in ("Host", "Study", "Commit"))
        return f"{host}: study {study}, commit {commit[:10]}"

    @cached_property
    def measures(self) -> pd.DataFrame:
        """The estimates that figures draw, with a row for each sample."""
        drawn = self.estimates[self.estimates["is_drawn"]].set_index("sample")
        wide = drawn[drawn["quantity"] == "quality"].copy()
        for quantity in self.estimates["quantity"].unique():
            rows = drawn[drawn["quantity"] == quantity]
            wide[quantity] = rows["value"]
            wide[[f"{quantity}_{part}" for part in _PARTS]] = rows[_PARTS]
        return wide.assign(is_best=wide.index.isin(drawn.index[drawn["quantity"] == "lead"]))

    @cached_property
    def main(self) -> pd.DataFrame:
        """The measures of each algorithm's main setting."""
        return self.measures[self.measures["is_main"]]

    def held(self, rows: pd.DataFrame, *varied: str) -> str:
        """In words, the value that these rows have of each other setting that they sweep."""
        words = {}
        for key in (key for key in self.swept if key not in varied):
            counts = self.measures.groupby(["algorithm", "instance"])[key].nunique()
            follows = rows["algorithm"].isin(counts[counts > 1].index.get_level_values(0))
            if len(values := rows[key][follows].dropna()):
                words[key] = listed(values.map(setting_value), "or")
        return combination(words)

    @property
    def has_table1(self) -> bool:
        columns = ["speedup", "l1hr_percent", "vi", "baseline_l1hr_percent", "baseline_vi"]
        return bool(self.table1[columns].notna().any(axis=None))

    @cached_property
    def warnings(self) -> list[str]:
        dirty = self.facts["Commit"].endswith("-dirty")
        changes = ["The code had uncommitted changes, so no commit repeats it."] * dirty
        notes = [note for note in notes_in(self.table1) if self.has_table1 or note not in ON_TABLE1]
        return notes + changes


def notes_in(table1: pd.DataFrame) -> list[str]:
    return list(dict.fromkeys(n for notes in table1["notes"] + table1["cautions"] for n in notes))
