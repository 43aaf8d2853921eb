"""The docs' tables of what the kernels achieve. `host` is always the folder of a kept CPU."""

from dataclasses import replace
from statistics import fmean

import pandas as pd

from mmas_bench.analysis.rank_tests import rank_sum
from mmas_reports.frames import rows_of
from mmas_reports.items.claims import claims_item
from mmas_reports.items.table1 import table1_item
from mmas_reports.names import listed
from mmas_reports.tables.columns import (
    algorithm_column,
    count_column,
    estimate_cell,
    gap_column,
    instance_column,
    milliseconds_column,
    text_column,
)
from mmas_reports.tables.table import Caption, Table, TableNote, label_column, number_column
from mmas_reports.tables.text import cell_text
from mmas_results.labels import algorithm_name
from mmas_results.notes import PrecisionReached
from publish.kept import host_of, records_of, series_of
from publish.shared import for_each_cpu, provenance_caption, speedup_cell, table_by_kernel

# The headline shows young colonies and a converged one, on these instances.
_YOUNG_INSTANCES = ("lin318", "pr1002")
_CONVERGED_INSTANCE = "lin318"

_WITH_FIRST_TRAILS = Caption(
    "In this table, ACOTSP's time includes initialising its trails, which inflates the speed-ups "
    "on pr1002 by about 6%."
)
_BENEATH_THE_HEADLINE = (
    "Each time is the mean over all iterations of a run. Brackets give 95% confidence intervals.\n"
    "candidates and vRoulette-1 choose the next city more greedily than ACOTSP, which also makes "
    "their colonies converge sooner. An iteration of candidates gets faster as its colony "
    "converges, so part of its speed-up comes from that greedier rule.\n"
)


def headline() -> list[Table | str]:
    """Return the README's speed-ups on each CPU, and the caveats that hold for all of them."""
    make_tables = for_each_cpu(_headline_on)
    return [*make_tables(), _BENEATH_THE_HEADLINE]


def _headline_on(host: str) -> list[Table]:
    young, converged = f"{host}/table1", f"{host}/comparison"
    cases = [("Short run", young, instance) for instance in _YOUNG_INSTANCES]
    cases.append(("Long run", converged, _CONVERGED_INSTANCE))

    kernels = series_of(young).table1["algorithm"]
    frames_by_heading = {}
    for age, name, instance in cases:
        frame = _samples_on(name, instance, "contender")
        heading = f"{age}: {instance}, {frame['iterations'].iloc[0]:.0f} iterations"
        frames_by_heading[heading] = frame[frame["algorithm"].isin(kernels)]

    notes = [provenance_caption(converged), _statistics_caption(converged, _CONVERGED_INSTANCE)]
    baseline_runs = [run.measurements for run in records_of(young) if run.role == "baseline"]
    if any(run is not None and not run.surplus_seconds for run in baseline_runs):
        notes.append(_WITH_FIRST_TRAILS)
    title = "Speed-up per iteration over single-threaded ACOTSP"
    return [table_by_kernel(title, frames_by_heading, "speedup", notes)]


def table1(host: str) -> list[Table]:
    """Return the report's Table I, and the table of times and lengths beneath it."""
    first, *others = table1_item(series_of(f"{host}/table1")).tables
    return [first, *[replace(table, cautions=()) for table in others]]  # Table I has the warnings


def claims(host: str) -> list[Table]:
    """Return the report's verdicts on the paper's claims, without the table of their cases."""
    item = claims_item(series_of(f"{host}/table1"))
    assert item
    return item.tables[:1]


def comparison(host: str) -> list[Table]:
    """Return every contender's time and tour quality after the paper's number of iterations."""
    name = f"{host}/comparison"
    frame = _usual_samples(name).sort_values(["cities", "algorithm", "threads"])
    rows = rows_of(frame)
    columns = [
        instance_column(rows),
        algorithm_column(rows),
        text_column("Threads", rows, "threads"),
        count_column("Runs", rows, "runs"),
        milliseconds_column(rows),
        number_column("Speed-up vs ACOTSP on 1 thread", map(speedup_cell, rows)),
        gap_column(rows),
    ]
    notes: list[TableNote] = [provenance_caption(name)]
    notes += [note for note in series_of(name).notes if isinstance(note, PrecisionReached)]
    notes += [_statistics_caption(name, instance) for instance in frame["instance"].unique()]
    return [Table("After 512 iterations", columns, notes)]


