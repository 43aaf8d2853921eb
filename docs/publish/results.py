"""Tables of what the kernels achieve."""

from collections.abc import Callable
from dataclasses import replace
from statistics import fmean

import pandas as pd

from mmas_bench.analysis.rank_tests import rank_sum
from mmas_reports.claims import verdicts
from mmas_reports.conditions import short_commit
from mmas_reports.exhibit import Row, estimate, excess, table_of, text
from mmas_reports.formats import MISSING, Table
from mmas_reports.names import listed
from mmas_reports.table1 import table1_exhibit
from mmas_reports.wording import sentence
from mmas_results.labels import ISA_NAMES, algorithm_name
from mmas_results.notes import PrecisionReached
from publish.kept import host_of, hosts, records_of, series_of

_HEADLINE = [("table1", "lin318"), ("table1", "pr1002"), ("comparison", "lin318")]
_LABELS = {"Algorithm": lambda row: algorithm_name(row["algorithm"]), "Threads": text("threads")}
_WITH_FIRST_TRAILS = (
    "In this table, ACOTSP's time includes initialising its trails, which inflates the speed-ups "
    "on pr1002 by about 6%."
)
_GREEDIER = (
    "candidates and vRoulette-1 choose the next city more greedily than ACOTSP, which also makes "
    "their colonies converge sooner. An iteration of candidates gets faster as its colony "
    "converges, so part of its speed-up comes from that greedier rule."
)


def provenance(name: str) -> str:
    series = series_of(name)
    facts, isas = series.provenance, series.table1["isa"].dropna().map(ISA_NAMES)
    return (
        f"Measured at commit {short_commit(facts, 7)} on {facts.cpu}, "
        f"with {listed(isas)} and {facts.compiler}."
    )


def cpu_name(host: str) -> str:
    series = series_of(f"{host}/table1")
    return f"{series.provenance.cpu} with {listed(series.table1['isa'].dropna().map(ISA_NAMES))}"


def for_each_cpu(make: Callable[[str], list[Table]]) -> Callable[[], list[Table]]:
    """Return a maker of these tables for every kept CPU, each with the CPU in its title."""

    def tables() -> list[Table]:
        return [
            replace(table, title=f"{cpu_name(host)}. {table.title}")
            for host in hosts()
            for table in make(host)
        ]

    return tables


def headline() -> list[Table | str]:
    notes = [
        "Each time is the mean over all iterations of a run. Ranges are 95% intervals.",
        _GREEDIER,
    ]
    return [*for_each_cpu(_headline)(), "".join(f"{note}\n" for note in notes)]


def _headline(host: str) -> list[Table]:
    columns, kernels = {}, series_of(f"{host}/table1").table1["algorithm"]
    for study, instance in _HEADLINE:
        rows = _usual(f"{host}/{study}").query("instance == @instance and role == 'contender'")
        age = "Young" if study == "table1" else "Converged"
        heading = f"{age}: {instance}, {rows['iterations'].iloc[0]:.0f} iterations"
        columns[heading] = cells_of(rows[rows["algorithm"].isin(kernels)], estimate("speedup"))
    title = "Speed-up per iteration over single-threaded ACOTSP"
    notes = [provenance(f"{host}/comparison"), _statistics(f"{host}/comparison", _HEADLINE[-1][1])]
    baselines = [run for run in records_of(f"{host}/table1") if run.role == "baseline"]
    if any(run.measurements and not run.measurements.surplus_seconds for run in baselines):
        notes.append(_WITH_FIRST_TRAILS)
    return [by_kernel(title, columns, notes)]


def table1(host: str) -> list[Table]:
    return table1_exhibit([series_of(f"{host}/table1")]).tables


def claims(host: str) -> list[Table]:
    exhibit = verdicts(series_of(f"{host}/table1"))
    assert exhibit
    return exhibit.tables[:1]


