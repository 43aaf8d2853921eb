"""The paper's Table I, with time and tour quality beneath it."""

from collections.abc import Callable
from operator import itemgetter

import pandas as pd

from mmas_reports.data import Series, notes_in
from mmas_reports.digits import fixed, interval, significant
from mmas_reports.exhibit import STATISTICS, TOO_WIDE, Exhibit, Row, estimate, table_of, text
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
    rows[["notes", "cautions"]] = rows[["notes", "cautions"]].map(" ".join)
    return Exhibit(name="table1", tables=tables, data=rows)


def _diagnostics(series: pd.DataFrame) -> Table:
    first = series.iloc[0]
    baseline = algorithm_name(first["baseline"])
    columns: _Columns = {
        "L1HR (%)": _hit_ratio,
        "VI": lambda row: _counter(row, "vi"),
        "TU (%)": lambda row: fixed(row["tu_percent"], 1),
        "Speed-up": lambda row: _ratio(row, "speedup"),
    }
    if series["thread_scaling"].notna().any():
        columns["On 1 thread"] = lambda row: _ratio(row, "speedup_one_thread")
    if has_statistics := bool(series["baseline_statistics_percent"].notna().any()):
        columns["Statistics (%)"] = estimate("baseline_statistics_percent")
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
        *[STATISTICS] * has_statistics,
        *_method_notes(series),
        f"{''.join(shared)}α {first['alpha']:g}, β {first['beta']:g}, ρ {first['rho']:g}"
        f"{', local search' if first['local_search'] else ''}.",
        *_order_notes(series),
        f"Study {first['study']} on {listed(series['host'])}: {first['cpu']}, "
        f"{first['compiler']}, commit {commit[:10]}{changes}.",
        *_source_notes(rows),
        *[TOO_WIDE] * bool(series.filter(like="runs_needed").notna().any(axis=None)),
        *notes_in(series),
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


def _method_notes(series: pd.DataFrame) -> list[str]:
    """A ratio is of short turns only if every run on both of its sides is."""
    is_whole = series["method"].str.contains("whole-runs") | series["baseline_method"].map(
        lambda methods: "whole-runs" in str(methods)
    )
    if is_whole.all():
        return ["Timed as whole runs, back to back."]
    names = listed(series[is_whole]["algorithm"].map(algorithm_name)) if is_whole.any() else ""
    but = f", but some rows of {names} as whole runs, back to back" * bool(names)
    return [f"Timed in short turns{but}."]


def _order_notes(series: pd.DataFrame) -> list[str]:
    own = zip(series["algorithm"], series["order"], strict=True)
    orders = dict([*own, *zip(series["baseline"], series["baseline_order"], strict=True)])
    if series["baseline"].iloc[0] == "acotsp":
        orders["acotsp"] = "evaporate-first"
    names = pd.Series(list(map(algorithm_name, orders)), index=list(orders.values()))
    parts = [f"{order} in {listed(each)}" for order, each in names.groupby(level=0)]
    effect = " Tour lengths differ for that reason too." * (len(parts) > 1)
    return [f"Order of the update: {'; '.join(parts)}.{effect}"] * bool(parts)


def _source_notes(rows: pd.DataFrame) -> list[str]:
    sources = dict.fromkeys(part for cell in rows["counter_source"] for part in cell.split("; "))
    sources.pop("none", None)
    notes = [f"Sources: {'; '.join([*sources, 'TU: thread clocks'])}."]
    if rows["l1hr_modelled"].any():
        notes.append(
            "* Modelled, not counted: sampled addresses in a simulated cache, from one without "
            "prefetching to one whose prefetcher is never late."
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
    if series["seconds"].notna().any():
        columns["Took (s)"] = lambda row: significant(row["seconds_taken"])
        columns[f"{baseline} took"] = lambda row: significant(row["baseline_seconds_taken"])
    title = "Time per iteration and mean length of the best tour"
    if series["optimum"].notna().any():
        title += ", with its excess over the optimum"
    notes = []
    if len(bounded := series.dropna(subset="lower_bound")):
        notes.append(
            f"No optimum is known for {listed(bounded['instance'])}. The excess there is over a "
            "proven lower bound, so the true one is at most that."
        )
    return _table(title, series, series, columns, notes)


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


def _counter(row: Row, name: str) -> str:
    value, low, high = row[name], row[f"{name}_low"], row[f"{name}_high"]
    return fixed(value, 1) + ("" if pd.isna(low) else f" {interval(low, high, 1)}")


def _hit_ratio(row: Row) -> str:
    if not row["l1hr_modelled"]:
        return _counter(row, "l1hr_percent")
    plain = "l1hr_percent_modelled_without_prefetching"
    low, high = row[f"{plain}_low"], row["l1hr_percent_high"]
    ends = f"{fixed(row[plain], 1)}–{fixed(row['l1hr_percent'], 1)}*"
    return ends if pd.isna(low) else f"{ends} {interval(low, high, 1)}"


def _ratio(row: Row, name: str) -> str:
    if row.get("is_baseline") is True:
        return "1"
    is_crowded = row[name.replace("speedup", "crowded_runs")] > 0 and pd.notna(row[name])
    return estimate(name)(row) + (" (busy host)" if is_crowded else "")


def _length(row: Row, side: str) -> str:
    length, quality = row[f"{side}mean_length"], row[f"{side}quality"]
    is_bounded = pd.notna(row["lower_bound"])
    if pd.isna(length) or (pd.isna(row["optimum"]) and not is_bounded):
        return fixed(length, 0)
    return f"{length:.0f} ({quality - 1:+.1%}{' at most' * is_bounded})"
