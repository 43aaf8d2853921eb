"""Carrying out a study, here or on a cluster."""

import contextlib
from pathlib import Path

from mmas_bench.cluster import cluster_executor
from mmas_bench.measure.local import LocalExecutor, StudyExecutor
from mmas_bench.measure.progress import messages
from mmas_bench.records.attempts import latest_attempts
from mmas_bench.records.journal import open_journal
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_core import InputError
from mmas_core.machine import unpin
from mmas_reports.wording import sentence


def run_and_report(
    study: str,
    out: Path,
    *,
    acotsp: str | None = None,
    scheduler: str | None = None,
    split: bool = False,
    dry_run: bool = False,
    retry_failed: bool = False,
    no_report: bool = False,
    retry_option: str = "--retry-failed",
) -> str | None:
    """Run a study and write its report. Return a message if runs failed or are missing.

    `retry_option` is what that message calls `retry_failed`.
    """
    unpin()
    console, loaded = messages(), load_study(study)
    if split and not scheduler:
        raise InputError("--split needs --scheduler ADDRESS")
    with contextlib.ExitStack() as stack:
        work: StudyExecutor
        if scheduler:
            work = stack.enter_context(cluster_executor(scheduler, loaded, acotsp, split, console))
        else:
            work = LocalExecutor(make_plan(loaded, acotsp), console, sentence)
        if dry_run:
            work.announce()
            return None
        journal = stack.enter_context(open_journal(out, console.print, sentence))
        problem = work.run_study(journal, retry_failed)
        if journal.records and not no_report:
            from mmas_bench.workflow.reporting import write  # late: pandas takes seconds to load

            write(journal.records, [], out / "report")
    if not problem and any(record.status != "ok" for record in latest_attempts(journal.records)):
        return f"some runs failed; the report says why, and {retry_option} does them again"
    return problem
