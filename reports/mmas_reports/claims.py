"""The paper's claims in words, and the verdicts on them."""

from typing import NamedTuple

import pandas as pd

from mmas_reports.conditions import held_settings
from mmas_reports.exhibit import Exhibit, Row, estimate, table_of, text
from mmas_reports.formats import Table
from mmas_reports.names import span
from mmas_results.labels import algorithm_name
from mmas_results.series import Claim, Series

_PAPER_ITERATIONS = 512
_RULE = (
    "A claim about every case is supported if each case's 95% interval agrees, and contradicted "
    "if one case's interval disagrees after a Bonferroni correction. The paper makes its claims "
    "on L1HR, VI and TU for typical rows, so there a majority of the corrected intervals decides. "
    "A modelled L1HR gets a verdict only if it holds both with and without prefetching."
)
_CSV_COLUMNS = [
    "claim", "verdict", "measure", "test", "holds_in", "case", "case_verdict", "value", "value_low",
    "value_high", "value_runs_needed", "value_without_prefetching",
]  # fmt: skip


class _ClaimWords(NamedTuple):
    """A claim in words. The first three are values in `claims.csv`."""

    claim: str
    measure: str
    test: str
    needs: str  # completes "it needs a study with"


_WORDS = {
    Claim.FASTER_THAN_ACOTSP: _ClaimWords(
        "vRoulette-1 is faster than ACOTSP",
        "ACOTSP's time over vRoulette-1's",
        "Paired t test on log times",
        "vroulette1, ACOTSP and an iteration budget",
    ),
    Claim.FASTER_THAN_VROULETTE2: _ClaimWords(
        "vRoulette-1 is faster than vRoulette-2",
        "vRoulette-2's time over vRoulette-1's",
        "Paired t test on log times",
        "vroulette1, vroulette2 and an iteration budget",
    ),
    Claim.BETTER_TOURS: _ClaimWords(
        "vRoulette-1 gives better tours",
        "vRoulette-2's length over vRoulette-1's",
        "Welch's t test on log lengths",
        "vroulette1 and vroulette2",
    ),
    Claim.LIST_DEPENDENCE: _ClaimWords(
        "vRoulette-2 depends more on the neighbour list",
        "How many more percentage points its tours change by, from shortest to longest list",
        "Welch's t test on the difference of differences",
        "vroulette1, vroulette2 and two list sizes",
    ),
    Claim.L1_HIT_RATIO: _ClaimWords(
        "L1HR is about 95%",
        "L1HR (%), against 92.1 to 98.5, the range of the paper's table",
        "The reading's own interval",
        "a vRoulette kernel and counters",
    ),
    Claim.VECTOR_INTENSITY: _ClaimWords(
        "VI is above 10",
        "VI",
        "The reading's own interval",
        "a vRoulette kernel, counters and the 16 lanes of AVX-512",
    ),
    Claim.THREAD_USAGE: _ClaimWords(
        "TU is above 90%",
        "TU (%)",
        "One-sample t test",
        "a vRoulette kernel on two threads or more",
    ),
}


def worded_claims(series: Series) -> pd.DataFrame:
    """Return the series' claims with the words for each claim and case."""
    rows = []
    for row in series.claims.to_dict("records"):
        holds_in = "most cases" if row["is_typical"] else "every case"
        words = _WORDS[row["claim"]]._asdict()
        rows.append(row | words | {"holds_in": holds_in, "case": _case_label(row)})
    return pd.DataFrame(rows)


def verdicts(series: Series) -> Exhibit | None:
    """Return the tables of the verdicts, or None if no claim could be tested."""
    claims = worded_claims(series)
    if claims["case"].isna().all():
        return None
    rows = [
        [str(claim), cases["verdict"].iloc[0], _evidence(cases), cases["test"].iloc[0]]
        for claim, cases in claims.groupby("claim", sort=False)
    ]
    notes = [_RULE, "The verdicts are about these kernels on this host, not about a Xeon Phi."]
    counts = series.main["iterations"].dropna()
    if len(counts) and set(counts) != {_PAPER_ITERATIONS}:
        notes.append(
            f"These runs had {span(counts)} iterations, and the paper's {_PAPER_ITERATIONS}."
        )
    held = held_settings(series, series.main, "neighbors")
    if held:
        notes.append(f"They are judged at {held}.")
    summary = Table(
        "The paper's claims on this data",
        ["Claim", "Verdict", "Evidence", "Test"],
        rows,
        4,
        notes,
        is_prose=True,
    )
    cases = table_of(
        "Each case, with its uncorrected 95% interval",
        claims.dropna(subset="case"),
        {"Claim": text("claim"), "Case": text("case"), "Verdict": text("case_verdict")},
        {"Value": _value},
    )
    return Exhibit(name="claims", tables=[summary, cases], data=claims[_CSV_COLUMNS])


def _case_label(row: Row) -> str | None:
    """Return a label such as "vRoulette-1, lin318", or None for the row of a claim with no case."""
    if pd.isna(row["instance"]):
        return None
    label: str = row["instance"]
    if pd.notna(row["algorithm"]):
        label = f"{algorithm_name(row['algorithm'])}, {label}"
    if row["list_sizes"]:
        label += f", {' to '.join(map(str, row['list_sizes']))} neighbours"
    if row["is_modelled"]:
        label += " (modelled)"
    return label


def _value(row: Row) -> str:
    if pd.notna(plain := row["value_without_prefetching"]):
        return f"{plain:.1f}–{row['value']:.1f}"
    return estimate("value", digits=3)(row)


def _evidence(cases: pd.DataFrame) -> str:
    first = cases.iloc[0]
    if pd.isna(first["case"]):
        return f"No data: it needs a study with {first['needs']}."
    ordered = cases.sort_values("value").to_dict("records")
    ends = dict.fromkeys(map(_value, (ordered[0], ordered[-1])))
    counts = ", ".join(f"{n} {word}" for word, n in cases["case_verdict"].value_counts().items())
    modelled = ", modelled" if cases["is_modelled"].any() else ""
    return f"{first['measure']}{modelled}: {' to '.join(ends)}. Cases: {counts}."
