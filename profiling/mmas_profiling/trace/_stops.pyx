# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""This module does the work of each stop in a window: the system calls, and the cache model.

It is compiled, because a window has thousands of stops.
"""

from cpython.exc cimport PyErr_CheckSignals, PyErr_SetFromErrno
from libc.errno cimport EINTR, errno
from libc.signal cimport SIGTRAP
from libc.stdint cimport int64_t, uint64_t

import numpy as np


cdef extern from "<sys/ptrace.h>" nogil:
    enum:
        PTRACE_POKEUSER
    long ptrace(int request, int tid, void *address, void *data)


cdef extern from "<sys/wait.h>" nogil:
    enum:
        P_PID, WSTOPPED, WEXITED, WNOWAIT, __WALL, CLD_TRAPPED
    ctypedef struct siginfo_t:
        int si_code, si_status
    int waitid(int kind, int tid, siginfo_t *event, int options)


# This is the request PTRACE_GETREGS.
cdef int GET_REGISTERS = 12
# This is the offset of the debug registers in x86-64's `struct user`.
cdef size_t DEBUG_REGISTERS = 848
# A repeated string instruction counts as one access for every this many bytes.
cdef uint64_t REPEATED_BYTES = 64


cdef int call(int request, int tid, size_t address, size_t data) except -1:
    """Call ptrace and return 0. Raise `OSError` if it fails."""
    if ptrace(request, tid, <void *> address, <void *> data) == -1:
        PyErr_SetFromErrno(OSError)
    return 0


def resume_and_wait(int tid, int request, uint64_t[::1] registers):
    """Resume a stopped thread, and wait until it stops again.

    Parameters
    ----------
    tid : int
        The thread's id.
    request : int
        PTRACE_SINGLESTEP or PTRACE_CONT.
    registers : uint64 array of shape (27,), written
        If the thread stops with SIGTRAP, this gets its general registers, in the order of
        `ptrace.REGISTERS`. Otherwise it is left as it is.

    Returns
    -------
    int
        The status of the stop, which is SIGTRAP after a step or at a breakpoint. It is 0 if the
        thread has ended.
    """
    cdef siginfo_t event
    cdef int failure
    call(request, tid, 0, 0)
    # The wait is repeated if a signal interrupts it, once Python has handled that signal.
    while True:
        with nogil:
            failure = waitid(P_PID, tid, &event, WSTOPPED | WEXITED | WNOWAIT | __WALL) and errno
        if not failure:
            break
        if errno != EINTR:
            PyErr_SetFromErrno(OSError)
        PyErr_CheckSignals()
    if event.si_code != CLD_TRAPPED:
        return 0
    if event.si_status == SIGTRAP:
        call(GET_REGISTERS, tid, 0, <size_t> &registers[0])
    return event.si_status


def set_debug_register(int tid, size_t number, size_t value):
    """Write a value to the debug register with this number, 0 to 7, of a stopped thread."""
    call(PTRACE_POKEUSER, tid, DEBUG_REGISTERS + 8 * number, value)


cdef class CacheModel:
    """A model of a set-associative cache, which evicts the least recently used line.

    A write brings in its line just as a read does. The model has no clock, so a prefetch is never
    late.

    Parameters
    ----------
    geometry : CacheGeometry
        The numbers of sets, of ways, and of bytes in a line.
    prefetching : bool
        Whether the model prefetches. If so, a software prefetch brings in its line, and the first
        use of a line that follows a cached line brings in the next line.

    Attributes
    ----------
    accesses, hits : int
        The numbers of accesses and of hits since the counts were last reset.
    doubtful : int
        The number of those misses that fell in a set which was not yet full. A longer warm-up
        might have turned them into hits.
    """

    cdef uint64_t sets, ways, line_bytes
    cdef bint prefetching
    # `lines` has the shape (sets, ways). Each row is a set, with its most recent line first. An
    # entry is 0 if it is empty. Otherwise it is 2 * (line + 1), where `line` is the address divided
    # by `line_bytes`, plus 1 once the line has been accessed and not only prefetched.
    cdef uint64_t[:, ::1] lines
    cdef readonly int64_t accesses, hits, doubtful

    def __init__(self, geometry, prefetching):
        self.sets, self.ways, self.line_bytes = geometry
        self.prefetching = prefetching
        self.lines = np.zeros((self.sets, self.ways), dtype=np.uint64)

    def reset_counts(self):
        """Set the three counts to 0, and keep the cached lines."""
        self.accesses = self.hits = self.doubtful = 0

    cpdef void access(self, uint64_t address, uint64_t size) noexcept:
        """Count one access of `size` bytes, and bring its lines into `lines`.

        It is one access however many lines it spans, and it is a hit only if all of them hit.
        """
        cdef uint64_t line, way, first_line = address // self.line_bytes
        cdef bint was_used, missed = False, missed_in_full_set = False
        for line in range(first_line, (address + size - 1) // self.line_bytes + 1):
            way = self.way_of(line)
            was_used = way < self.ways and self.lines[line % self.sets, way] & 1
            if way == self.ways:
                missed = True
                missed_in_full_set = (
                    missed_in_full_set or self.lines[line % self.sets, way - 1] != 0
                )
            # A line that missed takes the place of the last way, which is the least recently used.
            self.bring_forward(line, min(way, self.ways - 1), True)
            if self.prefetching and not was_used and self.way_of(line - 1) < self.ways:
                self.prefetch((line + 1) * self.line_bytes)
        self.accesses += 1
        self.hits += not missed
        self.doubtful += missed and not missed_in_full_set

    cpdef void prefetch(self, uint64_t address) noexcept:
        """Bring the address's line into `lines` if the model prefetches. No access is counted."""
        cdef uint64_t line = address // self.line_bytes
        if self.prefetching and self.way_of(line) == self.ways:
            self.bring_forward(line, self.ways - 1, False)

    cdef uint64_t way_of(self, uint64_t line) noexcept:
        """Return the way that holds the line, or `ways` if none does. `lines` is only read."""
        cdef uint64_t way = 0
        while way < self.ways and self.lines[line % self.sets, way] >> 1 != line + 1:
            way += 1
        return way

    cdef void bring_forward(self, uint64_t line, uint64_t way, bint is_used) noexcept:
        """Put the line first in its row of `lines`, and drop the entry at `way`.

        The entries before `way` each move back by one, so the row stays in order of use.
        """
        cdef uint64_t *row = &self.lines[line % self.sets, 0]
        while way > 0:
            row[way] = row[way - 1]
            way -= 1
        row[0] = 2 * (line + 1) + is_used


