"""This module prints the comparison of two saved profiles, for `mmas-bench profile --diff`."""

import json
import shlex
from pathlib import Path

from mmas_bench.cli.hot_spots import (
    LINE_CAPTION,
    MOST_SHOWN_ROWS,
    inlining_columns,
    seconds_decimals,
    shortened,
)
from mmas_bench.cli.profile_comparison import (
    Aspect,
    Mismatch,
    ProfileComparison,
    Unit,
    compare_profiles,
)
from mmas_bench.cli.readings import describe_readings
from mmas_bench.cli.saved_profiles import SavedProfile, read_profile
from mmas_profiling.spots.noise import SampledChange
from mmas_reports.formats import print_table
from mmas_reports.names import counted, listed, one_line, paragraph
from mmas_reports.tables.cells import Interval, Notation, NumberFormat, TableCell, Text, number
from mmas_reports.tables.table import Caption, Table, label_column, number_column, with_values

_FEWEST_SHOWN_FUNCTIONS = 5
_ASPECT_NAMES = {
    Aspect.COMMAND: "the command",
    Aspect.START_AFTER: "`--start-after`",
    Aspect.STOP_AT: "`--stop-at`",
    Aspect.HOST: "the machine",
    Aspect.CPU: "the CPU",
    Aspect.CORES: "the number of usable cores",
    Aspect.THREADS: "the number of working threads",
}

# These are the two profiles with their files, first the earlier and then the later.
_Sides = list[tuple[Path, SavedProfile]]


def print_diff(before_file: Path, after_file: Path, as_json: bool) -> None:
    """Print how the time of each function changed from one saved profile to another."""
    comparison = compare_profiles(read_profile(before_file), read_profile(after_file))
    sides = [(before_file, comparison.before), (after_file, comparison.after)]
    summary = _summary(comparison, sides)
    notes = _notes(comparison, sides)
    if as_json:
        print(json.dumps(_as_json(comparison, summary, notes)))
        return

    print(one_line(summary))
    if comparison.unit is None:
        for file, profile in sides:
            print(f"\n{file}\n{describe_readings(profile.readings)}")
        return
    print_table(_functions_table(comparison))
    if comparison.unit is Unit.SECONDS and any(change.lines for change in comparison.changes):
        print_table(_lines_table(comparison))
    print("", *(one_line(note) for note in notes), sep="\n")


def _summary(comparison: ProfileComparison, sides: _Sides) -> str:
    """Return the opening paragraph, which gives the answer or says why there is none."""
    if comparison.unit is None:
        causes = [_why_no_spots(file, profile) for file, profile in sides if not profile.spots]
        return paragraph("The functions' times cannot be compared.", *dict.fromkeys(causes))

    sentences = []
    if comparison.mismatches:
        differences = "; ".join(map(_describe_mismatch, comparison.mismatches))
        sentences.append(
            "These profiles are not comparable, so a change need not come from the code: "
            f"{differences}."
        )
    if comparison.unit is Unit.SECONDS:
        return paragraph(*sentences, *_findings_in_seconds(comparison))

    without_seconds = dict.fromkeys(file for file, profile in sides if not profile.run)
    return paragraph(
        *sentences,
        _finding_in_shares(comparison),
        f"Only shares can be compared, because the release that saved {listed(without_seconds)} "
        "recorded no seconds. A function's share also rises when other functions get faster. To "
        "see which functions got slower, profile the command again.",
    )


def _why_no_spots(file: Path, profile: SavedProfile) -> str:
    if profile.hot_spots is None:
        return f"{file} is from a release that recorded no hot spots, so profile the command again."
    return (
        f"{file} has no hot spots: its counts were imported, or its command failed, was too "
        "short or could not be sampled."
    )


def _describe_mismatch(mismatch: Mismatch) -> str:
    def shown(value: object) -> str:
        if value is None:
            return "not set"
        if isinstance(value, list):
            return f"`{shlex.join(value)}`"
        return f"`{value}`" if isinstance(value, str) else str(value)

    name = _ASPECT_NAMES[mismatch.aspect]
    return f"{name} was {shown(mismatch.before)} before and {shown(mismatch.after)} after"


