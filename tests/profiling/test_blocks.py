"""Single steps are the oracle for running to breakpoints."""

import platform
import subprocess
import time
from itertools import chain, islice

import pytest

if platform.machine() != "x86_64":
    pytest.skip("the trace source is for x86-64", allow_module_level=True)

from mmas_profiling.threads import Thread
from mmas_profiling.trace import window
from mmas_profiling.trace._stops import BlockOperands
from mmas_profiling.trace.blocks import block_from
from mmas_profiling.trace.decode import decode
from mmas_profiling.trace.ptrace import frozen, on_one_core


@pytest.mark.usefixtures("can_trace")
def test_blocks_see_every_address_that_steps_see_and_leave_no_breakpoint(program):
    def seen(blocks, count):
        instructions = chain.from_iterable(block.instructions for block in blocks)
        return "".join(
            f"{BlockOperands([instruction]).addresses(tracee.registers)};"
            for instruction in islice(instructions, count)
        )

    with subprocess.Popen([program("periodic")], stdout=subprocess.PIPE) as child:
        try:
            child.stdout.readline()
            time.sleep(0.05)
            thread = Thread(child.pid, child.pid)
            with (
                frozen([thread]) as (tracee,),
                on_one_core(thread),
                window._instruction_reader(tracee) as instruction_at,
            ):
                by_steps = seen(window._follow_by_steps(tracee, instruction_at), 20_000)
                if not window._has_breakpoints(tracee, instruction_at):
                    pytest.skip("this host has no hardware breakpoints")
                by_blocks = seen(
                    window._follow_by_blocks(tracee, instruction_at, window._address_registers),
                    10_000,
                )
                assert any(tracee._debug_registers)
            assert by_blocks.count(";") == 10_000
            assert by_blocks in by_steps
            time.sleep(0.05)
            assert child.poll() is None
        finally:
            child.kill()


@pytest.mark.parametrize(
    ("needed", "first", "second", "length"),
    [
        (window._mask_registers, "62f17c48c2c901", "62f174495800", 1),  # vcmpps k1; vaddps {k1}
        (window._mask_registers, "62f17c48c2d101", "62f174495800", 2),  # vcmpps k2; vaddps {k1}
        (window._mask_registers, "ffc0", "62f174495800", 2),  # inc eax; vaddps {k1}, [rax]
        (window._address_registers, "ffc0", "62f174495800", 1),
        (
            window._address_registers,
            "c5f1efc9",
            "62f27d49920488",
            1,
        ),  # vpxor xmm1; gather by zmm1 {k1}
        (window._address_registers, "62f17c48c2c901", "62f27d49920488", 1),  # vcmpps k1; the gather
    ],
)
def test_a_block_ends_before_a_register_that_it_changed_is_needed(needed, first, second, length):
    code = bytes.fromhex(first + second + "c3")
    block = block_from(0, lambda address: decode(code[address:], address), needed)
    assert len(block.instructions) == length
