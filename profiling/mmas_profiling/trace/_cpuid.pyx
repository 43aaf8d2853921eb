# cython: language_level=3
"""This module asks an x86-64 CPU where it saves its vector and mask registers."""

cdef extern from "cpuid.h":
    int __get_cpuid_count(unsigned, unsigned, unsigned *, unsigned *, unsigned *, unsigned *)


def xsave_offset(unsigned component):
    """Return the offset in bytes of a state component in the XSAVE area, or 0 if the CPU lacks it.

    The offsets differ between Intel and AMD. CPUID's leaf 0xD gives them.
    """
    cdef unsigned size = 0, offset = 0, ecx = 0, edx = 0
    __get_cpuid_count(0xD, component, &size, &offset, &ecx, &edx)
    return offset
