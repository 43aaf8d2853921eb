"""A symbol as its function's author would know it."""

import contextlib
import ctypes
import functools
import re

_PART = re.compile(r"(\.(part|cold|isra|constprop|lto_priv|llvm|_omp_fn|localalias)(\.\d+)?)+$")
_CYTHON = re.compile(r"(?:__pyx_fuse_[\d_]+?)?__pyx_(?:f|pf|pw|gb)_(?=\d)")


@functools.cache
def plain_name(symbol: str) -> str:
    symbol = _PART.sub("", symbol)
    if opening := _CYTHON.match(symbol):
        return _from_cython(symbol[opening.end() :])
    return _from_cpp(symbol) if symbol.startswith("_Z") else symbol


def _from_cython(rest: str) -> str:
    """Packages, module and class each follow their length. The last of them stays."""
    scope = ""
    while length := re.match(r"\d+", rest):
        end = length.end() + int(length[0])
        if rest[end : end + 1] != "_" or not rest[end + 1 :]:
            break
        scope, rest = rest[length.end() : end], rest[end + 1 :]
    return f"{scope}.{rest.lstrip('0123456789')}"


def _from_cpp(symbol: str) -> str:
    with contextlib.suppress(OSError):
        demangle = ctypes.CDLL("libstdc++.so.6")["__cxa_demangle"]
        demangle.restype = ctypes.c_char_p  # leaks, but once a function
        return bytes(demangle(symbol.encode(), None, None, None) or symbol.encode()).decode()
    return symbol
