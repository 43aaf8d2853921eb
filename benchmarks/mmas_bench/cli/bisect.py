"""This module is the command `mmas-bench bisect`."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mmas_bench.cli import gate_options as options
from mmas_bench.cli.common import RUN_FAILED, AsJson
from mmas_bench.gate.bisecting import BisectOptions, bisect_range
from mmas_bench.gate.findings import bisection_summary
from mmas_bench.gate.git import find_revision
from mmas_bench.gate.json_output import bisection_as_json
from mmas_bench.gate.metrics import INSTRUCTIONS, METRICS, Metric
from mmas_bench.gate.tables import comparison_tables
from mmas_bench.measure.progress import message_console
from mmas_core import InputError
from mmas_core.errors import check_choice
from mmas_reports.formats import markdown_text


def bisect(
    good: Annotated[str, Argument(help="A git revision from before the regression.")],
    bad: Annotated[str, Argument(help="A later git revision that has the regression.")] = "HEAD",
    by: Annotated[
        str | None,
        Option(
            metavar="METRIC",
            help="Search by `time`, `quality` or `instructions` alone. Default: by whatever is "
            "first found to be worse in BAD.",
        ),
    ] = None,
    instructions: options.Instructions = False,
    kernels: options.Kernels = None,
    threads: options.Threads = None,
    study: options.StudyName = None,
    base_env: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help="Build GOOD with this environment variable, such as CC=clang. May be repeated.",
        ),
    ] = None,
    new_env: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help="Build every later commit with this environment variable. May be repeated.",
        ),
    ] = None,
    threshold: options.TimeThreshold = options.TIME_THRESHOLD_PERCENT,
    quality_threshold: options.LengthThreshold = options.LENGTH_THRESHOLD_PERCENT,
    instruction_threshold: options.InstructionThreshold = options.INSTRUCTION_THRESHOLD_PERCENT,
    time_limit: options.TimeLimit = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="FOLDER",
            help="Save the results of each comparison in a numbered folder inside FOLDER.",
        ),
    ] = None,
    strict: Annotated[
        bool,
        Option("--strict", help="Stop at a commit that cannot be judged, instead of skipping it."),
    ] = False,
    markdown: options.AsMarkdown = False,
    as_json: AsJson = False,
) -> None:
    """Find the first commit with a regression, print it, and fail if none was found."""
    thresholds = options.checked_thresholds(threshold, quality_threshold, instruction_threshold)
    options.check_one_format(markdown, as_json)
    metric = _metric_named(by)
    if out and out.is_dir() and any(out.iterdir()):
        raise InputError(f"{out} is not empty: choose a new --out")
    gate = options.prepared_gate(
        study_source=study,
        thresholds=thresholds,
        counts_instructions=instructions or metric is INSTRUCTIONS,
        kernels=kernels,
        threads=threads,
        time_limit=time_limit,
    )
    bisect_options = BisectOptions(
        gate=gate,
        metric=metric,
        good_variables=options.build_variables("--base-env", base_env),
        other_variables=options.build_variables("--new-env", new_env),
        may_skip=not strict,
        out=out,
    )
    ends = find_revision(good), find_revision(bad)
    bisection = bisect_range(*ends, bisect_options, message_console())

    summary = bisection_summary(bisection)
    if as_json:
        print(json.dumps(bisection_as_json(bisection, summary), allow_nan=False))
    else:
        tables = comparison_tables(bisection.confirmation or bisection.overall)
        options.print_tables(tables, markdown)
        print()
        for line in summary:
            print(f"{markdown_text(line.strip())}\n" if markdown else line)
    if not bisection.first_bad:
        sys.exit(RUN_FAILED)


def _metric_named(name: str | None) -> Metric | None:
    if name is None:
        return None
    by_name = {metric.name: metric for metric in METRICS}
    check_choice("metric", name, by_name)
    return by_name[name]
