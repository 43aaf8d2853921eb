"""This module runs a study, on this host or on a cluster, and then has its report written."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mmas_bench.cluster import cluster_executor
from mmas_bench.measure.local import LocalExecutor, StudyExecutor
from mmas_bench.measure.progress import message_console
from mmas_bench.measure.reuse import Reruns
from mmas_bench.records.attempts import latest_attempts
from mmas_bench.records.journal import FILE_NAME, load_records, open_journal
from mmas_bench.study.file import load_study
from mmas_bench.study.plan import make_plan
from mmas_core import InputError
from mmas_core.machine import unpin
from mmas_reports.wording import sentence


@dataclass(frozen=True)
class StudyShortfall:
    """This counts the runs that gave no result, in a study that has ended.

    Attributes
    ----------
    failed_runs
        The number of runs whose latest attempt failed.
    missing_runs
        The number of runs that were not done, because a cluster's hosts were lost.
    """

    failed_runs: int
    missing_runs: int

    def describe(self, retry_option: str) -> str:
        """Return a message for the user, who retries failed runs by giving `retry_option`."""
        if self.missing_runs:
            return (
                f"{self.missing_runs} runs are missing, because the connection to their hosts was "
                "lost. Run the same command to continue"
            )
        return (
            "some runs failed. The reasons are in runs.jsonl and in any report. To repeat those "
            f"runs, run the study again with {retry_option}"
        )

    def __str__(self) -> str:
        """Return the message for a user of the command line."""
        return self.describe("--retry-failed")


def run_and_report(
    source: str,
    out: Path,
    *,
    acotsp: str | None = None,
    scheduler: str | None = None,
    split: bool = False,
    dry_run: bool = False,
    retry_failed: bool = False,
    redo: Sequence[str] = (),
    no_report: bool = False,
) -> StudyShortfall | None:
    """Run a study and write its report. Return its shortfall, or None if every run succeeded.

    `source` is the name of a built-in study, or the path of a study file. The other arguments are
    the options of `mmas-bench run`.
    """
    unpin()
    console = message_console()
    study = load_study(source)
    if split and not scheduler:
        raise InputError("--split needs --scheduler ADDRESS")

    with contextlib.ExitStack() as stack:
        executor: StudyExecutor
        if scheduler:
            on_cluster = cluster_executor(scheduler, study, acotsp, split, console)
            executor = stack.enter_context(on_cluster)
        else:
            executor = LocalExecutor(make_plan(study, acotsp), console, sentence)
        reruns = Reruns(failed=retry_failed, contenders=tuple(redo))
        if dry_run:
            _announce(executor, out, reruns)
            return None
        journal = stack.enter_context(open_journal(out, console.print, sentence))
        missing_runs = executor.run_study(journal, reruns)
        if journal.records and not no_report:
            # This import is late, because pandas takes seconds to load.
            from mmas_bench.workflow.reporting import write_and_print_report

            write_and_print_report(journal.records, [], out / "report")

    failed_runs = sum(1 for record in latest_attempts(journal.records) if record.status != "ok")
    if failed_runs or missing_runs:
        return StudyShortfall(failed_runs, missing_runs)
    return None


def _announce(executor: StudyExecutor, out: Path, reruns: Reruns) -> None:
    """Print what a run would do. A folder that it would refuse is no fault of the study."""
    console = message_console()
    if (out / FILE_NAME).is_file():
        try:
            executor.announce(load_records([out], console.print), reruns)
        except InputError as error:
            console.print(f"A real run would be refused: {error}.")
        else:
            return
    executor.announce([], reruns)
