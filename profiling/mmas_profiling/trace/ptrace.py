"""This module stops, steps and releases a thread with ptrace.

A thread is attached only for one sample or one window, and runs untraced in between. A sample notes
where the thread is, and a window follows it through a short stretch of instructions.
"""

import contextlib
import ctypes
import errno
import os
import signal
import time
from collections.abc import Iterator

from mmas_profiling.threads import Thread
from mmas_profiling.trace._cpuid import xsave_offset
from mmas_profiling.trace._stops import resume_and_wait, set_debug_register

# These are the fields of x86-64's `struct user_regs_struct`, in order. A register's position here
# is called its slot.
REGISTERS = (
    "r15", "r14", "r13", "r12", "rbp", "rbx", "r11", "r10", "r9", "r8", "rax", "rcx", "rdx", "rsi",
    "rdi", "orig_rax", "rip", "cs", "eflags", "rsp", "ss", "fs_base", "gs_base", "ds", "es", "fs",
    "gs",
)  # fmt: skip
_RIP_SLOT = REGISTERS.index("rip")
_FLAGS_SLOT = REGISTERS.index("eflags")
_CODE_SEGMENT_SLOT = REGISTERS.index("cs")
_SYSCALL_NUMBER_SLOT = REGISTERS.index("orig_rax")
_SYSCALL_RESULT_SLOT = REGISTERS.index("rax")

# These constants have the names that Linux's headers give them.
_PTRACE_CONT = 7
_PTRACE_SINGLESTEP = 9
_PTRACE_GETREGS = 12
_PTRACE_DETACH = 17
_PTRACE_GETREGSET = 0x4204
_PTRACE_SEIZE = 0x4206
_PTRACE_INTERRUPT = 0x4207
_PTRACE_O_TRACEEXIT = 0x40
_PTRACE_O_EXITKILL = 0x100000
_PTRACE_EVENT_STOP = 128
_NT_X86_XSTATE = 0x202
_WALL = 0x40000000
_SYS_FUTEX = 202
_ERESTARTSYS = 512
_ERESTARTNOINTR = 513
_ERESTARTNOHAND = 514
_ERESTART_RESTARTBLOCK = 516

# With these options, `waitid` reports a stop or an exit without blocking and without consuming it.
_PEEK_OPTIONS = os.WSTOPPED | os.WEXITED | os.WNOWAIT | os.WNOHANG | _WALL
# `waitid` gives this status for the stop that PTRACE_INTERRUPT causes.
_INTERRUPT_STATUS = (_PTRACE_EVENT_STOP << 8) | signal.SIGTRAP

# Registers are read as unsigned, so -n appears as 2**64 - n.
_NO_SYSCALL = 2**64 - 1
_INTERRUPTED_SYSCALL_RESULTS = {
    2**64 - error
    for error in (
        errno.EINTR,
        _ERESTARTSYS,
        _ERESTARTNOINTR,
        _ERESTARTNOHAND,
        _ERESTART_RESTARTBLOCK,
    )
}
_CODE_SEGMENT_64_BIT = 0x33
_RESUME_FLAG = 1 << 16

# The debug registers DR0 and DR1 hold the addresses of two breakpoints, and DR7 enables them.
_DEBUG_REGISTER_COUNT = 8
_DEBUG_CONTROL = 7
_ENABLE_TWO_BREAKPOINTS = 0b101
_NO_BREAKPOINT = 0

# These are offsets in the XSAVE area, which holds the vector and mask registers. Each of the first
# 16 vector registers is stored in three pieces, and each later one is stored whole. The offsets
# differ between Intel and AMD, so the CPU is asked for them by the number of each component.
_XMM_OFFSET = 160
_YMM_UPPER_HALVES_OFFSET = xsave_offset(2)
_MASKS_OFFSET = xsave_offset(5)
_ZMM_UPPER_HALVES_OFFSET = xsave_offset(6)
_LATER_ZMM_OFFSET = xsave_offset(7)
_SPLIT_VECTOR_REGISTERS = 16
_MASK_BYTES = 8
_XMM_BYTES = 16
_YMM_BYTES = 32
_ZMM_BYTES = 64

_STOP_POLL_SECONDS = 1e-5
_RELEASE_POLL_SECONDS = 1e-4
_RELEASE_TIMEOUT_SECONDS = 2

_libc_ptrace = ctypes.CDLL(None, use_errno=True).ptrace
_libc_ptrace.argtypes = (ctypes.c_long, ctypes.c_long, ctypes.c_void_p, ctypes.c_void_p)
_libc_ptrace.restype = ctypes.c_long


def _ptrace(request: int, tid: int, address: int = 0, data: int = 0) -> None:
    """Call ptrace, and raise `OSError` if it fails."""
    if _libc_ptrace(request, tid, address, data) == -1:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def seize(tid: int) -> None:
    """Attach to a thread without stopping it. Raise `OSError` if that is refused."""
    # If this process dies during a window, the thread is killed. It must not run on with its trap
    # flag set.
    _ptrace(_PTRACE_SEIZE, tid, data=_PTRACE_O_EXITKILL | _PTRACE_O_TRACEEXIT)


