"""This module finds the hottest loop among the samples, and disassembles it."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import iced_x86 as iced

from mmas_profiling.spots.binaries import FunctionPart
from mmas_profiling.spots.functions import hottest_address
from mmas_profiling.spots.samples import AddressSamples, CodeSite

_MOST_INSTRUCTIONS = 300
_BITNESS = 64


@dataclass(frozen=True)
class ListedInstruction:
    """One instruction of a loop. The field names are keys in the JSON of `mmas-bench profile`.

    Attributes
    ----------
    address
        The instruction's address in its binary.
    text
        The instruction in Intel's syntax.
    share
        Its share of the whole command's CPU time, from 0 to 1.
    active_lanes
        The mean number of its active lanes. It is None if this is no vector instruction, or if no
        window of the trace saw it.
    """

    address: int
    text: str
    share: float
    active_lanes: float | None


@dataclass(frozen=True)
class HotLoop:
    """A loop's instructions, the name of its function, and its share of the command's CPU time."""

    function: str
    share: float
    instructions: list[ListedInstruction]


class _AddressRange(NamedTuple):
    """The addresses from `start` to before `end`."""

    start: int
    end: int

    @property
    def size(self) -> int:
        return self.end - self.start

    def holds(self, address: int) -> bool:
        return self.start <= address < self.end


def hottest_loop(samples: AddressSamples) -> HotLoop | None:
    """Return the hottest loop of the hottest function, or None if no sampled code can be read.

    Of a long loop, only the instructions nearest to the hottest address are listed.
    """
    readable = [function for function in samples.seconds_by_function if function.binary.elf]
    if not readable or not samples.total_seconds:
        return None
    function = max(readable, key=lambda function: samples.seconds_by_function[function])
    function_samples = samples.by_function()[function]
    shares: dict[int, float] = defaultdict(float)
    for sample in function_samples:
        shares[sample.site.address] += sample.seconds / samples.total_seconds

    binary = function.binary
    hottest = hottest_address(function_samples)
    part = binary.part_at(hottest)
    instructions = list(iced.Decoder(_BITNESS, binary.machine_code(part), ip=part.start))
    loop = _choose_loop(part, instructions, shares)

    body = [instruction for instruction in instructions if loop.holds(instruction.ip)]
    body.sort(key=lambda instruction: abs(instruction.ip - hottest))
    nearest = sorted(body[:_MOST_INSTRUCTIONS], key=lambda instruction: instruction.ip)

    formatter = _make_formatter()
    listing = [
        ListedInstruction(
            address=instruction.ip,
            text=formatter.format(instruction),
            share=shares[instruction.ip],
            active_lanes=samples.mean_active_lanes(CodeSite(binary, instruction.ip)),
        )
        for instruction in nearest
    ]
    return HotLoop(function.name, sum(listed.share for listed in listing), listing)


def _choose_loop(
    part: FunctionPart, instructions: list[iced.Instruction], shares: dict[int, float]
) -> _AddressRange:
    """Return the shortest loop with at least half of the part's time, or else the hottest loop.

    If no loop has any time, return the whole part. `shares` has the time's share by address.
    """

    def share_of(addresses: _AddressRange) -> float:
        return sum(share for address, share in shares.items() if addresses.holds(address))

    whole_part = _AddressRange(part.start, part.end)
    loop_shares = {loop: share_of(loop) for loop in _find_loops(part, instructions)}
    highest_share = max(loop_shares.values(), default=0)
    if highest_share == 0:
        return whole_part
    required_share = min(share_of(whole_part) / 2, highest_share)
    candidates = [loop for loop, share in loop_shares.items() if share >= required_share]
    return min(candidates, key=lambda loop: loop.size)


def _find_loops(part: FunctionPart, instructions: list[iced.Instruction]) -> list[_AddressRange]:
    """Return a loop for each backward jump within the part, from its target to the jump's end."""
    loops = []
    for instruction in instructions:
        is_jump = instruction.is_jcc_short_or_near or instruction.is_jmp_short_or_near
        if is_jump and part.start <= instruction.near_branch_target <= instruction.ip:
            loops.append(_AddressRange(instruction.near_branch_target, instruction.next_ip))
    return loops


def _make_formatter() -> iced.Formatter:
    """Return a formatter for Intel's syntax that writes numbers as C does, such as 0x1f."""
    formatter = iced.Formatter(iced.FormatterSyntax.INTEL)
    formatter.hex_prefix = "0x"
    formatter.hex_suffix = ""
    formatter.uppercase_hex = False
    formatter.branch_leading_zeros = False
    formatter.space_after_operand_separator = True
    return formatter
