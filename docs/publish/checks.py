"""Tables of how far the measurements can be trusted."""

from collections import Counter
from datetime import datetime
from statistics import median

import numpy as np
import pandas as pd

from mmas_bench.analysis.estimates import Estimates
from mmas_bench.analysis.intervals import Estimate, geometric_mean
from mmas_bench.analysis.results import analyse
from mmas_bench.analysis.samples import SampleKey, samples_in, series_in
from mmas_bench.records.record import Record
from mmas_reports.formats import Table
from mmas_results.labels import algorithm_name
from publish.kept import hosts, lines_of, records_of

_Repeats = dict[tuple[str, int], list[Estimate]]  # by algorithm and threads
_STRIDES = (1, 7, 23)  # prime to a study's 8 rounds, so that a regrouped one has each seed once


def precision() -> Table:
    header = ["Study", "CPU", "Speed-ups in Table I", "Median", "Widest"]
    header.append("Minutes from first run to last")
    tries = series_in(records_of("quick"))
    rows = [[f"quick, try {number}", *_precision(each)] for number, each in enumerate(tries, 1)]
    for host in hosts():
        rows.append(["table1, with precision = 5", *_precision(records_of(f"{host}/table1"))])
    return Table("How far above its value an interval ends", header, rows, 2)


def _precision(records: list[Record]) -> list[str]:
    (series,) = analyse(records, print)
    rows = series.table1
    ends = pd.concat(
        100 * (rows[f"{ratio}_high"] / rows[ratio] - 1)
        for ratio in ("speedup", "speedup_one_thread")
    )
    first, *_, last = sorted(datetime.fromisoformat(r.started or "") for r in records)
    minutes = (last - first).total_seconds() / 60
    margins = f"{ends.median():.1f}%", f"{ends.max():.1f}%"
    return [records[0].host.cpu, str(len(ends)), *margins, f"{minutes:.1f}"]


def quick_coverage() -> str:
    """How often an interval from one try of `quick` holds the mean of the other tries' rounds."""
    tries = [Estimates(records) for records in series_in(records_of("quick"))]
    speedups: dict[SampleKey, list[Estimate]] = {}
    for estimates in tries:
        for variant, sample in estimates.samples.items():
            if variant.role == "contender" and not sample.first.extra:
                speedups.setdefault(variant, []).append(estimates[sample]["speedup"])
    covered = []
    for of_row in speedups.values():
        for number, own in enumerate(of_row):
            others = of_row[:number] + of_row[number + 1 :]
            logs = [np.log(other.value) for other in others]
            mean = np.exp(np.average(logs, weights=[other.runs for other in others]))
            covered.append(own.low <= mean <= own.high)
    return (
        f"In the {len(tries)} tries of `quick`, {sum(covered)} of the {len(covered)} intervals "
        f"({np.mean(covered):.0%}) hold the mean of the other tries' rounds.\n"
    )


def turns() -> Table:
    in_turns, whole = _speedups("short-turns"), _speedups("whole-runs")
    rows, ratios = [], []
    for (algorithm, threads), own in sorted(in_turns.items()):
        others = whole[algorithm, threads]
        ratios.append([a.value / b.value for a, b in zip(own, others, strict=True)])
        margins = _margin(others), _margin(own)
        rows.append([algorithm_name(algorithm), str(threads), *margins, _bias(ratios[-1])])
    by_study = [geometric_mean(each).value for each in zip(*ratios, strict=True)]
    rows.append(["All four", "", "", "", _bias(by_study)])
    header = ["Kernel", "Threads", "Margin, whole runs", "Margin, turns", "Bias (%)"]
    notes = [
        "Margin: how far above the speed-up its interval ends, in the median study.",
        "Bias: the speed-up in turns over that from whole runs, with its 95% interval.",
    ]
    return Table(f"{len(own)} studies by each method", header, rows, 1, notes)


def coverage() -> Table:
    rows = []
    for name in ("short-turns", "short-turns-drifting"):
        series = sorted(series_in(records_of(name)), key=lambda each: each[0].started or "")
        for stride in _STRIDES:
            seconds, covered = _spaced(series, stride)
            share = f"{np.mean(covered):.0%}"
            rows.append([series[0][0].host.cpu, f"{seconds:.0f}", str(len(covered)), share])
    header = ["Host", "Seconds between rounds", "Intervals", "Covered"]
    return Table("95% intervals that hold the mean of all other rounds", header, rows, 1)


def gate() -> Table:
    groups: dict[tuple[str, float, float], list[tuple[str, float]]] = {}
    for each in lines_of("gate"):
        key = each["command"], each["threshold_percent"], each["planted_percent"]
        groups.setdefault(key, []).append((each["verdict"], each["seconds"]))
    rows = []
    for (command, threshold, planted), tries in sorted(groups.items(), reverse=True):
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


def _bias(ratios: list[float]) -> str:
    percent, low, high = (round(100 * (end - 1), 1) + 0.0 for end in geometric_mean(ratios)[:3])
    return f"{percent:+.1f} ({low:+.1f} to {high:+.1f})"


def _margin(repeats: list[Estimate]) -> str:
    return f"{median(each.margin_percent for each in repeats):.1f}%"


def _spaced(series: list[list[Record]], stride: int) -> tuple[float, list[bool]]:
    """Regroups the rounds into studies that take every `stride`th: their gap, and which covered."""
    ratios: dict[SampleKey, list[float]] = {}
    for samples in map(samples_in, series):
        times = {v: s.values(lambda run: run.seconds_per_iteration) for v, s in samples.items()}
        baseline = times.pop(next(variant for variant in times if variant.role == "baseline"))
        for variant, own in times.items():
            ratios.setdefault(variant, []).extend(baseline[key] / own[key] for key in sorted(own))
    baselines = [record for each in series for record in each if record.role == "baseline"]
    starts = [datetime.fromisoformat(record.started or "") for record in baselines]
    size = len(starts) // len(series)
    blocks = np.arange(len(starts) - len(starts) % (size * stride)).reshape(-1, size, stride)
    studies = blocks.transpose(0, 2, 1).reshape(-1, size)

    def covers(values: list[float], study: list[int]) -> bool:
        interval = geometric_mean(np.take(values, study))
        return interval.low <= geometric_mean(np.delete(values, study)).value <= interval.high

    gaps = [(starts[study[-1]] - starts[study[0]]).total_seconds() for study in studies]
    return median(gaps) / (size - 1), [
        covers(r, s) for r in ratios.values() for s in studies.tolist()
    ]
