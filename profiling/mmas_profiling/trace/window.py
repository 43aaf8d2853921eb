"""This module follows one stopped thread through a window of consecutive instructions.

A window is cut short if the thread reaches an instruction that cannot be stepped, gets a signal,
or ends.

A window counts either the active lanes of vector instructions, or the hits in a model of the L1
cache. The tracee is the thread that is followed. A block is a stretch of instructions that the
thread runs between two stops: see `blocks`.
"""

import contextlib
import functools
import os
import struct
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from mmas_profiling.trace._stops import BlockOperands, CacheModel
from mmas_profiling.trace.blocks import Block, InstructionReader, NeededRegisters, block_from
from mmas_profiling.trace.decode import (
    LONGEST_INSTRUCTION_BYTES,
    Instruction,
    MemoryOperand,
    decode,
)
from mmas_profiling.trace.ptrace import Tracee

_ADDRESS_MASK = 2**64 - 1
# At most this many instructions are looked at for one on which breakpoints can be tried.
_MOST_TRIAL_STEPS = 4

# These are a block's accesses to memory, in order. An `Instruction` is a gather or a scatter, and
# each `BlockOperands` holds the ordinary accesses between those.
_AccessPlan = list[BlockOperands | Instruction]


class VectorExecution(NamedTuple):
    """One execution of a vector instruction: its address, and how many lanes were active."""

    address: int
    active_lanes: float


def trace_vector_executions(tracee: Tracee, window_length: int) -> list[VectorExecution] | None:
    """Follow the thread for `window_length` instructions, and return the vector ones among them.

    Return None if the window was cut short.
    """
    executions = []
    instructions_seen = 0
    with _instruction_reader(tracee) as instruction_at:
        blocks = _follow(tracee, instruction_at, _mask_registers)
        instructions = chain.from_iterable(block.instructions for block in blocks)
        for instruction in islice(instructions, window_length):
            instructions_seen += 1
            if instruction.lanes:
                active_elements = _active_element_bits(tracee, instruction).bit_count()
                active_lanes = instruction.lanes * (active_elements / instruction.elements)
                executions.append(VectorExecution(instruction.address, active_lanes))
    return executions if instructions_seen == window_length else None


def feed_caches(
    tracee: Tracee, caches: list[CacheModel], warm_up_instructions: int, counted_instructions: int
) -> set[int]:
    """Follow the thread, and feed its accesses to the cache models, which count after a warm-up.

    Return the addresses at which the counted blocks began. There are none if the window was cut
    short during the warm-up, and the models' counts are then of no use.
    """
    window_length = warm_up_instructions + counted_instructions
    instructions_seen = 0
    counted_starts: set[int] = set()
    # A plan's key is its block's start and length, since a block may be cut down to one step.
    plans: dict[tuple[int, int], _AccessPlan] = {}
    with _instruction_reader(tracee) as instruction_at:
        for block in _follow(tracee, instruction_at, _address_registers):
            start = tracee.address
            if instructions_seen >= warm_up_instructions:
                if not counted_starts:  # The warm-up has just ended.
                    for cache in caches:
                        cache.reset_counts()
                counted_starts.add(start)

            length = len(block.instructions)
            plan = plans.get((start, length))
            if plan is None:
                plan = _plan_accesses(block)
                plans[start, length] = plan
            for accesses in plan:
                if isinstance(accesses, BlockOperands):
                    accesses.feed(tracee.registers, caches)
                else:
                    _feed_gather_or_scatter(tracee, accesses, caches)

            instructions_seen += length
            if counted_starts and instructions_seen >= window_length:
                break
    return counted_starts


def _mask_registers(instruction: Instruction) -> frozenset[int]:
    """Return the registers that a window for vector intensity needs for the instruction."""
    return instruction.mask_registers


def _address_registers(instruction: Instruction) -> frozenset[int]:
    """Return the registers that a window for the hit ratio needs for the instruction."""
    return instruction.address_registers


@contextlib.contextmanager
def _instruction_reader(tracee: Tracee) -> Iterator[InstructionReader]:
    """Yield a function that returns the instruction at an address in the tracee's process."""
    with open(f"/proc/{tracee.thread.tid}/mem", "rb", buffering=0) as memory:

        @functools.cache
        def instruction_at(address: int) -> Instruction:
            code = os.pread(memory.fileno(), LONGEST_INSTRUCTION_BYTES, address)
            return decode(code, address)

        yield instruction_at


