"""All that a report shows, worked out from the records."""

import shlex

from mmas_bench.analysis.claims import judge_claims
from mmas_bench.analysis.curves import best_tours, progress, time_to_quality
from mmas_bench.analysis.estimates import Estimates
from mmas_bench.analysis.samples import series_in
from mmas_bench.analysis.table1 import table1
from mmas_bench.records.record import Record, Warn
from mmas_reports.data import Series


def analyse(records: list[Record], warn: Warn) -> list[Series]:
    analysed = []
    for series in series_in(records):
        estimates = Estimates(series)
        if (rows := table1(estimates)).empty:
            warn(f"Series {series[0].series} has no row for Table I yet.")
            continue
        analysed.append(
            Series(
                facts=_facts(series),
                study_text=series[0].study_text,
                command=_command(series[0]),
                estimates=estimates.frame(),
                table1=rows,
                progress=progress(estimates.drawn),
                tours=best_tours(estimates.drawn),
                times=time_to_quality(list(estimates.samples.values())),
                claims=judge_claims(estimates),
            )
        )
    return analysed


def _facts(series: list[Record]) -> dict[str, str]:
    first = series[0]
    host, build = first.host, first.build
    started = sorted(record.started for record in series if record.started)
    programs = {r.settings.contender: r.program.get("sha256") for r in series if r.program}
    instances = {record.instance.name: record.instance.content_hash for record in series}
    facts = {
        "Study": first.study,
        "Series": first.series,
        "Runs": f"{len(series)}, of which {sum(r.status != 'ok' for r in series)} failed",
        "Started": started and f"{started[0]} to {started[-1]}",
        "Host": ", ".join(dict.fromkeys(record.host.name for record in series)),
        "CPU": host.cpu,
        "Cores": f"{host.physical_cores} physical, {host.logical_cores} logical, "
        f"{host.usable_cores} usable",
        "System": f"{host.system}, Python {host.python}",
        "Version": build.version,
        "Commit": build.commit,
        "Compiler": build.compiler,
        "Flags": build.flags,
        "Instances (content hash)": ", ".join(f"{n} ({h[:12]})" for n, h in instances.items()),
        **{f"SHA-256 of {name}": digest for name, digest in programs.items()},
    }
    for label, states in {
        "Governor": [record.governor for record in series],
        "Turbo": [{True: "on", False: "off", None: None}[record.turbo] for record in series],
    }.items():
        if any(states):
            facts[label] = ", then ".join(dict.fromkeys(filter(None, states)))
    return {key: str(value or "unknown") for key, value in facts.items()}


def _command(record: Record) -> str:
    study = record.study if record.study_is_built_in else f"./{record.study}.toml"
    words = ["mmas-bench", "run", study, "--out", "results/again"]
    words += ["--acotsp", "path/to/acotsp"] * (record.baseline == "acotsp")
    words += ["--scheduler", "ADDRESS", "--split"] * record.split
    return shlex.join(words)
