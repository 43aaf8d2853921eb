"""This module selects the rows of Table I from a series' estimates.

Table I is the report's main table, and is modelled on Table I of Lloyd and Amos's paper. For each
contender and instance it gives the speed-up over the baseline, the L1 hit ratio (`l1hr`), the
vectorisation intensity (`vi`) and the thread usage (`tu`).

A sample is the runs that differ only in their seed. Extra samples, which a study's `[[also]]`
tables add for the figures, get no row. A run is crowded if a thread waited noticeably for a core.
"""

import pandas as pd

from mmas_bench.analysis.cautions import row_cautions, row_notes, series_notes
from mmas_bench.analysis.counters import L1HR_WITHOUT_PREFETCHING, counter_columns
from mmas_bench.analysis.estimates import Estimates, Quantities
from mmas_bench.analysis.intervals import Estimate
from mmas_bench.analysis.samples import Sample, grouped
from mmas_bench.records.record import Record
from mmas_bench.records.settings import SWEPT
from mmas_results.columns import is_user_parameter, with_later_settings_last
from mmas_results.notes import Note
from mmas_results.terms import OPTIMUM, REFERENCE_LENGTH

_SETTINGS = ("isa", "threads", *SWEPT)

# `_COLUMNS` selects the columns of `table1.csv` and orders them. Users' scripts rely on that order,
# so a new column goes at the end. `with_later_settings_last` puts a new setting's columns there.
# fmt: off
_LEADING_COLUMNS = (
    # These ten are Table I itself.
    "algorithm", "instance", "l1hr_percent", "vi", "tu_percent",
    "speedup", "speedup_low", "speedup_high", "baseline", "counter_source",

    "speedup_one_thread", "speedup_one_thread_low", "speedup_one_thread_high",
    "thread_scaling", "thread_scaling_low", "thread_scaling_high",
    "isa", "threads", "neighbors", "ants",

    "runs", "iterations", "seconds_per_iteration", "mean_length", "quality",
    "l1hr_percent_low", "l1hr_percent_high", "l1hr_modelled", L1HR_WITHOUT_PREFETCHING,
    "vi_low", "vi_high",

    "baseline_runs", "baseline_iterations", "baseline_seconds_per_iteration",
    "baseline_mean_length", "baseline_quality", "baseline_tu_percent",
    "baseline_l1hr_percent", "baseline_l1hr_percent_low", "baseline_l1hr_percent_high",
    "baseline_l1hr_modelled", f"baseline_{L1HR_WITHOUT_PREFETCHING}",
    "baseline_vi", "baseline_vi_low", "baseline_vi_high", "baseline_counter_source",

    "optimum", "cities", "alpha", "beta", "rho", "local_search", "seconds",
    "study", "series", "host", "cpu", "compiler", "commit", "notes",
    "lower_bound", "order", "baseline_order",
    f"{L1HR_WITHOUT_PREFETCHING}_low", f"baseline_{L1HR_WITHOUT_PREFETCHING}_low",
    "speedup_runs_needed", "speedup_one_thread_runs_needed",
    "seconds_taken", "baseline_seconds_taken",
    "crowded_runs", "crowded_runs_one_thread", "cautions", "method", "baseline_method",
    "baseline_statistics_percent",
    "baseline_statistics_percent_low", "baseline_statistics_percent_high",
)
# fmt: on
_COLUMNS = [
    *_LEADING_COLUMNS,
    *[name for name in _SETTINGS if name not in _LEADING_COLUMNS],
    "kernel",
    "length_checked",
    "baseline_length_checked",
    *[f"baseline_{name}" for name in _SETTINGS if f"baseline_{name}" not in _LEADING_COLUMNS],
]

_Row = dict[str, object]


def table1(estimates: Estimates) -> pd.DataFrame:
    """Return a row for each contender, instance and setting, with its baseline's figures too."""
    samples = sorted(estimates.samples.values(), key=lambda sample: sample.first.index)
    notes_on_series = series_notes(samples)
    contenders = [
        sample for sample in samples if sample.key.role == "contender" and not sample.first.extra
    ]
    rows = []
    for of_contender in grouped(contenders, lambda sample: sample.key.algorithm):
        # With `threads` set to 0, keys are equal if they differ only in their number of threads.
        for by_threads in grouped(of_contender, lambda sample: sample.key._replace(threads=0)):
            # The runs on one thread stand beside those on more threads, in columns of their own.
            # They have a row only if there are no runs on more threads.
            one_thread = next((sample for sample in by_threads if sample.key.threads == 1), None)
            on_more_threads = [sample for sample in by_threads if sample is not one_thread]
            for sample in on_more_threads or by_threads:
                rows.append(_row(estimates, sample, one_thread, notes_on_series))
    if not rows:
        return pd.DataFrame()
    swept = dict.fromkeys(name for sample in samples for name, _ in sample.key.swept)
    on_sets = ["set_size", "set_finished", "reference_length"]
    columns = [*_COLUMNS, "program", "heuristic", "tours", *on_sets]
    for name in filter(is_user_parameter, swept):
        columns += [name, f"baseline_{name}"]
    return pd.DataFrame(rows, columns=with_later_settings_last(columns))


