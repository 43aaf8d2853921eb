"""The tables that `mmas-bench profile` prints."""

from typing import TYPE_CHECKING

from mmas_profiling.interface import HotSpot
from mmas_reports.digits import interval
from mmas_reports.formats import Table

if TYPE_CHECKING:
    from mmas_profiling.spots.loop import HotLoop

_MOST_SHOWN, _LONGEST_NAME = 12, 60


def spots_table(spots: list[HotSpot], samples: int) -> Table:
    rows = [
        [
            spot.function[:_LONGEST_NAME] + "…" * (len(spot.function) > _LONGEST_NAME),
            spot.location,
            f"{100 * spot.share:.1f} {interval(100 * spot.share_low, 100 * spot.share_high, 1)}",
            _lanes(spot.vector_intensity),
        ]
        for spot in spots[:_MOST_SHOWN]
    ]
    notes = ["Ranges are 95% intervals. VI is blank where too few vector instructions were seen."]
    header = ["Function", "Location", "CPU time (%)", "VI"]
    return Table(f"Hot spots, from {samples} samples", header, rows, 2, notes)


def loop_table(loop: "HotLoop") -> Table:
    rows = [
        [
            f"{each.address:#x}",
            each.text,
            f"{100 * each.share:.1f}" * (each.share > 0),
            _lanes(each.active_lanes),
        ]
        for each in loop.instructions
    ]
    title = f"The hottest loop, in {loop.function}: {loop.share:.0%} of the CPU time"
    notes = ["A sample usually lands on the instruction after the one that kept the core waiting."]
    return Table(title, ["Address", "Instruction", "CPU time (%)", "Active lanes"], rows, 2, notes)


def _lanes(count: float | None) -> str:
    return "" if count is None else f"{count:.1f}"
