"""This module is the command `mmas-bench compare`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mmas_bench.cli.common import AsJson, fail
from mmas_bench.gate import output
from mmas_bench.gate.builds import build, find_revision
from mmas_bench.gate.folders import compare_folders
from mmas_bench.gate.metrics import LENGTH, TIME, Thresholds
from mmas_bench.gate.revisions import check_study, compare_builds
from mmas_bench.gate.stored import check_out_folder, store_records
from mmas_bench.gate.verdicts import INCONCLUSIVE, Comparison
from mmas_bench.measure.progress import message_console
from mmas_bench.records.journal import FILE_NAME
from mmas_bench.study.file import load_study
from mmas_core import InputError
from mmas_core.build import check_can_be_timed
from mmas_core.errors import check_number
from mmas_core.machine import unpin
from mmas_reports.formats import print_table, to_markdown
from mmas_reports.wording import sentences

_MAX_THRESHOLD_PERCENT = 1000


def compare(
    base: Annotated[
        str, Argument(help="The version to compare against: a git revision or a result folder.")
    ],
    new: Annotated[
        str,
        Argument(
            help="The version to check: a git revision or a result folder. A dot means the "
            "files as they are now, including uncommitted changes."
        ),
    ] = ".",
    threshold: Annotated[
        float,
        Option(
            metavar="PERCENT",
            help="The smallest change in time per iteration that counts as slower or faster.",
        ),
    ] = 5,
    quality_threshold: Annotated[
        float,
        Option(
            metavar="PERCENT",
            help="The smallest change in tour length that counts as worse or better.",
        ),
    ] = 1,
    study: Annotated[
        str | None,
        Option(
            help="The study to run on two revisions: a TOML file or a built-in study's name. "
            "Default: the built-in study `gate`."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="FOLDER",
            help="Save the results of two revisions in FOLDER/base and FOLDER/new.",
        ),
    ] = None,
    strict: Annotated[
        bool,
        Option(
            "--strict", help="Also exit with status 1 if any row of the comparison is inconclusive."
        ),
    ] = False,
    markdown: Annotated[
        bool, Option("--markdown", help="Print the table as Markdown, such as for a pull request.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Compare two result folders or two revisions, print the table, and fail on a regression."""
    check_number("--threshold, in percent,", threshold, 0, _MAX_THRESHOLD_PERCENT)
    check_number("--quality-threshold, in percent,", quality_threshold, 0, _MAX_THRESHOLD_PERCENT)
    if markdown and as_json:
        raise InputError("give --markdown or --json, not both")
    thresholds = {TIME: threshold, LENGTH: quality_threshold}

    if _are_result_folders(base, new):
        if study or out:
            option = "--study" if study else "--out"
            raise InputError(f"{option} is for revisions: result folders are compared as they are")
        comparison = compare_folders(Path(base), Path(new), thresholds, message_console().print)
    else:
        comparison = _compare_revisions(base, new, study or "gate", out, thresholds)

    if as_json:
        print(json.dumps(output.as_json(comparison), allow_nan=False))
    elif markdown:
        print(to_markdown(output.as_table(comparison)), end="")
    else:
        print_table(output.as_table(comparison))
    _fail_unless_passed(comparison, strict)


def _are_result_folders(base: str, new: str) -> bool:
    """Return whether both names stand for stored records. Raise InputError if only one does."""
    base_has_records = _holds_records(base)
    new_has_records = _holds_records(new)
    if base_has_records == new_has_records:
        return base_has_records
    folder = base if base_has_records else new
    other = new if base_has_records else base
    raise InputError(f"{folder} holds records, and {other} has no {FILE_NAME} to set beside them")


def _holds_records(name: str) -> bool:
    return Path(name, FILE_NAME).is_file() or name.endswith(".jsonl")


def _compare_revisions(
    base: str, new: str, study_source: str, out: Path | None, thresholds: Thresholds
) -> Comparison:
    """Build both revisions, time the study on them, and store their records if `out` is given."""
    console = message_console()
    check_can_be_timed()
    unpin()
    study = load_study(study_source)
    check_study(study)
    if out:
        check_out_folder(out)
    # Both revisions are looked up first, so that a mistyped name does not cost a build.
    revisions = [find_revision(base), find_revision(new)]
    builds = [build(revision, console.print) for revision in revisions]
    comparison, records_by_side = compare_builds(builds, study, thresholds, console)
    if out:
        store_records(records_by_side, out, console.print)
    return comparison


def _fail_unless_passed(comparison: Comparison, strict: bool) -> None:
    """Exit with status 1 after a regression or failed runs, and with `strict` also if in doubt."""
    regressions = [row for row in comparison.rows if row.is_regression]
    if regressions:
        fail(f"a regression in {len(regressions)} of {len(comparison.rows)} rows")
    if comparison.failures:
        fail(f"runs of {comparison.new} failed")
    if strict and (comparison.advice or comparison.verdict == INCONCLUSIVE):
        fail(" ".join(["inconclusive.", *sentences(comparison.advice)]))
