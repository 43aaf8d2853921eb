"""`mmas-bench run`."""

import contextlib
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mmas_bench.cli.common import fail
from mmas_bench.cluster import cluster_work
from mmas_bench.measure.local import LocalWork, Work
from mmas_bench.measure.progress import messages
from mmas_bench.records.attempts import standing
from mmas_bench.records.journal import open_journal
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_core import InputError
from mmas_core.machine import unpin


def run(
    study: Annotated[str, Argument(help="quick, paper, scaling, or a TOML file.")] = "quick",
    out: Annotated[Path, Option(help="The folder for records and the report.")] = Path("results"),
    acotsp: Annotated[
        str | None, Option(metavar="EXE", help="ACOTSP. Default: $ACOTSP, then acotsp on PATH.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on each host of this Dask cluster.")
    ] = None,
    split: Annotated[
        bool, Option("--split", help="Share the study among the cluster's hosts instead.")
    ] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Only check the study and estimate its duration.")
    ] = False,
    retry_failed: Annotated[
        bool, Option("--retry-failed", help="Do each round with a failed run again.")
    ] = False,
    no_report: Annotated[bool, Option("--no-report", help="Write the records alone.")] = False,
) -> None:
    """Run it again to continue after an interruption."""
    unpin()
    console, loaded = messages(), load_study(study)
    if split and not scheduler:
        raise InputError("--split needs --scheduler ADDRESS")
    with contextlib.ExitStack() as stack:
        work: Work
        if scheduler:
            work = stack.enter_context(cluster_work(scheduler, loaded, acotsp, split, console))
        else:
            work = LocalWork(make_plan(loaded, acotsp), console)
        if dry_run:
            work.announce()
            return
        journal = stack.enter_context(open_journal(out, console.print))
        problem = work.carry_out(journal, retry_failed)
        if journal.records and not no_report:
            from mmas_bench.cli.report import write  # late, since pandas takes seconds to load

            write(journal.records, [], out / "report")
    if problem or any(record.status != "ok" for record in standing(journal.records)):
        fail(problem or "some runs failed; the report says why, and --retry-failed does them again")
