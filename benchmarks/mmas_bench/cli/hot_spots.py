"""The tables that `mmas-bench profile` prints."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mmas_bench.cli.saved_profiles import SavedLine
from mmas_profiling.spots.functions import HotLine
from mmas_profiling.spots.summary import TimedSpot
from mmas_reports.digits import decimals_for
from mmas_reports.tables.cells import BLANK, Interval, TableCell, fixed
from mmas_reports.tables.table import (
    Caption,
    Column,
    Table,
    label_column,
    number_column,
    with_values,
)

if TYPE_CHECKING:
    from mmas_profiling.spots.loop import HotLoop

MOST_SHOWN_ROWS = 12
LINE_CAPTION = Caption(
    "The time of a slow instruction usually goes to the instruction after it, which may be from "
    "another line."
)

_LONGEST_NAME = 60  # characters
_DIGITS_OF_WHOLE_TIME = 3


def spots_table(spots: list[TimedSpot], total_seconds: float, samples: int) -> Table:
    """Return the table of the hottest functions, given the whole CPU time and its samples."""
    shown = spots[:MOST_SHOWN_ROWS]
    decimals = seconds_decimals(total_seconds)
    columns = [
        label_column("Function", [shortened(spot.function) for spot in shown]),
        label_column("Defined at", [spot.location for spot in shown]),
        number_column("CPU time (s)", [fixed(spot.seconds, decimals) for spot in shown]),
        number_column("Share (%)", [_spot_share_cell(spot) for spot in shown]),
        number_column("Active lanes", [_lanes_cell(spot.vector_intensity) for spot in shown]),
    ]
    captions = [
        Caption(
            "A function's time includes the code that was inlined into it, but not the other "
            "functions that it calls. Ranges are 95% confidence intervals."
        ),
        Caption(
            "Active lanes is the function's vectorisation intensity. It is blank if too few vector "
            "instructions were sampled."
        ),
    ]
    title = (
        f"Hottest functions, from {samples} samples of {total_seconds:.{decimals}f} s of CPU time"
    )
    return Table(title, columns, captions)


def lines_table(spots: list[TimedSpot], total_seconds: float) -> Table:
    """Return the table of the hottest source lines in all of the functions."""
    rows = [(spot, line) for spot in spots for line in spot.lines]
    rows.sort(key=lambda row: row[1].seconds, reverse=True)
    rows = rows[:MOST_SHOWN_ROWS]
    lines = [line for _, line in rows]
    decimals = seconds_decimals(total_seconds)
    columns = [
        label_column("Line", [line.location for line in lines]),
        label_column("Function", [shortened(spot.function) for spot, _ in rows]),
        *inlining_columns(lines),
        number_column("CPU time (s)", [fixed(line.seconds, decimals) for line in lines]),
        number_column("Share (%)", [_share_cell(line.share) for line in lines]),
    ]
    return Table("Hottest lines", columns, [LINE_CAPTION])


def inlining_columns(lines: Sequence[HotLine | SavedLine]) -> list[Column]:
    """Return the columns that say where lines were inlined from, or none if no line was."""
    functions = [shortened(line.inlined_function or "") for line in lines]
    callers = [line.called_from or "" for line in lines]
    return with_values(
        [label_column("Inlined function", functions), label_column("Called mainly from", callers)]
    )


def loop_table(loop: "HotLoop") -> Table:
    """Return the listing of the hottest loop, with each instruction's time and active lanes."""
    listing = loop.instructions
    columns = [
        label_column("Address", [f"{instruction.address:#x}" for instruction in listing]),
        label_column("Instruction", [instruction.text for instruction in listing]),
        number_column("Share (%)", [_share_cell(instruction.share) for instruction in listing]),
        number_column(
            "Active lanes", [_lanes_cell(instruction.active_lanes) for instruction in listing]
        ),
    ]
    title = f"The hottest loop, in {loop.function}: {loop.share:.0%} of the CPU time"
    caption = Caption(
        "The time of a slow instruction is usually attributed to the instruction after it."
    )
    return Table(title, columns, [caption])


def seconds_decimals(total_seconds: float) -> int:
    """Return the number of decimals with which to show the parts of this much CPU time."""
    return decimals_for(total_seconds, _DIGITS_OF_WHOLE_TIME)


def shortened(name: str) -> str:
    """Return a function's name, cut to a length that suits a table."""
    if len(name) <= _LONGEST_NAME:
        return name
    return name[:_LONGEST_NAME] + "…"


def _spot_share_cell(spot: TimedSpot) -> TableCell:
    return fixed(100 * spot.share, 1, Interval(100 * spot.share_low, 100 * spot.share_high))


def _share_cell(share: float) -> TableCell:
    return fixed(100 * share, 1) if share > 0 else BLANK


def _lanes_cell(lanes: float | None) -> TableCell:
    return BLANK if lanes is None else fixed(lanes, 1)
