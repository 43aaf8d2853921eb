"""The instructions of the hottest loop."""

from collections import defaultdict
from dataclasses import dataclass

import iced_x86 as iced

from mmas_profiling.spots.samples import Samples, Site
from mmas_profiling.spots.summary import hottest_address

_MOST_INSTRUCTIONS = 300


@dataclass(frozen=True)
class Listed:
    address: int  # in its file
    text: str
    share: float  # of all the time
    active_lanes: float | None  # None if it is no vector instruction, or no window saw it


@dataclass(frozen=True)
class Loop:
    function: str
    share: float
    instructions: list[Listed]


def hottest_loop(samples: Samples) -> Loop | None:
    """In the hottest function: the shortest loop with half of its time, or else the hottest."""
    readable = [function for function in samples.seconds if function.binary.elf]
    if not (readable and samples.total_seconds):
        return None
    function = max(readable, key=samples.seconds.__getitem__)
    own, binary = samples.by_function()[function], function.binary
    part = binary.part_at(hottest := hottest_address(own))
    code = list(iced.Decoder(64, binary.code(part), ip=part.start))
    shares: dict[int, float] = defaultdict(float)
    for sample in own:
        shares[sample.site.address] += sample.seconds / samples.total_seconds

    def share_of(span: tuple[int, int]) -> float:
        return sum(share for address, share in shares.items() if span[0] <= address < span[1])

    jumps = [each for each in code if each.is_jcc_short_or_near or each.is_jmp_short_or_near]
    loops = [
        (j.near_branch_target, j.next_ip)
        for j in jumps
        if part.start <= j.near_branch_target <= j.ip
    ]
    half = share_of((part.start, part.end)) / 2
    span = min(
        [loop for loop in loops if share_of(loop)] or [(part.start, part.end)],
        key=lambda loop: (-min(share_of(loop), half), loop[1] - loop[0]),
    )
    body = [each for each in code if span[0] <= each.ip < span[1]]
    body = sorted(body, key=lambda each: abs(each.ip - hottest))[:_MOST_INSTRUCTIONS]
    formatter, listed = iced.Formatter(iced.FormatterSyntax.INTEL), []
    formatter.hex_prefix, formatter.hex_suffix, formatter.uppercase_hex = "0x", "", False
    formatter.branch_leading_zeros, formatter.space_after_operand_separator = False, True
    for instruction in sorted(body, key=lambda each: each.ip):
        count = samples.executions[site := Site(binary, instruction.ip)]
        lanes = samples.lanes[site] / count if count else None
        listed.append(
            Listed(site.address, formatter.format(instruction), shares[site.address], lanes)
        )
    return Loop(function.name, sum(each.share for each in listed), listed)