def orders() -> Table:
    """Return the kernels' tour quality when they deposit first, and when they evaporate first."""
    evaporating = series_of("evaporate-first").main
    same_samples = evaporating[["algorithm", "instance", "threads"]]
    depositing = _usual_samples(_deposit_first_name()).merge(same_samples)
    frame = pd.concat([depositing[depositing["role"] == "contender"], evaporating])
    frame = frame.sort_values("algorithm")
    rows = rows_of(frame)
    columns = [
        algorithm_column(rows),
        label_column("Order", frame["order"].fillna("evaporate-first")),  # ACOTSP has no choice
        count_column("Seeds", rows, "runs"),
        gap_column(rows),
    ]

    kernels = sorted(set(depositing["algorithm"]) - {"acotsp"})
    notes = [_order_caption(kernel, frame["instance"].iloc[0]) for kernel in kernels]
    notes.append(
        Caption("Each p is from the rank-sum test. Above 0.05, the difference is not significant.")
    )
    title = f"Gap to the optimum on {listed(frame['instance'])}, with 95% confidence intervals"
    return Table(title, columns, notes)


def _deposit_first_name() -> str:
    """Return the name of the records that are set against those of `evaporate-first`.

    They are from the same CPU, because tours depend on the instruction set.
    """
    return f"{host_of('evaporate-first')}/comparison"


def _order_caption(kernel: str, instance: str) -> Caption:
    """Return how much shorter the kernel's tours are when it deposits first."""
    depositing = _length_percents(_deposit_first_name(), kernel, instance)
    acotsp = _length_percents(_deposit_first_name(), "acotsp", instance)
    evaporating = _length_percents("evaporate-first", kernel, instance)
    return Caption(
        f"Depositing first, the mean gap of {algorithm_name(kernel)} is below ACOTSP's by "
        f"{_lead(depositing, acotsp)}, and below its own when it evaporates first by "
        f"{_lead(depositing, evaporating)}."
    )


def _length_percents(name: str, contender: str, instance: str) -> list[float]:
    """Return tour lengths in percent of the optimum, one for each seed.

    A seed counts once, because it gives the same tour at any thread count.
    """
    percents_by_seed = {}
    for record in records_of(name):
        is_wanted = record.settings.contender == contender and record.instance.name == instance
        if is_wanted and record.measurements:
            percent = 100 * record.measurements.length / (record.instance.optimum or 1)
            percents_by_seed[record.settings.seed] = percent
    return [percents_by_seed[seed] for seed in sorted(percents_by_seed)]


def _lead(shorter: list[float], longer: list[float]) -> str:
    """Return the difference between two means of percentages, with the rank-sum test's p."""
    points = fmean(longer) - fmean(shorter)
    return f"{points:.1f} percentage points (p = {rank_sum(shorter, longer).p:.2f})"


def _usual_samples(name: str) -> pd.DataFrame:
    """Return the samples with the list size and the instruction set of Table I."""
    series = series_of(name)
    frame = series.measures
    usual = series.table1.iloc[0]
    has_several_isas = frame.groupby("algorithm")["isa"].transform("nunique") > 1
    has_usual_isa = ~has_several_isas | (frame["isa"] == usual["isa"])
    return pd.DataFrame(frame[has_usual_isa & (frame["neighbors"] == usual["neighbors"])])


def _samples_on(name: str, instance: str, role: str) -> pd.DataFrame:
    """Return the usual samples of the contenders, or of the baseline, on one instance."""
    frame = _usual_samples(name)
    return frame[(frame["instance"] == instance) & (frame["role"] == role)]


def _statistics_caption(name: str, instance: str) -> Caption:
    (row,) = rows_of(_samples_on(name, instance, "baseline"))
    percent = cell_text(estimate_cell(row, "statistics_percent"))
    return Caption(
        f"Over {row['iterations']:.0f} iterations on {instance}, ACOTSP spends {percent}% of its "
        "time computing statistics of its colony. Without that, the speed-ups of those runs would "
        "be lower by the same share."
    )
