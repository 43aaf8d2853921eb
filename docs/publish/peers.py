"""Tour quality at equal time: `focused` beside its peers, without trails, and at its largest."""

import math
from dataclasses import replace

import pandas as pd

from mmas_bench.analysis.estimates import Estimates
from mmas_bench.analysis.intervals import Estimate, weighted_sum
from mmas_core.instances.generated import SIDE
from mmas_reports.exhibit import (
    Exhibit,
    excess,
    marked,
    settings,
    table_of,
    text,
    unchecked_notes,
)
from mmas_reports.formats import Table
from mmas_reports.names import algorithm_name, listed
from mmas_reports.plotting import Palette
from mmas_reports.progress import quality_by_time
from publish.kept import records_of, series_of
from publish.results import provenance

_FIGURES = {"quality_small": ["local-search"], "quality_large": ["large", "largest"]}
_STUDIES = [name for names in _FIGURES.values() for name in names]
_OURS, _OTHERS = "focused", ["linkern", "FACO", "candidates", "acotsp"]
_HEADLINE = ["pr2392", "d15112", "pla85900"]
_UNIFORM_TOUR = 0.7124  # times the root of cities times area


def headline() -> Table:
    table = _excesses([_OURS, "FACO", "linkern"], _HEADLINE)
    return replace(table, title=f"Tours at equal time. {table.title}")


def equal_time() -> list[Table | str]:
    table = _excesses([_OURS, *_OTHERS])
    verdicts = "".join(f"- {_standing(other)}\n" for other in _OTHERS)
    return [
        replace(table, notes=[*dict.fromkeys(map(provenance, _STUDIES)), *table.notes]),
        f"By Welch's 95% interval for each difference, `{_OURS}` is:\n\n{verdicts}",
    ]


def trails() -> Table:
    series = series_of("trails")
    rows = series.measures.sort_values(["cities", "alpha"])
    quality = _qualities("trails", "alpha")
    notes = [
        f"On {name}, trails save {_points(_lead(quality[name, 1], quality[name, 0]))}."
        for name in rows["instance"].unique()
    ]
    labels = {"Instance": text("instance"), **settings(["alpha"])}
    numbers = {"Seeds": text("runs"), "Excess (%)": excess}
    return table_of(f"After {series.seconds:g} seconds", rows, labels, numbers, notes)


def million() -> Table:
    body = []
    for record in records_of("million"):
        run = record.measurements
        assert run
        assert run.peak_memory_bytes
        expected = _UNIFORM_TOUR * math.sqrt(record.instance.cities) * SIDE
        body.append([
            str(record.settings.seed), f"{run.set_up_seconds:.1f}",
            f"{100 * (run.length / expected - 1):.2f}", f"{run.peak_memory_bytes / 1e9:.2f}",
        ])  # fmt: skip
    header = ["Seed", "Set-up (s)", "Over the expected optimum (%)", "Peak memory (GB)"]
    title = f"focused on two threads, after {series_of('million').seconds:g} seconds with set-up"
    return Table(title, header, body, 1)


def figures() -> list[Exhibit]:
    palette, exhibits = Palette([_OURS, *_OTHERS]), []
    for figure, names in _FIGURES.items():
        series = [series_of(name) for name in names]
        made = [quality_by_time(each, palette) for each in series]
        joined = replace(series[0], progress=pd.concat(each.progress for each in series))
        exhibit = quality_by_time(joined, palette)
        assert exhibit
        tables = [table for each in made if each for table in each.tables]
        exhibits.append(replace(exhibit, name=figure, tables=tables))
    return exhibits


def _excesses(contenders: list[str], instances: list[str] | None = None) -> Table:
    rows = pd.concat(series_of(name).main.assign(study=name) for name in _STUDIES)
    rows = rows[rows["instance"].isin(instances or rows["instance"])]
    body = []
    for (_, instance, study), own in rows.groupby(["cities", "instance", "study"]):
        runs = (run for run in records_of(str(study)) if run.instance.name == instance)
        cells = {run.settings.contender: "no tour in time" for run in runs}
        cells |= {row["algorithm"]: marked(excess)(row) for row in own.to_dict("records")}
        labels = [str(instance), own["quality_relative_to"].iloc[0].capitalize()]
        seconds = f"{series_of(str(study)).seconds:g}"
        body.append([*labels, seconds, *(cells.get(each, "") for each in contenders)])
    header = ["Instance", "Over", "Seconds", *map(algorithm_name, contenders)]
    notes = unchecked_notes(rows["length_checked"])
    return Table("Excess (%), with 95% intervals", header, body, 2, notes)


def _standing(other: str) -> str:
    instances: dict[str, list[str]] = {"ahead of": [], "behind": [], "not told apart from": []}
    ahead, behind, undecided = instances.values()
    for study in _STUDIES:
        quality = _qualities(study, "contender")
        for name in (name for name, algorithm in quality if algorithm == other):
            lead = _lead(quality[name, _OURS], quality[name, other])
            if not math.isnan(lead.value):
                (ahead if lead.low > 0 else behind if lead.high < 0 else undecided).append(name)
    phrases = [
        f"{verdict} {algorithm_name(other)} on {listed(names)}"
        for verdict, names in instances.items()
        if names
    ]
    return "; ".join(phrases) + "."


def _qualities(study: str, setting: str) -> dict[tuple[str, object], Estimate]:
    estimates = Estimates(records_of(study))
    return {
        (variant.instance, getattr(sample.first.settings, setting)): estimates[sample]["quality"]
        for variant, sample in estimates.samples.items()
    }


def _lead(ours: Estimate, theirs: Estimate) -> Estimate:
    return weighted_sum([theirs, ours], [100, -100])


def _points(lead: Estimate) -> str:
    return f"{lead.value:.3f} points ({lead.low:.3f} to {lead.high:.3f})"
