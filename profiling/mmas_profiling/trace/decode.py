"""This module decodes an x86-64 instruction into its vector lanes, memory operands and successors.

Registers are numbered in three ways. A slot is a position in ptrace's `REGISTERS`. A vector or mask
register's number is the one in its name, such as 3 for k3. Everywhere else, a register is one of
iced-x86's constants.
"""

import functools
import re
from typing import Any, NamedTuple

import iced_x86 as iced
from iced_x86 import FlowControl, MemorySizeExt, OpAccess, OpKind, Register, RegisterExt

from mmas_profiling.trace.ptrace import REGISTERS

LONGEST_INSTRUCTION_BYTES = 15

_BITNESS = 64
_MOST_CACHED_INSTRUCTIONS = 1 << 16
# Elements that are narrower than 32 bits are counted as lanes of 32 bits.
_NARROWEST_LANE_BYTES = 4
_WIDEST_LANE_BYTES = 8
_READ_ACCESSES = (OpAccess.READ, OpAccess.COND_READ)
# These are the prefetch instructions that fill the L1 cache.
_L1_PREFETCHES = ("prefetcht0", "prefetchnta", "prefetchw")

_MNEMONICS = {value: name.lower() for name, value in vars(iced.Mnemonic).items() if name.isupper()}
# This gives the slot of each register that can be part of an address. The segment registers FS and
# GS stand for their bases.
_SLOTS = {
    getattr(Register, name.upper().removesuffix("_BASE")): slot
    for slot, name in enumerate(REGISTERS)
    if name.startswith("r") or name.endswith("_base")
}

# The following patterns match mnemonics.

# A window ends at these instructions. `pause` marks spin-waiting. A system call may block for good
# while the other threads are frozen. `int3` is the program's own trap. The instructions that push
# or pop the flags would copy or clear the trap flag, which single-stepping uses.
_UNSTEPPABLE = re.compile(r"invalid|pause|sys.*|int.*|pushf.*|popf.*|iret.*|xbegin")
# These instructions use vector registers, but work on one element.
_SCALAR = re.compile(
    # Scalar arithmetic ends in ss, sd or sh. So do some broadcasts and packed integer instructions.
    r"(?!v?p|vbroadcast).*s[sdh]"
    # These convert a scalar to another type.
    r"|v?cvtt?s[sdh]2.*"
    # These move, extract or insert one element.
    r"|v?mov[dqw]|v?p(extr|insr)[bwdq]|v?(extract|insert)ps"
)
# These instructions have 64-bit lanes, which the type of their memory operand does not show. They
# convert, extend, multiply or broadcast to 64 bits, take the signs of doubles, or have 64-bit
# indices.
_HAS_64_BIT_LANES = re.compile(
    r".*2pd|v?movmskpd|v?pmov[sz]x.q|v?pmulu?dq|vpbroadcastq|vp?(gather|scatter)q.*"
)
# These instructions extend narrower integers to words (w) or to doublewords (d).
_EXTENDS_TO_WORDS = re.compile(r"v?pmov[sz]x.w")
_EXTENDS_TO_DOUBLEWORDS = re.compile(r"v?pmov[sz]x.d")


class VectorIndex(NamedTuple):
    """The vector register that holds the indices of a gather or a scatter."""

    register_number: int
    register_bytes: int
    bytes_per_index: int


class MemoryOperand(NamedTuple):
    """An access to memory, at the address displacement + bases + index × scale.

    `BlockOperands` in _stops.pyx reads these fields by name.

    Attributes
    ----------
    displacement
        The constant part of the address.
    size
        The bytes that are accessed. For a gather or a scatter, they are those of one element.
    bases
        The slots of the base register and of the segment's base, where the operand has them.
    index_register
        The slot of the index register, or None if no general register is an index.
    scale
        The factor of the index.
    is_prefetch
        Whether the access is a software prefetch.
    vector_index
        The register of indices, if the access is a gather or a scatter.
    """

    displacement: int
    size: int
    bases: tuple[int, ...]
    index_register: int | None
    scale: int
    is_prefetch: bool = False
    vector_index: VectorIndex | None = None


