"""What the benchmarks share. NotImplementedError tells asv to skip."""

import ast
import functools
import os
from pathlib import Path

import mmas_core

# The working tree's registry, since asv needs the same parameters at every commit. It is read as
# text, since that tree is not built.
_REGISTRY = Path(__file__).parents[2] / "mmas_core" / "kernels" / "registry.py"
_ENTRIES = {
    ast.literal_eval(entry["name"]): entry
    for node in ast.walk(ast.parse(_REGISTRY.read_text()))
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "Kernel"
    for entry in [{keyword.arg: keyword.value for keyword in node.keywords}]
}
KERNELS = list(_ENTRIES)
VECTOR_KERNELS = [name for name, entry in _ENTRIES.items() if "is_scalar" not in entry]
# Only their iterations can be set against ACOTSP's.
WHOLE_TOUR_KERNELS = [name for name in VECTOR_KERNELS if "builds_whole_tours" not in _ENTRIES[name]]
SELECTING_KERNELS = [name for name, entry in _ENTRIES.items() if "select" in entry]
ISAS = ["avx512", "avx2", "portable"]
WIDEST_ISA = list(mmas_core.available_isas()[:1])
# asv starts a process for each choice of parameters, even a skipped one, so these lists are short.
INSTANCES = ["uniform-318", "uniform-1002"]
ANTS = 318  # on every instance, so that the slowest kernel stays affordable

# Benchmarks run in a temporary folder, and the user's paths start from where asv was called.
for _variable in ("TSPLIB_DIR", "ACOTSP"):
    _path = os.path.join(os.environ.get("ASV_CONF_DIR", ""), os.environ.get(_variable, ""))
    if os.environ.get(_variable) and os.path.exists(_path):
        os.environ[_variable] = os.path.abspath(_path)


@functools.cache
def instance_or_skip(name: str) -> mmas_core.Instance:
    try:
        return mmas_core.load_instance(name)
    except mmas_core.InputError as error:
        raise NotImplementedError(str(error)) from error


def settings_or_skip(kernel: str, isa: str) -> mmas_core.Settings:
    """Never another instruction set under the same name."""
    if kernel not in mmas_core.KERNELS:
        raise NotImplementedError(f"this commit has no {kernel}")
    if isa not in mmas_core.available_isas():
        raise NotImplementedError(f"this CPU cannot run {isa}")
    if kernel not in VECTOR_KERNELS and isa != "portable":
        raise NotImplementedError(f"{kernel} is portable only")
    return mmas_core.Settings(kernel=kernel, isa=isa, ants=ANTS)
