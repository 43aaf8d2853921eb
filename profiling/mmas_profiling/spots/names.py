"""This module turns a symbol into the name that its function's author would know."""

import ctypes
import functools
import re

# A compiler adds one or more of these suffixes, each perhaps with a number, to a part or a copy of
# a function, as in `search.constprop.0.cold`.
_COMPILER_SUFFIXES = re.compile(
    r"(\.(part|cold|isra|constprop|lto_priv|llvm|_omp_fn|localalias)(\.\d+)?)+$"
)
# Cython begins a function's symbol with `__pyx_` and letters for its kind, as in `__pyx_pw_`. A
# specialisation of a fused function has a further prefix before that, such as `__pyx_fuse_1`.
_CYTHON_PREFIX = re.compile(r"(?:__pyx_fuse_[\d_]+?)?__pyx_(?:f|pf|pw|gb)_(?=\d)")
_CPP_PREFIX = "_Z"


@functools.cache
def plain_name(symbol: str) -> str:
    """Return the symbol without a compiler's suffixes, and demangled if it is Cython's or C++'s."""
    symbol = _COMPILER_SUFFIXES.sub("", symbol)
    if prefix := _CYTHON_PREFIX.match(symbol):
        return _demangle_cython(symbol[prefix.end() :])
    if symbol.startswith(_CPP_PREFIX):
        return _demangle_cpp(symbol)
    return symbol


def _demangle_cython(mangled: str) -> str:
    """Return `scope.function` for what follows Cython's prefix, with the innermost scope only.

    Each scope, which is a package, a module or a class, is written as its length, its name and an
    underscore. The function comes last, perhaps after a serial number. So `6solver_4Ants_2build`
    gives `Ants.build`.
    """
    scope = ""
    rest = mangled
    while length := re.match(r"\d+", rest):
        name_start = length.end()
        name_end = name_start + int(length[0])
        after_name = rest[name_end:]
        if not after_name.startswith("_") or after_name == "_":
            break  # The digits were the function's serial number, and no length.
        scope = rest[name_start:name_end]
        rest = after_name.removeprefix("_")
    function = rest.lstrip("0123456789")
    return f"{scope}.{function}"


def _demangle_cpp(symbol: str) -> str:
    """Return the symbol as libstdc++ demangles it, or unchanged if that fails or is absent."""
    try:
        demangle = ctypes.CDLL("libstdc++.so.6")["__cxa_demangle"]
    except OSError:
        return symbol
    # The result is never freed. That leaks only once for each function, since names are cached.
    demangle.restype = ctypes.c_char_p
    name: bytes | None = demangle(symbol.encode(), None, None, None)
    return name.decode() if name else symbol
