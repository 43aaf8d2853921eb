"""The sentences that compare hosts, and say what else differs between their series.

In the frames here, a row is one contender on one instance, and `host_label` names its series.
"""

import pandas as pd

from mmas_reports.conditions import COMMIT_DIGITS, UNKNOWN
from mmas_reports.names import counted, from_to, listed
from mmas_results.labels import ISA_NAMES, setting_name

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
    text = (
        f"The speed-ups on {other_name} are {times} times those on {first_name}. Each is over that "
        "host's own baseline, so this does not compare the hosts' absolute speed."
    )

    with_intervals = both.dropna(subset=["speedup_low", "speedup_low_first"])
    if with_intervals.empty:
        return f"{text} There are too few runs to tell whether that is noise."
    is_higher = with_intervals["speedup_low"] > with_intervals["speedup_high_first"]
    is_lower = with_intervals["speedup_high"] < with_intervals["speedup_low_first"]
    apart = int((is_higher | is_lower).sum())
    return (
        f"{text} In {apart} of {counted(len(with_intervals), 'comparison')}, the two hosts' "
        "confidence intervals lie wholly apart."
    )


def _host_with_cpu(rows: pd.DataFrame) -> str:
    return f"{rows['host_label'].iloc[0]} ({rows['cpu'].iloc[0]})"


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
    without_commit = frame["host_label"][frame["commit"] == UNKNOWN]
    if not without_commit.empty:
        sentences.append(f"No commit was recorded on {listed(without_commit)}.")
    with_changes = frame["host_label"][frame["has_uncommitted_changes"]]
    if not with_changes.empty:
        sentences.append(f"The code on {listed(with_changes)} had uncommitted changes.")
    return sentences


def busy_hosts(frame: pd.DataFrame) -> list[str]:
    """Return a sentence on the speed-ups that were measured on a busy host, if there are any."""
    busy = frame[frame["busy_host"]]
    if busy.empty:
        return []
    return [
        f"Threads waited for a core on {listed(busy['host_label'])}, which makes {len(busy)} of "
        f"the {len(frame)} speed-ups unreliable."
    ]
