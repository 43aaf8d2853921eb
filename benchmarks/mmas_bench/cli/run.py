"""This module is the command `mmas-bench run`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mmas_bench.cli.common import fail
from mmas_bench.workflow.running import run_and_report


def run(
    study: Annotated[
        str,
        Argument(
            help="The study to run: a TOML file, or the built-in study `quick`, `paper` or "
            "`scaling`."
        ),
    ] = "quick",
    out: Annotated[
        Path,
        Option(help="The folder for the results (runs.jsonl) and the report (report/index.html)."),
    ] = Path("results"),
    acotsp: Annotated[
        str | None,
        Option(
            metavar="EXE",
            help="The executable of the reference program ACOTSP. Default: $ACOTSP if it is "
            "set, and otherwise `acotsp` on the PATH.",
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        Option(
            metavar="ADDRESS",
            help="Run the whole study on every host of the Dask cluster whose scheduler has "
            "this address.",
        ),
    ] = None,
    split: Annotated[
        bool,
        Option(
            "--split",
            help="With --scheduler, divide the study among the hosts instead of repeating it "
            "on every host.",
        ),
    ] = False,
    dry_run: Annotated[
        bool,
        Option("--dry-run", help="Check the study and estimate its duration, without running it."),
    ] = False,
    retry_failed: Annotated[
        bool,
        Option(
            "--retry-failed",
            help="Repeat each failed run in the --out folder, together with the runs that it "
            "is compared with (its round).",
        ),
    ] = False,
    redo: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="Run this contender again, although the --out folder has its runs. Those then "
            "count in nothing. May be repeated.",
        ),
    ] = None,
    no_report: Annotated[
        bool, Option("--no-report", help="Save the results in runs.jsonl, but write no report.")
    ] = False,
) -> None:
    """Run what the folder lacks of a study, and write its report.

    Exit with status 1 if runs failed or are missing.
    """
    shortfall = run_and_report(
        study,
        out,
        acotsp=acotsp,
        scheduler=scheduler,
        split=split,
        dry_run=dry_run,
        retry_failed=retry_failed,
        redo=redo or (),
        no_report=no_report,
    )
    if shortfall is not None:
        fail(str(shortfall))
