"""Stopping, stepping and releasing a thread. A tracee is held only for one window."""

import contextlib
import ctypes
import os
import signal
import time
from collections.abc import Iterator

from mmas_profiling.threads import Thread
from mmas_profiling.trace._cpuid import xsave_offset
from mmas_profiling.trace._stops import go_on, set_debug_register

REGISTERS = (
    "r15", "r14", "r13", "r12", "rbp", "rbx", "r11", "r10", "r9", "r8", "rax", "rcx", "rdx", "rsi",
    "rdi", "orig_rax", "rip", "cs", "eflags", "rsp", "ss", "fs_base", "gs_base", "ds", "es", "fs",
    "gs",
)  # fmt: skip

_CONT, _SINGLESTEP, _GETREGS, _DETACH = 7, 9, 12, 17
_GETREGSET, _SEIZE, _INTERRUPT = 0x4204, 0x4206, 0x4207
_TRACEEXIT, _EXITKILL = 0x40, 0x100000
_NT_X86_XSTATE = 0x202
_WALL = 0x40000000
_WAIT = os.WSTOPPED | os.WEXITED | os.WNOWAIT | _WALL
_INTERRUPTED = 128 << 8 | signal.SIGTRAP

_RIP, _FLAGS, _CS, _RESULT, _SYSTEM_CALL = map(
    REGISTERS.index, ("rip", "eflags", "cs", "rax", "orig_rax")
)
_CODE_SEGMENT_64, _NO_CALL, _FUTEX = 0x33, 2**64 - 1, 202
_BROKEN_OFF = {2**64 - error for error in (4, 512, 513, 514, 516)}  # EINTR, and the restarts
_RESUME_FLAG = 1 << 16
_DEBUG_CONTROL, _FIRST_TWO_ON = 7, 0b101

_RELEASE_SECONDS = 2

_XMM = 160
_YMM_HIGH, _MASKS, _ZMM_HIGH, _ZMM_16_UP = map(xsave_offset, (2, 5, 6, 7))

_libc_ptrace = ctypes.CDLL(None, use_errno=True).ptrace
_libc_ptrace.argtypes = (ctypes.c_long, ctypes.c_long, ctypes.c_void_p, ctypes.c_void_p)
_libc_ptrace.restype = ctypes.c_long


def _ptrace(request: int, tid: int, address: int = 0, data: int = 0) -> None:
    if _libc_ptrace(request, tid, address, data) == -1:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def seize(tid: int) -> None:
    # If this process dies mid-window, the tracee must not run on with its trap flag set.
    _ptrace(_SEIZE, tid, 0, _EXITKILL | _TRACEEXIT)


