"""What one x86-64 instruction contributes: its vector lanes, its memory operands, its flow."""

import functools
import re
from typing import Any, NamedTuple

import iced_x86 as iced
from iced_x86 import FlowControl, MemorySizeExt, OpAccess, OpKind, Register, RegisterExt

from mmas_profiling.trace.ptrace import REGISTERS

LONGEST_INSTRUCTION = 15
_NARROWEST_LANE = 4
_READS = OpAccess.READ, OpAccess.COND_READ

_MNEMONICS = {value: name.lower() for name, value in vars(iced.Mnemonic).items() if name.isupper()}
_SLOTS = {
    getattr(Register, name.upper().removesuffix("_BASE")): slot
    for slot, name in enumerate(REGISTERS)
    if name[0] == "r" or name.endswith("_base")
}
# A system call may block for good while the other threads are frozen, `int3` is the program's own
# trap, and the flag instructions would copy or clear the trap flag. `pause` marks spin-waiting.
_UNSTEPPABLE = re.compile(r"invalid|pause|sys.*|int.*|pushf.*|popf.*|iret.*|xbegin")
_SCALAR = re.compile(
    r"(?!v?p|vbroadcast).*s[sdh]|v?cvtt?s[sdh]2.*|v?mov[dqw]|v?p(extr|insr)[bwdq]|v?(extract|insert)ps"
)
_WIDE_LANES = re.compile(
    r".*2pd|v?movmskpd|v?pmov[sz]x.q|v?pmulu?dq|vpbroadcastq|vp?(gather|scatter)q.*"
)


class Operand(NamedTuple):
    """Registers are slots in ptrace's REGISTERS."""

    displacement: int
    size: int
    bases: tuple[int, ...]  # the base register and the segment's base
    index_register: int | None
    scale: int
    is_prefetch: bool = False
    # For gathers and scatters: the index vector's number and bytes, and each index's bytes.
    vector_index: tuple[int, int, int] | None = None


class Instruction(NamedTuple):
    address: int
    is_steppable: bool
    lanes: int  # 0 if it is no vector, mask or floating-point instruction
    mask: int  # the mask register's number; 0 for none
    mask_bits: int  # more than `lanes` where elements are narrower than 32 bits
    operands: tuple[Operand, ...]
    is_repeated: bool
    successors: tuple[int, ...]  # none where only a step can tell what comes next
    # As iced numbers them, and whole.
    address_registers: frozenset[int]
    mask_registers: frozenset[int]
    written_registers: frozenset[int]


@functools.lru_cache(maxsize=1 << 16)
def decode(code: bytes, address: int) -> Instruction:
    instruction = iced.Decoder(64, code, ip=address).decode()
    mnemonic = _MNEMONICS[instruction.mnemonic]
    lanes, mask_bits = _lanes(instruction, mnemonic)
    is_steppable = not _UNSTEPPABLE.fullmatch(mnemonic)
    is_repeated = instruction.is_string_instruction and instruction.has_rep_prefix
    info = iced.InstructionInfoFactory().info(instruction)
    operands = _operands(instruction, info, mnemonic)
    addressing = [instruction.memory_base, instruction.memory_index] * bool(operands)
    addressing += [instruction.op_mask] * instruction.is_vsib
    addressing += [register for used in info.used_memory() for register in (used.base, used.index)]
    written = [used.register for used in info.used_registers() if used.access not in _READS]
    return Instruction(
        address=address,
        is_steppable=is_steppable,
        lanes=lanes,
        mask=RegisterExt.number(instruction.op_mask) if instruction.has_op_mask else 0,
        mask_bits=mask_bits,
        operands=operands,
        is_repeated=is_repeated,
        successors=_successors(instruction) if is_steppable and not is_repeated else (),
        address_registers=frozenset(map(RegisterExt.full_register, addressing)),
        mask_registers=frozenset([instruction.op_mask]),
        written_registers=frozenset(map(RegisterExt.full_register, written)),
    )


def _successors(instruction: iced.Instruction) -> tuple[int, ...]:
    if instruction.flow_control == FlowControl.NEXT:
        return (instruction.next_ip,)
    if instruction.is_jcc_short_or_near:
        return instruction.near_branch_target, instruction.next_ip
    if instruction.is_jmp_short_or_near or instruction.is_call_near:
        return (instruction.near_branch_target,)
    return ()


def _lanes(instruction: iced.Instruction, mnemonic: str) -> tuple[int, int]:
    registers = [
        instruction.op_register(operand)
        for operand in range(instruction.op_count)
        if instruction.op_kind(operand) == OpKind.REGISTER
    ]
    is_x87 = mnemonic.startswith("f") and not mnemonic.startswith("fx")
    if is_x87 or mnemonic.startswith("k") or _SCALAR.fullmatch(mnemonic):
        # The string instructions movsd, cmpsd and so on only look like scalar doubles.
        return (0, 0) if instruction.is_string_instruction else (1, 1)
    vectors = filter(RegisterExt.is_vector_register, [*registers, instruction.memory_index])
    width = max(map(RegisterExt.size, vectors), default=0)
    element = MemorySizeExt.element_size(instruction.op_code().memory_size)
    if _WIDE_LANES.fullmatch(mnemonic):
        element = 8
    elif not 0 < element <= 8:  # whole registers, as in shuffles of 128-bit lanes
        element = _NARROWEST_LANE
    elif widened := re.fullmatch(r"v?pmov[sz]x.([wd])", mnemonic):
        element = 2 if widened[1] == "w" else 4
    return width // max(element, _NARROWEST_LANE), width // element


def _operands(
    instruction: iced.Instruction, info: iced.InstructionInfo, mnemonic: str
) -> tuple[Operand, ...]:
    if mnemonic in ("prefetcht0", "prefetchnta", "prefetchw"):  # those that fill L1
        bases = () if instruction.is_ip_rel_memory_operand else _slots(instruction.memory_base)
        index, scale = _SLOTS.get(instruction.memory_index), instruction.memory_index_scale
        return (Operand(instruction.memory_displacement, 1, bases, index, scale, is_prefetch=True),)
    return tuple(
        Operand(
            used.displacement,
            MemorySizeExt.size(used.memory_size or instruction.memory_size) or 1,
            _slots(used.base, used.segment),
            _SLOTS.get(RegisterExt.full_register(used.index)),
            used.scale,
            vector_index=(
                RegisterExt.number(used.index),
                RegisterExt.size(used.index),
                used.vsib_size,
            )
            if used.vsib_size
            else None,
        )
        for used in info.used_memory()
    )


def _slots(*registers: Any) -> tuple[int, ...]:  # noqa: ANN401
    full = map(RegisterExt.full_register, registers)
    return tuple(_SLOTS[register] for register in full if register in _SLOTS)
