"""This module is the command `mmas-bench compare`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mmas_bench.cli import gate_options as options
from mmas_bench.cli.common import AsJson, fail
from mmas_bench.gate.builds import Variables, build
from mmas_bench.gate.findings import worst_regression
from mmas_bench.gate.folders import compare_folders
from mmas_bench.gate.git import find_revision
from mmas_bench.gate.json_output import comparison_as_json
from mmas_bench.gate.metrics import INSTRUCTIONS
from mmas_bench.gate.revisions import GateOptions, compare_builds
from mmas_bench.gate.stored import check_out_folder, store_records
from mmas_bench.gate.tables import comparison_tables
from mmas_bench.gate.verdicts import INCONCLUSIVE, Comparison, check_has_rows
from mmas_bench.measure.progress import message_console
from mmas_bench.records.journal import FILE_NAME
from mmas_core import InputError
from mmas_reports.wording import sentences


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
    instructions: options.Instructions = False,
    kernels: options.Kernels = None,
    threads: options.Threads = None,
    study: options.StudyName = None,
    base_env: options.BaseVariables = None,
    new_env: options.NewVariables = None,
    threshold: options.TimeThreshold = options.TIME_THRESHOLD_PERCENT,
    quality_threshold: options.LengthThreshold = options.LENGTH_THRESHOLD_PERCENT,
    instruction_threshold: options.InstructionThreshold = options.INSTRUCTION_THRESHOLD_PERCENT,
    time_limit: options.TimeLimit = None,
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
    markdown: options.AsMarkdown = False,
    as_json: AsJson = False,
) -> None:
    """Compare two result folders or two revisions, print the table, and fail on a regression."""
    thresholds = options.checked_thresholds(threshold, quality_threshold, instruction_threshold)
    options.check_one_format(markdown, as_json)

    if _are_result_folders(base, new):
        for_revisions = {
            "--study": study,
            "--out": out,
            "--kernel": kernels,
            "--threads": threads,
            "--base-env": base_env,
            "--new-env": new_env,
            "--time-limit": time_limit,
        }
        _check_none_is_given(for_revisions)
        comparison = compare_folders(Path(base), Path(new), thresholds, message_console().print)
        if instructions and INSTRUCTIONS not in comparison.thresholds:
            raise InputError(
                "--instructions is for revisions: these result folders hold no instruction counts"
            )
    else:
        gate = options.prepared_gate(
            study_source=study,
            thresholds=thresholds,
            counts_instructions=instructions,
            kernels=kernels,
            threads=threads,
            time_limit=time_limit,
        )
        variables = [
            options.build_variables("--base-env", base_env),
            options.build_variables("--new-env", new_env),
        ]
        comparison = _compare_revisions([base, new], variables, gate, out)
    check_has_rows(comparison)

    if as_json:
        print(json.dumps(comparison_as_json(comparison), allow_nan=False))
    else:
        options.print_tables(comparison_tables(comparison), markdown)
    _fail_unless_passed(comparison, strict)


def _are_result_folders(base: str, new: str) -> bool:
    """Return whether both names stand for stored records. Raise InputError if only one does."""
    base_has_records = _holds_records(base)
    new_has_records = _holds_records(new)
    if base_has_records == new_has_records:
        return base_has_records
    folder = base if base_has_records else new
    other = new if base_has_records else base
    raise InputError(
        f"{folder} is a result folder, but {other} has no {FILE_NAME}. Give two result folders, "
        "or two git revisions"
    )


def _holds_records(name: str) -> bool:
    return Path(name, FILE_NAME).is_file() or name.endswith(".jsonl")


def _check_none_is_given(values_by_option: Mapping[str, object]) -> None:
    for option, value in values_by_option.items():
        if value is not None:
            raise InputError(f"{option} is for revisions: result folders are compared as they are")


def _compare_revisions(
    names: list[str], variables: list[Variables], gate: GateOptions, out: Path | None
) -> Comparison:
    """Build both revisions, measure them, and store their records if `out` is given."""
    console = message_console()
    if out:
        check_out_folder(out)
    # Both revisions are looked up first, so that a mistyped name does not cost a build.
    revisions = [find_revision(name) for name in names]
    builds = [
        build(revision, side_variables, console.print)
        for revision, side_variables in zip(revisions, variables, strict=True)
    ]
    comparison, records_by_side = compare_builds(builds, gate, console)
    if out:
        store_records(records_by_side, out, console.print)
    return comparison


def _fail_unless_passed(comparison: Comparison, strict: bool) -> None:
    """Exit with status 1 after a regression or failed runs, and with `strict` also if in doubt."""
    if any(row.is_regression for row in comparison.rows):
        fail(worst_regression(comparison))
    if comparison.failures:
        fail(f"runs of {comparison.new} failed")
    if strict and (comparison.advice or comparison.verdict == INCONCLUSIVE):
        fail(" ".join(["inconclusive.", *sentences(comparison.advice)]))
