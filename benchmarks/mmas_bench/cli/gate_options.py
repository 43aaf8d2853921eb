"""This module holds the options that `compare` and `bisect` share, and checks their values."""

import re
from collections.abc import Sequence
from typing import Annotated

from typer import Option

from mmas_bench.gate.builds import Variables, check_compiler
from mmas_bench.gate.counting import check_can_count
from mmas_bench.gate.metrics import INSTRUCTIONS, LENGTH, TIME, Thresholds
from mmas_bench.gate.revisions import GateOptions
from mmas_bench.gate.rows import check_study, with_threads
from mmas_bench.study.file import load_study
from mmas_core import InputError
from mmas_core.build import check_can_be_timed
from mmas_core.errors import check_integer, check_number
from mmas_core.machine import unpin
from mmas_core.parameters import MAX_THREADS
from mmas_reports.formats import print_table, to_markdown
from mmas_reports.tables.table import Table

TIME_THRESHOLD_PERCENT = 5
LENGTH_THRESHOLD_PERCENT = 1
INSTRUCTION_THRESHOLD_PERCENT = 0.5

_MAX_THRESHOLD_PERCENT = 1000
_MAX_TIME_LIMIT_SECONDS = 10**7
_ASSIGNMENT = re.compile(r"([A-Za-z_][A-Za-z0-9_]*)=(.*)", re.DOTALL)

TimeThreshold = Annotated[
    float,
    Option(
        metavar="PERCENT",
        help="The smallest change in time per iteration that counts as slower or faster.",
    ),
]
LengthThreshold = Annotated[
    float,
    Option(
        metavar="PERCENT", help="The smallest change in tour length that counts as worse or better."
    ),
]
InstructionThreshold = Annotated[
    float,
    Option(
        metavar="PERCENT", help="The smallest change in instructions that counts as more or fewer."
    ),
]
Instructions = Annotated[
    bool,
    Option(
        "--instructions",
        help="Also count the kernels' instructions, by function, with Valgrind. Unlike times, "
        "counts are the same on a busy host.",
    ),
]
StudyName = Annotated[
    str | None,
    Option(
        help="The study to run on the revisions: a TOML file or a built-in study's name. "
        "Default: the built-in study `gate`."
    ),
]
Kernels = Annotated[
    list[str] | None,
    Option("--kernel", metavar="NAME", help="Run only this kernel. May be repeated."),
]
Threads = Annotated[
    list[int] | None,
    Option(metavar="N", help="Run on N threads, in place of the study's numbers. May be repeated."),
]
TimeLimit = Annotated[
    float | None,
    Option(
        metavar="SECONDS",
        help="Stop timing a pair of revisions after this long, though every row is timed once. "
        "Default: 110, or longer for a long study, or 10 once the counts show a regression.",
    ),
]
BaseVariables = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=VALUE",
        help="Build the base with this environment variable, such as CC=gcc. May be repeated.",
    ),
]
NewVariables = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=VALUE",
        help="Build the new version with this environment variable, such as CC=clang or "
        "CFLAGS=-O2. May be repeated.",
    ),
]
AsMarkdown = Annotated[
    bool, Option("--markdown", help="Print the result as Markdown, such as for a pull request.")
]


def checked_thresholds(time: float, length: float, instructions: float) -> Thresholds:
    """Return the threshold of every metric. Raise InputError if one is out of range."""
    check_number("--threshold, in percent,", time, 0, _MAX_THRESHOLD_PERCENT)
    check_number("--quality-threshold, in percent,", length, 0, _MAX_THRESHOLD_PERCENT)
    check_number("--instruction-threshold, in percent,", instructions, 0, _MAX_THRESHOLD_PERCENT)
    return {TIME: time, LENGTH: length, INSTRUCTIONS: instructions}


def check_one_format(markdown: bool, as_json: bool) -> None:
    """Raise InputError if two output formats are asked for."""
    if markdown and as_json:
        raise InputError("give --markdown or --json, not both")


def prepared_gate(
    *,
    study_source: str | None,
    thresholds: Thresholds,
    counts_instructions: bool,
    kernels: Sequence[str] | None,
    threads: Sequence[int] | None,
    time_limit: float | None,
) -> GateOptions:
    """Return the gate's options. Raise InputError, before any build, if they cannot work here."""
    check_can_be_timed()
    unpin()
    if time_limit is not None:
        check_number("--time-limit, in seconds,", time_limit, 0, _MAX_TIME_LIMIT_SECONDS)
    study = load_study(study_source or "gate")
    check_study(study, kernels or ())
    if threads:
        for count in threads:
            check_integer("--threads", count, 1, MAX_THREADS)
        study = with_threads(study, threads)
    if counts_instructions:
        check_can_count()
    else:
        thresholds = {metric: thresholds[metric] for metric in (TIME, LENGTH)}
    return GateOptions(
        study=study, thresholds=thresholds, kernels=kernels or (), time_limit=time_limit
    )


def build_variables(option: str, assignments: Sequence[str] | None) -> Variables:
    """Return the variables that an option gives. Raise InputError if they cannot be built with."""
    variables = {}
    for assignment in assignments or ():
        match = _ASSIGNMENT.fullmatch(assignment)
        if not match:
            raise InputError(f"{option} takes NAME=VALUE, such as CC=clang, and not {assignment!r}")
        name, value = match.groups()
        if name in variables:
            raise InputError(f"{option} gives {name} twice. Give all its words in one value")
        variables[name] = value
    check_compiler(variables)
    return variables


def print_tables(tables: Sequence[Table], markdown: bool) -> None:
    """Print tables for the terminal, or as Markdown."""
    if markdown:
        print("\n".join(map(to_markdown, tables)), end="")
        return
    for table in tables:
        print_table(table)
