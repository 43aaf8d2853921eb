"""The docs' tables of how far the measurements can be trusted."""

from collections import Counter
from datetime import datetime
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mmas_bench.analysis.estimates import Estimates
from mmas_bench.analysis.intervals import Estimate, geometric_mean
from mmas_bench.analysis.results import analyse
from mmas_bench.analysis.samples import SampleKey, samples_in, series_in
from mmas_bench.records.record import Record
from mmas_reports.tables.cells import (
    BLANK,
    Interval,
    Notation,
    Number,
    NumberFormat,
    TableCell,
    exact,
    fixed,
)
from mmas_reports.tables.table import Caption, Table, label_column, number_column
from mmas_results.labels import algorithm_name
from publish.kept import hosts, lines_of, records_of
from publish.shared import KernelOnThreads

_SECONDS_PER_MINUTE = 60
_BIAS_FORMAT = NumberFormat(Notation.DECIMALS, 1, is_signed=True)

# A regrouped study takes every so many rounds. These have no factor in common with a study's 8
# rounds, so that the regrouped study has each seed once.
_STRIDES = (1, 7, 23)


class _StudyPrecision(NamedTuple):
    """How precise the speed-ups in one series' Table I are."""

    label: str
    cpu: str
    margins: pd.Series  # how far above each speed-up its interval ends, in percent
    minutes: float  # from the start of the first run to that of the last


class _IntervalCoverage(NamedTuple):
    """How often the intervals of regrouped studies hold the mean of all other rounds."""

    cpu: str
    seconds_between_rounds: float
    is_covered: list[bool]  # for each contender in each regrouped study


class _GateExperiment(NamedTuple):
    """A comparison or a bisection that was tried several times."""

    command: str
    planted: str  # what was put into the code on purpose
    busy_processes: int


def precision() -> Table:
    """Return the margins of the speed-ups in each try of `quick`, and in each CPU's `table1`."""
    studies = []
    for number, records in enumerate(series_in(records_of("quick")), start=1):
        studies.append(_precision_of(f"quick, try {number}", records))
    for host in hosts():
        studies.append(_precision_of("table1, with precision = 5", records_of(f"{host}/table1")))
    columns = [
        label_column("Study", [study.label for study in studies]),
        label_column("CPU", [study.cpu for study in studies]),
        number_column("Speed-ups in Table I", [exact(len(study.margins)) for study in studies]),
        number_column("Median", [_percent_cell(study.margins.median()) for study in studies]),
        number_column("Widest", [_percent_cell(study.margins.max()) for study in studies]),
        number_column(
            "Minutes from first run to last", [fixed(study.minutes, 1) for study in studies]
        ),
    ]
    return Table("How far above its value an interval ends", columns)


def _precision_of(label: str, records: list[Record]) -> _StudyPrecision:
    (series,) = analyse(records, print)
    frame = series.table1
    margins = pd.concat(
        100 * (frame[f"{key}_high"] / frame[key] - 1) for key in ("speedup", "speedup_one_thread")
    )
    starts = [_start_of(record) for record in records]
    minutes = (max(starts) - min(starts)).total_seconds() / _SECONDS_PER_MINUTE
    return _StudyPrecision(label, records[0].host.cpu, margins, minutes)


def quick_coverage() -> str:
    """Return how often an interval from one try of `quick` holds the mean of the other tries."""
    tries = [Estimates(records) for records in series_in(records_of("quick"))]
    speedups_by_sample: dict[SampleKey, list[Estimate]] = {}
    for estimates in tries:
        for key, sample in estimates.samples.items():
            if key.role == "contender" and not sample.first.extra:
                speedups_by_sample.setdefault(key, []).append(estimates[sample]["speedup"])

    is_covered = []
    for speedups in speedups_by_sample.values():
        for index, speedup in enumerate(speedups):
            others = speedups[:index] + speedups[index + 1 :]
            logarithms = [np.log(other.value) for other in others]
            mean = np.exp(np.average(logarithms, weights=[other.runs for other in others]))
            is_covered.append(speedup.low <= mean <= speedup.high)
    return (
        f"In the {len(tries)} tries of `quick`, {sum(is_covered)} of the {len(is_covered)} "
        f"intervals ({np.mean(is_covered):.0%}) hold the mean of the other tries' rounds.\n"
    )