class Instruction(NamedTuple):
    """What the trace needs to know about one instruction.

    The three sets of registers hold whole registers, such as RAX where the instruction names EAX.

    Attributes
    ----------
    address
        Its address in the process.
    is_steppable
        Whether a window may run it. Otherwise the window ends before it.
    lanes
        Its lanes if none is masked off. That is 1 for a scalar floating-point or mask instruction,
        and 0 for one that is no vector, mask or floating-point instruction.
    mask
        The number of its mask register, or 0 if it is not masked.
    elements
        Its elements, each of which has a bit in the mask. There are more elements than `lanes`
        where they are narrower than 32 bits.
    operands
        Its accesses to memory, which include implicit ones such as that of `push`.
    is_repeated
        Whether it is a string instruction with the prefix `rep`.
    successors
        The addresses at which the next instruction may be. There are none where only a single step
        can tell what comes next.
    address_registers
        The registers that decide which memory it accesses.
    mask_registers
        The registers that decide which of its lanes are active.
    written_registers
        The registers that it may change.
    """

    address: int
    is_steppable: bool
    lanes: int
    mask: int
    elements: int
    operands: tuple[MemoryOperand, ...]
    is_repeated: bool
    successors: tuple[int, ...]
    address_registers: frozenset[int]
    mask_registers: frozenset[int]
    written_registers: frozenset[int]


class _VectorShape(NamedTuple):
    """An instruction's numbers of lanes and of elements, as `Instruction` describes them."""

    lanes: int
    elements: int


@functools.lru_cache(maxsize=_MOST_CACHED_INSTRUCTIONS)
def decode(code: bytes, address: int) -> Instruction:
    """Return the instruction that `code` begins with, which the process has at `address`."""
    instruction = iced.Decoder(_BITNESS, code, ip=address).decode()
    info = iced.InstructionInfoFactory().info(instruction)
    mnemonic = _MNEMONICS[instruction.mnemonic]
    shape = _vector_shape(instruction, mnemonic)
    operands = _memory_operands(instruction, info, mnemonic)
    is_steppable = not _UNSTEPPABLE.fullmatch(mnemonic)
    is_repeated = instruction.is_string_instruction and instruction.has_rep_prefix
    return Instruction(
        address=address,
        is_steppable=is_steppable,
        lanes=shape.lanes,
        mask=RegisterExt.number(instruction.op_mask) if instruction.has_op_mask else 0,
        elements=shape.elements,
        operands=operands,
        is_repeated=is_repeated,
        successors=_successors(instruction) if is_steppable and not is_repeated else (),
        address_registers=_address_registers(instruction, info, accesses_memory=bool(operands)),
        mask_registers=frozenset([instruction.op_mask]),
        written_registers=_written_registers(info),
    )


def _successors(instruction: iced.Instruction) -> tuple[int, ...]:
    """Return the addresses that may follow, or none for a return or an indirect branch."""
    if instruction.flow_control == FlowControl.NEXT:
        return (instruction.next_ip,)
    if instruction.is_jcc_short_or_near:
        return instruction.near_branch_target, instruction.next_ip
    if instruction.is_jmp_short_or_near or instruction.is_call_near:
        return (instruction.near_branch_target,)
    return ()


def _address_registers(
    instruction: iced.Instruction, info: iced.InstructionInfo, accesses_memory: bool
) -> frozenset[int]:
    """Return the whole registers that decide which memory the instruction accesses."""
    registers = []
    if accesses_memory:  # iced-x86 does not list a prefetch under the memory that is used.
        registers += [instruction.memory_base, instruction.memory_index]
    if instruction.is_vsib:  # A gather or a scatter accesses only the elements in its mask.
        registers.append(instruction.op_mask)
    for access in info.used_memory():
        registers += [access.base, access.index]
    return frozenset(RegisterExt.full_register(register) for register in registers)


def _written_registers(info: iced.InstructionInfo) -> frozenset[int]:
    """Return the whole registers that the instruction may change."""
    return frozenset(
        RegisterExt.full_register(used.register)
        for used in info.used_registers()
        if used.access not in _READ_ACCESSES
    )


