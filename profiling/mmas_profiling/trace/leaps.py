"""Stretches of code that can run between two stops with nothing lost that a window needs.

A stop costs as much as some thousand instructions, whether a step or a breakpoint makes it.
"""

from collections.abc import Callable
from typing import NamedTuple

from mmas_profiling.trace.decode import Instruction

_LONGEST = 200

Code = Callable[[int], Instruction]  # by address
Needed = Callable[[Instruction], frozenset[int]]  # registers


class Leap(NamedTuple):
    """The registers that its instructions are asked about hold what they held at its start."""

    instructions: tuple[Instruction, ...]
    landings: tuple[int, ...] = ()  # where it may end; none for a single step


def leap_from(start: int, instruction_at: Code, needed: Needed) -> Leap:
    taken: dict[int, Instruction] = {}
    landings: tuple[int, ...] = (start,)
    written: set[int] = set()
    while len(landings) == 1 and len(taken) < _LONGEST and landings[0] not in taken:
        instruction = instruction_at(landings[0])
        if not instruction.successors or needed(instruction) & written:
            break
        taken[landings[0]] = instruction
        written |= instruction.written_registers
        landings = instruction.successors
    addresses = list(taken)
    # A breakpoint for a jump back into the stretch would be met on the way in.
    if inner := [address for address in addresses[1:] if address in landings]:
        addresses, landings = addresses[: addresses.index(inner[0])], (inner[0],)
    if len(addresses) < 2:
        return Leap((instruction_at(start),))
    return Leap(tuple(map(taken.__getitem__, addresses)), landings)
