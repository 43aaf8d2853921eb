"""The paper's Table I, with time and tour quality beneath it."""

from collections.abc import Callable
from operator import itemgetter

import pandas as pd

from mmas_reports.data import Series
from mmas_reports.digits import fixed, interval, significant, with_interval
from mmas_reports.exhibit import Exhibit, Row, table_of, text
from mmas_reports.formats import Table
from mmas_reports.names import algorithm_name, listed

_SETTINGS = {"host": "Host", "isa": "ISA", "threads": "Threads", "neighbors": "Neighbours"}

_Columns = dict[str, Callable[[Row], str]]


def table1_exhibit(everything: list[Series]) -> Exhibit:
    """Each series has its own tables, since only its own runs were interleaved."""
    tables = []
    for series in everything:
        tables += [_diagnostics(series.table1), _quality(series.table1)]
        if len(series.times):
            tables.append(_race(series.times))
    rows = pd.concat([series.table1 for series in everything], ignore_index=True)
    rows = rows.drop(columns=["quality", "baseline_quality"])  # shown, but not among its columns
    rows["notes"] = rows["notes"].map(" ".join)
    return Exhibit(name="table1", tables=tables, data=rows)


def _diagnostics(series: pd.DataFrame) -> Table:
    first = series.iloc[0]
    baseline = algorithm_name(first["baseline"])
    columns: _Columns = {
        "L1HR (%)": lambda row: _counter(row, "l1hr_percent", "*" * row["l1hr_modelled"]),
        "VI": lambda row: _counter(row, "vi"),
        "TU (%)": lambda row: fixed(row["tu_percent"], 1),
        "Speed-up": lambda row: _ratio(row, "speedup"),
    }
    if series["thread_scaling"].notna().any():
        columns["On 1 thread"] = lambda row: _ratio(row, "speedup_one_thread")
    shared = [
        f"{label}: {first[key]}. "
        for key, label in _SETTINGS.items()
        if key != "host" and not _varies(series, key) and pd.notna(first[key])
    ]
    rows = pd.concat([series, _baseline_rows(series)])
    commit = first["commit"] if isinstance(first["commit"], str) else "unknown"
    changes = " with uncommitted changes" * commit.endswith("-dirty")
    notes = [
        f"Speed-up: {baseline}'s time per iteration on one thread over the kernel's. "
        "Ranges are 95% intervals.",
        f"{''.join(shared)}α {first['alpha']:g}, β {first['beta']:g}, ρ {first['rho']:g}"
        f"{', local search' if first['local_search'] else ''}.",
        f"Study {first['study']} on {listed(series['host'])}: {first['cpu']}, "
        f"{first['compiler']}, commit {commit[:10]}{changes}.",
        *_source_notes(rows),
        *dict.fromkeys(note for notes in series["notes"] for note in notes),
    ]
    title = (
        "Table I. L1 hit ratio (L1HR), vectorisation intensity (VI), thread usage (TU) "
        f"and speed-up over {baseline}"
    )
    return _table(title, series, rows, columns, notes)


def _baseline_rows(series: pd.DataFrame) -> pd.DataFrame:
    """The baseline's counters, as rows like the others."""
    rows = series[series["baseline_runs"] > 0].drop_duplicates(["instance", "neighbors", "host"])
    own = {
        name.removeprefix("baseline_"): rows[name]
        for name in rows.columns
        if name.startswith("baseline_")
    }
    labels = rows["baseline"].map(lambda name: f"{algorithm_name(name)} (baseline)")
    return rows.assign(**own, algorithm=labels, isa="", threads=1, is_baseline=True)


def _source_notes(rows: pd.DataFrame) -> list[str]:
    sources = dict.fromkeys(part for cell in rows["counter_source"] for part in cell.split("; "))
    sources.pop("none", None)
    notes = [f"Sources: {'; '.join([*sources, 'TU: thread clocks'])}."]
    if rows["l1hr_modelled"].any():
        notes.append(
            "* Modelled, not counted: sampled addresses in a simulated cache with a prefetcher."
        )
    return notes


def _quality(series: pd.DataFrame) -> Table:
    baseline = algorithm_name(series["baseline"].iloc[0])
    columns: _Columns = {
        "Iterations": lambda row: fixed(row["iterations"], 0),
        "Ants": lambda row: str(row["ants"]),
        "Runs": lambda row: str(row["runs"]),
        "ms": lambda row: significant(1e3 * row["seconds_per_iteration"]),
        f"{baseline} ms": lambda row: significant(1e3 * row["baseline_seconds_per_iteration"]),
        "Length": lambda row: _length(row, ""),
        f"{baseline} length": lambda row: _length(row, "baseline_"),
    }
    title = "Time per iteration and mean length of the best tour"
    if series["optimum"].notna().any():
        title += ", with its excess over the optimum"
    return _table(title, series, series, columns, [])


def _race(times: pd.DataFrame) -> Table:
    def row(group: pd.DataFrame) -> Row:
        levels = group.to_dict("records")
        return levels[0] | {level["within_percent"]: _reached(level) for level in levels}

    groups = times.groupby(["algorithm", "role", "instance", *_SETTINGS], dropna=False, sort=False)
    rows = pd.DataFrame(row(group) for _, group in groups).sort_values("algorithm", kind="stable")
    columns: _Columns = {f"{level:g}%": itemgetter(level) for level in times["within_percent"]}
    title = f"Median seconds until a tour is this close to the {' or '.join(times['of'].unique())}"
    note = "Set-up is excluded. In brackets: how many of the runs got there."
    return _table(title, rows, rows, columns, [note])


def _reached(level: Row) -> str:
    seconds: float = level["median_seconds"]
    median = f">{level['seconds']:g}" if pd.isna(seconds) else significant(seconds, 2)
    return f"{median} ({level['runs_reaching']}/{level['runs']})"


def _table(
    title: str, series: pd.DataFrame, shown: pd.DataFrame, columns: _Columns, notes: list[str]
) -> Table:
    labels = {
        "Algorithm": lambda row: algorithm_name(row["algorithm"]),
        "Instance": text("instance"),
    }
    labels |= {label: text(key) for key, label in _SETTINGS.items() if _varies(series, key)}
    return table_of(title, shown, labels, columns, notes)


def _varies(series: pd.DataFrame, key: str) -> bool:
    return series[key].nunique(dropna=False) > 1


def _counter(row: Row, name: str, mark: str = "") -> str:
    value, low, high = row[name], row[f"{name}_low"], row[f"{name}_high"]
    return fixed(value, 1) + mark + ("" if pd.isna(low) else f" {interval(low, high, 1)}")


def _ratio(row: Row, name: str) -> str:
    if row.get("is_baseline") is True:
        return "1"
    return with_interval(row[name], row[f"{name}_low"], row[f"{name}_high"])


def _length(row: Row, side: str) -> str:
    length, quality = row[f"{side}mean_length"], row[f"{side}quality"]
    if pd.isna(row["optimum"]) or pd.isna(length):
        return fixed(length, 0)
    return f"{length:.0f} ({quality - 1:+.1%})"
