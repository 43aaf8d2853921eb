"""The rows of Table I, selected from a series' estimates."""

import pandas as pd

from mmas_bench.analysis.cautions import row_cautions, row_notes, series_notes
from mmas_bench.analysis.counters import PLAIN_MODEL, counter_columns
from mmas_bench.analysis.estimates import Estimates, Quantities
from mmas_bench.analysis.samples import Sample, grouped
from mmas_bench.records.settings import SWEPT
from mmas_results.notes import Note


def table1(estimates: Estimates) -> pd.DataFrame:
    """One row for each contender, instance and setting, with its baseline's figures beside it."""
    everyone = sorted(estimates.samples.values(), key=lambda sample: sample.first.index)
    listed = [s for s in everyone if s.key.role == "contender" and not s.first.extra]
    notes, rows = series_notes(everyone), []
    for own in grouped(listed, lambda sample: sample.key.algorithm):
        for by_threads in grouped(own, lambda sample: sample.key._replace(threads=0)):
            # The one-thread runs stand beside the others, in columns of their own.
            single = next((sample for sample in by_threads if sample.key.threads == 1), None)
            for sample in [each for each in by_threads if each is not single] or by_threads:
                rows.append(_row(estimates, sample, single, notes))
    return pd.DataFrame(rows)


def _row(
    estimates: Estimates, sample: Sample, single: Sample | None, notes: list[Note]
) -> dict[str, object]:
    first, own, baseline = sample.first, estimates[sample], estimates.baseline_of(sample)
    settings, side = first.settings.flat(), _side(own)
    single_baseline = single and estimates.baseline_of(single)
    scaling = estimates[sample if single and single is not sample else None]["over_one_thread"]
    return {
        "algorithm": sample.key.algorithm,
        "instance": sample.key.instance,
        **{key: side[key] for key in ("l1hr_percent", "vi", "tu_percent")},
        **own["speedup"].columns("speedup"),
        "baseline": first.baseline,
        "counter_source": side["counter_source"],
        **estimates[single]["speedup"].columns("speedup_one_thread"),
        **scaling.columns("thread_scaling"),
        **{key: settings[key] for key in ("isa", "threads", "neighbors", "ants")},
        **side,
        **{f"baseline_{key}": value for key, value in _side(estimates[baseline]).items()},
        "optimum": first.instance.optimum,
        "cities": first.instance.cities,
        **{k: settings[k] for k in ("alpha", "beta", "rho", "local_search", "seconds")},
        "study": first.study,
        "series": first.series,
        "host": first.host.name,
        "cpu": first.host.cpu,
        "compiler": first.build.compiler,
        "commit": first.build.commit,
        "notes": row_notes(sample, single, baseline, own["speedup"]) + notes,
        "lower_bound": first.instance.lower_bound,
        "order": settings["order"],
        "baseline_order": baseline and baseline.first.settings.parameters.get("order"),
        f"{PLAIN_MODEL}_low": own[PLAIN_MODEL].low,
        f"baseline_{PLAIN_MODEL}_low": estimates[baseline][PLAIN_MODEL].low,
        "speedup_runs_needed": own["speedup"].runs_needed,
        "speedup_one_thread_runs_needed": estimates[single]["speedup"].runs_needed,
        "seconds_taken": own["seconds_taken"].value,
        "baseline_seconds_taken": estimates[baseline]["seconds_taken"].value,
        "crowded_runs": sum(each.crowded_runs for each in (sample, baseline) if each),
        "crowded_runs_one_thread": sum(
            each.crowded_runs for each in (single, single_baseline or baseline) if each
        ),
        "cautions": row_cautions(sample, single, baseline),
        "method": _methods(sample),
        "baseline_method": baseline and _methods(baseline),
        **estimates[baseline]["statistics_percent"].columns("baseline_statistics_percent"),
        **{key: settings[key] for key in (*SWEPT, "kernel")},
        "length_checked": sample.is_checked,
        "baseline_length_checked": baseline and baseline.is_checked,
        **{
            f"baseline_{key}": baseline and baseline.first.settings.parameters.get(key)
            for key in ("isa", "threads", *SWEPT)
        },
    }


def _methods(sample: Sample) -> str:
    return "; ".join(sorted({run.method for run in sample.records if run.kind == "timing"}))


def _side(own: Quantities) -> dict[str, object]:
    return {
        "runs": own["mean_length"].runs,
        "iterations": own["iterations_done"].value,
        **{
            key: own[key].value
            for key in ("seconds_per_iteration", "mean_length", "quality", "tu_percent")
        },
        **counter_columns(own),
    }
