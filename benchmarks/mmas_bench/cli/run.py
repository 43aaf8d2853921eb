"""This module is the command `mmas-bench run`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mmas_bench.cli.common import fail
from mmas_bench.workflow.running import run_and_report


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
    """Run a study and write its report. Exit with status 1 if runs failed or are missing."""
    shortfall = run_and_report(
        study,
        out,
        acotsp=acotsp,
        scheduler=scheduler,
        split=split,
        dry_run=dry_run,
        retry_failed=retry_failed,
        no_report=no_report,
    )
    if shortfall is not None:
        fail(str(shortfall))
