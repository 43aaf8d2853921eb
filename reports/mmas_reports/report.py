"""The whole report: what goes where on the page, and the files beside it."""

import base64
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from mmas_reports import cache_steps, progress, roofline, standings, time_spent
from mmas_reports import series_exhibits as exhibits
from mmas_reports.answer import answer
from mmas_reports.claims import verdicts
from mmas_reports.conditions import (
    notes_to_show,
    provenance_facts,
    series_label,
)
from mmas_reports.exhibit import Exhibit
from mmas_reports.folder import replace_files
from mmas_reports.formats import Table, to_csv, to_latex, to_markdown
from mmas_reports.history import history_exhibits, history_warnings, lines_of
from mmas_reports.hosts import speedups_by_host
from mmas_reports.iohanalyzer import iohanalyzer_zip
from mmas_reports.paper import published_table
from mmas_reports.plotting import Palette
from mmas_reports.rendering import Rendering
from mmas_reports.sweeps import sweep_exhibits
from mmas_reports.table1 import table1_exhibit
from mmas_reports.wording import sentences as worded
from mmas_results.series import Series

MAX_DRAWN_SERIES = 3  # a series' figures take a few seconds
_MOST_SHOWN_ROWS = 500
_TEMPLATES = Path(__file__).parent / "templates"
_NEEDS_SAMPLES = "it needs a study with counters, on x86-64 Linux with ptrace"

# By heading: the exhibit, and what to tell a reader whose study cannot fill it.
_FIGURES: dict[str, tuple[Callable[..., Exhibit | None], str]] = {
    "Time per iteration": (exhibits.time_per_iteration, "the study quick fills it"),
    "Tour quality by list size": (
        exhibits.quality_by_list_size,
        "it needs several list sizes, as in the studies quick and paper",
    ),
    "Thread scaling": (exhibits.thread_scaling, "the study scaling fills it, on two cores or more"),
    "Instruction sets": (
        exhibits.instruction_sets,
        "the study scaling fills it, on a CPU with AVX2",
    ),
    "Construction and update": (exhibits.phases, "the study quick fills it"),
    "Where the time goes": (time_spent.activities, _NEEDS_SAMPLES),
    "Hottest functions": (time_spent.hottest_functions, _NEEDS_SAMPLES),
    "Roofline": (roofline.roofline, _NEEDS_SAMPLES),
    "This host's ceilings": (roofline.ceilings, "it needs a study with counters"),
    "Steps as the matrix outgrows the caches": (
        cache_steps.ladder,
        "it needs a study with counters",
    ),
    "Best tours": (
        exhibits.best_tours,
        "it needs a scored tour and an instance with coordinates, as in the study quick",
    ),
}
_PROGRESS = {
    "Quality against time": progress.quality_by_time,
    "Targets reached": progress.targets_reached,
    "Expected running time": progress.expected_times,
}


@dataclass(frozen=True)
class _Shown:
    """An exhibit as the page has it."""

    heading: str
    tables: list[Table]
    caption: str
    findings: list[str]
    rendering: Rendering | None
    files: list[str]

    @property
    def image(self) -> str:
        return base64.b64encode(self.rendering.result()["svg"]).decode() if self.rendering else ""


@dataclass
class _Files:
    contents: dict[str, bytes] = field(default_factory=dict)
    figures: dict[str, Rendering] = field(default_factory=dict)

    def finished(self) -> dict[str, bytes]:
        images = {stem: each.result() for stem, each in self.figures.items()}
        return self.contents | {f"{s}.{end}": own[end] for s, own in images.items() for end in own}

    def add_text(self, name: str, text: str) -> None:
        self.contents[name] = text.encode(errors="replace")

    def add(self, exhibit: Exhibit, heading: str = "", suffix: str = "") -> _Shown:
        stem, before = exhibit.name + suffix, len(self.contents)
        if exhibit.draw:
            self.figures[stem] = Rendering(exhibit.draw, list(self.figures.values()))
        if exhibit.data is not None:
            self.add_text(f"{stem}.csv", to_csv(exhibit.data))
        if exhibit.tables:
            self.add_text(f"{stem}.md", "\n".join(map(to_markdown, exhibit.tables)))
            hint = r"% Use with \usepackage{booktabs,graphicx}."
            self.add_text(f"{stem}.tex", "\n".join([hint, *map(to_latex, exhibit.tables)]))
        tables = [table.head(_MOST_SHOWN_ROWS) for table in exhibit.tables]
        names = [f"{stem}.svg", f"{stem}.pdf"] * bool(exhibit.draw) + list(self.contents)[before:]
        return _Shown(
            heading, tables, exhibit.caption, exhibit.findings, self.figures.get(stem), names
        )


