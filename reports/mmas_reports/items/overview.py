"""The chart that opens the page: the main result for every contender."""

from functools import partial

import pandas as pd

from mmas_reports.conditions import early_gaps_sentence, has_speedups, held_settings, tour_budget
from mmas_reports.figures.overview import MOST_NAMED_INSTANCES, cuts_an_interval, draw_overview
from mmas_reports.figures.palette import Palette
from mmas_reports.figures.plotting import reference_names
from mmas_reports.frames import text_keys, with_gap, with_interval_keys
from mmas_reports.names import counted, listed, paragraph, span
from mmas_reports.report_item import ReportItem
from mmas_reports.sets import has_only_sets, has_sets, rows_noun, sets_sentence
from mmas_results import notes
from mmas_results.labels import algorithm_name
from mmas_results.series import Series
from mmas_results.terms import BEST_TOUR_FOUND, LOWER_BOUND, REFERENCE_LENGTH

_MOST_ENTRANTS = 6  # unless there are more contenders, since each of those has a row
_SPEEDUP = with_interval_keys("speedup")


def overview_item(series: Series, palette: Palette) -> ReportItem | None:
    """Return the chart of the series' main result, or None if no run finished.

    The chart has each leading entrant's gap on each instance, beside its speed-up if the series
    has speed-ups.
    """
    quality = series.ranking.quality
    if quality.empty or quality["quality"].isna().all():
        return None
    labels = _leading_labels(series)
    frame = quality[quality["label"].isin(labels)]
    with_speedups = None if series.seconds else _with_speedups(series, frame)
    if with_speedups is None:
        # A busy host changes the tours only under a time budget.
        busy = [note.instance for note in series.notes if isinstance(note, notes.BusyHost)]
        frame = frame.assign(busy_host=frame["instance"].isin(busy if series.seconds else []))
    else:
        frame = with_speedups

    frame = with_gap(frame)
    if frame["gap"].isna().all():
        return None
    can_be_beaten = frame["quality_relative_to"] == REFERENCE_LENGTH
    frame["gap_low"] = frame["gap_low"].where(can_be_beaten, frame["gap_low"].clip(lower=0))
    frame["instance_number"] = frame["instance"].map(list(quality["instance"].unique()).index)
    frame = _in_drawing_order(series, frame, labels)
    return ReportItem(
        name="overview",
        draw=partial(draw_overview, frame, palette, _budget(series, frame)),
        caption=_caption(series, frame),
        data=_csv_frame(series, frame),
    )


def _leading_labels(series: Series) -> list[str]:
    """Return the entrants that the answer quotes and the next best, in the order of the ranking.

    An answer on speed quotes each contender's main settings, and any other answer its best.
    """
    quality = series.ranking.quality
    algorithms = dict(zip(quality["label"], quality["algorithm"], strict=True))
    ranks = series.ranking.ranks
    labels = list(algorithms) if ranks.empty else list(ranks["label"])
    quoted_by_algorithm: dict[str, str] = {}
    ranked = set(labels)
    for label in [*_main_labels(series), *labels]:
        if label in ranked:
            quoted_by_algorithm.setdefault(algorithms[label], label)
    chosen = {labels[0], *quoted_by_algorithm.values()}
    for label in labels:
        if len(chosen) < _MOST_ENTRANTS:
            chosen.add(label)
    return [label for label in labels if label in chosen]


def _main_labels(series: Series) -> list[str]:
    """Return the labels of the main samples if the answer is on speed, and else no labels."""
    if not has_speedups(series):
        return []
    quality = series.ranking.quality
    sample = ["algorithm", "role", "instance", "isa", "threads", *series.swept]
    main_samples = set(text_keys(series.main, sample))
    return list(quality["label"][[key in main_samples for key in text_keys(quality, sample)]])


