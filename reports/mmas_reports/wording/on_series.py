"""The words of the notes on a whole series. Each function takes all the notes of one kind."""

from collections.abc import Sequence

from mmas_reports.names import counted, listed, paragraph, span
from mmas_reports.wording.words import Words, contenders, number_range
from mmas_results import notes
from mmas_results.notes import CellPrecision, PrecisionState

USELESS_MARGIN_PERCENT = 100  # an interval that ends this far above its value says nothing

_PRECISION_OPENINGS = {
    PrecisionState.MET: "That precision was reached on",
    PrecisionState.CAPPED: "The limit on the number of runs was reached first on",
    PrecisionState.UNFINISHED: "The study is unfinished, and has not yet reached that precision on",
}
_MOST_CELLS_LISTED = 3
_MOST_OCCASIONS_LISTED = 4
_DATE_AND_TIME_CHARACTERS = 19  # of a time in ISO format


def no_rows_yet(found: Sequence[notes.NoRowsYet]) -> Words:
    """Say which series have nothing to report."""
    return Words(
        "A series is left out",
        f"No contender has run yet in series {listed(note.series for note in found)}, so the "
        "report leaves it out.",
        "Run the same command again to continue the study.",
    )


def unfinished(found: Sequence[notes.Unfinished]) -> Words:
    """Say how much of the study is done."""
    return Words(
        "The study is unfinished",
        f"The study is unfinished: {sum(note.done for note in found)} of "
        f"{sum(note.planned for note in found)} runs are done. The results may change when the "
        "other runs are added.",
        "Run the study again with the same output folder to continue it.",
    )


def moved_hosts(_: Sequence[notes.MovedHosts]) -> Words:
    """Say that some settings were measured on two hosts."""
    return Words(
        "Some work moved to another host",
        "A host was lost during the study, and another host finished its work. Table I has a row "
        "for each host. The figures and claims use the host with more runs.",
    )


def uncommitted_changes(_: Sequence[notes.UncommittedChanges]) -> Words:
    """Say that no commit holds the code that ran."""
    return Words(
        "The code had uncommitted changes",
        "The code had uncommitted changes, so these results cannot be reproduced from a commit.",
        "Before you publish, commit the changes and run the study again.",
    )


def precision_reached(found: Sequence[notes.PrecisionReached]) -> Words:
    """Say where the speed-ups are as precise as the study asks, and where they are not."""
    cells_by_state: dict[PrecisionState, list[CellPrecision]] = {}
    for note in found:
        for cell in note.cells:
            cells_by_state.setdefault(cell.state, []).append(cell)

    asked = number_range(note.asked_percent for note in found)
    sentences = [f"The study asks for each speed-up to within {asked}%."]
    listings = []
    for state, cells in cells_by_state.items():
        in_full = listed(f"{cell.label} ({_precision_of([cell])})" for cell in cells)
        if len(cells) <= _MOST_CELLS_LISTED:
            sentences.append(f"{_PRECISION_OPENINGS[state]} {in_full}.")
            continue
        count = f"{len(cells)} instances or settings"
        sentences.append(f"{_PRECISION_OPENINGS[state]} {count} ({_precision_of(cells)}).")
        listings.append(f"The {len(cells)} are {in_full}.")

    is_capped = PrecisionState.CAPPED in cells_by_state
    if is_capped:
        sentences.insert(0, "Some speed-ups are less precise than the study's target.")
    return Words(
        "The study missed its target precision" if is_capped else "The study asks for a precision",
        paragraph(*sentences),
        "For narrower intervals, allow more runs, or use a quieter host." if is_capped else "",
        listing=paragraph(*listings),
    )


def _precision_of(cells: Sequence[CellPrecision]) -> str:
    """Return the runs of cells in the same state, and their widest interval if they are capped."""
    count = span(cell.rounds for cell in cells)
    runs = "1 run" if count == "1" else f"{count} runs"
    if cells[0].state is not PrecisionState.CAPPED:
        return runs
    if all(cell.widest_percent < USELESS_MARGIN_PERCENT for cell in cells):
        return f"{runs}, within {max(cell.widest_percent for cell in cells):.1f}%"
    return f"{runs}, too wide to use" if len(cells) == 1 else f"{runs}, some too wide to use"


def noisy_runs(found: Sequence[notes.NoisyRuns]) -> Words:
    """Say how widely the times of repeated runs vary."""
    return Words(
        "Times vary between runs",
        f"In {sum(note.noisy_samples for note in found)} of "
        f"{sum(note.samples for note in found)} sets of repeated runs, the slowest run took over "
        f"{found[0].limit} times as long per iteration as the fastest, and at worst "
        f"{max(note.largest_spread for note in found):.1f} times as long. Such noise can widen "
        "the confidence intervals.",
        "`mmas-bench doctor` looks for causes of noise.",
    )


def equal_time_on_several_occasions(found: Sequence[notes.EqualTimeOnSeveralOccasions]) -> Words:
    """Say when each contender ran, where the host's speed decides the tours."""
    return Words(
        "The contenders ran at different times",
        f"The contenders ran at different times: {_occasions(found[0].occasions)}. If the host "
        "was faster at one of those times, the contenders that ran then had an advantage.",
        "Before you publish, run them all together in a new folder.",
    )


def timed_on_several_occasions(found: Sequence[notes.TimedOnSeveralOccasions]) -> Words:
    """Say when each contender ran, where that affects only the times."""
    return Words(
        "The contenders were timed at different times",
        f"The contenders ran at different times: {_occasions(found[0].occasions)}. That does not "
        "affect their tours. Any speed-up compares only runs that were timed together, so it may "
        "differ from the ratio of two mean times in the tables. Contenders that were timed apart "
        "are not tested against each other for speed.",
    )


def _occasions(occasions: Sequence[notes.Occasion]) -> str:
    phrases = []
    for occasion in occasions[:_MOST_OCCASIONS_LISTED]:
        when = "at an unknown time"
        if occasion.started:
            when = f"from {occasion.started[:_DATE_AND_TIME_CHARACTERS].replace('T', ' ')} UTC"
        phrases.append(f"{contenders(occasion.contenders)} {when}")
    if len(occasions) > len(phrases):
        phrases.append(f"and others at {counted(len(occasions) - len(phrases), 'later time')}")
    return "; ".join(phrases)


def runs_retired(found: Sequence[notes.RunsRetired]) -> Words:
    """Say how many earlier runs the report leaves out."""
    failed_runs = sum(note.failed_runs for note in found)
    return Words(
        "Some earlier runs no longer count",
        paragraph(
            f"This report leaves out {counted(sum(note.runs for note in found), 'earlier run')} "
            f"of {contenders(note.contender for note in found)}, because the study or a solver "
            "has changed since, or the runs were done again.",
            f"Of those runs, {failed_runs} had failed." if failed_runs else "",
            "They are in runs.csv, where `is_superseded` marks them.",
        ),
    )


def settings_follow_size(found: Sequence[notes.SettingsFollowSize]) -> Words:
    """Say which settings differ between a set's instances."""
    settings = listed(f"`{setting}`" for note in found for setting in note.settings)
    return Words(
        "Some settings differ within a set",
        f"The instances of {listed(note.set_name for note in found)} differ in size, and so does "
        f"the value of {settings}. The report shows the value on the largest instance.",
    )
