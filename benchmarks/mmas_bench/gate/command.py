"""The command `compare`, and how its result is printed."""

import json
import math
from collections import Counter
from pathlib import Path

from mmas_bench.analysis.intervals import Estimate
from mmas_bench.analysis.results import blaming_records
from mmas_bench.gate.builds import build, find_source
from mmas_bench.gate.folders import compare_folders
from mmas_bench.gate.revisions import check_study, compare_builds
from mmas_bench.gate.verdicts import SLOWER, Comparison, Thresholds
from mmas_bench.progress import messages
from mmas_bench.records import FILE_NAME
from mmas_bench.runs import Json
from mmas_bench.study import load_study
from mmas_core import InputError
from mmas_core.errors import check_number
from mmas_core.machine import unpin
from mmas_reports.digits import fixed, interval
from mmas_reports.formats import Table, print_table, to_markdown
from mmas_reports.names import algorithm_name


def compare(
    base: str,
    new: str,
    threshold: float,
    quality_threshold: float,
    study: str | None,
    markdown: bool,
    as_json: bool,
) -> str | None:
    """Prints the comparison, and returns what fails the gate, if anything does."""
    check_number("--threshold, in percent,", threshold, 0, 1000)
    check_number("--quality-threshold, in percent,", quality_threshold, 0, 1000)
    if markdown and as_json:
        raise InputError("give --markdown or --json, not both")
    thresholds = Thresholds(threshold, quality_threshold)
    comparison = _measure(base, new, study, thresholds)
    if as_json:
        print(json.dumps(_as_json(comparison, thresholds), allow_nan=False))
    elif markdown:
        print(to_markdown(_as_table(comparison, thresholds)), end="")
    else:
        print_table(_as_table(comparison, thresholds))
    if comparison.verdict(thresholds) == SLOWER:
        count = sum(row.is_regression(thresholds) for row in comparison.rows)
        return f"a regression in {count} of {len(comparison.rows)} rows"
    return f"runs of {comparison.new} failed" if comparison.failures else None


def _measure(base: str, new: str, study: str | None, thresholds: Thresholds) -> Comparison:
    console = messages()
    stored = [Path(name, FILE_NAME).is_file() or name.endswith(".jsonl") for name in (base, new)]
    if all(stored):
        if study:
            raise InputError("--study is for revisions: result folders are compared as they are")
        with blaming_records():
            return compare_folders(Path(base), Path(new), console.print)
    if any(stored):
        folder, other = (base, new) if stored[0] else (new, base)
        raise InputError(
            f"{folder} holds records, and {other} has no {FILE_NAME} to set beside them"
        )
    unpin()
    check_study(chosen := load_study(study or "gate"))
    sources = [find_source(base), find_source(new)]
    builds = [build(source, console.print) for source in sources]
    return compare_builds(builds, [source.label for source in sources], chosen, thresholds, console)


def _as_json(comparison: Comparison, thresholds: Thresholds) -> Json:
    def numbers(ratio: Estimate, name: str) -> Json:
        return {key: None if math.isnan(n) else n for key, n in ratio.columns(name).items()}

    rows = [
        {
            **row.labels,
            "runs": row.runs,
            **numbers(row.time, "ratio"),
            "verdict": row.time_verdict(thresholds),
            **numbers(row.length, "length_ratio"),
            "quality_verdict": row.quality_verdict(thresholds),
        }
        for row in comparison.rows
    ]
    return {
        "verdict": comparison.verdict(thresholds),
        "base": comparison.base,
        "new": comparison.new,
        "threshold_percent": thresholds.time,
        "quality_threshold_percent": thresholds.length,
        "rows": rows,
        "notes": comparison.notes,
        "failures": comparison.failures,
    }


def _as_table(comparison: Comparison, thresholds: Thresholds) -> Table:
    def cell(ratio: Estimate) -> str:
        if math.isnan(ratio.low) or ratio.low == ratio.high:
            return fixed(ratio.value, 2)
        if ratio.high > 1000 * ratio.low:
            return f"{ratio.value:.2f} (too few runs)"
        decimals = 2 if ratio.high - ratio.low > 0.02 else 3
        return f"{fixed(ratio.value, decimals)} {interval(ratio.low, ratio.high, decimals)}"

    rows = [
        [
            algorithm_name(row.labels["algorithm"]),
            *(str(row.labels[key] or "") for key in ("instance", "isa", "threads", "neighbors")),
            str(row.runs),
            cell(row.time),
            row.time_verdict(thresholds),
            cell(row.length),
            row.quality_verdict(thresholds),
        ]
        for row in comparison.rows
    ]
    counts = Counter(row.time_verdict(thresholds) for row in comparison.rows)
    worse = sum(row[-1] == "worse" for row in rows)
    tally = [f"{n} {word}" for word, n in counts.most_common()] + [
        f"{worse} with worse tours"
    ] * bool(worse)
    return Table(
        f"{comparison.verdict(thresholds).title()}: {comparison.new} against {comparison.base} "
        f"(rows: {', '.join(tally) or 'none'})",
        [
            "Algorithm",
            "Instance",
            "ISA",
            "Threads",
            "List",
            "Rounds",
            "Time",
            "Speed",
            "Length",
            "Tours",
        ],
        rows,
        3,
        [
            *comparison.failures,
            "Time and length are new over base. The intervals hold together with 95% confidence.",
            f"Changes under {thresholds.time:g}% in time and {thresholds.length:g}% in length "
            "do not count.",
            *comparison.notes,
        ],
    )
