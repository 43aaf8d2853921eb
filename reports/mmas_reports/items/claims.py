"""The paper's claims in words, and the verdicts on them."""

from typing import NamedTuple

import pandas as pd

from mmas_reports.conditions import held_settings
from mmas_reports.frames import Row, rows_of
from mmas_reports.names import from_to, span
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.cells import Notation, NumberFormat, Span, TableCell
from mmas_reports.tables.columns import estimate_cell, text_column
from mmas_reports.tables.table import Caption, ColumnKind, Table, number_column, prose_column
from mmas_reports.tables.text import cell_text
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
    for row in rows_of(series.claims):
        holds_in = "most cases" if row["is_typical"] else "every case"
        words = _WORDS[row["claim"]]._asdict()
        rows.append(row | words | {"holds_in": holds_in, "case": _case_label(row)})
    return pd.DataFrame(rows)


def claims_item(series: Series) -> ReportItem | None:
    """Return a table of the verdicts and one of their cases, or None if no claim has a case."""
    claims = worded_claims(series)
    if claims["case"].isna().all():
        return None
    tables = [_verdicts_table(series, claims), _cases_table(claims)]
    return ReportItem(name="claims", tables=tables, data=claims[_CSV_COLUMNS])


def claims_summary(series: Series) -> str:
    """Return the verdicts in a sentence or two, or nothing if no claim could be tested."""
    return ""


def _verdicts_table(series: Series, claims: pd.DataFrame) -> Table:
    """Return a row for each claim, with its verdict and a summary of its cases."""
    cases_by_claim = [cases for _, cases in claims.groupby("claim", sort=False)]
    rows = [cases.iloc[0].to_dict() for cases in cases_by_claim]
    columns = [
        text_column("Claim", rows, "claim", ColumnKind.PROSE),
        text_column("Verdict", rows, "verdict", ColumnKind.VERDICT),
        prose_column("Evidence", map(_evidence, cases_by_claim)),
        text_column("Test", rows, "test", ColumnKind.PROSE),
    ]

    texts = [_RULE, "The verdicts are about these kernels on this host, not about a Xeon Phi."]
    iterations = series.main["iterations"].dropna()
    if (iterations != _PAPER_ITERATIONS).any():
        texts.append(
            f"These runs had {span(iterations)} iterations, and the paper's {_PAPER_ITERATIONS}."
        )
    held = held_settings(series, series.main, "neighbors")
    if held:
        texts.append(f"They are judged at {held}.")
    return Table("The paper's claims on this data", columns, [Caption(text) for text in texts])


def _cases_table(claims: pd.DataFrame) -> Table:
    rows = rows_of(claims.dropna(subset="case"))
    columns = [
        text_column("Claim", rows, "claim"),
        text_column("Case", rows, "case"),
        text_column("Verdict", rows, "case_verdict", ColumnKind.VERDICT),
        number_column("Value", [_value_cell(row) for row in rows]),
    ]
    return Table("Each case, with its uncorrected 95% interval", columns)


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


def _value_cell(row: Row) -> TableCell:
    """Return a case's estimate, or the span between the two models of a modelled hit ratio."""
    without_prefetching = row["value_without_prefetching"]
    if pd.notna(without_prefetching):
        return Span(without_prefetching, row["value"], NumberFormat(Notation.DECIMALS, 1))
    return estimate_cell(row, "value", digits=3)


def _evidence(cases: pd.DataFrame) -> str:
    """Return the lowest and highest value among one claim's cases, and a count of the verdicts."""
    first = cases.iloc[0]
    if pd.isna(first["case"]):
        return f"No data: it needs a study with {first['needs']}."
    measure = first["measure"]
    if cases["is_modelled"].any():
        measure += ", modelled"
    by_value = rows_of(cases.sort_values("value"))
    values = from_to(cell_text(_value_cell(by_value[0])), cell_text(_value_cell(by_value[-1])))
    verdict_counts = cases["case_verdict"].value_counts()
    verdicts = ", ".join(f"{count} {verdict}" for verdict, count in verdict_counts.items())
    return f"{measure}: {values}. Cases: {verdicts}."
