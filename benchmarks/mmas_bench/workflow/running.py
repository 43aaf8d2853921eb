"""Carrying out a study, here or on a cluster."""

import contextlib
from pathlib import Path

from mmas_bench.cluster import cluster_work
from mmas_bench.measure.local import LocalWork, Work
from mmas_bench.measure.progress import messages
from mmas_bench.records.attempts import standing
from mmas_bench.records.journal import open_journal
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_core import InputError
from mmas_core.machine import unpin


def carry_out(
    study: str,
    out: Path,
    *,
    acotsp: str | None = None,
    scheduler: str | None = None,
    split: bool = False,
    dry_run: bool = False,
    retry_failed: bool = False,
    no_report: bool = False,
) -> str | None:
    """Returns what is amiss with its runs, if anything is."""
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
            return None
        journal = stack.enter_context(open_journal(out, console.print))
        problem = work.carry_out(journal, retry_failed)
        if journal.records and not no_report:
            from mmas_bench.workflow.reporting import write  # late: pandas takes seconds to load

            write(journal.records, [], out / "report")
    if not problem and any(record.status != "ok" for record in standing(journal.records)):
        return "some runs failed; the report says why, and --retry-failed does them again"
    return problem
