# cython: language_level=3
"""loops.h, without the GIL. Memory is given by its address, and callers keep it alive."""

cdef extern from "loops.h" nogil:
    ctypedef enum arithmetic:
        pass
    int c_widest_vector "widest_vector"()
    double c_read_memory "read_memory"(int, const char *, size_t, size_t)
    double c_compute "compute"(int, arithmetic, size_t)
    void *c_follow_pointers "follow_pointers"(void *, size_t)

MULTIPLY_ADDS, INTEGER_ADDS, MIXED, ADDS = range(4)


def widest_vector():
    return c_widest_vector()


def read_memory(int width, size_t address, size_t size, size_t passes):
    cdef double loads
    with nogil:
        loads = c_read_memory(width, <const char *> address, size, passes)
    return loads


def compute(int width, int kind, size_t turns):
    cdef double instructions
    with nogil:
        instructions = c_compute(width, <arithmetic> kind, turns)
    return instructions


def follow_pointers(size_t address, size_t reads):
    return <size_t> c_follow_pointers(<void *> address, reads)