class Tracee:
    """A thread that is attached and stopped. Its methods raise `OSError` once it has been killed.

    Attributes
    ----------
    thread
        The thread.
    registers
        Its general registers by slot. `read_registers` fills them, and so does each `step` or
        `run_to` that succeeds.
    can_step
        Whether its latest stop is one that the tracer asked for, and not a signal or its exit.
    """

    def __init__(self, thread: Thread) -> None:
        self.thread = thread
        self._register_buffer = (ctypes.c_uint64 * len(REGISTERS))()
        # A memoryview can change its format only by way of bytes.
        self.registers = memoryview(self._register_buffer).cast("B").cast("L")
        self._pending_signal = 0
        self._debug_registers = [0] * _DEBUG_REGISTER_COUNT
        seize(thread.tid)
        _ptrace(_PTRACE_INTERRUPT, thread.tid)
        self.can_step = self._await_first_stop() == _INTERRUPT_STATUS

    @property
    def address(self) -> int:
        """Return the address of the thread's next instruction."""
        return self.registers[_RIP_SLOT]

    @property
    def is_in_user_code(self) -> bool:
        """Return whether the thread was stopped in 64-bit code, and not in a system call."""
        return (
            self.registers[_SYSCALL_NUMBER_SLOT] == _NO_SYSCALL
            and self.registers[_CODE_SEGMENT_SLOT] == _CODE_SEGMENT_64_BIT
        )

    @property
    def is_waking(self) -> bool:
        """Return whether the thread was stopped on its way out of a sleep.

        Such a thread may only have been waiting for a core, which uses no CPU time.
        """
        syscall = self.registers[_SYSCALL_NUMBER_SLOT]
        if syscall == _NO_SYSCALL:
            return False
        was_interrupted = self.registers[_SYSCALL_RESULT_SLOT] in _INTERRUPTED_SYSCALL_RESULTS
        return syscall == _SYS_FUTEX or was_interrupted

    @property
    def has_resume_flag(self) -> bool:
        """Return whether the CPU will ignore a breakpoint on the thread's next instruction.

        It does so after the thread has stopped at that breakpoint, so that the thread can go on.
        """
        return bool(self.registers[_FLAGS_SLOT] & _RESUME_FLAG)

    def read_registers(self) -> None:
        """Fill `registers` with the thread's general registers."""
        _ptrace(_PTRACE_GETREGS, self.thread.tid, data=ctypes.addressof(self._register_buffer))

    def read_mask(self, number: int) -> int:
        """Return the bits of the mask register with this number."""
        mask = self._read_xsave(_MASKS_OFFSET + _MASK_BYTES * number, _MASK_BYTES)
        return int.from_bytes(mask, "little")

    def read_vector(self, number: int, size: int) -> bytes:
        """Return the lowest `size` bytes, 16, 32 or 64, of the vector register with this number."""
        if number >= _SPLIT_VECTOR_REGISTERS:
            position = number - _SPLIT_VECTOR_REGISTERS
            return self._read_xsave(_LATER_ZMM_OFFSET + _ZMM_BYTES * position, size)
        vector = self._read_xsave(_XMM_OFFSET + _XMM_BYTES * number, _XMM_BYTES)
        if size >= _YMM_BYTES:
            vector += self._read_xsave(_YMM_UPPER_HALVES_OFFSET + _XMM_BYTES * number, _XMM_BYTES)
        if size >= _ZMM_BYTES:
            vector += self._read_xsave(_ZMM_UPPER_HALVES_OFFSET + _YMM_BYTES * number, _YMM_BYTES)
        return vector

    def step(self) -> bool:
        """Run one instruction, and return whether the thread then stopped as it was asked to.

        Return False if something else happened, such as a signal, which `release` then passes on.
        """
        # A breakpoint on this instruction would stop the thread before the instruction has run.
        if self._debug_registers[_DEBUG_CONTROL] and self.address in self._debug_registers:
            self._set_breakpoints(_NO_BREAKPOINT, _NO_BREAKPOINT)
        return self._resume(_PTRACE_SINGLESTEP)

    def run_to(self, addresses: tuple[int, ...]) -> bool:
        """Run to a breakpoint at one of one or two addresses, and return what `step` would.

        Call this only after `try_breakpoints` has returned True.
        """
        self._set_breakpoints(*addresses)
        return self._resume(_PTRACE_CONT)

    def try_breakpoints(self) -> bool:
        """Return whether hardware breakpoints work. Do not call this while `has_resume_flag`.

        It sets a breakpoint on the next instruction and takes a single step. If the breakpoint
        works, the thread stays where it is. If the host ignores it, the step stops the thread.
        """
        address = self.address
        try:
            self._set_breakpoints(address)
        except OSError:  # The host has no breakpoints, or a debugger holds them.
            return False
        has_stopped = self._resume(_PTRACE_SINGLESTEP)
        return has_stopped and self.address == address and self.has_resume_flag

    def release(self) -> bool:
        """Detach from the thread and let it run on. Return whether that is done.

        Return False if the thread is not stopped and has not ended yet. Then call this again.
        """
        try:
            self._set_debug_register(_DEBUG_CONTROL, 0)
            _ptrace(_PTRACE_DETACH, self.thread.tid, data=self._pending_signal)
        except OSError:
            # The thread was killed. Its real parent hears of that only once it is reaped here.
            return self._reap()
        return True

    def _reap(self) -> bool:
        """Collect the exit of a killed thread, and return whether the thread is gone."""
        try:
            event = os.waitid(os.P_PID, self.thread.tid, os.WEXITED | os.WNOHANG | _WALL)
        except ChildProcessError:
            return True
        return event is not None and event.si_code != os.CLD_TRAPPED

    def _resume(self, request: int) -> bool:
        """Let the thread run to its next stop. Return whether a step or a breakpoint made that."""
        if self.can_step:
            status = resume_and_wait(self.thread.tid, request, self.registers)
            self.can_step = status == signal.SIGTRAP
            if not self.can_step:
                self._keep_signal(status)
        return self.can_step

    def _set_breakpoints(self, first: int, second: int = _NO_BREAKPOINT) -> None:
        """Set the CPU's hardware breakpoints, which change no code and stop no other thread."""
        # Each change of a debug register is a system call. So an address that is already in one of
        # the two registers stays there.
        if first == self._debug_registers[1] or (second and second == self._debug_registers[0]):
            first, second = second, first
        self._set_debug_register(0, first)
        self._set_debug_register(1, second)
        self._set_debug_register(_DEBUG_CONTROL, _ENABLE_TWO_BREAKPOINTS)

    def _set_debug_register(self, number: int, value: int) -> None:
        if self._debug_registers[number] != value:
            set_debug_register(self.thread.tid, number, value)
            self._debug_registers[number] = value

    def _await_first_stop(self) -> int | None:
        """Wait for the thread to stop. Return the stop's status, or None if the thread ended."""
        # The wait must not block. A main thread that is already exiting reports nothing for as long
        # as other threads of its process live.
        event = os.waitid(os.P_PID, self.thread.tid, _PEEK_OPTIONS)
        while event is None:
            if self.thread.is_gone():
                return None
            time.sleep(_STOP_POLL_SECONDS)
            event = os.waitid(os.P_PID, self.thread.tid, _PEEK_OPTIONS)
        if event.si_code != os.CLD_TRAPPED:
            return None
        self._keep_signal(event.si_status)
        return event.si_status

    def _keep_signal(self, status: int) -> None:
        """If a stop's status is a signal and no event of ptrace's, keep it for `release`."""
        if status < signal.NSIG:
            self._pending_signal = status

    def _read_xsave(self, offset: int, size: int) -> bytes:
        """Return `size` bytes of the thread's XSAVE area, from `offset` on."""
        # ptrace always copies from the start of the area, into a buffer that an iovec describes.
        buffer = ctypes.create_string_buffer(offset + size)
        iovec = (ctypes.c_size_t * 2)(ctypes.addressof(buffer), len(buffer))
        _ptrace(_PTRACE_GETREGSET, self.thread.tid, _NT_X86_XSTATE, ctypes.addressof(iovec))
        return buffer.raw[offset:]