class Tracee:
    """A stopped thread. Any method raises OSError once it has been killed."""

    def __init__(self, thread: Thread) -> None:
        self.thread = thread
        self._buffer = (ctypes.c_uint64 * len(REGISTERS))()
        self.registers = memoryview(self._buffer).cast("B").cast("L")
        self._owed_signal = 0
        self._debug_registers = [0] * 8
        seize(thread.tid)
        _ptrace(_INTERRUPT, thread.tid)
        self.can_step = self._await_first_stop() == _INTERRUPTED

    @property
    def address(self) -> int:
        return self.registers[_RIP]

    @property
    def is_computing(self) -> bool:
        """Whether it was stopped in 64-bit code of its own."""
        return (self.registers[_SYSTEM_CALL], self.registers[_CS]) == (_NO_CALL, _CODE_SEGMENT_64)

    @property
    def is_waking(self) -> bool:
        """From a sleep. It may only have been waiting for a core, which takes it no time."""
        call = self.registers[_SYSTEM_CALL]
        return call == _FUTEX or (call != _NO_CALL and self.registers[_RESULT] in _BROKEN_OFF)

    @property
    def is_resuming(self) -> bool:
        """Whether it will pass a breakpoint on its next instruction, as after stopping at one."""
        return bool(self.registers[_FLAGS] & _RESUME_FLAG)

    def read_registers(self) -> None:
        _ptrace(_GETREGS, self.thread.tid, 0, ctypes.addressof(self._buffer))

    def mask(self, number: int) -> int:
        return int.from_bytes(self._extended_state(_MASKS + 8 * number, 8), "little")

    def vector(self, number: int, size: int) -> bytes:
        if number >= 16:
            return self._extended_state(_ZMM_16_UP + 64 * (number - 16), size)
        parts = [(_XMM, 16), (_YMM_HIGH, 16), (_ZMM_HIGH, 32)][: size.bit_length() - 4]
        return b"".join(self._extended_state(at + width * number, width) for at, width in parts)

    def step(self) -> bool:
        """False if something else happened, such as a signal, which `release` then passes on."""
        if self._debug_registers[_DEBUG_CONTROL] and self.address in self._debug_registers:
            self._set_breakpoints(0, 0)
        return self._go_on(_SINGLESTEP)

    def run_to(self, addresses: tuple[int, ...]) -> bool:
        """Like `step`, as far as one of one or two addresses. Only if `try_breakpoints` passed."""
        self._set_breakpoints(*addresses)
        return self._go_on(_CONT)

    def try_breakpoints(self) -> bool:
        """By a step onto one, which is safe where the host ignores them. Not while resuming."""
        address = self.address
        try:
            self._set_breakpoints(address)
        except OSError:  # it has none, or a debugger holds them
            return False
        return self._go_on(_SINGLESTEP) and self.address == address and self.is_resuming

    def release(self) -> bool:
        """False if it is not stopped and has not ended yet, so that this must be called again."""
        try:
            self._set_debug_register(_DEBUG_CONTROL, 0)
            _ptrace(_DETACH, self.thread.tid, 0, self._owed_signal)
        except OSError:
            # It was killed, and its real parent hears of that only once it is reaped here.
            with contextlib.suppress(ChildProcessError):
                event = os.waitid(os.P_PID, self.thread.tid, os.WEXITED | os.WNOHANG | _WALL)
                return event is not None and event.si_code != os.CLD_TRAPPED
        return True

    def _go_on(self, request: int) -> bool:
        if self.can_step:
            code = go_on(self.thread.tid, request, self.registers)
            self.can_step = code == signal.SIGTRAP
            if not self.can_step:
                self._note_signal(code)
        return self.can_step

    def _set_breakpoints(self, first: int, second: int = 0) -> None:
        """The processor's own, which change no code and stop no other thread."""
        if first == self._debug_registers[1] or (second and second == self._debug_registers[0]):
            first, second = second, first  # each change is a system call
        self._set_debug_register(0, first)
        self._set_debug_register(1, second)
        self._set_debug_register(_DEBUG_CONTROL, _FIRST_TWO_ON)

    def _set_debug_register(self, number: int, value: int) -> None:
        if self._debug_registers[number] != value:
            set_debug_register(self.thread.tid, number, value)
            self._debug_registers[number] = value

    def _await_first_stop(self) -> int | None:
        # No blocking wait: a leader that is already exiting reports nothing while others live.
        while not (event := os.waitid(os.P_PID, self.thread.tid, _WAIT | os.WNOHANG)):
            if self.thread.is_gone():
                return None
            time.sleep(1e-5)
        if event.si_code != os.CLD_TRAPPED:
            return None
        self._note_signal(event.si_status)
        return event.si_status

    def _note_signal(self, code: int) -> None:
        if code < signal.NSIG:
            self._owed_signal = code

    def _extended_state(self, offset: int, size: int) -> bytes:
        buffer = ctypes.create_string_buffer(offset + size)
        vector = (ctypes.c_size_t * 2)(ctypes.addressof(buffer), len(buffer))
        _ptrace(_GETREGSET, self.thread.tid, _NT_X86_XSTATE, ctypes.addressof(vector))
        return buffer.raw[offset:]


@contextlib.contextmanager
def frozen(threads: list[Thread]) -> Iterator[list[Tracee]]:
    """Stops those that can be stopped. The others would run ahead, or spin for the stepped one."""
    tracees = []
    try:
        for thread in threads:
            with contextlib.suppress(OSError):  # it has just ended, or another tracer has it
                tracees.append(Tracee(thread))
        yield tracees
    finally:
        deadline = time.monotonic() + _RELEASE_SECONDS
        while tracees := [tracee for tracee in tracees if not tracee.release()]:
            if time.monotonic() > deadline:
                break
            time.sleep(1e-4)


@contextlib.contextmanager
def on_one_core(thread: Thread) -> Iterator[None]:
    """Tracer and tracee take turns, which is three times as fast on one core as across two."""
    own, allowed, cpu = os.sched_getaffinity(0), os.sched_getaffinity(thread.tid), thread.last_cpu()
    shared = {cpu if cpu in allowed else min(allowed)}
    try:
        os.sched_setaffinity(thread.tid, shared)
        os.sched_setaffinity(0, shared)
        yield
    finally:
        os.sched_setaffinity(0, own)
        os.sched_setaffinity(thread.tid, allowed)
