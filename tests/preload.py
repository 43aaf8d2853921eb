"""The fork server of `support.cli` imports this module, so that no command repeats its work."""

import contextlib
import gc
import importlib
import io

import matplotlib as mpl
from matplotlib.figure import Figure

_COMMANDS = [
    "bisect",
    "compare",
    "doctor",
    "instances",
    "profile",
    "report",
    "run",
    "score",
    "solve",
]
_MODULES = [
    "support",
    "mmas_bench.workflow.reporting",
    "mmas_profiling.trace.sampler",
    *(f"mmas_bench.cli.{command}" for command in _COMMANDS),
]


def _draw_a_first_figure():
    """Save a figure in both formats, since matplotlib loads much of itself only on first use."""
    with mpl.rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}):
        figure = Figure(layout="constrained")
        figure.add_subplot().errorbar([1, 2], [1, 2], [1, 1], label="line")
        figure.legend()
        for ending in ("svg", "pdf"):
            figure.savefig(io.BytesIO(), format=ending)


_draw_a_first_figure()
for _name in _MODULES:
    # The trace's compiled modules exist only on x86-64.
    with contextlib.suppress(ImportError):
        importlib.import_module(_name)
# A collection in a forked process would write to every object, and so copy all of their memory.
gc.freeze()
