"""`mmas-bench compare`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mmas_bench.cli.common import AsJson, fail
from mmas_bench.gate import output
from mmas_bench.gate.builds import build, find_source
from mmas_bench.gate.folders import compare_folders
from mmas_bench.gate.revisions import check_study, compare_builds
from mmas_bench.gate.verdicts import INCONCLUSIVE, Comparison, Thresholds
from mmas_bench.measure.progress import messages
from mmas_bench.records.journal import FILE_NAME
from mmas_bench.study.file import load_study
from mmas_core import InputError
from mmas_core.build import check_can_be_timed
from mmas_core.errors import check_number
from mmas_core.machine import unpin
from mmas_reports.formats import print_table, to_markdown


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
    comparison = _measure(base, new, study, Thresholds(threshold, quality_threshold))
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
        fail(" ".join(["inconclusive.", *comparison.advice]))


def _measure(base: str, new: str, study: str | None, thresholds: Thresholds) -> Comparison:
    console = messages()
    stored = [Path(name, FILE_NAME).is_file() or name.endswith(".jsonl") for name in (base, new)]
    if all(stored):
        if study:
            raise InputError("--study is for revisions: result folders are compared as they are")
        return compare_folders(Path(base), Path(new), thresholds, console.print)
    if any(stored):
        folder, other = (base, new) if stored[0] else (new, base)
        raise InputError(
            f"{folder} holds records, and {other} has no {FILE_NAME} to set beside them"
        )
    check_can_be_timed()
    unpin()
    check_study(chosen := load_study(study or "gate"))
    sources = [find_source(base), find_source(new)]
    builds = [build(source, console.print) for source in sources]
    return compare_builds(builds, [source.label for source in sources], chosen, thresholds, console)