def turns() -> Table:
    """Return how much timing in short turns narrows a speed-up's interval, and what bias it has."""
    in_turns = _speedups_by_kernel("short-turns")
    in_whole_runs = _speedups_by_kernel("whole-runs")
    kernels = sorted(in_turns)

    # For each kernel and study, the speed-up in turns over that from whole runs.
    ratios_by_kernel = []
    for kernel in kernels:
        pairs = zip(in_turns[kernel], in_whole_runs[kernel], strict=True)
        ratios_by_kernel.append([turned.value / whole.value for turned, whole in pairs])
    mean_ratios = [geometric_mean(ratios).value for ratios in zip(*ratios_by_kernel, strict=True)]

    names = [algorithm_name(kernel.algorithm) for kernel in kernels]
    threads = [exact(kernel.threads) for kernel in kernels]
    whole_margins = [_median_margin_cell(in_whole_runs[kernel]) for kernel in kernels]
    turn_margins = [_median_margin_cell(in_turns[kernel]) for kernel in kernels]
    biases = [_bias_cell(ratios) for ratios in ratios_by_kernel]
    columns = [  # each ends with a row for all kernels together
        label_column("Kernel", [*names, "All four"]),
        number_column("Threads", [*threads, BLANK]),
        number_column("Margin, whole runs", [*whole_margins, BLANK]),
        number_column("Margin, turns", [*turn_margins, BLANK]),
        number_column("Bias (%)", [*biases, _bias_cell(mean_ratios)]),
    ]
    notes = [
        Caption("Margin: how far above the speed-up its interval ends, in the median study."),
        Caption("Bias: the speed-up in turns over that from whole runs, with its 95% interval."),
    ]
    return Table(f"{len(mean_ratios)} studies by each method", columns, notes)


def _speedups_by_kernel(name: str) -> dict[KernelOnThreads, list[Estimate]]:
    """Return each contender's speed-up in every series of these kept records."""
    speedups: dict[KernelOnThreads, list[Estimate]] = {}
    for records in series_in(records_of(name)):
        estimates = Estimates(records)
        for key, sample in estimates.samples.items():
            if key.role == "contender":
                kernel = KernelOnThreads(key.algorithm, key.threads)
                speedups.setdefault(kernel, []).append(estimates[sample]["speedup"])
    return speedups


def _median_margin_cell(speedups: list[Estimate]) -> TableCell:
    return _percent_cell(median(speedup.margin_percent for speedup in speedups))


def _bias_cell(ratios: list[float]) -> TableCell:
    """Return the mean of the ratios in percent above 1, with its interval."""
    mean = geometric_mean(ratios)
    interval = Interval(_percent_above_one(mean.low), _percent_above_one(mean.high))
    return Number(_percent_above_one(mean.value), _BIAS_FORMAT, interval)


def _percent_above_one(ratio: float) -> float:
    """Return the percentage to the nearest tenth. A table would round an interval outwards."""
    return round(100 * (ratio - 1), 1) + 0.0  # adding zero turns -0.0 into 0.0


def coverage() -> Table:
    """Return how the coverage of intervals depends on the time between a study's rounds."""
    results = []
    for name in ("short-turns", "short-turns-drifting"):
        all_series = sorted(series_in(records_of(name)), key=lambda records: _start_of(records[0]))
        results += [_coverage_of(all_series, stride) for stride in _STRIDES]
    seconds = [fixed(result.seconds_between_rounds, 0) for result in results]
    percents = [100 * float(np.mean(result.is_covered)) for result in results]
    columns = [
        label_column("Host", [result.cpu for result in results]),
        number_column("Seconds between rounds", seconds),
        number_column("Intervals", [exact(len(result.is_covered)) for result in results]),
        number_column("Covered", [fixed(percent, 0, unit="%") for percent in percents]),
    ]
    return Table("95% intervals that hold the mean of all other rounds", columns)