def _vector_shape(instruction: iced.Instruction, mnemonic: str) -> _VectorShape:
    """Return how many lanes and elements the instruction works on."""
    is_x87 = mnemonic.startswith("f") and not mnemonic.startswith("fx")
    is_mask_operation = mnemonic.startswith("k")
    if is_x87 or is_mask_operation or _SCALAR.fullmatch(mnemonic):
        # The string instructions movsd, cmpsd and so on only look like scalar doubles.
        if instruction.is_string_instruction:
            return _VectorShape(lanes=0, elements=0)
        return _VectorShape(lanes=1, elements=1)
    vector_bytes = _widest_vector_bytes(instruction)
    element_bytes = _element_bytes(instruction, mnemonic)
    lane_bytes = max(element_bytes, _NARROWEST_LANE_BYTES)
    return _VectorShape(lanes=vector_bytes // lane_bytes, elements=vector_bytes // element_bytes)


def _widest_vector_bytes(instruction: iced.Instruction) -> int:
    """Return the size of the instruction's widest vector register, or 0 if it has none."""
    registers = [instruction.memory_index]  # That is a vector in a gather or a scatter.
    for operand in range(instruction.op_count):
        if instruction.op_kind(operand) == OpKind.REGISTER:
            registers.append(instruction.op_register(operand))
    vectors = [register for register in registers if RegisterExt.is_vector_register(register)]
    return max((RegisterExt.size(vector) for vector in vectors), default=0)


def _element_bytes(instruction: iced.Instruction, mnemonic: str) -> int:
    """Return the size of each element of a vector instruction.

    It is usually the size of an element of the memory operand that the opcode can take.
    """
    if _HAS_64_BIT_LANES.fullmatch(mnemonic):
        return _WIDEST_LANE_BYTES
    element_bytes = MemorySizeExt.element_size(instruction.op_code().memory_size)
    if not 0 < element_bytes <= _WIDEST_LANE_BYTES:
        # The instruction works on whole registers, as a shuffle of 128-bit lanes does.
        return _NARROWEST_LANE_BYTES
    if _EXTENDS_TO_WORDS.fullmatch(mnemonic):
        return 2
    if _EXTENDS_TO_DOUBLEWORDS.fullmatch(mnemonic):
        return 4
    return element_bytes


def _memory_operands(
    instruction: iced.Instruction, info: iced.InstructionInfo, mnemonic: str
) -> tuple[MemoryOperand, ...]:
    """Return the instruction's accesses to memory."""
    if mnemonic in _L1_PREFETCHES:
        return (_prefetch_operand(instruction),)
    operands = []
    for access in info.used_memory():
        vector_index = None
        if access.vsib_size:
            vector_index = VectorIndex(
                register_number=RegisterExt.number(access.index),
                register_bytes=RegisterExt.size(access.index),
                bytes_per_index=access.vsib_size,
            )
        # An access has no size of its own if it is repeated, and some have no known size at all.
        size = MemorySizeExt.size(access.memory_size or instruction.memory_size)
        operand = MemoryOperand(
            displacement=access.displacement,
            size=max(size, 1),
            bases=_slots_of(access.base, access.segment),
            index_register=_SLOTS.get(RegisterExt.full_register(access.index)),
            scale=access.scale,
            vector_index=vector_index,
        )
        operands.append(operand)
    return tuple(operands)


def _prefetch_operand(instruction: iced.Instruction) -> MemoryOperand:
    """Return the access that a prefetch instruction makes."""
    # For an address that is relative to RIP, iced-x86 gives the whole address as the displacement.
    bases = () if instruction.is_ip_rel_memory_operand else _slots_of(instruction.memory_base)
    return MemoryOperand(
        displacement=instruction.memory_displacement,
        size=1,
        bases=bases,
        index_register=_SLOTS.get(instruction.memory_index),
        scale=instruction.memory_index_scale,
        is_prefetch=True,
    )


def _slots_of(*registers: Any) -> tuple[int, ...]:  # noqa: ANN401
    """Return the slots of those of the registers that have one."""
    whole_registers = [RegisterExt.full_register(register) for register in registers]
    return tuple(_SLOTS[register] for register in whole_registers if register in _SLOTS)
