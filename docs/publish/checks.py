"""Tables of how far the measurements can be trusted."""

from collections import Counter
from statistics import median

import numpy as np
import pandas as pd

from mmas_bench.analysis.estimates import Estimates
from mmas_bench.analysis.intervals import Estimate, geometric_mean
from mmas_bench.analysis.samples import series_in
from mmas_reports.digits import with_interval
from mmas_reports.formats import Table
from mmas_reports.names import algorithm_name
from publish.kept import lines_of, records_of, series_of

_Repeats = dict[tuple[str, int], list[Estimate]]  # by algorithm and threads


def precision() -> Table:
    rows = series_of("quick").table1
    ends = pd.concat(
        100 * (rows[f"{name}_high"] / rows[name] - 1) for name in ("speedup", "speedup_one_thread")
    )
    header = ["Speed-ups in Table I", "Median", "Widest"]
    cells = [str(len(ends)), f"{ends.median():.1f}%", f"{ends.max():.1f}%"]
    return Table("How far above its value an interval of quick ends", header, [cells], 0)


def turns() -> Table:
    in_turns, whole = _speedups("short-turns"), _speedups("whole-runs")
    rows = []
    for (algorithm, threads), own in sorted(in_turns.items()):
        others = whole[algorithm, threads]
        bias = geometric_mean([a.value / b.value for a, b in zip(own, others, strict=True)])
        percent, low, high = (100 * (end - 1) for end in bias[:3])
        rows.append([
            algorithm_name(algorithm), str(threads), _margin(others), _margin(own),
            with_interval(percent, low, high), _coverage(own),
        ])  # fmt: skip
    header = ["Kernel", "Threads", "Margin, whole runs", "Margin, turns", "Bias (%)", "Covered"]
    notes = [
        "Margin: how far above the speed-up its interval ends, in the median study.",
        "Bias: the speed-up in turns over that from whole runs, with its 95% interval.",
        "Covered: studies in turns whose interval holds the mean of all the others.",
    ]
    return Table(f"{len(own)} studies by each method", header, rows, 1, notes)


def gate() -> Table:
    groups: dict[tuple[str, float, float], list[tuple[str, float]]] = {}
    for each in lines_of("gate"):
        key = each["command"], each["threshold_percent"], each["planted_percent"]
        groups.setdefault(key, []).append((each["verdict"], each["seconds"]))
    rows = []
    for (command, threshold, planted), tries in groups.items():
        verdicts, seconds = zip(*tries, strict=True)
        rows.append([
            command, f"{threshold:g}%", f"{planted:g}%" if planted else "None",
            ", ".join(f"{count} {word}" for word, count in Counter(verdicts).most_common()),
            f"{median(seconds):.0f} ({min(seconds):.0f}–{max(seconds):.0f})",
        ])  # fmt: skip
    header = ["Command", "Threshold", "Planted slowdown", "Verdicts", "Seconds: median (range)"]
    return Table("Tries, with both builds at hand", header, rows, 4)


def _speedups(name: str) -> _Repeats:
    repeats: _Repeats = {}
    for estimates in map(Estimates, series_in(records_of(name))):
        for variant, sample in estimates.samples.items():
            if variant.role == "contender":
                key = variant.algorithm, variant.threads
                repeats.setdefault(key, []).append(estimates[sample]["speedup"])
    return repeats


def _margin(repeats: list[Estimate]) -> str:
    return f"{median(each.margin_percent for each in repeats):.1f}%"


def _coverage(repeats: list[Estimate]) -> str:
    logs = np.log([each.value for each in repeats])
    others = np.exp((logs.sum() - logs) / (len(logs) - 1))
    covered = sum(each.low <= mean <= each.high for each, mean in zip(repeats, others, strict=True))
    return f"{covered} of {len(repeats)}"