@contextlib.contextmanager
def frozen(threads: list[Thread]) -> Iterator[list[Tracee]]:
    """Stop those of the threads that can be stopped, and yield them. Release them on leaving."""
    tracees = []
    try:
        for thread in threads:
            # Attaching fails if the thread has just ended, or if another tracer has it.
            with contextlib.suppress(OSError):
                tracees.append(Tracee(thread))
        yield tracees
    finally:
        _release_all(tracees)


@contextlib.contextmanager
def on_one_core(thread: Thread) -> Iterator[None]:
    """Within this context, keep the calling thread and the traced thread on the same CPU.

    The two take turns, which is three times as fast on one core as across two.
    """
    tracer_cpus = os.sched_getaffinity(0)
    tracee_cpus = os.sched_getaffinity(thread.tid)
    cpu = thread.last_cpu()
    if cpu is None or cpu not in tracee_cpus:
        cpu = min(tracee_cpus)
    try:
        os.sched_setaffinity(thread.tid, {cpu})
        os.sched_setaffinity(0, {cpu})
        yield
    finally:
        os.sched_setaffinity(0, tracer_cpus)
        os.sched_setaffinity(thread.tid, tracee_cpus)


def _release_all(tracees: list[Tracee]) -> None:
    """Release the tracees. Try again, for a limited time, for those that are still dying."""
    deadline = time.monotonic() + _RELEASE_TIMEOUT_SECONDS
    while True:
        tracees = [tracee for tracee in tracees if not tracee.release()]
        if not tracees or time.monotonic() > deadline:
            return
        time.sleep(_RELEASE_POLL_SECONDS)