def _follow(
    tracee: Tracee, instruction_at: InstructionReader, needed_registers: NeededRegisters
) -> Iterator[Block]:
    """Return an iterator that runs the thread, and yields each block just before it runs."""
    if _has_breakpoints(tracee, instruction_at):
        return _follow_by_blocks(tracee, instruction_at, needed_registers)
    return _follow_by_steps(tracee, instruction_at)


def _follow_by_steps(tracee: Tracee, instruction_at: InstructionReader) -> Iterator[Block]:
    """Yield each instruction as a block just before it runs, with all registers up to date."""
    tracee.read_registers()
    while True:
        instruction = instruction_at(tracee.address)
        if not instruction.is_steppable:
            return
        yield Block((instruction,))
        if not tracee.step():
            return


def _follow_by_blocks(
    tracee: Tracee, instruction_at: InstructionReader, needed_registers: NeededRegisters
) -> Iterator[Block]:
    """Yield the same instructions as `_follow_by_steps`, in longer blocks and so in fewer stops.

    Only the needed registers are up to date for each instruction of a block.
    """

    @functools.cache
    def block_at(start: int) -> Block:
        return block_from(start, instruction_at, needed_registers)

    while True:
        address = tracee.address
        block = block_at(address)
        if not block.instructions[0].is_steppable:
            return
        # A block that loops back to its start needs a breakpoint there. Without the resume flag,
        # that would stop the thread before it has moved, so it takes a single step instead.
        if address in block.exits and not tracee.has_resume_flag:
            block = Block(block.instructions[:1])
        yield block
        has_stopped = tracee.run_to(block.exits) if block.exits else tracee.step()
        if not has_stopped:
            return


def _has_breakpoints(tracee: Tracee, instruction_at: InstructionReader) -> bool:
    """Return whether hardware breakpoints work for the thread, which may take a few steps."""
    for block in islice(_follow_by_steps(tracee, instruction_at), _MOST_TRIAL_STEPS):
        # The trial would mislead on a repeated instruction, which a step does not move past, or
        # while the CPU ignores breakpoints.
        if not block.instructions[0].is_repeated and not tracee.has_resume_flag:
            return tracee.try_breakpoints()
    return False


def _plan_accesses(block: Block) -> _AccessPlan:
    """Return the block's accesses in a form that is quick to feed to the caches.

    Gathers and scatters stand alone, since their addresses need vector registers.
    """
    plan: _AccessPlan = []
    ordinary_instructions: list[Instruction] = []
    for instruction in block.instructions:
        if any(operand.vector_index for operand in instruction.operands):
            plan += [BlockOperands(ordinary_instructions), instruction]
            ordinary_instructions = []
        else:
            ordinary_instructions.append(instruction)
    plan.append(BlockOperands(ordinary_instructions))
    return plan


def _feed_gather_or_scatter(
    tracee: Tracee, instruction: Instruction, caches: list[CacheModel]
) -> None:
    """Feed the caches one access for each active element of the instruction."""
    for operand in instruction.operands:
        for address in _element_addresses(tracee, instruction, operand):
            for cache in caches:
                cache.access(address, operand.size)


def _element_addresses(
    tracee: Tracee, instruction: Instruction, operand: MemoryOperand
) -> list[int]:
    """Return the address of each active element of a gather or a scatter."""
    vector_index = operand.vector_index
    assert vector_index
    base = operand.displacement + sum(tracee.registers[slot] for slot in operand.bases)
    index_bytes = tracee.read_vector(vector_index.register_number, vector_index.register_bytes)
    index_format = "<i" if vector_index.bytes_per_index == 4 else "<q"  # Indices are signed.
    active_bits = _active_element_bits(tracee, instruction)
    addresses = []
    for element, (index,) in enumerate(struct.iter_unpack(index_format, index_bytes)):
        if active_bits & (1 << element):
            addresses.append((base + index * operand.scale) & _ADDRESS_MASK)
    return addresses


def _active_element_bits(tracee: Tracee, instruction: Instruction) -> int:
    """Return a number with a bit set for each element that the instruction's mask leaves active."""
    all_elements = (1 << instruction.elements) - 1
    if not instruction.mask:
        return all_elements
    return all_elements & tracee.read_mask(instruction.mask)
