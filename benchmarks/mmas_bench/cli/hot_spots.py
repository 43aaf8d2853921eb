"""The tables that `mmas-bench profile` prints."""

from typing import TYPE_CHECKING

from mmas_profiling.interface import HotSpot
from mmas_reports.tables.cells import BLANK, Interval, TableCell, fixed
from mmas_reports.tables.table import Caption, Table, label_column, number_column

if TYPE_CHECKING:
    from mmas_profiling.spots.loop import HotLoop

_MOST_SHOWN_SPOTS = 12
_LONGEST_NAME = 60  # characters


def spots_table(spots: list[HotSpot], samples: int) -> Table:
    """Return the table of the hottest functions. `samples` is how many samples they come from."""
    shown = spots[:_MOST_SHOWN_SPOTS]
    columns = [
        label_column("Function", [_shortened(spot.function) for spot in shown]),
        label_column("Location", [spot.location for spot in shown]),
        number_column("CPU time (%)", [_spot_share_cell(spot) for spot in shown]),
        number_column("VI", [_lanes_cell(spot.vector_intensity) for spot in shown]),
    ]
    caption = Caption(
        "Ranges are 95% confidence intervals. VI is the vectorisation intensity, in active lanes "
        "per vector instruction. It is blank if too few vector instructions were sampled."
    )
    return Table(f"Hot spots, from {samples} samples", columns, [caption])


def loop_table(loop: "HotLoop") -> Table:
    """Return the listing of the hottest loop, with each instruction's time and active lanes."""
    listing = loop.instructions
    columns = [
        label_column("Address", [f"{instruction.address:#x}" for instruction in listing]),
        label_column("Instruction", [instruction.text for instruction in listing]),
        number_column("CPU time (%)", [_share_cell(instruction.share) for instruction in listing]),
        number_column(
            "Active lanes", [_lanes_cell(instruction.active_lanes) for instruction in listing]
        ),
    ]
    title = f"The hottest loop, in {loop.function}: {loop.share:.0%} of the CPU time"
    caption = Caption(
        "The time of a slow instruction is usually attributed to the instruction after it."
    )
    return Table(title, columns, [caption])


def _shortened(name: str) -> str:
    if len(name) <= _LONGEST_NAME:
        return name
    return name[:_LONGEST_NAME] + "…"


def _spot_share_cell(spot: HotSpot) -> TableCell:
    return fixed(100 * spot.share, 1, Interval(100 * spot.share_low, 100 * spot.share_high))


def _share_cell(share: float) -> TableCell:
    return fixed(100 * share, 1) if share > 0 else BLANK


def _lanes_cell(lanes: float | None) -> TableCell:
    return BLANK if lanes is None else fixed(lanes, 1)