def _with_speedups(series: Series, entrants: pd.DataFrame) -> pd.DataFrame | None:
    """Return the entrants with their speed-ups and their baseline, or None if none has any."""
    sample = ["algorithm", "instance", "isa", "threads", *series.swept]
    measures = series.measures[series.measures["role"] == "contender"]
    table1 = series.table1
    busy_samples = set(text_keys(table1[table1["crowded_runs"] > 0], sample))
    keys = text_keys(entrants, sample)
    is_contender = (entrants["role"] == "contender").to_numpy()

    # An entrant without a measure, as the baseline's or one that always failed, gets NaN.
    positions = {key: position for position, key in enumerate(text_keys(measures, sample))}
    wanted = [positions.get(key, -1) for key in keys]
    columns = [*_SPEEDUP, "baseline", "baseline_threads"]
    speedups = measures[columns].reset_index(drop=True).reindex(wanted).set_index(entrants.index)
    frame = entrants.join(speedups[is_contender])
    if frame["speedup"].isna().all():
        return None
    frame["busy_host"] = is_contender & [key in busy_samples for key in keys]
    return pd.concat([frame, *_unranked_baselines(series, frame)], ignore_index=True)


def _unranked_baselines(series: Series, entrants: pd.DataFrame) -> list[pd.DataFrame]:
    """Return the baseline's rows that the ranking omits because it is a contender as well.

    Each takes the label of that contender's entrant with the same settings.
    """
    search = ["algorithm", "instance", *series.swept]
    contenders = entrants[entrants["role"] == "contender"]
    labels = dict(zip(text_keys(contenders, search), contenders["label"], strict=True))
    measures = series.measures
    is_compared = measures["threads"].isin(entrants["baseline_threads"])
    baselines = measures[(measures["role"] == "baseline") & is_compared]
    baselines = baselines.assign(
        label=[labels.get(key, "") for key in text_keys(baselines, search)]
    )
    baselines = baselines[baselines["label"] != ""].drop_duplicates(["label", "instance"])
    if baselines.empty:
        return []
    columns = ["label", "role", "isa", "threads", *search, "runs", *with_interval_keys("quality")]
    columns += ["quality_relative_to", "length_checked", "set_size", "set_finished"]
    return [baselines[columns].assign(busy_host=False)]


def _is_sweep(series: Series) -> bool:
    """Return whether any contender is ranked at several combinations of settings."""
    quality = series.ranking.quality
    return quality["label"].nunique() > quality["algorithm"].nunique()


