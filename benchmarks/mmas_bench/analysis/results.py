"""All that a report shows, worked out from the records."""

import shlex

from mmas_bench.analysis.activities import activities, hottest_functions
from mmas_bench.analysis.claims import judge_claims
from mmas_bench.analysis.curves import best_tours, progress, quality_at_marks, time_to_quality
from mmas_bench.analysis.entrants import entrants_in, swept_in
from mmas_bench.analysis.estimates import Estimates
from mmas_bench.analysis.ranking import failure_counts, leading, rank
from mmas_bench.analysis.roofline import host_limits
from mmas_bench.analysis.running_times import expected_times, reached_shares, traces
from mmas_bench.analysis.samples import grouped, series_in
from mmas_bench.analysis.table1 import table1
from mmas_bench.records.attempts import standing
from mmas_bench.records.failures import failure_details, kind_of_failure
from mmas_bench.records.record import Record, Warn
from mmas_bench.records.run import WITH_SET_UP, WITHOUT_SET_UP
from mmas_reports.data import Series
from mmas_reports.names import algorithm_name, listed


def analyse(records: list[Record], warn: Warn) -> list[Series]:
    analysed = []
    for series in series_in(records):
        estimates = Estimates(series)
        if (rows := table1(estimates)).empty:
            warn(f"Series {series[0].series} has no row for Table I yet.")
            continue
        samples = list(estimates.samples.values())
        entrants = entrants_in(samples)
        ranking, swept = rank(entrants, estimates), swept_in(samples)
        shown = leading(entrants, ranking)
        analysed.append(
            Series(
                facts=_facts(series),
                study_text=series[0].study_text,
                command=_command(series),
                estimates=estimates.frame(),
                table1=rows,
                progress=progress(shown),
                quality_at_marks=quality_at_marks(shown),
                tours=best_tours(estimates.drawn),
                times=time_to_quality(samples),
                swept=swept,
                seconds=series[0].settings.seconds,
                clock=_clock(series),
                ranking=ranking,
                reached=reached_shares(shown, ranking.instances),
                expected_times=expected_times(entrants),
                traces=traces(entrants),
                activities=activities(samples),
                hot_spots=hottest_functions(samples),
                limits=host_limits(series, estimates),
                failures=failure_counts(samples),
                failure_details=_failure_details(series),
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
        **_file_hashes(series),
    }
    for label, states in {
        "Governor": [record.governor for record in series],
        "Turbo": [{True: "on", False: "off", None: None}[record.turbo] for record in series],
    }.items():
        if any(states):
            facts[label] = ", then ".join(dict.fromkeys(filter(None, states)))
    return {key: str(value or "unknown") for key, value in facts.items()}


def _file_hashes(series: list[Record]) -> dict[str, str]:
    """The hash of each file of the solvers that have several."""
    facts: dict[str, str] = {}
    for record in series:
        hashes = record.file_hashes
        if len(hashes) > 1:
            solver = record.settings.contender
            facts |= {f"SHA-256 of {solver}'s {name}": digest for name, digest in hashes.items()}
    return facts


def _clock(series: list[Record]) -> str:
    """What the times of a time budget are."""
    sides = {
        clock: [algorithm_name(r.settings.contender) for r in series if r.clock == clock]
        for clock in (WITH_SET_UP, WITHOUT_SET_UP)
    }
    counted, left_out = sides.values()
    if not (counted or left_out):
        return "Each side is on its own clock, without set-up."
    scope = "in it" if not left_out else "not in it" if not counted else ""
    scope = scope or f"in it for {listed(counted)}, but not for {listed(left_out)}"
    return f"Every side is on the harness's clock, and set-up is {scope}."


def _failure_details(series: list[Record]) -> dict[str, str]:
    """The traceback and the output of the first run that failed in each way."""
    failed = [record for record in standing(series) if failure_details(record)]
    return {_which(run): failure_details(run) for run, *_ in grouped(failed, kind_of_failure)}


def _which(run: Record) -> str:
    settings = run.settings
    return f"{settings.contender} on {run.instance.name}, seed {settings.seed}: {run.reason}"


def _command(series: list[Record]) -> str:
    record = series[0]
    study = record.study if record.study_is_built_in else f"./{record.study}.toml"
    has_acotsp = "acotsp" in (record.baseline, *(run.settings.contender for run in series))
    words = ["mmas-bench", "run", study, "--out", "results/again"]
    words += ["--acotsp", "path/to/acotsp"] * has_acotsp
    words += ["--scheduler", "ADDRESS", "--split"] * record.split
    return shlex.join(words)