def _coverage_of(all_series: list[list[Record]], stride: int) -> _IntervalCoverage:
    """Regroup the rounds of consecutive series into studies that take every `stride`th round."""
    round_starts = []
    for records in all_series:
        round_starts += [_start_of(record) for record in records if record.role == "baseline"]
    rounds_per_study = len(round_starts) // len(all_series)
    studies = _regrouped_rounds(len(round_starts), rounds_per_study, stride)

    is_covered = []
    for speedups in _speedups_by_round(all_series).values():
        for rounds in studies:
            estimate = geometric_mean(np.take(speedups, rounds))
            mean_of_others = geometric_mean(np.delete(speedups, rounds)).value
            is_covered.append(estimate.low <= mean_of_others <= estimate.high)

    durations = [round_starts[rounds[-1]] - round_starts[rounds[0]] for rounds in studies]
    median_seconds = median(duration.total_seconds() for duration in durations)
    cpu = all_series[0][0].host.cpu
    return _IntervalCoverage(cpu, median_seconds / (rounds_per_study - 1), is_covered)


def _regrouped_rounds(round_count: int, rounds_per_study: int, stride: int) -> list[list[int]]:
    """Return the indices of each regrouped study's rounds.

    Each block of consecutive rounds is dealt out to `stride` studies. Rounds that do not fill a
    last block are in no study.
    """
    block_size = rounds_per_study * stride
    studies = []
    for block_start in range(0, round_count - block_size + 1, block_size):
        for offset in range(stride):
            studies.append(list(range(block_start + offset, block_start + block_size, stride)))
    return studies


def _speedups_by_round(all_series: list[list[Record]]) -> dict[SampleKey, list[float]]:
    """Return each contender's speed-up in every round of these series, in order."""
    speedups: dict[SampleKey, list[float]] = {}
    for records in all_series:
        times_by_sample = {
            key: sample.values(lambda run: run.seconds_per_iteration)
            for key, sample in samples_in(records).items()
        }
        baseline_key = next(key for key in times_by_sample if key.role == "baseline")
        baseline_times = times_by_sample.pop(baseline_key)
        for key, times in times_by_sample.items():
            ratios = [baseline_times[number] / times[number] for number in sorted(times)]
            speedups.setdefault(key, []).extend(ratios)
    return speedups


def gate() -> Table:
    """Return the answers and times of `compare` and `bisect`, with and without a planted fault."""
    answers: dict[_GateExperiment, list[str]] = {}
    seconds: dict[_GateExperiment, list[float]] = {}
    for line in lines_of("gate"):
        key = _GateExperiment(line["command"], line["planted"], line["busy_processes"])
        answers.setdefault(key, []).append(_gate_answer(line))
        seconds.setdefault(key, []).append(line["seconds"])

    keys = sorted(answers)
    columns = [
        label_column("Command", [key.command for key in keys]),
        label_column("Planted fault", [key.planted for key in keys]),
        number_column("Busy processes", [exact(key.busy_processes) for key in keys]),
        label_column("Answers", [_answer_counts(answers[key]) for key in keys]),
        number_column("Seconds: median (range)", [_seconds_cell(seconds[key]) for key in keys]),
    ]
    return Table("Tries with planted faults", columns)


def _gate_answer(line: dict[str, Any]) -> str:
    """Return what one try answered. `line` holds the command's JSON, and what was planted."""
    answer = line["answer"]
    if "first_bad" in answer:
        if answer["first_bad"] is None:
            return "undecided"
        return "right commit" if answer["first_bad"] == line["planted_commit"] else "wrong commit"

    rows = answer.get("rows", [])
    if answer["verdict"] == "slower" and rows:
        is_named = line.get("planted_function") in _functions_that_grew_most(rows)
        return "regression, function named" if is_named else "regression"
    count_ratios = {row.get("instruction_ratio") for row in rows} - {None}
    if count_ratios == {1}:
        return "every count ratio exactly 1"
    return str(answer["verdict"])


def _functions_that_grew_most(rows: list[dict[str, Any]]) -> set[str]:
    names = set()
    for row in rows:
        functions = row.get("sampled_functions")
        if row.get("instruction_verdict") == "more":
            functions = row["functions"]
        if functions:
            names.add(functions[0]["function"])
    return names


def _answer_counts(answers: list[str]) -> str:
    counts = Counter(answers).most_common()
    return "; ".join(f"{count} of {len(answers)}: {answer}" for answer, count in counts)


def _seconds_cell(seconds: list[float]) -> TableCell:
    """Return the median, with the shortest and the longest time to the nearest second."""
    return fixed(median(seconds), 0, Interval(round(min(seconds)), round(max(seconds))))


def _percent_cell(percent: float) -> TableCell:
    return fixed(percent, 1, unit="%")


def _start_of(record: Record) -> datetime:
    return datetime.fromisoformat(record.started or "")
