"""Builds for the gate's tests, made by patching a copy of the installed kernels."""

import shutil
import sys
from pathlib import Path

from rich.console import Console

import mmas_core
from mmas_bench.gate.builds import BuiltRevision
from mmas_bench.gate.metrics import LENGTH, TIME
from mmas_bench.gate.revisions import GateOptions, compare_builds

THRESHOLDS = {TIME: 5, LENGTH: 1}


def fake_build(folder, patch=""):
    """The installed package, with `patch` run at the end of its `__init__`."""
    package = shutil.copytree(Path(mmas_core.__file__).parent, folder / "mmas_core")
    for name, module in list(sys.modules.items()):  # an editable install keeps some elsewhere
        if name.startswith("mmas_core.") and not hasattr(module, "__path__"):
            shutil.copy(module.__file__, folder.joinpath(*name.split(".")[:-1]))
    with (package / "__init__.py").open("a") as file:
        file.write(patch)
    return BuiltRevision(folder.name, None, folder)


def gate(builds, study, thresholds=THRESHOLDS, **options):
    """The comparison of two builds, and their records."""
    gate_options = GateOptions(study=study, thresholds=thresholds, **options)
    return compare_builds(builds, gate_options, Console(quiet=True))
