"""The answer of a study with speed-ups: how fast each contender is, and how good its tours are."""

import pandas as pd

from mmas_reports.answer.gaps import MOST_NAMED, gap_sentence
from mmas_reports.answer.phrases import after_iterations, which_speedups
from mmas_reports.answer.sweep import sweep_ranking_sentence, sweep_sentence
from mmas_reports.answer.winners import NoWinner, winners_clauses
from mmas_reports.conditions import counted_span, early_gaps_sentence, rows_with_speedups
from mmas_reports.digits import decimals_for, percent_range
from mmas_reports.frames import text_keys
from mmas_reports.names import counted, few_marked, few_or_count, from_to, listed, marked, paragraph
from mmas_reports.sets import rows_noun
from mmas_results.labels import algorithm_name
from mmas_results.series import Series

_SIGNIFICANT_DIGITS = 2
_NOTICEABLE_STATISTICS_PERCENT = 5
_PREDICATE = "runs significantly faster than all the others"


def answer_on_speed(series: Series) -> list[str]:
    """Return sentences on the speed-ups, on each instance's fastest, and on the mean gaps."""
    main = series.main.assign(label=_labels(series.main))
    first, second = _on_speedups(series), _on_the_fastest(series, main)
    if not (rows_with_speedups(series)["speedup_low"] > 1).any():
        first, second = second, first  # that nobody is significantly faster is the main result
    return [
        paragraph(sweep_sentence(series), first),
        paragraph(second, _on_one_thread(series)),
        paragraph(gap_sentence(main, after_iterations(main)), early_gaps_sentence(series)),
        _on_partial_tours(main),
        _on_statistics(main),
        sweep_ranking_sentence(series),
    ]


def _labels(frame: pd.DataFrame) -> list[str]:
    """Return each row's name. A baseline is marked only if it is a contender too."""
    contenders = set(frame["algorithm"][frame["role"] == "contender"])
    return [
        algorithm_name(algorithm, role) if algorithm in contenders else algorithm_name(algorithm)
        for algorithm, role in zip(frame["algorithm"], frame["role"], strict=True)
    ]


def _on_speedups(series: Series) -> str:
    """Return a sentence with the range of each contender's speed-ups, and both sides' threads."""
    rows = rows_with_speedups(series)
    by_contender = [frame for _, frame in rows.groupby("algorithm", sort=False)]
    by_contender.sort(key=lambda frame: -frame["speedup"].median())
    has_equal_threads = rows["threads"].nunique() == 1

    def subject(frame: pd.DataFrame) -> str:
        count = frame["algorithm"].nunique()
        name = marked(algorithm_name(frame["algorithm"].iloc[0]))
        if count > 1:
            name = counted(count, "other contender")
        if has_equal_threads:
            return name
        return f"{name} on {counted_span(frame['threads'], 'thread')}"

    first, *others = by_contender[:MOST_NAMED]
    if len(by_contender) > MOST_NAMED:
        others.append(pd.concat(by_contender[MOST_NAMED:]))

    baseline = marked(algorithm_name(rows["baseline"].iloc[0]))
    sentence = (
        f"{subject(first)} runs an iteration {_times(first)} as fast as the baseline, {baseline} "
        f"on {counted_span(rows['baseline_threads'], 'thread')}"
    )
    if _times(first) != _times(first.iloc[:1]):
        sentence += ", depending on the instance"
    settings = []
    if has_equal_threads:
        settings.append(counted_span(rows["threads"], "thread"))
    if "neighbors" in series.swept and rows["neighbors"].notna().any():
        settings.append(counted_span(rows["neighbors"].dropna(), "neighbour"))
    if settings:
        sentence = f"With {listed(settings)}, {sentence}"
    if others:
        phrases = [f"{subject(frame)} {_times(frame)}" for frame in others]
        phrases[0] = f"{subject(others[0])} is {_times(others[0])} as fast as {baseline}"
        sentence += f"; {listed(phrases)}"
    return paragraph(f"{sentence}.", _on_uncertainty(rows["speedup_runs_needed"]))


def _on_uncertainty(runs_needed: pd.Series) -> str:
    """Return how many of the speed-ups just quoted Table I marks as too uncertain, if any."""
    count, total = runs_needed.count(), len(runs_needed)
    if count == 0:
        return ""
    if total == 1:
        return "This is a rough figure, which is too uncertain to use."
    verb = "is" if count == 1 else "are"
    return f"These are rough figures: {count} of the {total} {verb} too uncertain to use."


def _on_one_thread(series: Series) -> str:
    """Return the speed-ups on one thread, if they were measured and the main ones are on more."""
    rows = rows_with_speedups(series)
    rows = rows[(rows["threads"] > 1) & (rows["baseline_threads"] == 1)]
    sample = ["algorithm", "instance", "isa", "threads", *series.swept]
    main_samples = set(text_keys(rows, sample))
    table1 = series.table1.dropna(subset="speedup_one_thread")
    table1 = table1.loc[[key in main_samples for key in text_keys(table1, sample)]]
    if table1.empty:
        return ""

    one_thread = table1.assign(speedup=table1["speedup_one_thread"])
    by_contender = [frame for _, frame in one_thread.groupby("algorithm", sort=False)]
    by_contender.sort(key=lambda frame: -frame["speedup"].median())
    phrases = []
    for frame in by_contender[:MOST_NAMED]:
        algorithm = frame["algorithm"].iloc[0]
        phrase = f"{_times(frame)} for {marked(algorithm_name(algorithm))}"
        if len(frame) < (rows["algorithm"] == algorithm).sum():
            phrase += f" (only on {few_or_count(frame['instance'], 'instances')})"
        phrases.append(phrase)
    sentence = f"With 1 thread on both sides, the speed-up is {listed(phrases)}"
    sentence += _on_exceptions(table1["speedup_one_thread_low"], table1["speedup_one_thread_high"])
    return paragraph(f"{sentence}.", _on_uncertainty(table1["speedup_one_thread_runs_needed"]))


