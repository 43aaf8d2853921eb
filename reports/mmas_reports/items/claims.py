"""The tables of the verdicts on the paper's claims, and their summary."""

import pandas as pd

from mmas_reports.conditions import counted_span, held_settings
from mmas_reports.frames import Row, rows_of
from mmas_reports.items.caveats import warnings_of, with_busy_host
from mmas_reports.items.claim_words import (
    CONTRADICTED,
    INCONCLUSIVE,
    SUPPORTED,
    WORDS,
    measured_range,
    threads_sentence,
    verdict_reason,
)
from mmas_reports.names import listed, paragraph, span
from mmas_reports.report_item import ReportItem
from mmas_reports.tables.cells import Notation, NumberFormat, Reason, Span, TableCell, Text
from mmas_reports.tables.columns import estimate_cell, marked_if_busy, text_column
from mmas_reports.tables.table import (
    Caption,
    CaptionKind,
    Column,
    ColumnKind,
    Table,
    number_column,
    prose_column,
)
from mmas_results.labels import algorithm_name
from mmas_results.series import Claim, Series

_PAPER_ITERATIONS = 512
_NOT_TESTED = "not tested"  # claims.csv has "inconclusive" and no case
_CLAIMS_ON_SPEED = (Claim.FASTER_THAN_ACOTSP, Claim.FASTER_THAN_VROULETTE2)
_RULE = Caption(
    "A case is one comparison or reading on one instance. A claim on speed or tours is supported "
    "if every case's 95% confidence interval agrees with it. It is contradicted if one case's "
    "interval disagrees, after Bonferroni's correction. The paper's claims on L1 hit ratio (L1HR), "
    "vectorisation intensity (VI) and thread usage (TU) are about typical cases, so a majority of "
    "the corrected intervals decides them."
)
_CSV_COLUMNS = [
    "claim", "verdict", "measure", "test", "holds_in", "case", "case_verdict", "value", "value_low",
    "value_high", "value_runs_needed", "value_without_prefetching", "busy_host",
]  # fmt: skip


def worded_claims(series: Series) -> pd.DataFrame:
    """Return the series' claims with the words for each claim and case. `key` has the `Claim`."""
    main = with_busy_host(series, series.main)
    busy = set(
        main[main["busy_host"]][["algorithm", "instance"]].itertuples(index=False, name=None)
    )
    rows = []
    for row in rows_of(series.claims):
        claim = row["claim"]
        timed = ["vroulette1"] if claim in _CLAIMS_ON_SPEED else []
        if claim == Claim.FASTER_THAN_VROULETTE2:
            timed.append("vroulette2")
        more = {
            "key": claim,
            "holds_in": "most cases" if row["is_typical"] else "every case",
            "case": _case_label(row),
            "busy_host": any((kernel, row["instance"]) in busy for kernel in timed),
        }
        rows.append(row | WORDS[claim]._asdict() | more)
    return pd.DataFrame(rows)


def claims_item(series: Series) -> ReportItem | None:
    """Return a table of the verdicts and one of their cases, or None if no claim has a case."""
    claims = worded_claims(series)
    if claims["case"].isna().all():
        return None
    tables = [_verdicts_table(series, claims), _cases_table(series, claims)]
    return ReportItem(name="claims", tables=tables, data=claims[_CSV_COLUMNS])


def claims_summary(series: Series) -> str:
    """Return the verdicts in a few sentences, or nothing if no claim could be tested."""
    claims = worded_claims(series)
    if claims["case"].isna().all():
        return ""
    rows = rows_of(claims.drop_duplicates("key"))
    verdicts = [_shown_verdict(row) for row in rows]
    phrases = []
    for verdict in (SUPPORTED, CONTRADICTED, INCONCLUSIVE):
        count = verdicts.count(verdict)
        if count:
            phrases.append(f"{count} {'is' if count == 1 else 'are'} {verdict}")
    if _NOT_TESTED in verdicts:
        phrases.append(f"{verdicts.count(_NOT_TESTED)} could not be tested")
    sentences = [
        _not_a_replication(series),
        f"Of the paper's {len(rows)} claims, {listed(phrases)} in this study.",
    ]

    for verdict in (CONTRADICTED, INCONCLUSIVE, _NOT_TESTED, SUPPORTED):
        named = []
        for row in rows:
            if _shown_verdict(row) == verdict:
                is_busy = claims["busy_host"][claims["key"] == row["key"]].any()
                named.append(row["statement"] + (" (timed on a busy host)" if is_busy else ""))
        if named:
            sentences.append(f"{verdict.capitalize()}: {'; '.join(named)}.")
    return paragraph(*sentences)