def _row(
    estimates: Estimates, sample: Sample, one_thread: Sample | None, notes_on_series: list[Note]
) -> _Row:
    """Return the sample's row. `one_thread` has the same settings on one thread, if that ran."""
    baseline = estimates.baseline_of(sample)
    speedup = estimates[sample]["speedup"]
    baseline_columns = _sample_columns(baseline, estimates[baseline])
    return {
        **_study_columns(sample.first),
        **_instance_columns(sample),
        **_sample_columns(sample, estimates[sample]),
        **{f"baseline_{name}": value for name, value in baseline_columns.items()},
        **estimates[baseline]["statistics_percent"].columns("baseline_statistics_percent"),
        **speedup.columns("speedup"),
        "speedup_runs_needed": speedup.runs_needed,
        "crowded_runs": _crowded_runs(sample, baseline),
        **_one_thread_columns(estimates, sample, one_thread),
        "notes": row_notes(sample, one_thread, baseline, speedup) + notes_on_series,
        "cautions": row_cautions(sample, one_thread, baseline),
    }


def _study_columns(record: Record) -> _Row:
    """Return the columns that say what ran, and where."""
    return {
        "algorithm": record.settings.contender,
        "kernel": record.settings.kernel,
        "program": record.settings.program,
        "heuristic": record.settings.heuristic,
        "seconds": record.settings.seconds,
        "baseline": record.baseline,
        "tours": record.settings.tours,
        "study": record.study,
        "series": record.series,
        "host": record.host.name,
        "cpu": record.host.cpu,
        "compiler": record.build.compiler,
        "commit": record.build.commit,
    }


def _instance_columns(sample: Sample) -> _Row:
    """Return the columns on the instance. A set has its largest size, and its mean reference."""
    instance = sample.first.instance
    columns: _Row = {"instance": sample.key.instance, "cities": instance.cities}
    if not sample.parts:
        return columns | {"optimum": instance.optimum, "lower_bound": instance.lower_bound}
    is_given = sample.reference.name in (REFERENCE_LENGTH, OPTIMUM)
    return columns | {
        "host": sample.key.host,
        "optimum": None,
        "lower_bound": None,
        "set_size": sample.set_size,
        "set_finished": sample.set_finished,
        "reference_length": sample.reference.length if is_given else None,
    }


def _sample_columns(sample: Sample | None, quantities: Quantities) -> _Row:
    """Return the columns that a row has twice: for its contender, and for its baseline, if any."""
    parameters = sample.first.settings.parameters if sample else {}
    return {
        **{name: parameters.get(name) for name in _SETTINGS},
        **{name: value for name, value in parameters.items() if is_user_parameter(name)},
        "method": _timing_methods(sample) if sample else None,
        "length_checked": sample.is_checked if sample else None,
        "runs": len(sample.timed) if sample else 0,
        "iterations": quantities["iterations_done"].value,
        "seconds_per_iteration": quantities["seconds_per_iteration"].value,
        "seconds_taken": quantities["seconds_taken"].value,
        "mean_length": quantities["mean_length"].value,
        "quality": quantities["quality"].value,
        "tu_percent": quantities["tu_percent"].value,
        **counter_columns(quantities),
        f"{L1HR_WITHOUT_PREFETCHING}_low": quantities[L1HR_WITHOUT_PREFETCHING].low,
    }


def _one_thread_columns(estimates: Estimates, sample: Sample, one_thread: Sample | None) -> _Row:
    """Return the columns on the runs with the sample's settings on one thread."""
    speedup = estimates[one_thread]["speedup"]
    scaling = Estimate()
    baseline = estimates.baseline_of(sample)
    if one_thread:
        baseline = estimates.baseline_of(one_thread) or baseline
        if one_thread is not sample:
            scaling = estimates[sample]["over_one_thread"]
    return {
        **speedup.columns("speedup_one_thread"),
        "speedup_one_thread_runs_needed": speedup.runs_needed,
        **scaling.columns("thread_scaling"),
        "crowded_runs_one_thread": _crowded_runs(one_thread, baseline),
    }


def _crowded_runs(*samples: Sample | None) -> int:
    return sum(sample.crowded_runs for sample in samples if sample)


def _timing_methods(sample: Sample) -> str:
    methods = {record.method for record in sample.records if record.kind == "timing"}
    return "; ".join(sorted(methods))
