"""Each figure of a series with its caption and table, or None where the data is lacking."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from mmas_reports import figures
from mmas_reports.conditions import (
    held_settings,
)
from mmas_reports.digits import fixed
from mmas_reports.exhibit import (
    Exhibit,
    Row,
    estimate,
    excess,
    marked,
    reference_note,
    settings,
    table_of,
    text,
    unchecked_notes,
)
from mmas_reports.names import listed, span
from mmas_reports.plotting import Palette, cut_note
from mmas_results.labels import ISA_NAMES, algorithm_name
from mmas_results.series import Series

_SETTINGS = ["isa", "threads", "neighbors"]
_KEYS = ["algorithm", "role", "instance", "host", *_SETTINGS, "ants", "iterations", "runs"]
_INTERVALS = "Bars are 95% intervals; a single run has none."
_CLIPPED = f"{_INTERVALS} A bar without a cap runs off its panel."
_LABELS = {
    "Algorithm": lambda row: algorithm_name(row["algorithm"], row["role"]),
    "Instance": text("instance"),
}
_MILLISECONDS = {"ms per iteration": estimate("seconds_per_iteration", 1e3)}


@dataclass(frozen=True)
class _Chart:
    """Estimates at the main setting, or along the one that is `varied`."""

    name: str
    title: str
    caption: str
    draw: Callable[[pd.DataFrame, Palette], Figure]
    numbers: Mapping[str, Callable[[Row], str]]
    estimates: tuple[str, ...]
    needed: str = "seconds_per_iteration"
    varied: str = ""
    labels: Mapping[str, Callable[[Row], str]] = field(default_factory=dict)

    def __call__(self, series: Series, palette: Palette) -> Exhibit | None:
        rows = _with_values(series.measures if self.varied else series.main, self.needed)
        if (rows := _sweep(rows, self.varied, series.swept) if self.varied else rows).empty:
            return None
        return Exhibit(
            name=self.name,
            draw=partial(self.draw, rows, palette),
            caption=f"{self.caption} {setting_note(series, rows, self.varied)}{cut_note(rows)}",
            tables=[table_of(self.title, rows, {**_LABELS, **self.labels}, self.numbers)],
            data=_columns(rows, *self.estimates),
        )


time_per_iteration = _Chart(
    "figure1",
    "Time per iteration",
    f"Figure 1. Time per iteration, as a geometric mean. {_INTERVALS}",
    figures.time_per_iteration,
    {"Threads": text("threads"), "Runs": text("runs"), **_MILLISECONDS},
    ("seconds_per_iteration",),
)
thread_scaling = _Chart(
    "threads",
    "Thread scaling",
    f"Speed-up of each kernel over itself on one thread, paired by round. {_CLIPPED}",
    figures.thread_scaling,
    {"Threads": text("threads"), **_MILLISECONDS, "Speed-up": estimate("over_one_thread")},
    ("seconds_per_iteration", "over_one_thread"),
    needed="over_one_thread",
    varied="threads",
)
instruction_sets = _Chart(
    "instruction_sets",
    "Instruction sets",
    "Time per iteration by instruction set. The compiler vectorises the portable code for SSE2 or "
    f"NEON. {_INTERVALS}",
    figures.instruction_sets,
    {**_MILLISECONDS, "Speed-up over portable": estimate("over_portable")},
    ("seconds_per_iteration", "over_portable"),
    varied="isa",
    labels={"Instruction set": lambda row: ISA_NAMES[row["isa"]]},
)
phases = _Chart(
    "phases",
    "Time per iteration by phase",
    "The two phases of an iteration, for the kernels alone. Construction includes any local "
    f"search. {_INTERVALS}",
    figures.phases,
    {f"{key.title()} (ms)": estimate(f"{key}_seconds", 1e3) for key in ("construction", "update")},
    ("construction_seconds", "update_seconds"),
    needed="construction_seconds",
)


def quality_by_list_size(series: Series, palette: Palette) -> Exhibit | None:
    if (swept := _sweep(_with_values(series.measures, "quality"), "neighbors", series.swept)).empty:
        return None
    main = series.main
    baseline = main[(main["role"] == "baseline") & main["instance"].isin(swept["instance"])]
    rows = pd.concat([swept, baseline])
    level = "There is no baseline."
    if len(baseline):
        sizes = baseline["neighbors"].dropna()
        level = f"The dashed line and its band are {algorithm_name(baseline['algorithm'].iloc[0])}"
        level += f" with {span(sizes)} neighbours." if len(sizes) else "."
    numbers = {**settings(["neighbors"]), "Runs": text("runs"), "Excess (%)": marked(excess)}
    notes = [reference_note(rows), *unchecked_notes(rows["length_checked"])]
    return Exhibit(
        name="figure2",
        draw=partial(figures.quality_by_list_size, rows, palette),
        caption=f"Figure 2. Mean tour quality by neighbour list size; lower is better. {level} "
        f"{_CLIPPED} {reference_note(rows)} {setting_note(series, swept, 'neighbors')}"
        f"{cut_note(swept)}",
        tables=[table_of("Tour quality by list size", rows, _LABELS, numbers, notes)],
        data=_columns(rows, "quality").assign(relative_to=rows["quality_relative_to"]),
    )


def row_labels(series: Series, rows: pd.DataFrame) -> dict[str, Callable[[Row], str]]:
    """The columns that tell rows of Table I apart."""
    keys = dict.fromkeys([*_SETTINGS, *series.swept])
    counts = rows.groupby(["algorithm", "role", "instance"])[list(keys)].nunique().max()
    return {**_LABELS, **settings(key for key in keys if counts[key] > 1 or key == "threads")}


def best_tours(series: Series, palette: Palette) -> Exhibit | None:
    if (rows := series.tours).empty:
        return None

    def above(row: Row) -> str:
        percent = fixed(100 * (row["quality"] - 1), 2)
        known = {"optimum": percent, "lower bound": f"{percent} at most"}
        return known.get(row["quality_relative_to"], "unknown")

    numbers = {
        **settings(["neighbors", *series.swept]),
        "Length": text("length"),
        "Above optimum (%)": above,
    }
    return Exhibit(
        name="tours",
        draw=partial(figures.best_tours, rows, palette),
        caption="The shortest tour that the harness scored, in any setting, to scale and with its "
        f"length. ACOTSP hands over none, nor does a command without {{tour}}.{cut_note(rows)}",
        tables=[table_of("The best tours", rows, _LABELS, numbers)],
        data=rows.drop(columns=["x", "y"]),
    )


def _with_values(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    rows = rows.dropna(subset=column)
    ranks = pd.factorize(rows["algorithm"])[0] + 1e6 * (rows["role"] == "baseline").to_numpy()
    return rows.iloc[ranks.argsort(kind="stable")]


def _sweep(rows: pd.DataFrame, setting: str, swept: list[str]) -> pd.DataFrame:
    """For each contender and instance, the longest row of runs that differ in `setting` alone."""
    if (rows := rows[rows["role"] == "contender"]).empty:
        return rows
    others = [key for key in dict.fromkeys(_SETTINGS + swept) if key != setting]
    lines = rows.groupby(["algorithm", "instance", *others], dropna=False, sort=False)
    # Of two equally long ones, the one through the main setting.
    rows = rows.assign(
        line=lines.ngroup(),
        score=2 * lines["runs"].transform("size") + lines["is_main"].transform("any"),
    )
    ranked = rows.sort_values("score", ascending=False, kind="stable")
    best = ranked.drop_duplicates(["algorithm", "instance"])
    chosen = rows[rows["line"].isin(best["line"]) & (rows["score"] >= 4)]
    return chosen.sort_values(["line", setting])


def _columns(rows: pd.DataFrame, *estimates: str) -> pd.DataFrame:
    return rows[_KEYS + [name + end for name in estimates for end in ("", "_low", "_high")]]


def setting_note(series: Series, rows: pd.DataFrame, *varied: str) -> str:
    """So that a figure can stand alone."""
    contenders = rows[rows["role"] == "contender"]
    isas = contenders["isa"].dropna()
    parts = [f"Runs: {span(rows['runs'])}."]
    if "neighbors" not in varied and len(sizes := rows["neighbors"].dropna()):
        parts.append(f"Neighbours: {span(sizes)}.")
    if "threads" not in varied and len(contenders):
        own = rows[rows["role"] == "baseline"]["threads"]
        baseline = f"; the baseline has {span(own)}" if len(own) else ""
        parts.append(f"Threads: {span(contenders['threads'])}{baseline}.")
    if "isa" not in varied and len(isas):
        parts.append(f"Code: {listed(isas.map(ISA_NAMES))}.")
    if held := held_settings(series, rows, *varied, "neighbors"):
        parts.append(f"At {held}.")
    return " ".join(parts)
