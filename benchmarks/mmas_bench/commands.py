"""What the commands do. `cli` loads this late, so that `--help` stays quick."""

import json
import os
from pathlib import Path
from typing import Any

from rich.console import Console

import mmas_core
from mmas_bench.plan import make_plan
from mmas_bench.records import load_records, open_journal
from mmas_bench.runner import announce, run_plan
from mmas_bench.runs import Json
from mmas_bench.study import load_study
from mmas_core import InputError
from mmas_core.machine import unpin


def _messages() -> Console:
    return Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)


def solve(
    source: str,
    settings: dict[str, Any],
    iterations: int | None,
    seconds: float | None,
    tour_file: Path | None,
    as_json: bool,
) -> None:
    checked = mmas_core.Settings(**settings)
    if tour_file:
        _check_writable(tour_file)
    instance = mmas_core.load_instance(source)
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


def score(source: str, tour_file: Path, as_json: bool) -> None:
    instance = mmas_core.load_instance(source)
    length = instance.tour_length(mmas_core.read_tour(tour_file))
    print(json.dumps({"length": length}) if as_json else _describe_length(instance, length))


def run(study: str, out: Path, acotsp: str | None, dry_run: bool) -> bool:
    """Returns whether every run succeeded."""
    unpin()
    console = _messages()
    plan = make_plan(load_study(study), acotsp)
    for note in plan.notes:
        console.print(note)
    if dry_run:
        announce(plan, plan.runs, console)
        return True
    with open_journal(out, console.print) as journal:
        run_plan(plan, journal, console)
        _write_report(journal.records, out / "report")
    return all(record["status"] == "ok" for record in journal.records)


def report(sources: list[Path], out: Path) -> None:
    _write_report(load_records(sources, _messages().print), out)


def _write_report(records: list[Json], folder: Path) -> None:
    # pandas and scipy take a second to load, and `solve` needs neither.
    from mmas_bench.summary import summarise
    from mmas_bench.time_to_quality import time_to_quality
    from mmas_reports import print_table1, write_table1

    try:
        rows, times = summarise(records), time_to_quality(records)
    except (KeyError, TypeError) as error:
        raise InputError(f"a record lacks a field or has a wrong one: {error}") from error
    if rows.empty:
        raise InputError("the records hold no run of a contender")
    print_table1(rows, times)
    files = write_table1(rows, times, folder)
    _messages().print(f"Wrote {', '.join(files)} to {folder}")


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
