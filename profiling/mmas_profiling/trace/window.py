"""Following one stopped thread through a window of instructions."""

import contextlib
import functools
import os
import struct
from collections.abc import Iterator
from itertools import islice
from operator import attrgetter

from mmas_profiling.trace._stops import Cache, Operands
from mmas_profiling.trace.decode import LONGEST_INSTRUCTION, Instruction, Operand, decode
from mmas_profiling.trace.leaps import Code, Leap, Needed, leap_from
from mmas_profiling.trace.ptrace import Tracee

_ALL_ONES = 2**64 - 1
_TRIAL_STEPS = 4
_MASKS, _ADDRESSES = attrgetter("mask_registers"), attrgetter("address_registers")


def active_lanes(tracee: Tracee, steps: int) -> list[tuple[int, float]] | None:
    """Of each vector instruction, by its address. None if the window was cut short."""
    seen, found = 0, []
    with _code_of(tracee) as code:
        each = (instruction for leap in _followed(tracee, code, _MASKS) for instruction in leap[0])
        for instruction in islice(each, steps):
            seen += 1
            if instruction.lanes:
                active = _active_elements(tracee, instruction).bit_count() / instruction.mask_bits
                found.append((instruction.address, instruction.lanes * active))
    return found if seen == steps else None


def feed_caches(tracee: Tracee, caches: list[Cache], warming: int, counted: int) -> set[int] | None:
    """Returns where the counted leaps began, or None if the window ended before the warming did."""
    steps, starts = 0, set[int]()
    plans: dict[tuple[int, int], list[Operands | Instruction]] = {}
    with _code_of(tracee) as code:
        for instructions, _ in _followed(tracee, code, _ADDRESSES):
            if steps >= warming:
                for cache in () if starts else caches:
                    cache.reset_counts()
                starts.add(tracee.address)
            if (plan := plans.get(key := (tracee.address, len(instructions)))) is None:
                plan = plans[key] = _planned(instructions)
            for part in plan:
                if isinstance(part, Operands):
                    part.feed(tracee.registers, caches)
                else:
                    _feed_gather(tracee, part, caches)
            steps += len(instructions)
            if starts and steps >= warming + counted:
                break
    return starts or None


def _planned(instructions: tuple[Instruction, ...]) -> list[Operands | Instruction]:
    """Gathers and scatters stand alone, since they need vector registers."""
    plan: list[Operands | Instruction] = []
    plain: list[Instruction] = []
    for instruction in instructions:
        if any(operand.vector_index for operand in instruction.operands):
            plan += [Operands(plain), instruction]
            plain = []
        else:
            plain.append(instruction)
    return [*plan, Operands(plain)]


def _feed_gather(tracee: Tracee, instruction: Instruction, caches: list[Cache]) -> None:
    for operand in instruction.operands:
        for address in _gathered(tracee, instruction, operand):
            for cache in caches:
                cache.access(address, operand.size)


@contextlib.contextmanager
def _code_of(tracee: Tracee) -> Iterator[Code]:
    with open(f"/proc/{tracee.thread.tid}/mem", "rb", buffering=0) as memory:
        yield functools.cache(
            lambda address: decode(os.pread(memory.fileno(), LONGEST_INSTRUCTION, address), address)
        )


def _followed(tracee: Tracee, code: Code, needed: Needed) -> Iterator[Leap]:
    can_leap = _has_breakpoints(tracee, code)
    return _leaping(tracee, code, needed) if can_leap else _stepped(tracee, code)


def _stepped(tracee: Tracee, code: Code) -> Iterator[Leap]:
    """Yields each instruction just before it runs, with the tracee's registers up to date."""
    tracee.read_registers()
    while (instruction := code(tracee.address)).is_steppable:
        yield Leap((instruction,))
        if not tracee.step():
            return


def _leaping(tracee: Tracee, code: Code, needed: Needed) -> Iterator[Leap]:
    """The same in fewer stops. Only the needed registers are up to date."""
    leap_at = functools.cache(lambda address: leap_from(address, code, needed))
    while (leap := leap_at(address := tracee.address)).instructions[0].is_steppable:
        if address in leap.landings and not tracee.is_resuming:
            leap = Leap(leap.instructions[:1])
        yield leap
        if not (tracee.run_to(leap.landings) if leap.landings else tracee.step()):
            return


def _has_breakpoints(tracee: Tracee, code: Code) -> bool:
    for (instruction,), _ in islice(_stepped(tracee, code), _TRIAL_STEPS):
        if not (instruction.is_repeated or tracee.is_resuming):
            return tracee.try_breakpoints()
    return False


def _active_elements(tracee: Tracee, instruction: Instruction) -> int:
    every_element = (1 << instruction.mask_bits) - 1
    return every_element & tracee.mask(instruction.mask) if instruction.mask else every_element


def _gathered(tracee: Tracee, instruction: Instruction, operand: Operand) -> list[int]:
    assert operand.vector_index
    start = operand.displacement + sum(tracee.registers[base] for base in operand.bases)
    number, size, index_size = operand.vector_index
    indices = struct.iter_unpack("<i" if index_size == 4 else "<q", tracee.vector(number, size))
    active = _active_elements(tracee, instruction)
    return [
        (start + index * operand.scale) & _ALL_ONES
        for lane, (index,) in enumerate(indices)
        if active >> lane & 1
    ]