def write_report(
    everything: list[Series], runs: pd.DataFrame, history: pd.DataFrame, folder: Path
) -> list[Table]:
    """`runs` and `history` are the tidy tables, or empty. Returns the tables that open it."""
    files = _Files()
    palette = Palette([*runs.get("algorithm", []), *(lines_of(history) if len(history) else [])])
    page: dict[str, Any] = {"is_single": len(everything) == 1}
    if everything:
        page |= _series_parts(everything, palette, files)
        files.add_text("runs.csv", to_csv(runs))
    if len(history):
        files.add_text("history.csv", to_csv(history))
        page["history_warnings"] = history_warnings(history)
        page["history"] = [
            files.add(exhibit, heading) for heading, exhibit in history_exhibits(history, palette)
        ]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES), autoescape=True, trim_blocks=True
    )
    files.add_text("index.html", environment.get_template("index.html").render(page))
    replace_files(folder, files.finished())
    parts = zip(everything, page.get("quality", ()), page.get("table1", ()), strict=True)
    return [table for part in parts for table in _opening(*part)]


def _opening(series: Series, quality: _Shown, table1: _Shown) -> list[Table]:
    if not series.seconds:
        return table1.tables
    tables = [*quality.tables, *standings.ranking_tables(series)]
    if series.has_table1:
        return tables + table1.tables
    *tables, last = tables + table1.tables[1:]  # the first has the same lengths
    return [*tables, replace(last, notes=last.notes + worded(notes_to_show(series)))]


def _series_parts(everything: list[Series], palette: Palette, files: _Files) -> dict[str, object]:
    is_single = len(everything) == 1
    places = [
        (one, f"{n}. {series_label(one)}", f"-{n}") for n, one in enumerate(everything, start=1)
    ]
    if is_single:
        places = [(everything[0], "", "")]

    def each(make: Callable[[Series], Exhibit | None], most: int | None = None) -> list[_Shown]:
        made = [(make(series), heading, suffix) for series, heading, suffix in places[:most]]
        return [files.add(exhibit, heading, suffix) for exhibit, heading, suffix in made if exhibit]

    def drawn(make: Callable[..., Exhibit | None]) -> list[_Shown]:
        return each(partial(make, palette=palette), MAX_DRAWN_SERIES)

    sweeps = [
        files.add(exhibit, heading, suffix)
        for series, heading, suffix in places[:MAX_DRAWN_SERIES]
        for exhibit in sweep_exhibits(series, palette)
    ]
    for series, _, suffix in places:
        files.contents[f"iohanalyzer{suffix}.zip"] = iohanalyzer_zip(series.traces)
    if not is_single:
        files.add(table1_exhibit(everything))
    if times := [series.times for series in everything if len(series.times)]:
        files.add_text("time_to_quality.csv", to_csv(pd.concat(times)))
    hosts = speedups_by_host(everything, palette)
    return {
        "answers": [
            (heading, answer(series), worded(notes_to_show(series)))
            for series, heading, _ in places
        ],
        "failure_details": {
            f"{run.contender} on {run.instance}, seed {run.seed}: {run.reason}": run.output
            for series in everything
            for run in series.failure_examples
        },
        "is_equal_time": all(series.seconds for series in everything),
        "has_table1": any(series.has_table1 for series in everything),
        "quality": each(standings.quality_exhibit),
        "ranking": [
            files.add(exhibit, heading, suffix)
            for number, (series, heading, suffix) in enumerate(places)
            for exhibit in standings.ranking_exhibits(series, is_drawn=number < MAX_DRAWN_SERIES)
        ],
        "progress": [(title, drawn(make)) for title, make in _PROGRESS.items()],
        "sweeps": sweeps,
        "table1": each(lambda series: table1_exhibit([series])),
        "published": files.add(published_table()),
        "hosts": hosts and files.add(hosts),
        "figures": [(title, drawn(make), remedy) for title, (make, remedy) in _FIGURES.items()],
        "drawn": MAX_DRAWN_SERIES if len(everything) > MAX_DRAWN_SERIES else None,
        "claims": each(verdicts),
        "methods": list(zip(everything, each(_provenance), strict=True)),
    }


def _provenance(series: Series) -> Exhibit:
    rows = [list(fact) for fact in provenance_facts(series.provenance).items()]
    table = Table("Provenance", ["Fact", "Value"], rows, 2, is_prose=True)
    data = pd.DataFrame(rows, columns=["fact", "value"])
    return Exhibit(name="provenance", tables=[table], data=data)
