"""The paper's Table I, with time and tour quality beneath it."""

from collections.abc import Callable
from dataclasses import replace
from operator import itemgetter

import pandas as pd

from mmas_reports.conditions import (
    clock_sentence,
    notes_to_show,
)
from mmas_reports.digits import fixed, interval, significant
from mmas_reports.exhibit import (
    STATISTICS,
    TOO_WIDE,
    Exhibit,
    Row,
    estimate,
    marked,
    settings,
    table_of,
    text,
    unchecked_notes,
)
from mmas_reports.formats import MISSING, Table
from mmas_reports.names import listed, setting_heading
from mmas_reports.wording import sentence
from mmas_reports.wording import sentences as worded
from mmas_results.labels import algorithm_name, setting_value, settings_label
from mmas_results.notes import UncommittedChanges
from mmas_results.series import Series

_PLACE = ("host", "isa", "threads", "neighbors")
_SEARCH = ("ants", "alpha", "beta", "rho", "deposit", "local_search")

_Columns = dict[str, Callable[[Row], str]]


def table1_exhibit(everything: list[Series]) -> Exhibit:
    """Each series has its own tables, since only its own runs were interleaved."""
    tables = [table for series in everything for table in _tables(series)]
    rows = pd.concat([series.table1 for series in everything], ignore_index=True)
    rows = rows.drop(columns=["quality", "baseline_quality"])  # shown, but not among its columns
    rows[["notes", "cautions"]] = rows[["notes", "cautions"]].map(
        lambda notes: " ".join(map(sentence, notes))
    )
    return Exhibit(name="table1", tables=tables, data=rows)


def _tables(series: Series) -> list[Table]:
    rows, varied = series.table1, _varied(series)
    tables = [_diagnostics(rows, varied, series)] if series.has_table1 else []
    tables.append(_lengths(rows, varied))
    if len(series.times):
        tables.append(_race(series))
    if not series.has_table1:
        tables[0] = replace(tables[0], notes=[*tables[0].notes, *worded(notes_to_show(series))])
    return tables


def _varied(series: Series) -> list[str]:
    """The settings that get a column: those that are swept, or that a named kernel overrides."""
    rows = series.table1
    # Kernels differ in their order by default, which a note says.
    has_own_order = rows.groupby(["instance", "kernel"])["order"].nunique().max() > 1
    keys = list(dict.fromkeys([*_SEARCH, *series.swept, *["order"] * bool(has_own_order)]))
    counts = rows.groupby("instance")[keys + [f"baseline_{key}" for key in keys]].nunique().max()
    search = [key for key in keys if max(counts[key], counts[f"baseline_{key}"]) > 1]
    return list(dict.fromkeys([*(key for key in _PLACE if rows[key].nunique() > 1), *search]))


def _diagnostics(series: pd.DataFrame, varied: list[str], results: Series) -> Table:
    first = series.iloc[0]
    baseline, has_speedup = algorithm_name(first["baseline"]), series["speedup"].notna().any()
    columns: _Columns = {
        "L1HR (%)": _hit_ratio,
        "VI": lambda row: _counter(row, "vi"),
        "TU (%)": lambda row: fixed(row["tu_percent"], 1),
    }
    if has_speedup:
        columns["Speed-up"] = lambda row: _ratio(row, "speedup")
    if has_speedup and series["thread_scaling"].notna().any():
        columns["On 1 thread"] = lambda row: _ratio(row, "speedup_one_thread")
    if has_statistics := bool(series["baseline_statistics_percent"].notna().any()):
        columns["Statistics (%)"] = estimate("baseline_statistics_percent")
    rows = pd.concat([series, _baseline_rows(series)])
    commit = first["commit"] if isinstance(first["commit"], str) else "unknown"
    changes = " with uncommitted changes" * commit.endswith("-dirty")
    notes = [
        f"Speed-up: {baseline}'s time per iteration on {_threads(series)} over the kernel's. "
        * bool(has_speedup)
        + "Ranges are 95% intervals.",
        *[STATISTICS] * has_statistics,
        *_method_notes(series),
        *_setting_notes(series, varied),
        *(() if "order" in varied else _order_notes(series, results.fixed_orders)),
        f"Study {first['study']} on {listed(series['host'])}: {first['cpu']}, "
        f"{first['compiler']}, commit {commit[:10]}{changes}.",
        *_source_notes(rows),
        *[TOO_WIDE] * bool(series.filter(like="runs_needed").notna().any(axis=None)),
        *worded(note for note in results.notes if not isinstance(note, UncommittedChanges)),
    ]
    measures = ["L1 hit ratio (L1HR)", "vectorisation intensity (VI)", "thread usage (TU)"]
    title = f"Table I. {listed(measures + [f'speed-up over {baseline}'] * bool(has_speedup))}"
    return _table(title, rows, varied, columns, notes)


def _threads(series: pd.DataFrame) -> str:
    counts = series["baseline_threads"].dropna()
    if (counts == 1).all():
        return "one thread"
    is_alike = (counts == series["threads"][counts.index]).all()
    return "as many threads" + ", where it was run on as many," * (not is_alike)