def _in_drawing_order(series: Series, frame: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    """Return the rows by rank. With speed-ups but no sweep, the fastest contender comes first."""
    order = pd.DataFrame(index=frame.index)
    if "speedup" in frame:
        order["is_baseline"] = frame["role"] == "baseline"
        if not _is_sweep(series):
            order["speed"] = -frame.groupby(["label", "role"])["speedup"].transform("median")
    order["rank"] = frame["label"].map(labels.index)
    order["instance"] = frame["instance_number"]
    return frame.loc[order.sort_values(list(order.columns)).index]


def _budget(series: Series, frame: pd.DataFrame) -> str:
    """Return how long the runs were, as in "after 10 s", or nothing if that is not known."""
    if series.seconds:
        return f"after {series.seconds:g} s"
    if series.tour_budgets:
        return f"after {tour_budget(series)}"
    iterations = series.main["iterations"][series.main["instance"].isin(frame["instance"])].dropna()
    if iterations.empty:
        return ""
    return f"after {span(iterations)} {'iterations' if iterations.max() > 1 else 'iteration'}"


def _caption(series: Series, frame: pd.DataFrame) -> str:
    """Return what the chart shows, and what each of its marks means."""
    measured = frame.dropna(subset="gap")
    gap = f"how much longer the tours are than the {reference_names(measured)}"
    if "speedup" in frame:
        baseline = algorithm_name(frame["baseline"].dropna().iloc[0])
        sentences = [
            f"Left: how many times as fast as {baseline} each contender runs an iteration.",
            f"Right: the gap, which is {gap}.",
        ]
    else:
        sentences = [f"The gap is {gap}."]
    sentences.append(early_gaps_sentence(series))

    runs = measured["runs"] - measured["failed_runs"].fillna(0)
    where = "instance"
    if has_sets(frame):
        where = "set" if has_only_sets(frame) else "instance or set"
    point = f"Each point is a single run on one {where}"
    if runs.max() > 1:
        point = f"Each point is the mean of {span(runs)} runs on one {where}"
    instance_count = frame["instance"].nunique()
    if instance_count <= MOST_NAMED_INSTANCES and runs.max() > 1:
        point += ", and its line is the 95% confidence interval"
    sentences += [f"{point}.", sets_sentence(frame)]
    if instance_count > 1:
        sentences.append(
            f"The numbers give the range over the {instance_count} {rows_noun(frame)}."
        )
    if instance_count > MOST_NAMED_INSTANCES:
        sentences.append("Within a row, the instances go from top to bottom in the study's order.")
        sentences.append("Confidence intervals are not drawn.")
    elif cuts_an_interval(frame):
        sentences.append("A line that reaches the edge of the chart continues beyond it.")
    sentences.append(_selection_sentence(series, frame))
    if "speedup" in frame:
        sentences += _speedup_sentences(series, frame)
    return paragraph(*sentences, *_caveats(measured))


def _speedup_sentences(series: Series, frame: pd.DataFrame) -> list[str]:
    """Return sentences on a baseline that follows a sweep, and on tours that are partly built."""
    sentences = []
    quality = series.ranking.quality
    baseline = frame["baseline"].dropna().iloc[0]
    if quality["label"][quality["algorithm"] == baseline].nunique() > 1:
        sentences.append(
            "The baseline ran at each of the swept settings too, and each speed-up compares runs "
            "at the same settings. The chart may not show all of the baseline's settings."
        )
    partial_tours = [note for note in series.notes if isinstance(note, notes.PartialTours)]
    if partial_tours:
        names = listed(algorithm_name(note.contender) for note in partial_tours)
        sentences.append(
            f"There is no speed-up for {names}, because an iteration that builds whole tours "
            "cannot be compared with one that changes only part of a tour."
        )
    return sentences


def _selection_sentence(series: Series, frame: pd.DataFrame) -> str:
    """Return which entrants are drawn and in what order, where a reader could not tell."""
    is_ranked = not series.ranking.ranks.empty
    order = ""
    if is_ranked and "speedup" not in frame:
        order = "The rows are in order of mean rank by tour length."
    elif is_ranked and _is_sweep(series):
        order = "The rows above the baseline are in order of mean rank by tour length."

    drawn = frame["label"].nunique()
    total = series.ranking.quality["label"].nunique()
    if drawn == total:
        return order
    combinations = f"Of {counted(total, 'combination')} of contender and settings"
    if not is_ranked:
        return f"{combinations}, {drawn} are shown."
    chosen = "each contender's best, then the next best"
    if has_speedups(series):
        settings = held_settings(series, series.main) or "its main settings"
        chosen = f"each contender at {settings}, and the best of the rest"
    return f"{combinations}, {drawn} are shown: {chosen}. {order}"


def _caveats(measured: pd.DataFrame) -> list[str]:
    """Return a sentence for each kind of mark or doubt in the chart."""
    sentences = []
    references = set(measured["quality_relative_to"])
    if LOWER_BOUND in references:
        sentences.append("A gap to a lower bound may overstate the gap to the optimum.")
    if BEST_TOUR_FOUND in references:
        sentences.append("A gap to the best tour found may understate the gap to the optimum.")
    if measured["failed_runs"].sum() > 0:
        sentences.append("The means leave out failed runs.")
    if not measured["length_checked"].all():
        sentences.append(
            "“Not verified”: the solver reported its tour lengths, but wrote no tours."
        )
    if measured["busy_host"].any():
        sentences.append(
            "“Busy host”: threads waited for a core in some runs, which may distort the result."
        )
    return sentences


def _csv_frame(series: Series, frame: pd.DataFrame) -> pd.DataFrame:
    columns = ["label", "algorithm", "role", "instance", "isa", "threads", *series.swept]
    columns += ["runs", "failed_runs"]
    if "speedup" in frame:
        columns += [*_SPEEDUP, "baseline", "baseline_threads"]
    columns += [*with_interval_keys("gap"), "quality_relative_to", "length_checked", "busy_host"]
    return frame[columns]
