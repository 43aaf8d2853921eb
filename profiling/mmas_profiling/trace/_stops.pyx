# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""What happens at each of a window's thousands of stops: the system calls, and the cache model."""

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


cdef int GET_REGISTERS = 12
cdef size_t DEBUG_REGISTERS = 848  # their offset in x86-64's `struct user`
cdef uint64_t REPEATED_BYTES = 64


cdef int call(int request, int tid, size_t address, size_t data) except -1:
    if ptrace(request, tid, <void *> address, <void *> data) == -1:
        PyErr_SetFromErrno(OSError)
    return 0


def go_on(int tid, int request, uint64_t[::1] registers):
    """Until it stops again. Returns why, or 0 if it has ended. A trap fills `registers`."""
    cdef siginfo_t event
    cdef int failure
    call(request, tid, 0, 0)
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
    call(PTRACE_POKEUSER, tid, DEBUG_REGISTERS + 8 * number, value)


cdef class Cache:
    """Set-associative, least recently used, allocating on writes too.

    With `prefetching`, software prefetches count, and the first use of a line that follows a
    cached one brings in the next. The model has no clock, so a prefetch is never late.
    """

    cdef uint64_t sets, ways, line_bytes
    cdef bint prefetching
    # Newest first, and 0 where empty: twice the line's number, plus 2, plus 1 once it is used.
    cdef uint64_t[:, ::1] lines
    # Doubtful: misses in a set that is not yet full, which a longer warming might have had.
    cdef readonly int64_t accesses, hits, doubtful

    def __init__(self, geometry, prefetching):
        self.sets, self.ways, self.line_bytes = geometry
        self.prefetching = prefetching
        self.lines = np.zeros((self.sets, self.ways), dtype=np.uint64)

    def reset_counts(self):
        self.accesses = self.hits = self.doubtful = 0

    cpdef void access(self, uint64_t address, uint64_t size) noexcept:
        """One access, however many lines it spans. It hits if all of them do."""
        cdef uint64_t line, way, first = address // self.line_bytes
        cdef bint was_used, missed = False, certain = False
        for line in range(first, (address + size - 1) // self.line_bytes + 1):
            way = self.way_of(line)
            was_used = way < self.ways and self.lines[line % self.sets, way] & 1
            if way == self.ways:
                missed = True
                certain = certain or self.lines[line % self.sets, way - 1] != 0
            self.bring_forward(line, min(way, self.ways - 1), True)
            if self.prefetching and not was_used and self.way_of(line - 1) < self.ways:
                self.prefetch((line + 1) * self.line_bytes)
        self.accesses += 1
        self.hits += not missed
        self.doubtful += missed and not certain

    cpdef void prefetch(self, uint64_t address) noexcept:
        cdef uint64_t line = address // self.line_bytes
        if self.prefetching and self.way_of(line) == self.ways:
            self.bring_forward(line, self.ways - 1, False)

    cdef uint64_t way_of(self, uint64_t line) noexcept:
        cdef uint64_t way = 0
        while way < self.ways and self.lines[line % self.sets, way] >> 1 != line + 1:
            way += 1
        return way

    cdef void bring_forward(self, uint64_t line, uint64_t way, bint is_used) noexcept:
        cdef uint64_t *row = &self.lines[line % self.sets, 0]
        while way > 0:
            row[way] = row[way - 1]
            way -= 1
        row[0] = 2 * (line + 1) + is_used


cdef enum:
    MOST_OPERANDS = 400  # two for each instruction of the longest leap


cdef struct Operand:
    uint64_t displacement, size, scale
    int bases[2]
    int index  # this and the bases: a register's slot, or -1
    bint is_prefetch, is_repeated


cdef class Operands:
    """Those of a leap, none of them a gather or a scatter."""

    cdef Operand operands[MOST_OPERANDS]
    cdef int count

    def __init__(self, instructions):
        for instruction in instructions:
            for each in instruction.operands:
                if self.count == MOST_OPERANDS:
                    raise ValueError("too many operands for one leap")
                self.operands[self.count] = Operand(
                    each.displacement, each.size, each.scale, [*each.bases, -1, -1][:2],
                    -1 if each.index_register is None else each.index_register,
                    each.is_prefetch, instruction.is_repeated,
                )
                self.count += 1

    def addresses(self, const uint64_t[::1] registers):
        return [address_of(&self.operands[n], &registers[0]) for n in range(self.count)]

    def feed(self, const uint64_t[::1] registers, list caches):
        cdef Cache cache
        cdef Operand *operand
        cdef uint64_t address
        cdef int number
        for number in range(self.count):
            operand = &self.operands[number]
            address = address_of(operand, &registers[0])
            # Stepped, `rep movsb` moves a byte at a time. Unstepped, it moves whole lines.
            if operand.is_repeated and address % REPEATED_BYTES >= operand.size:
                continue
            for cache in caches:
                if operand.is_prefetch:
                    cache.prefetch(address)
                else:
                    cache.access(address, operand.size)


cdef uint64_t address_of(const Operand *operand, const uint64_t *registers) noexcept:
    cdef uint64_t address = operand.displacement
    cdef int number
    for number in range(2):
        if operand.bases[number] >= 0:
            address += registers[operand.bases[number]]
    return address + (registers[operand.index] * operand.scale if operand.index >= 0 else 0)
