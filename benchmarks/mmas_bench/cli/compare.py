"""`mmas-bench compare`."""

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
from mmas_bench.gate.stored import check_out_folder, store_sides
from mmas_bench.gate.verdicts import INCONCLUSIVE, Comparison
from mmas_bench.measure.progress import messages
from mmas_bench.records.journal import FILE_NAME
from mmas_bench.study.file import load_study
from mmas_core import InputError
from mmas_core.build import check_can_be_timed
from mmas_core.errors import check_number
from mmas_core.machine import unpin
from mmas_reports.formats import print_table, to_markdown
from mmas_reports.wording import sentences


def compare(
    base: Annotated[str, Argument(help="A result folder or a git revision.")],
    new: Annotated[str, Argument(help="The same, or . for the uncommitted tree.")] = ".",
    threshold: Annotated[
        float, Option(metavar="PERCENT", help="The smallest change in time that counts.")
    ] = 5,
    quality_threshold: Annotated[
        float, Option(metavar="PERCENT", help="The same for tour length.")
    ] = 1,
    study: Annotated[
        str | None, Option(help="What to time on two revisions. Default: the study gate.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Keep two revisions' records in FOLDER/base and FOLDER/new."),
    ] = None,
    strict: Annotated[bool, Option("--strict", help="Exit 1 if it cannot tell, too.")] = False,
    markdown: Annotated[
        bool, Option("--markdown", help="Print Markdown for a pull request.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Exits 1 if so."""
    check_number("--threshold, in percent,", threshold, 0, 1000)
    check_number("--quality-threshold, in percent,", quality_threshold, 0, 1000)
    if markdown and as_json:
        raise InputError("give --markdown or --json, not both")
    comparison = _measure(base, new, study, out, {TIME: threshold, LENGTH: quality_threshold})
    if as_json:
        print(json.dumps(output.as_json(comparison), allow_nan=False))
    elif markdown:
        print(to_markdown(output.as_table(comparison)), end="")
    else:
        print_table(output.as_table(comparison))
    if count := sum(row.is_regression for row in comparison.rows):
        fail(f"a regression in {count} of {len(comparison.rows)} rows")
    if comparison.failures:
        fail(f"runs of {comparison.new} failed")
    if strict and (comparison.advice or comparison.verdict == INCONCLUSIVE):
        fail(" ".join(["inconclusive.", *sentences(comparison.advice)]))


def _measure(
    base: str, new: str, study: str | None, out: Path | None, thresholds: Thresholds
) -> Comparison:
    console = messages()
    stored = [Path(name, FILE_NAME).is_file() or name.endswith(".jsonl") for name in (base, new)]
    if all(stored):
        if study or out:
            option = "--study" if study else "--out"
            raise InputError(f"{option} is for revisions: result folders are compared as they are")
        return compare_folders(Path(base), Path(new), thresholds, console.print)
    if any(stored):
        folder, other = (base, new) if stored[0] else (new, base)
        raise InputError(
            f"{folder} holds records, and {other} has no {FILE_NAME} to set beside them"
        )
    check_can_be_timed()
    unpin()
    check_study(chosen := load_study(study or "gate"))
    if out:
        check_out_folder(out)
    revisions = [find_revision(base), find_revision(new)]
    builds = [build(revision, console.print) for revision in revisions]
    comparison, records_by_side = compare_builds(builds, chosen, thresholds, console)
    if out:
        store_sides(records_by_side, out, console.print)
    return comparison
