"""The words for a table's rows, each of which is about one instance or about a set of instances.

In the frames that these functions take, `set_size` is NaN unless the row's instance is a set.
"""

import pandas as pd

from mmas_reports.names import few_marked, few_or_count, paragraph


def has_sets(frame: pd.DataFrame) -> bool:
    """Return whether any row is about a set."""
    return bool(frame["set_size"].notna().any())


def has_only_sets(frame: pd.DataFrame) -> bool:
    """Return whether every row is about a set."""
    return bool(frame["set_size"].notna().all())


def rows_noun(frame: pd.DataFrame) -> str:
    """Return what the rows are about: "instances", "sets" or "instances and sets"."""
    if not has_sets(frame):
        return "instances"
    return "sets" if has_only_sets(frame) else "instances and sets"


def sizes(frame: pd.DataFrame) -> pd.Series:
    """Return the number of instances that each row is about."""
    return frame["set_size"].astype(float).fillna(1)


def instance_total(frame: pd.DataFrame) -> int:
    """Return the number of instances in the frame, counting each instance of a set."""
    return int(sizes(frame).groupby(frame["instance"]).max().sum())


def lacks_instances(frame: pd.DataFrame) -> pd.Series:
    """Return whether each row is about a set, and has results on only some of its instances."""
    finished = frame["set_finished"].astype(float)
    return (finished > 0) & (finished < sizes(frame).groupby(frame["instance"]).transform("max"))


def sets_sentence(frame: pd.DataFrame) -> str:
    """Return what a set's mean and its interval are over, or nothing if there is no set."""
    on_sets = frame[frame["set_size"].notna()]
    if on_sets.empty:
        return ""
    subject = f"{on_sets['instance'].iloc[0]} is a set of {instance_total(on_sets)} instances"
    if on_sets["instance"].nunique() > 1:
        names = few_or_count(on_sets["instance"], "of the names")
        subject = f"{names} stand for sets of instances"
    sentence = (
        f"{subject}. A set's gap is the mean of the gaps on its instances, and its confidence "
        "interval is over those instances."
    )
    return paragraph(sentence, lacking_instances_sentence(on_sets))


def lacking_instances_sentence(frame: pd.DataFrame) -> str:
    """Return whose means are over only some instances of a set, or nothing if nobody's are."""
    lacking = frame[lacks_instances(frame)]
    if lacking.empty:
        return ""
    names = few_marked(lacking["label"], "contenders")
    sets = few_or_count(lacking["instance"], "sets")
    return (
        f"On {sets}, the means of {names} leave out instances with no finished run, so they cannot "
        "be compared with the others."
    )
