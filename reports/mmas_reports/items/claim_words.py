"""The paper's claims in words, and the reason for a verdict on one."""

from typing import NamedTuple

import pandas as pd

from mmas_reports.conditions import counted_span
from mmas_reports.names import from_to, listed, paragraph
from mmas_results.labels import ISA_NAMES
from mmas_results.series import Claim, Series

# These are values in claims.csv.
SUPPORTED = "supported"
CONTRADICTED = "contradicted"
INCONCLUSIVE = "inconclusive"

_VROULETTE1 = "vroulette1"  # the paper's claims on speed are about this kernel
_PAPER_KERNELS = (_VROULETTE1, "vroulette2")
_PAPER_LANES = 16
_LANES = {"portable": 4, "avx2": 8, "avx512": 16}


class ClaimWords(NamedTuple):
    """A claim in words. The first three are values in `claims.csv`."""

    claim: str
    measure: str
    test: str
    statement: str  # the claim, for a reader who has not met its abbreviations
    needs: str  # completes "the study needs"
    subject: str  # opens the reason for a verdict
    agrees: str  # follows the subject, for a case that supports the claim
    disagrees: str  # likewise, for a case that contradicts it
    measured: str  # a template for the `values` of all cases
    decimals: int  # of those values
    value_is: str  # completes "the value is"


WORDS = {
    Claim.FASTER_THAN_ACOTSP: ClaimWords(
        "vRoulette-1 is faster than ACOTSP",
        "ACOTSP's time over vRoulette-1's",
        "Paired t test on log times",
        statement="vRoulette-1 is faster than ACOTSP",
        needs="vRoulette-1, ACOTSP as its baseline, and a budget of iterations",
        subject="vRoulette-1 is",
        agrees="significantly faster",
        disagrees="significantly slower",
        measured="{values} times as fast",
        decimals=2,
        value_is="ACOTSP's time divided by vRoulette-1's (paired t test on log times)",
    ),
    Claim.FASTER_THAN_VROULETTE2: ClaimWords(
        "vRoulette-1 is faster than vRoulette-2",
        "vRoulette-2's time over vRoulette-1's",
        "Paired t test on log times",
        statement="vRoulette-1 is faster than vRoulette-2",
        needs="both vRoulette kernels and a budget of iterations",
        subject="vRoulette-1 is",
        agrees="significantly faster",
        disagrees="significantly slower",
        measured="{values} times as fast",
        decimals=2,
        value_is="vRoulette-2's time divided by vRoulette-1's (paired t test on log times)",
    ),
    Claim.BETTER_TOURS: ClaimWords(
        "vRoulette-1 gives better tours",
        "vRoulette-2's length over vRoulette-1's",
        "Welch's t test on log lengths",
        statement="vRoulette-1 finds shorter tours than vRoulette-2",
        needs="both vRoulette kernels",
        subject="vRoulette-1's tours are",
        agrees="significantly shorter than vRoulette-2's",
        disagrees="significantly longer than vRoulette-2's",
        measured="vRoulette-2's tours are {values} times as long",
        decimals=3,
        value_is=(
            "vRoulette-2's tour length divided by vRoulette-1's (Welch's t test on log lengths)"
        ),
    ),
    Claim.LIST_DEPENDENCE: ClaimWords(
        "vRoulette-2 depends more on the neighbour list",
        "How many more percentage points its tours change by, from shortest to longest list",
        "Welch's t test on the difference of differences",
        statement="vRoulette-2 depends more on the neighbour list than vRoulette-1",
        needs="both vRoulette kernels at two sizes of the neighbour list",
        subject="The size of the list changes vRoulette-2's gap",
        agrees="significantly more than vRoulette-1's",
        disagrees="significantly less than vRoulette-1's",
        measured="vRoulette-2's gap changes by {values} percentage points more",
        decimals=1,
        value_is=(
            "how many percentage points more vRoulette-2's gap changes than vRoulette-1's, from "
            "the shortest list to the longest (Welch's t test)"
        ),
    ),
    Claim.L1_HIT_RATIO: ClaimWords(
        "L1HR is about 95%",
        "L1HR (%), against 92.1 to 98.5, the range of the paper's table",
        "The reading's own interval",
        statement="the L1 hit ratio is about 95%",
        needs="a vRoulette kernel and a reading of its L1 hit ratio",
        subject="The L1 hit ratio is",
        agrees="within the paper's range of 92.1% to 98.5%",
        disagrees="outside the paper's range of 92.1% to 98.5%",
        measured="{values}%",
        decimals=1,
        value_is="the L1 hit ratio in %",
    ),
    Claim.VECTOR_INTENSITY: ClaimWords(
        "VI is above 10",
        "VI",
        "The reading's own interval",
        statement="vector instructions use over 10 lanes on average",
        needs="a vRoulette kernel with AVX-512 and a reading of its vectorisation intensity",
        subject="The vectorisation intensity is",
        agrees="significantly above 10",
        disagrees="significantly below 10",
        measured="{values} lanes",
        decimals=1,
        value_is="the mean number of active lanes in a vector instruction",
    ),
    Claim.THREAD_USAGE: ClaimWords(
        "TU is above 90%",
        "TU (%)",
        "One-sample t test",
        statement="thread usage is above 90%",
        needs="a vRoulette kernel on two threads or more",
        subject="Thread usage is",
        agrees="significantly above 90%",
        disagrees="significantly below 90%",
        measured="{values}%",
        decimals=1,
        value_is="the thread usage in % (one-sample t test)",
    ),
}


