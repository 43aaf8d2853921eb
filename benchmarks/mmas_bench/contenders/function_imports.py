"""This module imports a user's function. A study does so only in a worker process."""

import importlib
import importlib.util
import os
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

from mmas_bench.contenders.function_messages import FunctionRequest
from mmas_bench.records.run import RunFailedError


def import_module(location: str) -> ModuleType:
    """Import a .py file by its path, or a module by its name from the current folder.

    The file's folder, or the current folder, goes first on the import path.
    """
    # Python has put the run's folder first, unless this process was forked.
    replaced_entries = 0 if sys.flags.safe_path else 1
    if not location.endswith(".py"):
        sys.path[:replaced_entries] = [os.getcwd()]
        return importlib.import_module(location)
    path = Path(location)
    sys.path[:replaced_entries] = [str(path.parent)]
    specification = importlib.util.spec_from_file_location(path.stem, path)
    assert specification
    assert specification.loader
    module = importlib.util.module_from_spec(specification)
    sys.modules.setdefault(path.stem, module)  # where pickle and dataclasses look for it
    specification.loader.exec_module(module)
    return module


def find_function(module: ModuleType, request: FunctionRequest) -> Callable[..., object]:
    """Return the requested function. Raise RunFailedError if the module has no such callable."""
    member: object = module
    for name in request.function_name.split("."):
        member = getattr(member, name, None)
    if not callable(member):
        module_name = os.path.basename(request.location)
        raise RunFailedError(f"{module_name} has no function {request.function_name}")
    return member
