# cython: language_level=3
"""This module lets Python call the loops of loops.h.

`read_memory` and `compute` release the GIL, so that several threads can run them at once. Memory
is given by its address, and the caller must keep it alive.
"""

cdef extern from "loops.h" nogil:
    ctypedef enum arithmetic:
        pass
    int c_widest_vector "widest_vector"()
    double c_read_memory "read_memory"(int, const char *, size_t, size_t)
    double c_compute "compute"(int, arithmetic, size_t)
    void *c_follow_pointers "follow_pointers"(void *, size_t)

# These are the kinds of arithmetic, in the order of the enum `arithmetic` in loops.h.
MULTIPLY_ADDS, INTEGER_ADDS, MIXED, ADDS = range(4)


def widest_vector():
    """Return the width in bytes of the widest vector that the loops can use on this CPU."""
    return c_widest_vector()


def read_memory(int width, size_t address, size_t size, size_t passes):
    """Read a buffer from start to end `passes` times, and return the number of vector loads.

    Parameters
    ----------
    width : int
        The bytes in each load: 16, 32 or 64, and no more than `widest_vector()`.
    address : int
        The address of an array of shape (size,) of bytes, which is only read. Its contents do not
        matter. It must be aligned to `width`.
    size : int
        The buffer's length in bytes, which must be a multiple of 16 vectors.
    passes : int
        How many times the whole buffer is read.
    """
    cdef double loads
    with nogil:
        loads = c_read_memory(width, <const char *> address, size, passes)
    return loads


def compute(int width, int kind, size_t turns):
    """Run arithmetic on registers alone, and return the number of arithmetic instructions.

    Parameters
    ----------
    width : int
        The bytes in each vector: 16, 32 or 64, and no more than `widest_vector()`. A width of 4
        adds scalar floats, whatever `kind` is.
    kind : int
        `MULTIPLY_ADDS` or `ADDS` of floats, `INTEGER_ADDS`, or `MIXED`, which alternates
        multiply-adds with integer adds.
    turns : int
        The iterations of the loop. Each has 12 instructions, or 16 for `MIXED`.
    """
    cdef double instructions
    with nogil:
        instructions = c_compute(width, <arithmetic> kind, turns)
    return instructions


def follow_pointers(size_t address, size_t reads):
    """Follow a chain of pointers, and return the address that it has reached.

    Parameters
    ----------
    address : int
        The address of the first pointer. Each pointer holds the address of the next, and is only
        read.
    reads : int
        How many pointers are followed.
    """
    return <size_t> c_follow_pointers(<void *> address, reads)