def _not_a_replication(series: Series) -> str:
    """Return a sentence on how the study differs from the paper's."""
    text = "This study is not a replication: it tests this project's kernels on this host"
    iterations = series.main["iterations"].dropna()
    if series.seconds:
        runs = f"{series.seconds:g} s"
    elif (iterations != _PAPER_ITERATIONS).any():
        runs = counted_span(iterations, "iteration")
    else:
        return f"{text}."
    return f"{text}, in runs of {runs}, whereas the paper ran {_PAPER_ITERATIONS} iterations."


def _shown_verdict(row: Row) -> str:
    return _NOT_TESTED if pd.isna(row["case"]) else str(row["verdict"])


def _verdicts_table(series: Series, claims: pd.DataFrame) -> Table:
    """Return a row for each claim, with its verdict, the reason, and the range of its values."""
    cases_by_claim = [cases for _, cases in claims.groupby("key", sort=False)]
    rows = [cases.iloc[0].to_dict() for cases in cases_by_claim]
    columns = [
        text_column("Claim", rows, "claim", ColumnKind.PROSE),
        Column("Verdict", ColumnKind.VERDICT, [Text(_shown_verdict(row)) for row in rows]),
        prose_column("Reason", [verdict_reason(series, cases) for cases in cases_by_claim]),
        Column("Measured", ColumnKind.PROSE, [_measured_cell(cases) for cases in cases_by_claim]),
    ]

    conditions = [
        f"The verdicts are about this project's kernels on {series.provenance.cpu}, and not about "
        "the paper's Xeon Phi."
    ]
    iterations = series.main["iterations"].dropna()
    if (iterations != _PAPER_ITERATIONS).any():
        conditions.append(
            f"These runs had {span(iterations)} iterations, and the paper's had "
            f"{_PAPER_ITERATIONS}."
        )
    held = held_settings(series, series.main, "neighbors")
    if held:
        conditions.append(f"The claims are judged at {held}.")
    notes = [_RULE, Caption(paragraph(*conditions), kind=CaptionKind.CONDITIONS)]
    return Table("Verdicts on the paper's claims", columns, notes, cautions=warnings_of(series))


def _measured_cell(cases: pd.DataFrame) -> TableCell:
    cell = Text(measured_range(cases))
    if cases["is_modelled"].any():
        cell = cell.marked(Reason.MODELLED)
    return marked_if_busy(cell, bool(cases["busy_host"].any()))


def _cases_table(series: Series, claims: pd.DataFrame) -> Table:
    tested = claims.dropna(subset="case")
    rows = rows_of(tested)
    columns = [
        text_column("Claim", rows, "claim"),
        text_column("Case", rows, "case"),
        text_column("Verdict", rows, "case_verdict", ColumnKind.VERDICT),
        number_column("Value", [_value_cell(row) for row in rows]),
    ]
    notes = [Caption("Brackets give 95% confidence intervals, before Bonferroni's correction.")]
    for row in rows_of(tested.drop_duplicates("key")):
        meaning = f"{row['claim']}: the value is {row['value_is']}."
        notes.append(Caption(paragraph(meaning, threads_sentence(series, row["key"]))))
    return Table(
        "The cases behind each verdict", columns, notes, name="cases", cautions=warnings_of(series)
    )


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
        cell = Span(without_prefetching, row["value"], NumberFormat(Notation.DECIMALS, 1))
        return cell.marked(Reason.MODELLED)
    return marked_if_busy(estimate_cell(row, "value", digits=3), row["busy_host"])
