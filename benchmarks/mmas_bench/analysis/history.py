"""This module reads asv's results folder, in asv's format 2, into one flat table.

asv (airspeed velocity) is a tool that runs benchmarks on each commit of a project's history.

The folder has an index, `benchmarks.json`, and a subfolder for each machine. A machine's subfolder
has `machine.json`, and a file of results for each commit and environment.
"""

import ast
import contextlib
import functools
import json
import math
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import product
from pathlib import Path

import msgspec
import pandas as pd

from mmas_core import InputError
from mmas_core.text import read_text

_FORMAT = 2
_INDEX_FILE = "benchmarks.json"

_Row = dict[str, object]


class _AsvBenchmark(msgspec.Struct, frozen=True):
    """A benchmark's entry in the index, which describes its current version."""

    param_names: tuple[str, ...] = ()
    pretty_name: str | None = None
    unit: str | None = None
    version: str | None = None


class _AsvResults(msgspec.Struct, frozen=True):
    """One benchmark's results at one commit.

    Each list of numbers has one for every combination of the parameters' values.
    """

    result: list[float | None] | None = None  # None where it failed, and NaN where it was skipped
    params: list[list[str]] | None = None  # the values of each parameter, as Python literals
    version: str | None = None  # of the benchmark
    stats_ci_99_a: list[float | None] | None = None  # the lower ends of the 99% intervals
    stats_ci_99_b: list[float | None] | None = None  # their upper ends


class _AsvCommit(msgspec.Struct, frozen=True):
    """A file with the results of one commit, on one machine and in one environment."""

    commit_hash: str
    env_name: str
    date: float  # the author's date, in milliseconds since 1970
    params: dict[str, object]  # facts about the machine and the environment
    result_columns: list[str]  # the names of the items in each list of `results`
    results: dict[str, list[object]]  # by benchmark; a list may leave out its last items


def asv_results_in(source: Path) -> Path | None:
    """Return asv's results folder, if `source` is that folder or the `.asv` folder around it."""
    for folder in (source, source / "results"):
        if (folder / _INDEX_FILE).is_file():
            return folder
    return None


def load_history(folder: Path) -> pd.DataFrame:
    """Return a row for each machine, environment, commit, benchmark and choice of parameters.

    Raise InputError if a file is not one of asv's, or if there are no results.
    """
    with _reading(folder / _INDEX_FILE) as content:
        benchmarks = msgspec.convert(content, dict[str, _AsvBenchmark])
    rows: list[_Row] = []
    for path in sorted(folder.glob("*/*.json")):
        if path.name != "machine.json":
            with _reading(path) as content:
                rows += _commit_rows(msgspec.convert(content, _AsvCommit), benchmarks)
    if not rows:
        raise InputError(f"{folder} holds no results: run `asv run` first")
    return pd.DataFrame(rows).sort_values("date", kind="stable", ignore_index=True)


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[dict[str, object]]:
    """Yield the content of one of asv's files, without its format's number.

    A fault in the file becomes an InputError that names it, even if it shows only inside the block.
    """
    error_prefix = f"{path}: cannot be read as asv's"
    text = read_text(path, error_prefix)
    try:
        content = json.loads(text)
        if not isinstance(content, dict) or content.pop("version", None) != _FORMAT:
            raise ValueError(f"not in format {_FORMAT}; `asv update` converts old files")
        yield content
    except (ValueError, msgspec.ValidationError) as error:
        raise InputError(f"{error_prefix}: {error}") from error


def _commit_rows(commit: _AsvCommit, benchmarks: dict[str, _AsvBenchmark]) -> Iterator[_Row]:
    """Yield a row for each benchmark and choice of parameters in one file of results."""
    machine = msgspec.convert(commit.params.get("machine"), str)
    date = datetime.fromtimestamp(commit.date / 1000, UTC).isoformat()
    for name, items in commit.results.items():
        items_by_name = dict(zip(commit.result_columns, items, strict=False))
        results = msgspec.convert(items_by_name, _AsvResults)
        benchmark = benchmarks.get(name, _AsvBenchmark())
        # Another version of the benchmark measured something else.
        is_current = name in benchmarks and results.version in (None, benchmark.version)
        for result_columns in _result_columns(results, benchmark):
            yield {
                "machine": machine,
                "environment": commit.env_name,
                "commit": commit.commit_hash,
                "date": date,
                "benchmark": name,
                **result_columns,
                "unit": benchmark.unit,
                "version": results.version,
                "is_current": is_current,
                "parameter_names": ", ".join(benchmark.param_names),
                "pretty_name": benchmark.pretty_name,
            }


def _result_columns(results: _AsvResults, benchmark: _AsvBenchmark) -> Iterator[_Row]:
    """Yield the columns of the parameters and the result, for each choice of parameters."""
    values_by_parameter = results.params or []
    choices = list(product(*values_by_parameter))
    no_numbers: list[float | None] = [None] * len(choices)
    values = results.result or no_numbers
    lows = results.stats_ci_99_a or no_numbers
    highs = results.stats_ci_99_b or no_numbers
    for choice, value, low, high in zip(choices, values, lows, highs, strict=True):
        parameters = [_unquoted(literal) for literal in choice]
        by_name = {}
        if len(parameters) == len(benchmark.param_names):  # else the index is of another version
            by_name = dict(zip(benchmark.param_names, parameters, strict=True))
        yield {
            "parameters": ", ".join(parameters),
            "kernel": by_name.get("kernel"),
            "isa": by_name.get("isa"),
            "instance": by_name.get("instance"),
            "status": _status(value),
            "value": _finite_or_nan(value),
            "value_low": _finite_or_nan(low),
            "value_high": _finite_or_nan(high),
        }


def _status(value: float | None) -> str:
    if value is None:
        return "failed"
    if math.isnan(value):
        return "skipped"
    return "ok"


def _finite_or_nan(number: float | None) -> float:
    if number is None or not math.isfinite(number):
        return math.nan
    return number


@functools.cache
def _unquoted(literal: str) -> str:
    """Return a Python literal's value as text. Text that is no literal is returned as it is."""
    try:
        return str(ast.literal_eval(literal))
    except (ValueError, SyntaxError):
        return literal