def _findings_in_seconds(comparison: ProfileComparison) -> list[str]:
    assert comparison.before.run
    assert comparison.after.run
    before_total = comparison.before.run.cpu_seconds
    after_total = comparison.after.run.cpu_seconds
    decimals = _decimals(comparison)

    def seconds(amount: float) -> str:
        return f"{amount:.{decimals}f} s"

    whole = (
        f"The whole CPU time was {seconds(before_total)} before and {seconds(after_total)} after "
        f"({after_total / before_total - 1:+z.1%})."
    )
    clear_changes = [change for change in comparison.changes if change.is_clear]
    if not clear_changes:
        unseen = max(max(-change.low, change.high) for change in comparison.changes)
        return [
            "No function's CPU time changed by more than sampling noise, though a change of up to "
            f"{seconds(unseen)} could have gone unseen.",
            whole,
        ]

    largest = clear_changes[0]
    direction = "more" if largest.growth > 0 else "less"
    finding = f"`{largest.function}` took {seconds(abs(largest.growth))} {direction} CPU time"
    if largest.base and largest.new:
        finding += f" ({largest.new / largest.base - 1:+z.1%})"
    sentences = [f"{finding}, which is {_rank_among(clear_changes)}."]
    if largest.lines:
        line = comparison.saved_line(largest, largest.lines[0].line)
        inlined = f", in the inlined `{line.inlined_function}`" if line.inlined_function else ""
        sentences.append(f"Its line that grew most is {line.location}{inlined}.")
    if not comparison.has_same_shares:
        return [*sentences, whole]
    # Two runs of one build on a busy host look like this, so the doubt comes before the finding.
    doubt = (
        "No function's share of that time changed beyond sampling noise, so the cause may be the "
        "code, a different amount of work, or the machine's speed or load."
    )
    return [whole, doubt, *sentences]


def _finding_in_shares(comparison: ProfileComparison) -> str:
    clear_changes = [change for change in comparison.changes if change.is_clear]
    if not clear_changes:
        return "No function's share of the CPU time changed by more than sampling noise."
    largest = clear_changes[0]
    direction = "rose" if largest.growth > 0 else "fell"
    return (
        f"The share of `{largest.function}` in the CPU time {direction} by "
        f"{100 * abs(largest.growth):.1f} percentage points, which is {_rank_among(clear_changes)}."
    )


def _rank_among(clear_changes: list[SampledChange]) -> str:
    if len(clear_changes) == 1:
        return "the only change beyond sampling noise"
    return f"the largest of {len(clear_changes)} changes beyond sampling noise"


def _notes(comparison: ProfileComparison, sides: _Sides) -> list[str]:
    """Return the limits of the comparison."""
    if comparison.unit is None:
        return []
    before_samples, after_samples = (round(profile.effective_samples or 0) for _, profile in sides)
    notes = [
        "The confidence intervals follow from the numbers of samples, which are equivalent to "
        f"{before_samples} before and {after_samples} after. They leave out the noise from one "
        "run to the next, which can be larger. To see that noise, compare two profiles of the "
        "same build."
    ]
    if comparison.unit is Unit.SECONDS:
        notes.append(
            "A profile does not record how much work was done. Give both runs the same input, "
            "seed and number of iterations, and no time limit."
        )
    else:
        notes.append(
            "A profile without seconds does not record its command or its machine either, so "
            "check yourself that both were the same."
        )
    return notes


def _functions_table(comparison: ProfileComparison) -> Table:
    changes = comparison.changes
    shown = [
        change
        for rank, change in enumerate(changes)
        if change.is_clear or rank < _FEWEST_SHOWN_FUNCTIONS
    ]
    is_in_seconds = comparison.unit is Unit.SECONDS
    unit = "s" if is_in_seconds else "%"
    change_unit = "s" if is_in_seconds else "points"
    cells = _Cells(comparison)
    columns = [
        label_column("Function", [shortened(change.function) for change in shown]),
        label_column("File", [change.file for change in shown]),
        number_column(f"Before ({unit})", [cells.listed_amount(change.base) for change in shown]),
        number_column(f"After ({unit})", [cells.listed_amount(change.new) for change in shown]),
        number_column(
            f"Change ({change_unit})",
            [cells.change(change.growth, Interval(change.low, change.high)) for change in shown],
        ),
        label_column(
            "Beyond sampling noise", ["yes" if change.is_clear else "no" for change in shown]
        ),
    ]
    captions = [Caption("Ranges are 95% confidence intervals, for all the functions together.")]
    if any(not change.base or not change.new for change in shown):
        captions.append(
            Caption(
                "A function that is not listed among a profile's hot spots counts as 0 there, and "
                "its confidence interval allows for the time that it may have had."
            )
        )
    if hidden := len(changes) - len(shown):
        captions.append(
            Caption(f"Not shown: {counted(hidden, 'more function')}, all within sampling noise.")
        )
    title = "CPU time by function" if is_in_seconds else "Share of the CPU time by function"
    return Table(f"{title}, largest change first", with_values(columns), captions)


