"""What a report is made from."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

_PARTS = ["low", "high", "runs_needed"]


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
    tours: pd.DataFrame
    times: pd.DataFrame  # to reach each level of quality, under a time budget
    claims: pd.DataFrame  # a row for each case of each of the paper's claims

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

    @property
    def warnings(self) -> list[str]:
        dirty = self.facts["Commit"].endswith("-dirty")
        changes = ["The code had uncommitted changes, so no commit repeats it."] * dirty
        return notes_in(self.table1) + changes


def notes_in(table1: pd.DataFrame) -> list[str]:
    return list(dict.fromkeys(n for notes in table1["notes"] + table1["cautions"] for n in notes))
