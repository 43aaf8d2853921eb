"""This module has the parameters and helpers that the benchmarks share.

asv skips a benchmark whose `setup` raises NotImplementedError.
"""

import ast
import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import mmas_core

_Method = TypeVar("_Method")

_REGISTRY_FILE = Path(__file__).parents[2] / "mmas_core" / "kernels" / "registry.py"


def _registered_kernels() -> dict[str, set[str | None]]:
    """Return each kernel's name, with the keywords of its `Kernel(...)` call in the registry.

    The registry is the working tree's, since asv needs the same parameters at every commit. It is
    parsed and not imported, since that tree is not built.
    """
    kernels = {}
    for node in ast.walk(ast.parse(_REGISTRY_FILE.read_text())):
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "Kernel":
            arguments = {keyword.arg: keyword.value for keyword in node.keywords}
            name = ast.literal_eval(arguments["name"])
            kernels[name] = set(arguments)
    return kernels


def _make_path_absolute(variable: str) -> None:
    """Make the path in an environment variable absolute, if it is set and the path exists.

    Benchmarks run in a temporary folder, but the user's paths start from where asv was called.
    """
    given_path = os.environ.get(variable)
    if not given_path:
        return
    path = os.path.join(os.environ.get("ASV_CONF_DIR", ""), given_path)
    if os.path.exists(path):
        os.environ[variable] = os.path.abspath(path)


# The registry gives a keyword only where a kernel differs from the default. By default a kernel is
# vectorised, builds whole tours, and has no function that makes a single selection.
_KEYWORDS = _registered_kernels()
KERNELS = list(_KEYWORDS)
VECTOR_KERNELS = [name for name in KERNELS if "is_scalar" not in _KEYWORDS[name]]
SELECTING_KERNELS = [name for name in KERNELS if "select" in _KEYWORDS[name]]
# Only the iterations of these kernels can be compared with ACOTSP's.
WHOLE_TOUR_KERNELS = [
    name for name in VECTOR_KERNELS if "builds_whole_tours" not in _KEYWORDS[name]
]
PARTIAL_TOUR_KERNELS = [name for name in VECTOR_KERNELS if name not in WHOLE_TOUR_KERNELS]

# asv starts a process for each choice of parameters, even a skipped one, so these lists are short.
# They must be the same on every host: asv keeps one list for all, and publishes no other results.
ISAS = ["avx512", "avx2", "portable"]
INSTANCES = ["uniform-318", "uniform-1002"]
ANTS = 318  # on every instance, so that the slowest kernel stays affordable

_make_path_absolute("TSPLIB_DIR")
_make_path_absolute("ACOTSP")


def asv_attributes(**attributes: object) -> Callable[[_Method], _Method]:
    """Return a decorator that sets asv's attributes on one benchmark, in place of its class's."""

    def decorate(method: _Method) -> _Method:
        for name, value in attributes.items():
            setattr(method, name, value)
        return method

    return decorate


@functools.cache
def instance_or_skip(name: str) -> mmas_core.Instance:
    """Return the instance, or skip the benchmark if the instance cannot be loaded."""
    try:
        return mmas_core.load_instance(name)
    except mmas_core.InputError as error:
        raise NotImplementedError(str(error)) from error


def settings_or_skip(kernel: str, isa: str) -> mmas_core.Settings:
    """Return the settings for a kernel, or skip the benchmark if it cannot run with `isa`.

    Another instruction set is never used instead, since its result would go under the wrong name.
    """
    if kernel not in mmas_core.KERNELS:
        raise NotImplementedError(f"this commit has no {kernel}")
    if isa not in mmas_core.available_isas():
        raise NotImplementedError(f"this CPU cannot run {isa}")
    if kernel not in VECTOR_KERNELS and isa != "portable":
        raise NotImplementedError(f"{kernel} is portable only")
    return mmas_core.Settings(kernel=kernel, isa=isa, ants=ANTS)