cdef enum:
    MOST_OPERANDS = 400  # This allows two for each instruction of the longest block.


# This is `decode.MemoryOperand` as a C struct. Each of `bases`, and `index`, is a register's slot
# in `ptrace.REGISTERS`, or -1 for no register.
cdef struct Operand:
    uint64_t displacement, size, scale
    int bases[2]
    int index
    bint is_prefetch, is_repeated


cdef class BlockOperands:
    """The memory operands of consecutive instructions in a block, in the order of their use.

    Parameters
    ----------
    instructions : iterable of decode.Instruction
        The instructions, none of which may be a gather or a scatter.
    """

    # Only the first `count` entries of `operands` are in use. None changes after `__init__`.
    cdef Operand operands[MOST_OPERANDS]
    cdef int count

    def __init__(self, instructions):
        for instruction in instructions:
            for operand in instruction.operands:
                if self.count == MOST_OPERANDS:
                    raise ValueError("too many operands for one block")
                self.operands[self.count] = Operand(
                    operand.displacement, operand.size, operand.scale,
                    [*operand.bases, -1, -1][:2],  # The bases are padded to two with -1.
                    -1 if operand.index_register is None else operand.index_register,
                    operand.is_prefetch, instruction.is_repeated,
                )
                self.count += 1

    def addresses(self, const uint64_t[::1] registers):
        """Return a list with the address of each operand.

        Parameters
        ----------
        registers : uint64 array of shape (27,), read
            The general registers at the start of the block, in the order of `ptrace.REGISTERS`.
        """
        return [address_of(&self.operands[i], &registers[0]) for i in range(self.count)]

    def feed(self, const uint64_t[::1] registers, list caches):
        """Make each operand's access, or its prefetch, in each of the cache models.

        Parameters
        ----------
        registers : uint64 array of shape (27,), read
            The general registers at the start of the block, in the order of `ptrace.REGISTERS`.
        caches : list of CacheModel
            The models, whose lines and counts are written.
        """
        cdef CacheModel cache
        cdef Operand *operand
        cdef uint64_t address
        cdef int number
        for number in range(self.count):
            operand = &self.operands[number]
            address = address_of(operand, &registers[0])
            # When it is single-stepped, `rep movsb` moves a byte at a time, but at full speed it
            # moves whole lines. So only the first element in each line counts as an access.
            if operand.is_repeated and address % REPEATED_BYTES >= operand.size:
                continue
            for cache in caches:
                if operand.is_prefetch:
                    cache.prefetch(address)
                else:
                    cache.access(address, operand.size)


cdef uint64_t address_of(const Operand *operand, const uint64_t *registers) noexcept:
    """Return the operand's address, which is displacement + bases + index * scale.

    `registers` points to the 27 general registers in the order of `ptrace.REGISTERS`. It is only
    read.
    """
    cdef uint64_t address = operand.displacement
    cdef int number
    for number in range(2):
        if operand.bases[number] >= 0:
            address += registers[operand.bases[number]]
    return address + (registers[operand.index] * operand.scale if operand.index >= 0 else 0)