def _setting_notes(series: pd.DataFrame, varied: list[str]) -> list[str]:
    def shared(*keys: str) -> dict[str, object]:
        taken = {key: series[key].dropna() for key in keys if key not in varied}
        return {key: values.iloc[0] for key, values in taken.items() if len(values)}

    place = [f"{setting_heading(k)}: {setting_value(v)}." for k, v in shared(*_PLACE[1:]).items()]
    search = [settings_label(shared("alpha", "beta", "rho"))]
    search += ["local search"] * bool(shared("local_search").get("local_search"))
    notes = [" ".join([*place, ", ".join(filter(None, search)) + "." * any(search)]).strip()]
    if series[["neighbors", "alpha", "beta", "rho", *varied]].isna().any(axis=None):
        notes.append(
            "A setting holds only for those that take it."
            + " Any other is set against the baseline at its first value."
            * bool(varied and series["speedup"].notna().any())
        )
    return list(filter(None, notes))


def _baseline_rows(series: pd.DataFrame) -> pd.DataFrame:
    """The baseline's counters, as rows like the others."""
    keys = [f"baseline_{key}" for key in (*_PLACE[1:], *_SEARCH, "order")]
    rows = series[series["baseline_runs"] > 0].drop_duplicates(["instance", "host", *keys])
    own = {
        name.removeprefix("baseline_"): rows[name]
        for name in rows.columns
        if name.startswith("baseline_")
    }
    labels = rows["baseline"].map(lambda name: f"{algorithm_name(name)} (baseline)")
    return rows.assign(**own, algorithm=labels, is_baseline=True)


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


def _order_notes(series: pd.DataFrame, fixed_orders: dict[str, str]) -> list[str]:
    own = zip(series["algorithm"], series["order"], strict=True)
    orders = dict([*own, *zip(series["baseline"], series["baseline_order"], strict=True)])
    orders = {name: fixed_orders.get(name, order) for name, order in orders.items()}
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


def _lengths(series: pd.DataFrame, varied: list[str]) -> Table:
    baseline = algorithm_name(series["baseline"].iloc[0])
    columns: _Columns = {
        "Iterations": lambda row: fixed(row["iterations"], 0),
        **settings([] if "ants" in varied else ["ants"]),
        "Runs": lambda row: str(row["runs"]),
        "ms": lambda row: significant(1e3 * row["seconds_per_iteration"]),
        f"{baseline} ms": lambda row: significant(1e3 * row["baseline_seconds_per_iteration"]),
        "Length": marked(lambda row: _length(row, "")),
        f"{baseline} length": marked(
            lambda row: _length(row, "baseline_"), "baseline_length_checked"
        ),
    }
    if series["seconds"].notna().any():
        columns["Took (s)"] = lambda row: significant(row["seconds_taken"])
        columns[f"{baseline} took"] = lambda row: significant(row["baseline_seconds_taken"])
    rows = series.to_dict("records")
    columns = {
        name: cell
        for name, cell in columns.items()
        if any(cell(row) not in ("", MISSING) for row in rows)
    }
    title = "Time per iteration and mean length of the best tour"
    if series["optimum"].notna().any():
        title += ", with its excess over the optimum"
    notes = unchecked_notes(series["length_checked"], series["baseline_length_checked"])
    if len(bounded := series.dropna(subset="lower_bound")):
        notes.append(
            f"No optimum is known for {listed(bounded['instance'])}. The excess there is over a "
            "proven lower bound, so the true one is at most that."
        )
    return _table(title, series, varied, columns, notes)


def _race(series: Series) -> Table:
    times = series.times
    rows: dict[tuple[str, ...], Row] = {}
    keys = list(dict.fromkeys(["algorithm", "role", "instance", *_PLACE, *series.swept]))
    for level in times.to_dict("records"):
        row = rows.setdefault(tuple(setting_value(level[key]) for key in keys), level)
        row[level["within_percent"]] = _reached(level)
    frame = pd.DataFrame(rows.values()).sort_values("algorithm", kind="stable")
    varied = [key for key in keys[3:] if frame[key].nunique() > 1]
    columns: _Columns = {f"{level:g}%": itemgetter(level) for level in times["within_percent"]}
    title = f"Median seconds until a tour is this close to the {' or '.join(times['of'].unique())}"
    note = clock_sentence(series.clocks)
    note += " In brackets: how many of the runs got there. A failed run did not."
    return _table(title, frame, varied, columns, [note])


def _reached(level: Row) -> str:
    seconds: float = level["median_seconds"]
    median = f">{level['seconds']:g}" if pd.isna(seconds) else significant(seconds, 2)
    return f"{median} ({level['runs_reaching']}/{level['runs']})"


def _table(
    title: str, rows: pd.DataFrame, varied: list[str], columns: _Columns, notes: list[str]
) -> Table:
    labels = {
        "Algorithm": lambda row: algorithm_name(row["algorithm"]),
        "Instance": text("instance"),
    }
    return table_of(title, rows, labels | settings(varied), columns, notes)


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