def _on_exceptions(lows: pd.Series, highs: pd.Series) -> str:
    """Return a clause on the speed-ups with these limits that are not significantly above 1."""
    total = len(lows)
    slower = (highs < 1).sum()
    undecided = total - slower - (lows > 1).sum()
    findings = []
    for count, finding in ((slower, "significantly below 1"), (undecided, "not significant")):
        if count == total == 1:
            return f", which is {finding}"
        if count:
            findings.append(f"{count} {'is' if count == 1 else 'are'} {finding}")
    return f"; of these {total} speed-ups, {listed(findings)}" if findings else ""


def _times(frame: pd.DataFrame) -> str:
    """Return the lowest and the highest speed-up, as in "2.5 to 35 times"."""
    ends = frame["speedup"].min(), frame["speedup"].max()
    low, high = (f"{end:.{decimals_for(end, _SIGNIFICANT_DIGITS)}f}" for end in ends)
    return f"{from_to(low, high)} times"


def _on_the_fastest(series: Series, main: pd.DataFrame) -> str:
    """Return a sentence on which speed-ups are significant, and on who is the fastest of all."""
    entered = series.estimates.drop_duplicates(["algorithm", "role"])
    everyone = _labels(entered[entered["algorithm"].isin(series.failures["algorithm"])])
    outcomes = {}
    left_out = []
    for instance in series.table1["instance"].unique():
        compared = _comparable(main[main["instance"] == instance])
        outcomes[instance] = _outcome(compared)
        if not isinstance(outcomes[instance], NoWinner):
            left_out += [label for label in everyone if label not in set(compared["label"])]

    sentence = _on_significance(series)
    if len(everyone) > 2:  # between two, the speed-ups have said it all
        sentence += f"; {winners_clauses(outcomes, _PREDICATE, 'fastest', rows_noun(main))}"
        if left_out:
            names = few_marked(left_out, "contenders")
            sentence += f" (leaving aside {names} where speed could not be compared)"
    return f"{sentence}."


def _on_significance(series: Series) -> str:
    """Return a clause on how many of the main speed-ups have an interval that excludes 1."""
    rows = rows_with_speedups(series)
    which = which_speedups(series)
    among = f" among the speed-ups{which}" if which else ""
    faster = (rows["speedup_low"] > 1).sum()
    slower = (rows["speedup_high"] < 1).sum()
    if faster == len(rows):
        return f"Every speed-up{which} is significant"
    if slower == len(rows):
        return f"The baseline is significantly faster in every comparison{among}"
    if not faster and not slower:
        return f"No difference from the baseline is significant{among}"
    findings = []
    for count, side in ((faster, "above"), (slower, "below")):
        if count:
            findings.append(f"{count} {'is' if count == 1 else 'are'} significantly {side} 1")
    return f"Of the {len(rows)} speed-ups{which}, {listed(findings)}"


def _comparable(on_instance: pd.DataFrame) -> pd.DataFrame:
    """Return the rows on one instance whose times were tested against the fastest contender's."""
    is_baseline = on_instance["role"] == "baseline"
    leader_has_speedup = bool(on_instance["speedup"][on_instance["is_best"]].notna().any())
    return on_instance[~on_instance["is_partial"] & (~is_baseline | leader_has_speedup)]


def _outcome(compared: pd.DataFrame) -> str | NoWinner:
    """Return who is significantly faster than all the others on an instance, or why none is."""
    if len(compared) < 2:
        return NoWinner.NO_RIVAL
    contenders = compared[compared["role"] == "contender"]
    baselines = compared[compared["role"] == "baseline"]
    leader = contenders[contenders["is_best"]].iloc[0]
    if not baselines.empty and (contenders["speedup_high"] < 1).all():
        return str(baselines["label"].iloc[0])

    lower_limits = [leader["lead_low"]]
    if not baselines.empty:
        lower_limits.append(leader["speedup_low"])
    if all(limit > 1 for limit in lower_limits):
        return str(leader["label"])
    return NoWinner.TOO_FEW_RUNS if any(map(pd.isna, lower_limits)) else NoWinner.NOISE


def _on_partial_tours(main: pd.DataFrame) -> str:
    """Return why some contenders have no speed-up, or nothing if all build whole tours."""
    labels = main["label"][main["is_partial"] & main["speedup"].isna()]
    if labels.empty:
        return ""
    names = few_marked(labels, "contenders")
    return f"There is no speed-up for {names}, whose ants change only part of a tour."


def _on_statistics(main: pd.DataFrame) -> str:
    """Return how much of the baseline's time is not the algorithm's, if that is noticeable."""
    baselines = main[main["role"] == "baseline"].dropna(subset="statistics_percent")
    if not (baselines["statistics_percent"] >= _NOTICEABLE_STATISTICS_PERCENT).any():
        return ""
    name = baselines["label"].iloc[0]
    share = percent_range(baselines["statistics_percent"])
    return f"{name} spends about {share} of its time on statistics, which raises these speed-ups."
