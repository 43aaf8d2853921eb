"""The sign and the words of each mark on a cell."""

from typing import NamedTuple

from mmas_reports.tables.cells import Reason


class MarkWords(NamedTuple):
    """How a mark is shown. The templates may name the mark's `runs` and `total_runs`."""

    explanation: str  # holds for every cell that has the mark
    symbol: str = ""  # follows the cell, and is explained beneath the table
    value: str = "{value}"  # a template for the cell's value
    detail: str = ""  # a template for what is known about this cell alone


_REACHING = "{runs} of {total_runs} runs reached the target."
_WITH_TOUR = "{runs} of {total_runs} runs had a tour by then."

# Two reasons share a sign only if they never meet in one table.
MARK_WORDS = {
    Reason.UNVERIFIED: MarkWords(
        "Length reported by the solver and not verified, because it saved no tour of that length.",
        symbol="†",
    ),
    Reason.MODELLED: MarkWords(
        "Modelled in a simulated cache, not measured by hardware counters. The lower value assumes "
        "no prefetching, and the higher value a prefetcher that is never late.",
        symbol="*",
    ),
    Reason.BUSY_HOST: MarkWords(
        "Measured on a busy host: threads waited for a core in some runs, so the value is "
        "unreliable.",
        symbol="§",
    ),
    Reason.TOO_WIDE: MarkWords(
        "Too uncertain to use: the confidence interval reaches more than twice the value, and is "
        "not shown.",
        symbol="¶",
        detail="Roughly {runs} runs would give a confidence interval of ±20%.",
    ),
    Reason.TOO_FEW_RUNS: MarkWords("Too few runs for a useful confidence interval.", symbol="¶"),
    Reason.ALL_RUNS_EQUAL: MarkWords(
        "All runs gave the same gap, so there is no confidence interval. Further runs might give "
        "other gaps.",
        symbol="◊",
    ),
    Reason.FAILED_RUNS: MarkWords(
        "Some runs failed, and the value leaves them out.",
        symbol="#",
        detail="Failed runs: {runs}.",
    ),
    Reason.TUNED_HERE: MarkWords(
        "A contender was tuned on this instance, which may favour that contender.", symbol="‡"
    ),
    Reason.WRONG: MarkWords(
        "The counter source misread a program whose true value is known.", value="{value} WRONG"
    ),
    Reason.AT_LEAST: MarkWords("The true value is at least this large.", value="≥{value}"),
    Reason.AT_MOST: MarkWords(
        "No optimum is known, so the gap is measured from a proven lower bound. The true gap is at "
        "most this large.",
        value="≤{value}",
    ),
    Reason.BEYOND_BUDGET: MarkWords(
        "The median run did not reach the target within the time budget.", value=">{value}"
    ),
    Reason.RUNS_REACHING: MarkWords("How many runs reached the target.", detail=_REACHING),
    Reason.ONLY_SOME_REACHING: MarkWords(
        "Only some of the runs reached the target.", symbol="◊", detail=_REACHING
    ),
    Reason.ONLY_SOME_WITH_TOUR: MarkWords(
        "Only some of the runs had a tour by then.", symbol="◊", detail=_WITH_TOUR
    ),
    Reason.TOO_FEW_WITH_TOUR: MarkWords(
        "Too few runs had a tour by then to give a median.",
        value="a tour in {runs} of {total_runs} runs",
    ),
    Reason.NO_TOUR_YET: MarkWords("No run had reported a tour by then.", value="no tour yet"),
    Reason.NO_TOUR_IN_TIME: MarkWords(
        "No run had a tour within the time budget.", value="no tour in time"
    ),
    Reason.NO_REFERENCE: MarkWords(
        "Neither an optimum nor a lower bound is known for this instance.", value="unknown"
    ),
    Reason.CLEAR_WINNER: MarkWords(
        "Significantly shorter tours than every other contender on this instance or set.",
        symbol="*",
    ),
}
