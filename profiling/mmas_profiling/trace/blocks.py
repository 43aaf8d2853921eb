"""This module divides code into blocks, each of which a thread can run without being stopped.

A window is a short stretch of a thread's instructions that the trace follows, to count their vector
lanes or cache hits.

A stop costs as much as some thousand instructions, whether a single step or a breakpoint makes it.
So a window stops the thread only between blocks. That loses nothing, as long as the registers at
the start of a block give all the addresses or masks that the window needs from its instructions.

A block is like a compiler's basic block, but it goes on through direct jumps and calls. It ends
after a conditional branch. It ends before an instruction whose successor is unknown, and before one
that needs a register which the block has written.
"""

from collections.abc import Callable
from typing import NamedTuple

from mmas_profiling.trace.decode import Instruction

# MOST_OPERANDS in _stops.pyx allows two memory operands for each of this many instructions.
_MOST_INSTRUCTIONS = 200

# This kind of function returns the instruction at an address.
InstructionReader = Callable[[int], Instruction]
# This kind of function returns the registers whose values a window needs for an instruction.
NeededRegisters = Callable[[Instruction], frozenset[int]]


class Block(NamedTuple):
    """Instructions that always run in this order, and that the thread runs between two stops.

    Attributes
    ----------
    instructions
        The instructions. When each runs, the registers that are needed for it still hold what they
        held at the start of the block.
    exits
        The one or two addresses at which the thread may be after the block, which is where the
        breakpoints go. A block without exits is one instruction, which is single-stepped.
    """

    instructions: tuple[Instruction, ...]
    exits: tuple[int, ...] = ()


def block_from(
    start: int, instruction_at: InstructionReader, needed_registers: NeededRegisters
) -> Block:
    """Return the longest block that begins at the address `start`."""
    instructions: dict[int, Instruction] = {}  # The keys are addresses, in the order of running.
    written_registers: set[int] = set()
    exits: tuple[int, ...] = (start,)
    while len(exits) == 1 and len(instructions) < _MOST_INSTRUCTIONS:
        address = exits[0]
        if address in instructions:
            break
        instruction = instruction_at(address)
        if not instruction.successors or needed_registers(instruction) & written_registers:
            break
        instructions[address] = instruction
        written_registers |= instruction.written_registers
        exits = instruction.successors

    # If the block jumps back into its own middle, the thread would meet the breakpoint for that
    # jump on its way in. So the block is cut off before the jump's target.
    addresses = list(instructions)
    inner_targets = [address for address in addresses[1:] if address in exits]
    if inner_targets:
        first_target = inner_targets[0]
        addresses = addresses[: addresses.index(first_target)]
        exits = (first_target,)

    if len(addresses) < 2:
        return Block((instruction_at(start),))
    return Block(tuple(instructions[address] for address in addresses), exits)
