"""What the benchmarks share. NotImplementedError tells asv to skip."""

import functools
import os

import mmas_core

VECTOR_KERNELS = ["vroulette1", "vroulette2", "candidates"]
KERNELS = [*VECTOR_KERNELS, "serial"]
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
    if kernel == "serial" and isa != "portable":
        raise NotImplementedError("serial is portable only")
    return mmas_core.Settings(kernel=kernel, isa=isa, ants=ANTS)
