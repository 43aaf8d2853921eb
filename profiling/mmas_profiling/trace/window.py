"""Following one stopped thread through a window of instructions."""

import contextlib
import functools
import os
import struct
from collections.abc import Iterator
from itertools import islice
from operator import attrgetter

from mmas_profiling.trace.cache import Cache
from mmas_profiling.trace.decode import LONGEST_INSTRUCTION, Instruction, Operand, decode
from mmas_profiling.trace.leaps import Code, Leap, Needed, leap_from
from mmas_profiling.trace.ptrace import REGISTERS, Tracee

_CS, _SYSTEM_CALL = map(REGISTERS.index, ("cs", "orig_rax"))
_CODE_SEGMENT_64 = 0x33
_ALL_ONES = 2**64 - 1
_REPEATED_BYTES = 64
_TRIAL_STEPS = 4
_MASKS, _ADDRESSES = attrgetter("mask_registers"), attrgetter("address_registers")


def was_computing(tracee: Tracee) -> bool:
    """Whether it was stopped in 64-bit code of its own.

    One in a system call may block. Or it has just been woken and waits for a core, and sampling
    those would gather the windows at barriers.
    """
    if not tracee.can_step:
        return False
    tracee.read_registers()
    return (tracee.registers[_SYSTEM_CALL], tracee.registers[_CS]) == (_ALL_ONES, _CODE_SEGMENT_64)


def count_lanes(tracee: Tracee, steps: int) -> tuple[int, float] | None:
    """Vector instructions, and their active lanes. None if the window was cut short."""
    seen, instructions, lanes = 0, 0, 0.0
    with _code_of(tracee) as code:
        for instruction in islice(_followed(tracee, code, _MASKS), steps):
            seen += 1
            if instruction.lanes:
                active = _active_elements(tracee, instruction).bit_count() / instruction.mask_bits
                lanes += instruction.lanes * active
                instructions += 1
    return (instructions, lanes) if seen == steps else None


def feed_caches(tracee: Tracee, caches: list[Cache], warming: int, counted: int) -> bool:
    """False if the window ended before the warming did."""
    step = 0
    with _code_of(tracee) as code:
        for step, instruction in enumerate(
            islice(_followed(tracee, code, _ADDRESSES), warming + counted)
        ):
            for cache in caches if step == warming else ():
                cache.reset_counts()
            for operand in instruction.operands:
                _feed(caches, operand, _addresses(tracee, instruction, operand))
    return step >= warming


def _feed(caches: list[Cache], operand: Operand, addresses: list[int]) -> None:
    for address in addresses:
        for cache in caches:
            if operand.is_prefetch:
                cache.prefetch(address)
            else:
                cache.access(address, operand.size)


@contextlib.contextmanager
def _code_of(tracee: Tracee) -> Iterator[Code]:
    with open(f"/proc/{tracee.thread.tid}/mem", "rb", buffering=0) as memory:
        yield functools.cache(
            lambda address: decode(os.pread(memory.fileno(), LONGEST_INSTRUCTION, address), address)
        )


def _followed(tracee: Tracee, code: Code, needed: Needed) -> Iterator[Instruction]:
    can_leap = _has_breakpoints(tracee, code)
    return _leaping(tracee, code, needed) if can_leap else _stepped(tracee, code)


def _stepped(tracee: Tracee, code: Code) -> Iterator[Instruction]:
    """Yields each instruction just before it runs, with the tracee's registers up to date."""
    tracee.read_registers()
    while (instruction := code(tracee.address)).is_steppable:
        yield instruction
        if not tracee.step():
            return


def _leaping(tracee: Tracee, code: Code, needed: Needed) -> Iterator[Instruction]:
    """The same in fewer stops. Only the needed registers are up to date."""
    leap_at = functools.cache(lambda address: leap_from(address, code, needed))
    while (leap := leap_at(tracee.address)).instructions[0].is_steppable:
        if tracee.address in leap.landings and not tracee.is_resuming:
            leap = Leap(leap.instructions[:1])
        yield from leap.instructions
        if not (tracee.run_to(leap.landings) if leap.landings else tracee.step()):
            return


def _has_breakpoints(tracee: Tracee, code: Code) -> bool:
    for instruction in islice(_stepped(tracee, code), _TRIAL_STEPS):
        if not (instruction.is_repeated or tracee.is_resuming):
            return tracee.try_breakpoints()
    return False


def _active_elements(tracee: Tracee, instruction: Instruction) -> int:
    every_element = (1 << instruction.mask_bits) - 1
    return every_element & tracee.mask(instruction.mask) if instruction.mask else every_element


def _addresses(tracee: Tracee, instruction: Instruction, operand: Operand) -> list[int]:
    registers = tracee.registers
    start = operand.displacement + sum(registers[base] for base in operand.bases)
    if operand.vector_index:
        number, size, index_size = operand.vector_index
        indices = struct.iter_unpack("<i" if index_size == 4 else "<q", tracee.vector(number, size))
        active = _active_elements(tracee, instruction)
        return [
            (start + index * operand.scale) & _ALL_ONES
            for lane, (index,) in enumerate(indices)
            if active >> lane & 1
        ]
    if operand.index_register is not None:
        start += registers[operand.index_register] * operand.scale
    # Stepped, `rep movsb` moves a byte at a time. Unstepped, it moves whole lines.
    if instruction.is_repeated and start % _REPEATED_BYTES >= operand.size:
        return []
    return [start & _ALL_ONES]
