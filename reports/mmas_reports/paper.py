"""The paper's own Table I, and the verdicts on its claims."""

import pandas as pd

from mmas_reports.data import Series
from mmas_reports.digits import fixed
from mmas_reports.exhibit import Exhibit, Row, estimate, table_of, text
from mmas_reports.formats import Table
from mmas_reports.names import algorithm_name, span

_ITERATIONS = 512
_INSTANCES = ("lin318", "pcb442", "rat783", "pr1002", "pr2392")
_PUBLISHED = {
    "vroulette1": {
        "l1hr_percent": (97.9, 96.3, 94.6, 94.3, 92.5),
        "vi": (10.49, 10.96, 11.27, 11.37, 11.56),
        "tu_percent": (94.2, 92.4, 94.6, 93.9, 87.8),
        "speedup": (13.2, 16.6, 11.6, 10.5, 5.6),
    },
    "vroulette2": {
        "l1hr_percent": (98.5, 97.5, 95.4, 94.9, 92.1),
        "vi": (9.09, 10.07, 10.91, 11.33, 12.21),
        "tu_percent": (93.2, 90.0, 94.5, 95.4, 88.7),
        "speedup": (10.0, 13.0, 10.1, 9.2, 5.3),
    },
}
_RULE = (
    "A claim about every case is supported if each case's 95% interval agrees, and contradicted "
    "if one case's interval disagrees after a Bonferroni correction. The paper makes its claims "
    "on L1HR, VI and TU for typical rows, so there a majority of the corrected intervals decides. "
    "A modelled L1HR gets a verdict only if it holds both with and without prefetching."
)


def published_table() -> Exhibit:
    rows = pd.concat(
        pd.DataFrame({"algorithm": algorithm, "instance": _INSTANCES, **columns})
        for algorithm, columns in _PUBLISHED.items()
    )
    table = table_of(
        "Published by Lloyd and Amos, not measured here",
        rows,
        {"Algorithm": lambda row: algorithm_name(row["algorithm"]), "Instance": text("instance")},
        {
            "L1HR (%)": lambda row: fixed(row["l1hr_percent"], 1),
            "VI": lambda row: fixed(row["vi"], 2),
            "TU (%)": lambda row: fixed(row["tu_percent"], 1),
            "Speed-up": lambda row: fixed(row["speedup"], 1),
        },
        [
            "Table I of H. Lloyd and M. Amos, A Highly Parallelized and Vectorized Implementation "
            "of Max-Min Ant System on Intel Xeon Phi.",
            "Their kernels ran on a Xeon Phi 5110P, and ACOTSP on a 2.7 GHz Xeon E5-2697 v2. "
            "Both were built with icc 16 at -O3, and the counters are from VTune.",
        ],
    )
    source = "Lloyd and Amos, Xeon Phi 5110P"
    return Exhibit(name="published_table1", tables=[table], data=rows.assign(published_by=source))


def verdicts(series: Series) -> Exhibit | None:
    claims = series.claims
    if claims["case"].isna().all():
        return None
    rows = [
        [str(claim), cases["verdict"].iloc[0], _evidence(cases), cases["test"].iloc[0]]
        for claim, cases in claims.groupby("claim", sort=False)
    ]
    notes = [_RULE, "The verdicts are about these kernels on this host, not about a Xeon Phi."]
    counts = series.main["iterations"].dropna()
    if len(counts) and set(counts) != {_ITERATIONS}:
        notes.append(f"These runs had {span(counts)} iterations, and the paper's {_ITERATIONS}.")
    if held := series.held(series.main, "neighbors"):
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
    return Exhibit(name="claims", tables=[summary, cases], data=claims.drop(columns="needs"))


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
    modelled = ", modelled" * bool(cases["case"].str.endswith(" (modelled)").any())
    return f"{first['measure']}{modelled}: {' to '.join(ends)}. Cases: {counts}."
