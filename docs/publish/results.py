"""Tables of what the kernels achieve."""

from collections.abc import Callable

import pandas as pd

from mmas_reports.exhibit import Row, estimate, excess, table_of, text
from mmas_reports.formats import MISSING, Table
from mmas_reports.names import ISAS, algorithm_name, listed
from mmas_reports.paper import verdicts
from mmas_reports.table1 import table1_exhibit
from publish.kept import series_of

_HEADLINE = [("quick", "lin318"), ("quick", "pr1002"), ("comparison", "lin318")]
_LABELS = {"Algorithm": lambda row: algorithm_name(row["algorithm"]), "Threads": text("threads")}


def provenance(name: str) -> str:
    series = series_of(name)
    facts, isas = series.facts, series.table1["isa"].dropna().map(ISAS)
    return (
        f"Measured at commit {facts['Commit'][:7]} on {facts['CPU']}, "
        f"with {listed(isas)} and {facts['Compiler']}."
    )


def headline() -> Table:
    columns = {}
    for name, instance in _HEADLINE:
        rows = _usual(name).query("instance == @instance and role == 'contender'")
        age = "Young" if name == "quick" else "Converged"
        heading = f"{age}: {instance}, {rows['iterations'].iloc[0]:.0f} iterations"
        columns[heading] = _cells(rows[rows["isa"].notna()], estimate("speedup"))
    cells = pd.DataFrame(columns).fillna(MISSING).sort_index(ascending=[True, False])
    body = [[algorithm_name(a), str(t), *row] for (a, t), *row in cells.itertuples()]
    header = ["Kernel", "Threads", *columns]
    notes = [provenance("comparison"), _statistics("comparison", _HEADLINE[-1][1])]
    return Table("Speed-up over ACOTSP on one thread, with 95% intervals", header, body, 1, notes)


def table1() -> list[Table]:
    return table1_exhibit([series_of("quick")]).tables


def claims() -> Table:
    exhibit = verdicts(series_of("quick"))
    assert exhibit
    return exhibit.tables[0]


def comparison() -> Table:
    rows = _usual("comparison").sort_values(["cities", "algorithm", "threads"])
    numbers = {
        "Runs": text("runs"),
        "ms per iteration": estimate("seconds_per_iteration", 1e3),
        "Speed-up": lambda row: "1" if row["role"] == "baseline" else estimate("speedup")(row),
        "Excess (%)": excess,
    }
    notes = [provenance("comparison")]
    notes += [_statistics("comparison", instance) for instance in rows["instance"].unique()]
    labels = {"Instance": text("instance"), **_LABELS}
    return table_of("After 512 iterations", rows, labels, numbers, notes)


def orders() -> Table:
    second = series_of("evaporate-first").main
    first = _usual("comparison").merge(second[["algorithm", "instance", "threads"]])
    rows = pd.concat([first[first["role"] == "contender"], second]).sort_values("algorithm")
    labels = {
        "Algorithm": _LABELS["Algorithm"],
        "Order": lambda row: text("order")(row) or "evaporate-first",
    }
    title = f"Excess over the optimum on {listed(rows['instance'])}, with 95% intervals"
    return table_of(title, rows, labels, {"Seeds": text("runs"), "Excess (%)": excess})


def local_search() -> list[Table]:
    series = series_of("local-search")
    labels = {"Instance": text("instance"), **_LABELS}
    rows, notes = series.main.sort_values(["cities", "algorithm"]), [provenance("local-search")]
    quality = table_of("After ten seconds", rows, labels, {"Excess (%)": excess}, notes)
    return [quality, table1_exhibit([series]).tables[-1]]


def _usual(name: str) -> pd.DataFrame:
    """The samples with the list size and the instruction set of Table I."""
    series = series_of(name)
    rows, first = series.measures, series.table1.iloc[0]
    is_usual = rows["isa"].isna() | (rows["isa"] == first["isa"])
    return pd.DataFrame(rows[is_usual & (rows["neighbors"] == first["neighbors"])])


def _cells(rows: pd.DataFrame, cell: Callable[[Row], str]) -> pd.Series:
    return pd.Series({(r["algorithm"], r["threads"]): cell(r) for r in rows.to_dict("records")})


def _statistics(name: str, instance: str) -> str:
    (row,) = _usual(name).query("instance == @instance and role == 'baseline'").to_dict("records")
    return (
        f"Over {row['iterations']:.0f} iterations on {instance}, statistics take "
        f"{estimate('statistics_percent')(row)}% of ACOTSP's time, and so of each speed-up."
    )
