"""What a step costs as the matrix outgrows each cache: the paper's explanation, measured."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mmas_reports.digits import in_bytes
from mmas_reports.exhibit import Exhibit, Row, estimate, table_of, text
from mmas_reports.names import listed
from mmas_reports.plotting import Palette, draw_estimates, labelled, logarithmic, panels
from mmas_results.labels import ISA_NAMES, algorithm_name
from mmas_results.series import HostLimits, Series

_MATTERS = 1.1  # times as long
_METHOD = (
    "Random rows: the kernel's own scan on one thread, on rows of 1024 cities taken at random from "
    "a matrix that fits each level. An instance: all of tour construction in the timed runs, for "
    "each thread. Its ants are ordered so that their rows are in L2, and short rows cost more a "
    "weight."
)


def ladder(series: Series, palette: Palette) -> Exhibit | None:
    if not (limits := series.limits) or limits.ladder.empty:
        return None
    rows = pd.concat([limits.ladder, limits.scans], ignore_index=True)
    rows = rows.iloc[pd.factorize(rows["algorithm"])[0].argsort(kind="stable")]
    labels = {
        "Algorithm": lambda row: algorithm_name(row["algorithm"]),
        "Matrix": lambda row: (
            row["instance"] if pd.isna(row["level"]) else f"random rows in {row['level']}"
        ),
        "ISA": text("isa"),
    }
    numbers = {
        "Size": lambda row: in_bytes(row["matrix_bytes"]),
        "ns for 16 weights": estimate("seconds_a_vector", 1e9),
        "Over the smallest": _ratio,
    }
    findings = [_finding(limits, str(name)) for name in limits.ladder["algorithm"].unique()]
    notes = [_METHOD, "Ranges are 95% intervals.", *findings]
    return Exhibit(
        name="cache_steps",
        draw=partial(_draw, limits, palette),
        caption=f"Measured time for 16 weights by the matrix's size, with 95% intervals. {_METHOD}",
        findings=findings,
        tables=[table_of("Steps by the matrix's size", rows, labels, numbers, notes)],
        data=rows,
    )


def _ratio(row: Row) -> str:
    return "1" if row["over_first"] == 1 else estimate("over_first")(row)


def _finding(limits: HostLimits, kernel: str) -> str:
    first, *rungs = limits.ladder[limits.ladder["algorithm"] == kernel].to_dict("records")
    name = f"{algorithm_name(kernel)} ({ISA_NAMES[first['isa']]})"
    if not rungs:
        return f"This host does not show its caches, so {name} was timed from memory alone."
    costs = listed(f"{_ratio(rung)} times as long from {rung['level']}" for rung in rungs)
    slowed = [rung["level"] for rung in rungs if rung["over_first_low"] > _MATTERS]
    verdict = "These runs do not show that the cache slows it by over a tenth."
    if slowed:
        verdict = f"So, as the paper says, the cache slows it: by over a tenth from {slowed[0]} on."
    sentences = [
        f"On random rows, a step of {name} takes {costs} as from {first['level']}.",
        verdict,
    ]
    scans = [row for row in limits.scans.to_dict("records") if row["algorithm"] == kernel]
    if len(scans) > 1:
        smallest, largest = (
            f"{s['instance']} ({in_bytes(s['matrix_bytes'])})" for s in (scans[0], scans[-1])
        )
        sentences.append(
            f"In the study, a weight takes {_ratio(scans[-1])} times as long on {largest} as on "
            f"{smallest}."
        )
    return " ".join(sentences)


def _draw(limits: HostLimits, palette: Palette) -> Figure:
    figure, (axes,) = panels([""], height=3.2)
    rungs = limits.ladder.assign(role="contender", x=limits.ladder["matrix_bytes"] / 2**20)
    draw_estimates(axes, rungs, "seconds_a_vector", palette, scale=1e9, joined=True, spread=0)
    if len(scans := limits.scans):
        hollow = scans.assign(role="baseline", x=scans["matrix_bytes"] / 2**20)
        draw_estimates(axes, hollow, "seconds_a_vector", palette, scale=1e9, spread=0)
    for cache in limits.ceilings.dropna(subset="capacity_bytes").to_dict("records"):
        x = cache["capacity_bytes"] / 2**20
        axes.axvline(x, color="#888888", linestyle=":", linewidth=1)
        axes.text(
            x,
            0.98,
            f"{cache['ceiling']} ",
            transform=axes.get_xaxis_transform(),
            ha="right",
            va="top",
        )
    axes.set_ylim(0, 1.2e9 * pd.concat([rungs, scans])["seconds_a_vector"].max())
    logarithmic(axes, "x")
    key = Line2D([], [], color="#555555", marker="o", markerfacecolor="white", linestyle="none")
    key.set_label("The study's instances")
    more = [key] * bool(len(scans))
    return labelled(
        figure, "Matrix of weights (MiB, log scale)", "ns for 16 weights", rungs, palette, *more
    )
