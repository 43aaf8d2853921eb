"""Tour quality at equal time: `focused` beside LKH, on instances that it was not tuned on."""

import math
from statistics import fmean

from mmas_bench.analysis.intervals import ERROR_RATE
from mmas_bench.analysis.rank_tests import signed_rank
from mmas_reports.tables.table import Caption, Table, TableNote
from publish.gaps import GA_EAX, KERNEL, LKH_SETTINGS, Entrant, gap_table, instances_of, mean_gap

_STUDY = "lkh"
_OURS = [Entrant(KERNEL, 2), Entrant(KERNEL, 1)]


def gaps() -> Table:
    """Return each contender's gap on each instance, and how the kernel compares with LKH."""
    notes: list[TableNote] = [_against_better_setting(entrant) for entrant in _OURS]
    return gap_table(_STUDY, [*_OURS, *LKH_SETTINGS, GA_EAX], notes)


def _against_better_setting(entrant: Entrant) -> Caption:
    """Compare the kernel with whichever of LKH's settings had the smaller gap on each instance."""
    ours = []
    theirs = []
    for instance in instances_of(_STUDY):
        better_gap = min(mean_gap(_STUDY, instance, setting) for setting in LKH_SETTINGS)
        if better_gap < math.inf:
            ours.append(mean_gap(_STUDY, instance, entrant))
            theirs.append(better_gap)
    test = signed_rank(ours, theirs)
    verdict = "significant" if test.p <= ERROR_RATE else "not significant"
    threads = "one thread" if entrant.threads == 1 else f"{entrant.threads} threads"
    return Caption(
        f"On {threads}, the mean gap of {KERNEL} is {fmean(ours):.3f}%, against "
        f"{fmean(theirs):.3f}% for LKH's better setting on each instance. These means are over the "
        f"{len(theirs)} instances on which LKH gave a tour. {KERNEL} is ahead on {test.wins} of "
        f"them, level on {test.ties} and behind on {test.losses}. The difference is "
        f"{verdict} by the signed-rank test (p = {test.p:.2f})."
    )
