"""asv's results folder (format 2) as one flat table."""

import ast
import json
import math
import re
import subprocess
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import product
from pathlib import Path

import msgspec
import pandas as pd

from mmas_core import InputError
from mmas_core.text import read_text

_FORMAT = 2
_INDEX = "benchmarks.json"


class _Benchmark(msgspec.Struct, frozen=True):
    param_names: tuple[str, ...] = ()
    unit: str | None = None
    version: str | None = None


class _Entry(msgspec.Struct, frozen=True):
    result: list[float | None] | None = None
    params: list[list[str]] | None = None
    version: str | None = None
    stats_ci_99_a: list[float | None] | None = None
    stats_ci_99_b: list[float | None] | None = None


class _Commit(msgspec.Struct, frozen=True):
    commit_hash: str
    env_name: str
    date: float
    params: dict[str, object]
    result_columns: list[str]
    results: dict[str, list[object]]


def asv_results_in(source: Path) -> Path | None:
    """`source`, or `.asv` around it."""
    return next((path for path in (source, source / "results") if (path / _INDEX).is_file()), None)


def load_history(folder: Path) -> pd.DataFrame:
    """One row for each machine, environment, commit, benchmark and choice of parameters."""
    rows: list[dict[str, object]] = []
    try:
        benchmarks = msgspec.convert(_load(path := folder / _INDEX), dict[str, _Benchmark])
        for path in sorted(folder.glob("*/*.json")):
            if path.name != "machine.json":
                rows += _rows(msgspec.convert(_load(path), _Commit), benchmarks)
    except (ValueError, msgspec.ValidationError) as error:
        cause = str(error).removeprefix(f"{path}: ")
        raise InputError(f"{path}: cannot be read as asv's: {cause}") from error
    if not rows:
        raise InputError(f"{folder} holds no results: run `asv run` first")
    return pd.DataFrame(rows).sort_values("date", kind="stable", ignore_index=True)


def in_order_of_ancestry(history: pd.DataFrame, places: list[Path]) -> pd.DataFrame:
    """asv keeps the author's date, which a rebase leaves as it was. Git knows better."""
    if history.empty:
        return history
    by_date = list(history.sort_values("date", kind="stable")["commit"].unique())
    known = max((_ancestors_first(place, by_date) for place in places), key=len)
    # A commit that git does not know keeps its place among the dates.
    waiting, is_known = iter(known), set(known)
    order = [next(waiting) if commit in is_known else commit for commit in by_date]
    rank = {commit: place for place, commit in enumerate(order)}
    return history.sort_values(
        "commit", key=lambda commits: commits.map(rank), kind="stable", ignore_index=True
    )


def _ancestors_first(folder: Path, commits: list[str]) -> list[str]:
    wanted = {commit for commit in commits if re.fullmatch("[0-9a-f]{40,64}", commit)}
    options = "--date-order", "--reverse", "--ignore-missing", "--stdin"
    try:
        listed = subprocess.check_output(
            ["git", "-C", folder, "rev-list", *options],
            input="".join(f"{commit}\n" for commit in sorted(wanted)),
            text=True,
            stderr=subprocess.DEVNULL,
        )
    except (OSError, subprocess.CalledProcessError):
        return []
    return [commit for commit in listed.split() if commit in wanted]


def _load(path: Path) -> object:
    content = json.loads(read_text(path))
    if not isinstance(content, dict) or content.pop("version", None) != _FORMAT:
        raise ValueError(f"not in format {_FORMAT}; `asv update` converts old files")
    return content


def _rows(commit: _Commit, benchmarks: dict[str, _Benchmark]) -> Iterator[dict[str, object]]:
    machine = msgspec.convert(commit.params.get("machine"), str)
    for name, values in commit.results.items():
        entry = msgspec.convert(dict(zip(commit.result_columns, values, strict=False)), _Entry)
        described = benchmarks.get(name, _Benchmark())
        choices, names = list(product(*entry.params or [])), described.param_names
        numbers = entry.result, entry.stats_ci_99_a, entry.stats_ci_99_b
        columns = [column or [None] * len(choices) for column in numbers]
        for choice, value, low, high in zip(choices, *columns, strict=True):
            words = [_unquoted(word) for word in choice]
            named = dict(zip(names, words, strict=True)) if len(names) == len(words) else {}
            yield {
                "machine": machine,
                "environment": commit.env_name,
                "commit": commit.commit_hash,
                "date": datetime.fromtimestamp(commit.date / 1000, UTC).isoformat(),
                "benchmark": name,
                "parameters": ", ".join(words),
                **{key: named.get(key) for key in ("kernel", "isa", "instance")},
                "status": "failed" if value is None else "skipped" if math.isnan(value) else "ok",
                "value": _finite(value),
                "value_low": _finite(low),
                "value_high": _finite(high),
                "unit": described.unit,
                "version": entry.version,
                # Another version measured something else.
                "is_current": name in benchmarks and entry.version in (None, described.version),
            }


def _finite(number: float | None) -> float:
    return number if number is not None and math.isfinite(number) else math.nan


def _unquoted(word: str) -> str:
    try:
        return str(ast.literal_eval(word))
    except (ValueError, SyntaxError):
        return word
