"""asv's results folder (format 2) as one flat table."""

import ast
import json
import math
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import product
from pathlib import Path

import pandas as pd

from mmas_bench.runs import Json
from mmas_core import InputError
from mmas_core.text import read_text

_FORMAT = 2
_INDEX = "benchmarks.json"


def asv_results_in(source: Path) -> Path | None:
    """`source`, or `.asv` around it."""
    return next((path for path in (source, source / "results") if (path / _INDEX).is_file()), None)


def load_history(folder: Path) -> pd.DataFrame:
    """One row for each machine, environment, commit, benchmark and choice of parameters."""
    benchmarks = _load(folder / _INDEX)
    rows: list[Json] = []
    for path in sorted(folder.glob("*/*.json")):
        if path.name == "machine.json":
            continue
        result = _load(path)
        try:
            rows += _rows(result, benchmarks)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{path}: not one of asv's result files: {error!r}") from error
    if not rows:
        raise InputError(f"{folder} holds no results: run `asv run` first")
    return pd.DataFrame(rows).sort_values("date", kind="stable", ignore_index=True)


def _load(path: Path) -> Json:
    text = read_text(path)
    try:
        content = json.loads(text)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error
    if not isinstance(content, dict) or content.get("version") != _FORMAT:
        raise InputError(f"{path}: not in asv's format {_FORMAT}; `asv update` converts old files")
    return content


def _rows(result: Json, benchmarks: Json) -> Iterator[Json]:
    for name, values in result["results"].items():
        entry, described = (
            dict(zip(result["result_columns"], values, strict=False)),
            benchmarks.get(name, {}),
        )
        choices = list(product(*entry.get("params") or []))
        names = described.get("param_names", [])
        columns = [
            entry.get(key) or [None] * len(choices)
            for key in ("result", "stats_ci_99_a", "stats_ci_99_b")
        ]
        for choice, value, low, high in zip(choices, *columns, strict=True):
            words = [_unquoted(word) for word in choice]
            named = dict(zip(names, words, strict=True)) if len(names) == len(words) else {}
            yield {
                "machine": result["params"]["machine"],
                "environment": result["env_name"],
                "commit": result["commit_hash"],
                "date": datetime.fromtimestamp(result["date"] / 1000, UTC).isoformat(),
                "benchmark": name,
                "parameters": ", ".join(words),
                **{key: named.get(key) for key in ("kernel", "isa", "instance")},
                "status": "failed" if value is None else "skipped" if math.isnan(value) else "ok",
                "value": _finite(value),
                "value_low": _finite(low),
                "value_high": _finite(high),
                "unit": described.get("unit"),
                "version": entry.get("version"),
                # Another version measured something else.
                "is_current": bool(described)
                and entry.get("version") in (None, described.get("version")),
            }


def _finite(number: float | None) -> float:
    return number if number is not None and math.isfinite(number) else math.nan


def _unquoted(word: str) -> str:
    try:
        return str(ast.literal_eval(word))
    except (ValueError, SyntaxError):
        return word
