"""Tour quality at equal time: `focused` beside its peers, without trails, and at its largest."""

import math
from dataclasses import replace

import pandas as pd

from mmas_core.instances.generated import SQUARE_SIDE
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
from mmas_reports.names import listed
from mmas_reports.plotting import Palette
from mmas_reports.progress import quality_by_time
from mmas_results.labels import algorithm_name
from mmas_results.terms import BETTER, WORSE
from publish.kept import records_of, series_of
from publish.results import provenance

_FIGURES = {"quality_small": ["local-search"], "quality_large": ["large", "largest"]}
_STUDIES = [name for names in _FIGURES.values() for name in names]
_OURS, _OTHERS = "focused", ["linkern", "FACO", "candidates", "acotsp"]
_HEADLINE = ["pr2392", "d15112", "pla85900"]
_TUNED_ON = {
    "pr1002", "rl1304", "u2152", "fl3795", "fnl4461", "rl5915", "pla7397", "usa13509", "d15112",
    "pla85900",
}  # fmt: skip
_TUNING_NOTE = f"‡ The constants of {_OURS} were tuned on this instance, which may favour it here."
_UNIFORM_TOUR = 0.7124  # times the root of cities times area


def headline() -> Table:
    table = _excesses([_OURS, "FACO", "linkern"], _HEADLINE)
    notes = [*table.notes, f"By the rank-sum test, {_OURS} is {_standing('linkern', _HEADLINE)}"]
    return replace(table, title=f"Tours at equal time. {table.title}", notes=notes)


def equal_time() -> list[Table | str]:
    table = _excesses([_OURS, *_OTHERS])
    verdicts = "".join(f"- {_standing(other)}\n" for other in _OTHERS)
    return [
        replace(table, notes=[*dict.fromkeys(map(provenance, _STUDIES)), *table.notes]),
        "By the report's [rank-sum test](report.md#who-wins) on each instance, "
        f"`{_OURS}` is:\n\n{verdicts}",
    ]


def trails() -> Table:
    series = series_of("trails")
    rows = series.measures.sort_values(["cities", "alpha"])
    notes = [_effect_of_trails(instance) for instance in rows["instance"].unique()]
    labels = {"Instance": text("instance"), **settings(["alpha"])}
    numbers = {"Seeds": text("runs"), "Excess (%)": excess}
    return table_of(f"After {series.seconds:g} seconds", rows, labels, numbers, notes)


def _effect_of_trails(instance: str) -> str:
    quality = series_of("trails").ranking.quality
    rows = quality[quality["instance"] == instance]
    by_alpha = rows.set_index("alpha")["quality"]
    saved_points = 100 * (by_alpha[0] - by_alpha[1])
    (test,) = rows.dropna(subset="p").to_dict("records")
    verdict = "significant" if test["verdict"] in (WORSE, BETTER) else "not significant"
    return (
        f"On {instance}, trails lower the mean excess by {saved_points:.3f} percentage points, "
        f"which is {verdict} by the rank-sum test (p = {test['p']:.3f})."
    )


def million() -> Table:
    body = []
    for record in records_of("million"):
        run = record.measurements
        assert run
        assert run.peak_memory_bytes
        expected = _UNIFORM_TOUR * math.sqrt(record.instance.cities) * SQUARE_SIDE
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
        name = f"{instance}‡" if instance in _TUNED_ON else str(instance)
        labels = [name, own["quality_relative_to"].iloc[0].capitalize()]
        seconds = f"{series_of(str(study)).seconds:g}"
        body.append([*labels, seconds, *(cells.get(each, "") for each in contenders)])
    header = ["Instance", "Reference", "Seconds", *map(algorithm_name, contenders)]
    notes = unchecked_notes(rows["length_checked"])
    if rows["instance"].isin(_TUNED_ON).any():
        notes.append(_TUNING_NOTE)
    return Table("Excess (%), with 95% intervals", header, body, 2, notes)


def _standing(other: str, among: list[str] | None = None) -> str:
    """A sentence on where `focused` is significantly ahead of another contender, or behind it."""
    instances: dict[str, list[str]] = {"ahead of": [], "behind": [], "not told apart from": []}
    for study in _STUDIES:
        ranking = series_of(study).ranking
        with_tours = ranking.quality.dropna(subset="mean_length")
        algorithms = dict(zip(with_tours["label"], with_tours["algorithm"], strict=True))
        measured = set(with_tours["instance"][with_tours["algorithm"] == other])
        if among:
            measured &= set(among)
        for pair in ranking.pairs_by_instance.to_dict("records"):
            first, second = algorithms.get(pair["first"]), algorithms.get(pair["second"])
            if {first, second} != {_OURS, other} or pair["instance"] not in measured:
                continue
            winner = {WORSE: first, BETTER: second}.get(pair["verdict"])
            if winner is None:
                instances["not told apart from"].append(pair["instance"])
            elif winner == _OURS:
                instances["ahead of"].append(pair["instance"])
            else:
                instances["behind"].append(pair["instance"])
    phrases = [
        f"{verdict} {algorithm_name(other)} on {listed(names)}"
        for verdict, names in instances.items()
        if names
    ]
    return "; ".join(phrases) + "."
