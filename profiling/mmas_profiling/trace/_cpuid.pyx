# cython: language_level=3

cdef extern from "cpuid.h":
    int __get_cpuid_count(unsigned, unsigned, unsigned *, unsigned *, unsigned *, unsigned *)


def xsave_offset(unsigned component):
    """Where the XSAVE area holds a state component, or 0. Intel and AMD differ."""
    cdef unsigned size = 0, offset = 0, ecx = 0, edx = 0
    __get_cpuid_count(0xD, component, &size, &offset, &ecx, &edx)
    return offset