def _lines_table(comparison: ProfileComparison) -> Table:
    rows = [(change, line) for change in comparison.changes for line in change.lines]
    rows.sort(key=lambda row: row[1].growth, reverse=True)
    rows = rows[:MOST_SHOWN_ROWS]
    cells = _Cells(comparison)
    columns = [
        label_column("Line", [line.line for _, line in rows]),
        label_column("Function", [shortened(change.function) for change, _ in rows]),
        *inlining_columns([comparison.saved_line(change, line.line) for change, line in rows]),
        number_column("Before (s)", [cells.amount(line.base) for _, line in rows]),
        number_column("After (s)", [cells.amount(line.new) for _, line in rows]),
        number_column("Change (s)", [cells.change(line.growth) for _, line in rows]),
    ]
    caption = Caption(
        "Line numbers are those of the later profile. Lines that have moved are matched by their "
        "order and their times, so a new line can be mistaken for its neighbour."
    )
    return Table("Lines that grew by more than sampling noise", columns, [caption, LINE_CAPTION])


class _Cells:
    """This makes the cells for a comparison's amounts, as seconds or as percentages."""

    def __init__(self, comparison: ProfileComparison) -> None:
        self._scale = 1 if comparison.unit is Unit.SECONDS else 100
        self._decimals = _decimals(comparison)

    def listed_amount(self, amount: float) -> TableCell:
        """Return the cell for a function's amount on one side."""
        return self.amount(amount) if amount else Text("not listed")

    def amount(self, amount: float) -> TableCell:
        """Return the cell for an amount that may be 0."""
        return number(self._scale * amount, NumberFormat(Notation.DECIMALS, self._decimals))

    def change(self, growth: float, interval: Interval | None = None) -> TableCell:
        """Return the cell for a change, with its sign."""
        if interval:
            interval = Interval(self._scale * interval.low, self._scale * interval.high)
        signed = NumberFormat(Notation.DECIMALS, self._decimals, is_signed=True)
        return number(self._scale * growth, signed, interval)


def _decimals(comparison: ProfileComparison) -> int:
    """Return the number of decimals for seconds, or else for percentages."""
    before, after = comparison.before.run, comparison.after.run
    if before and after:
        return seconds_decimals(min(before.cpu_seconds, after.cpu_seconds))
    return 1


def _as_json(comparison: ProfileComparison, summary: str, notes: list[str]) -> dict[str, object]:
    before, after = comparison.before.run, comparison.after.run
    return {
        "summary": summary,
        "comparable": comparison.is_comparable,
        "mismatches": [mismatch._asdict() for mismatch in comparison.mismatches],
        "unit": comparison.unit,
        "before_seconds": before.cpu_seconds if before and comparison.before.spots else None,
        "after_seconds": after.cpu_seconds if after and comparison.after.spots else None,
        "functions": [_function_as_json(comparison, change) for change in comparison.changes],
        "notes": notes,
    }


def _function_as_json(comparison: ProfileComparison, change: SampledChange) -> dict[str, object]:
    lines = []
    for line in change.lines:
        saved = comparison.saved_line(change, line.line)
        lines.append(
            {
                "location": line.line,
                "inlined_function": saved.inlined_function,
                "called_from": saved.called_from,
                "before": line.base,
                "after": line.new,
                "change": line.growth,
            }
        )
    return {
        "function": change.function,
        "file": change.file or None,
        "before": change.base or None,
        "after": change.new or None,
        "change": change.growth,
        "change_low": change.low,
        "change_high": change.high,
        "beyond_sampling_noise": change.is_clear,
        "lines": lines,
    }
