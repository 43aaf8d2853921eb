"""The sentences that compare hosts, and say what else differs between their series.

In the frames here, a row is one contender on one instance, and `host_label` names its series.
"""

import pandas as pd

from mmas_reports.conditions import COMMIT_DIGITS, UNKNOWN, counted_span
from mmas_reports.names import counted, few_marked, from_to, listed, paragraph, quoted
from mmas_results.labels import ISA_NAMES, algorithm_name, setting_name

ROW_KEYS = ["algorithm", "instance"]


def comparisons(frame: pd.DataFrame) -> list[str]:
    """Return a comparison of each later host's speed-ups with those of the first host."""
    first, *others = [group for _, group in frame.groupby("host_label", sort=False)]
    return [_comparison(first, other) for other in others]


def _comparison(first: pd.DataFrame, other: pd.DataFrame) -> str:
    first_name, other_name = _host_with_cpu(first), _host_with_cpu(other)
    first_isas, other_isas = _instruction_sets(first), _instruction_sets(other)
    if first_isas and other_isas and set(first_isas) != set(other_isas):
        first_name += f" with {listed(first_isas)} code"
        other_name += f" with {listed(other_isas)} code"
    both = other.merge(first, on=[*ROW_KEYS, "baseline"], suffixes=("", "_first"))
    if both.empty:
        return (
            f"{first_name} and {other_name} cannot be compared: they have no contender, instance "
            "and baseline in common."
        )
    ratios = both["speedup"] / both["speedup_first"]
    times = from_to(f"{ratios.min():.2f}", f"{ratios.max():.2f}")
    contenders = few_marked(both["algorithm"].map(algorithm_name), "contenders")
    baselines = few_marked(both["baseline"].map(algorithm_name), "baselines")
    text = (
        f"Each host timed {contenders} against the baseline, {baselines}. The speed-ups on "
        f"{other_name} are {times} times those on {first_name}. Each is over that host's own "
        "baseline, so this does not compare the hosts' absolute speed."
    )

    with_intervals = both.dropna(subset=["speedup_low", "speedup_low_first"])
    if with_intervals.empty:
        return f"{text} There are too few runs to tell whether that is noise."
    is_higher = with_intervals["speedup_low"] > with_intervals["speedup_high_first"]
    is_lower = with_intervals["speedup_high"] < with_intervals["speedup_low_first"]
    apart = int((is_higher | is_lower).sum())
    return (
        f"{text} For {apart} of {counted(len(with_intervals), 'speed-up')}, the two confidence "
        "intervals do not overlap; that says nothing about the cause of a difference."
    )


def limits(frame: pd.DataFrame, caveats: list[str]) -> str:
    """Return how far to trust the comparison of hosts, ending with these caveats."""
    return paragraph(
        f"The comparison of hosts rests on {counted(frame['instance'].nunique(), 'instance')} and "
        f"{counted_span(frame['runs'], 'run')} per instance. Its confidence intervals do not cover "
        "how a host varies from day to day.",
        *caveats,
    )


def _host_with_cpu(rows: pd.DataFrame) -> str:
    return f"{quoted(rows['host_label'].iloc[0])} ({rows['cpu'].iloc[0]})"


def _instruction_sets(rows: pd.DataFrame) -> list[str]:
    return [ISA_NAMES[isa] for isa in rows["isa"].dropna().unique()]


def differences(frame: pd.DataFrame, settings: list[str]) -> list[str]:
    """Return sentences on what differs besides the hardware, and on code that is not known."""
    differing = []
    commits = frame["commit"][frame["commit"] != UNKNOWN]
    if commits.nunique() > 1:
        differing.append(f"commit ({listed(commits.str[:COMMIT_DIGITS])})")
    if frame["baseline"].nunique() > 1:
        differing.append("baseline")
    if (frame.groupby("baseline")["baseline_sha256"].nunique() > 1).any():
        differing.append("baseline binary")
    if frame["compiler"].nunique() > 1:
        differing.append("compiler")
    most_values = frame.groupby(ROW_KEYS)[settings].nunique().max()
    for setting in settings:
        if most_values[setting] > 1:
            differing.append("instruction set" if setting == "isa" else setting_name(setting))

    sentences = []
    if differing:
        sentences.append(
            f"The hosts' runs also differ in {listed(differing)}, so a difference in speed-up need "
            "not come from the hardware."
        )
    with_trails = frame["host_label"][frame["baseline_includes_first_trails"]]
    if 0 < with_trails.nunique() < frame["host_label"].nunique():
        sentences.append(
            f"Only on {listed(map(quoted, with_trails))} does the baseline's time include enough "
            "initialisation to raise the speed-ups slightly."
        )
    without_commit = frame["host_label"][frame["commit"] == UNKNOWN]
    if not without_commit.empty:
        sentences.append(f"No commit was recorded on {listed(map(quoted, without_commit))}.")
    with_changes = frame["host_label"][frame["has_uncommitted_changes"]]
    if not with_changes.empty:
        sentences.append(
            f"The code on {listed(map(quoted, with_changes))} had uncommitted changes."
        )
    return sentences


def busy_hosts(frame: pd.DataFrame) -> list[str]:
    """Return a sentence on the speed-ups that were measured on a busy host, if there are any."""
    busy = frame[frame["busy_host"]]
    if busy.empty:
        return []
    hosts = listed(map(quoted, busy["host_label"]))
    return [
        f"Threads waited for a core on {hosts}, which makes {len(busy)} of the {len(frame)} "
        "speed-ups unreliable."
    ]