def comparison(host: str) -> list[Table]:
    name = f"{host}/comparison"
    rows = _usual(name).sort_values(["cities", "algorithm", "threads"])
    numbers = {
        "Runs": text("runs"),
        "ms per iteration": estimate("seconds_per_iteration", 1e3),
        "Speed-up": lambda row: "1" if row["role"] == "baseline" else estimate("speedup")(row),
        "Excess (%)": excess,
    }
    notes = [provenance(name)]
    notes += [
        sentence(note) for note in series_of(name).notes if isinstance(note, PrecisionReached)
    ]
    notes += [_statistics(name, instance) for instance in rows["instance"].unique()]
    labels = {"Instance": text("instance"), **_LABELS}
    return [table_of("After 512 iterations", rows, labels, numbers, notes)]


def orders() -> Table:
    second = series_of("evaporate-first").main
    first = _usual(_depositing_first()).merge(second[["algorithm", "instance", "threads"]])
    rows = pd.concat([first[first["role"] == "contender"], second]).sort_values("algorithm")
    labels = {
        "Algorithm": _LABELS["Algorithm"],
        "Order": lambda row: text("order")(row) or "evaporate-first",
    }
    title = f"Excess over the optimum on {listed(rows['instance'])}, with 95% intervals"
    notes = [
        _gain(name, rows["instance"].iloc[0])
        for name in sorted(set(first["algorithm"]) - {"acotsp"})
    ]
    notes.append("Each p is from the rank-sum test. Above 0.05, the difference is not significant.")
    return table_of(title, rows, labels, {"Seeds": text("runs"), "Excess (%)": excess}, notes)


def _depositing_first() -> str:
    """The records to set against `evaporate-first`, since tours depend on the instruction set."""
    return f"{host_of('evaporate-first')}/comparison"


def _gain(kernel: str, instance: str) -> str:
    def excesses(name: str, contender: str) -> list[float]:
        """By seed, since a seed gives one tour at any thread count."""
        by_seed = {
            run.settings.seed: 100 * run.measurements.length / (run.instance.optimum or 1)
            for run in records_of(name)
            if run.measurements
            and (run.settings.contender, run.instance.name) == (contender, instance)
        }
        return [by_seed[seed] for seed in sorted(by_seed)]

    def lead(over: list[float]) -> str:
        depositing_first = excesses(_depositing_first(), kernel)
        points = fmean(over) - fmean(depositing_first)
        return f"{points:.1f} percentage points (p = {rank_sum(depositing_first, over).p:.2f})"

    return (
        f"Depositing first, the mean excess of {algorithm_name(kernel)} is below ACOTSP's by "
        f"{lead(excesses(_depositing_first(), 'acotsp'))}, and below its own when it "
        f"evaporates first by {lead(excesses('evaporate-first', kernel))}."
    )


def by_kernel(title: str, columns: dict[str, pd.Series], notes: list[str]) -> Table:
    cells = pd.DataFrame(columns).fillna(MISSING).sort_index(ascending=[True, False])
    body = [[algorithm_name(a), str(t), *row] for (a, t), *row in cells.itertuples()]
    return Table(title, ["Kernel", "Threads", *columns], body, 1, notes)


def _usual(name: str) -> pd.DataFrame:
    """The samples with the list size and the instruction set of Table I."""
    series = series_of(name)
    rows, first = series.measures, series.table1.iloc[0]
    has_choice = rows.groupby("algorithm")["isa"].transform("nunique") > 1
    is_usual = ~has_choice | (rows["isa"] == first["isa"])
    return pd.DataFrame(rows[is_usual & (rows["neighbors"] == first["neighbors"])])


def cells_of(rows: pd.DataFrame, cell: Callable[[Row], str]) -> pd.Series:
    return pd.Series({(r["algorithm"], r["threads"]): cell(r) for r in rows.to_dict("records")})


def _statistics(name: str, instance: str) -> str:
    (row,) = _usual(name).query("instance == @instance and role == 'baseline'").to_dict("records")
    return (
        f"Over {row['iterations']:.0f} iterations on {instance}, ACOTSP spends "
        f"{estimate('statistics_percent')(row)}% of its time computing statistics of its colony. "
        "Without that, the speed-ups of those runs would be lower by the same share."
    )
