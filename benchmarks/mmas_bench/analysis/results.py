"""All that a report shows, worked out from the records."""

import contextlib
import shlex
from collections.abc import Iterator

from mmas_bench.analysis.claims import judge_claims
from mmas_bench.analysis.curves import best_tours, progress
from mmas_bench.analysis.grouping import series_in
from mmas_bench.analysis.measures import measure
from mmas_bench.analysis.samples import samples_in
from mmas_bench.analysis.summary import summarise
from mmas_bench.analysis.time_to_quality import time_to_quality
from mmas_bench.records import Warn
from mmas_bench.runs import Json
from mmas_core import InputError
from mmas_reports.data import Series


@contextlib.contextmanager
def blaming_records() -> Iterator[None]:
    """Reading checks a record's outline. What is wrong deeper down shows when it is used."""
    try:
        yield
    except (KeyError, TypeError, IndexError, AttributeError) as error:
        raise InputError(f"a record lacks a field or has a wrong one: {error}") from error


def analyse(records: list[Json], warn: Warn) -> list[Series]:
    analysed = []
    for series in series_in(records):
        if (rows := summarise(series)).empty:
            warn(f"Series {series[0]['series']} has no row for Table I yet.")
            continue
        samples = samples_in(series)
        analysed.append(
            Series(
                facts=_facts(series),
                study_text=series[0].get("study_text", ""),
                command=_command(series[0]),
                table1=rows,
                measures=measure(samples),
                progress=progress(samples),
                tours=best_tours(samples),
                times=time_to_quality(series),
                claims=judge_claims(samples),
            )
        )
    return analysed


def _facts(series: list[Json]) -> dict[str, str]:
    first = series[0]
    host, build = first["host"], first["build"]
    started = sorted(record["started"] for record in series if record.get("started"))
    programs = {
        record["settings"]["contender"]: record["program"].get("sha256")
        for record in series
        if record.get("program")
    }
    instances = {r["instance"]["name"]: r["instance"].get("content_hash", "") for r in series}
    facts = {
        "Study": first["study"],
        "Series": first["series"],
        "Runs": f"{len(series)}, of which {sum(r['status'] != 'ok' for r in series)} failed",
        "Started": started and f"{started[0]} to {started[-1]}",
        "Host": ", ".join(dict.fromkeys(record["host"]["name"] for record in series)),
        "CPU": host["cpu"],
        "Cores": ", ".join(
            f"{host.get(kind + '_cores')} {kind}" for kind in ("physical", "logical", "usable")
        ),
        "System": f"{host.get('system')}, Python {host.get('python')}",
        "Version": build.get("version"),
        "Commit": build["commit"],
        "Compiler": build["compiler"],
        "Flags": build.get("flags"),
        "Instances (content hash)": ", ".join(f"{n} ({h[:12]})" for n, h in instances.items()),
        **{f"SHA-256 of {name}": digest for name, digest in programs.items()},
    }
    return {key: str(value or "unknown") for key, value in facts.items()}


def _command(record: Json) -> str:
    study = record["study"] if record.get("study_is_built_in") else f"./{record['study']}.toml"
    words = ["mmas-bench", "run", study, "--out", "results/again"]
    words += ["--acotsp", "path/to/acotsp"] * (record["baseline"] == "acotsp")
    words += ["--scheduler", "ADDRESS", "--split"] * bool(record.get("split"))
    return shlex.join(words)