def measured_range(cases: pd.DataFrame) -> str:
    """Return the lowest and the highest value of one claim's cases, or nothing if it has none."""
    values = pd.concat([cases["value"], cases["value_without_prefetching"]]).dropna()
    if values.empty:
        return ""
    words = WORDS[cases["key"].iloc[0]]
    lowest, highest = (f"{value:.{words.decimals}f}" for value in (values.min(), values.max()))
    return words.measured.format(values=from_to(lowest, highest))


def verdict_reason(series: Series, cases: pd.DataFrame) -> str:
    """Return why a claim has its verdict. `cases` are the claim's worded rows."""
    first = cases.iloc[0]
    if pd.isna(first["case"]):
        return _why_untested(series, first["key"])
    return paragraph(_why_tested(cases), threads_sentence(series, first["key"]))


def threads_sentence(series: Series, claim: Claim) -> str:
    """Return the threads of both sides of a tested claim on speed, and nothing for other claims."""
    main = series.main
    vroulette1 = main[main["algorithm"] == _VROULETTE1]
    if claim == Claim.FASTER_THAN_VROULETTE2:
        return f"Both ran on {counted_span(vroulette1['threads'], 'thread')}."
    if claim == Claim.FASTER_THAN_ACOTSP:
        threads = counted_span(vroulette1["threads"], "thread")
        return f"vRoulette-1 ran on {threads}, and ACOTSP on 1 thread."
    return ""


def _why_tested(cases: pd.DataFrame) -> str:
    """Return one sentence on what the cases of a tested claim show."""
    first = cases.iloc[0]
    words = WORDS[first["key"]]
    total = len(cases)
    verdicts = cases["case_verdict"].tolist()
    if verdicts.count(INCONCLUSIVE) == total:
        return _why_all_undecided(cases, words)

    findings = []
    for verdict, finding in ((SUPPORTED, words.agrees), (CONTRADICTED, words.disagrees)):
        if verdict in verdicts:
            findings.append(f"{finding} in {_share_of_cases(verdicts.count(verdict), total)}")
    reason = f"{words.subject} {listed(findings)}"
    undecided = verdicts.count(INCONCLUSIVE)
    if undecided:
        reason += f", with {undecided} too uncertain to tell"
    if first["verdict"] == INCONCLUSIVE:
        needed = (
            "a verdict needs a majority" if first["is_typical"] else "the claim is about every case"
        )
        reason += f"; {needed}"
    return f"{reason}."


def _share_of_cases(count: int, total: int) -> str:
    if total == 1:
        return "the only case"
    if count == total:
        return "both cases" if total == 2 else f"all {total} cases"
    return f"{count} of {total} cases"


def _why_all_undecided(cases: pd.DataFrame, words: ClaimWords) -> str:
    where = _share_of_cases(len(cases), len(cases))
    if cases["is_modelled"].all():
        return (
            f"The L1 hit ratio was only modelled, and in {where} the two models leave open "
            f"whether it is {words.agrees}."
        )
    if cases["value_low"].isna().all():
        return "There are too few runs for a confidence interval, so no case can be decided."
    return (
        f"In {where}, the confidence interval allows both that the claim holds and that it does "
        "not."
    )


def _why_untested(series: Series, claim: Claim) -> str:
    if claim == Claim.VECTOR_INTENSITY:
        main = series.main
        isas = set(main["isa"][main["algorithm"].isin(_PAPER_KERNELS)].dropna())
        widest = max(isas, key=lambda isa: _LANES[isa], default=None)
        if widest is not None and _LANES[widest] < _PAPER_LANES:
            # Only the ceilings tell whether the CPU has wider vectors than the study used.
            is_cpu_limit = series.limits is not None and series.limits.lanes == _LANES[widest]
            where = "on this CPU" if is_cpu_limit else "in this study"
            code = "the portable code" if widest == "portable" else ISA_NAMES[widest]
            lanes = _LANES[widest]
            return (
                f"Cannot be tested {where}: {code} has {lanes} lanes, so VI cannot exceed {lanes}."
            )
    return f"Cannot be tested in this study: the test needs {WORDS[claim].needs}."
