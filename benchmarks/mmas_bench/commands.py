"""What the commands do. `cli` loads this late, so that `--help` stays quick."""

import contextlib
import json
import os
from pathlib import Path
from typing import Any

import mmas_core
from mmas_bench.plan import make_plan
from mmas_bench.progress import messages
from mmas_bench.records import load_records, open_journal
from mmas_bench.runner import LocalWork, Work
from mmas_bench.runs import Json
from mmas_bench.study import load_study
from mmas_core import InputError
from mmas_core.machine import unpin


def solve(
    source: str,
    scale: float | None,
    settings: dict[str, Any],
    iterations: int | None,
    seconds: float | None,
    tour_file: Path | None,
    as_json: bool,
) -> None:
    checked = mmas_core.Settings(**settings)
    if tour_file:
        _check_writable(tour_file)
    instance = mmas_core.load_instance(source, scale=scale)
    result = mmas_core.solve(instance, checked, iterations=iterations, seconds=seconds)
    if as_json:
        keys = (
            "iterations",
            "seconds_per_iteration",
            "kernel",
            "isa",
            "threads",
            "ants",
            "neighbors",
        )
        answer = {"length": result.length, "tour": (result.tour + 1).tolist()}
        print(json.dumps(answer | {key: getattr(result, key) for key in keys}))
    else:
        print(_describe_length(instance, result.length))
        print(
            f"{result.kernel} ({result.isa}, threads: {result.threads}, ants: {result.ants}): "
            f"{result.iterations} iterations of {result.seconds_per_iteration * 1e3:.4g} ms"
        )
    if tour_file:
        mmas_core.write_tour(result.tour, tour_file)


def score(source: str, scale: float | None, tour_file: Path, as_json: bool) -> None:
    instance, tour = mmas_core.load_instance(source, scale=scale), mmas_core.read_tour(tour_file)
    try:
        length = instance.tour_length(tour)
    except InputError as error:
        raise InputError(f"{tour_file}: {error}") from error
    print(json.dumps({"length": length}) if as_json else _describe_length(instance, length))


def run(
    study: str,
    out: Path,
    acotsp: str | None,
    *,
    scheduler: str | None,
    split: bool,
    dry_run: bool,
    with_report: bool,
) -> str | None:
    """Returns what went wrong, if anything did."""
    unpin()
    console, loaded = messages(), load_study(study)
    if split and not scheduler:
        raise InputError("--split needs --scheduler ADDRESS")
    with contextlib.ExitStack() as stack:
        work: Work
        if scheduler:
            from mmas_bench.cluster import cluster_work

            work = stack.enter_context(cluster_work(scheduler, loaded, acotsp, split, console))
        else:
            work = LocalWork(make_plan(loaded, acotsp), console)
        if dry_run:
            work.announce()
            return None
        journal = stack.enter_context(open_journal(out, console.print))
        problem = work.carry_out(journal)
        if with_report and journal.records:
            _write_report(journal.records, [], out / "report")
    if any(record["status"] != "ok" for record in journal.records):
        return problem or "some runs failed; their records and the report say why"
    return problem


def report(sources: list[Path], out: Path) -> None:
    from mmas_bench.analysis.history import asv_results_in

    histories = {source: asv_results_in(source) for source in sources}
    records = load_records([s for s, found in histories.items() if not found], messages().print)
    _write_report(records, list(dict.fromkeys(filter(None, histories.values()))), out)


def _write_report(records: list[Json], asv_folders: list[Path], folder: Path) -> None:
    # pandas and seaborn take seconds to load, and `solve` needs neither.
    import pandas as pd

    from mmas_bench.analysis.history import load_history
    from mmas_bench.analysis.results import analyse, blaming_records
    from mmas_bench.analysis.tidy import tidy_runs
    from mmas_reports.formats import print_table
    from mmas_reports.report import write_report
    from mmas_reports.table1 import table1_exhibit

    with blaming_records():
        everything, runs = analyse(records, messages().print), tidy_runs(records)
    if not (everything or asv_folders):
        raise InputError("the records hold no run of a contender")
    history = pd.concat([*map(load_history, asv_folders), pd.DataFrame()], ignore_index=True)
    for table in table1_exhibit(everything).tables if everything else ():
        print_table(table)
    write_report(everything, runs, history, folder)
    messages().print(f"Wrote {folder / 'index.html'}, with its tables and figures beside it.")


def _describe_length(instance: mmas_core.Instance, length: int) -> str:
    text = f"{instance.name}: length {length}"
    if instance.optimum is None:
        return text
    if length == instance.optimum:
        return f"{text}, which is optimal"
    return f"{text}, {length / instance.optimum - 1:.2%} above the optimum of {instance.optimum}"


def _check_writable(path: Path) -> None:
    """Before the run, which may take hours."""
    if path.is_dir():
        raise InputError(f"{path} is a folder, not a file")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path}: no permission to write")
