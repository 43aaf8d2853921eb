"""This module holds the code that the perf and VTune sources share."""

import os
import subprocess

from mmas_profiling.child import describe_status
from mmas_profiling.counts import CountsByScope
from mmas_profiling.events import EventSet, this_cpu
from mmas_profiling.formulas import evaluate
from mmas_profiling.interface import Probe, ProbeContext, ProfilingError, Reading

_TIMEOUT_SECONDS = 300
_MOST_COMPLAINT_CHARACTERS = 300


class ToolError(ProfilingError):
    """perf or VTune failed. `complaint` is the part of the message that the tool or Python gave."""

    def __init__(self, message: str, complaint: str = "") -> None:
        super().__init__(message)
        self.complaint = complaint


class EventProbe(Probe):
    """A probe whose tool counts the hardware events of an event set."""

    def __init__(self, event_set: EventSet | None, context: ProbeContext) -> None:
        assert event_set  # A source without an event set has an obstacle, and is never chosen.
        self._event_set = event_set
        self._context = context

    def _evaluate(self, counts: CountsByScope, source: str) -> dict[str, Reading]:
        """Return a reading of each of the probe's metrics from the tool's counts."""
        return {
            metric: evaluate(self._event_set, metric, counts, source)
            for metric in self._context.metrics
        }


def no_events_obstacle() -> str:
    """Return the obstacle for a metric that has no formula for the host's CPU."""
    return (
        f"mmas-bench knows no hardware events for this metric on {this_cpu()}. Use the counter "
        "source `trace`, which needs none"
    )


def call_tool(command: list[str]) -> str:
    """Run a tool in the C locale and return its output. Raise `ToolError` if it fails."""
    try:
        result = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env=os.environ | {"LC_ALL": "C"},
            timeout=_TIMEOUT_SECONDS,
        )
    except subprocess.TimeoutExpired as error:
        # The message quotes the command line, whose words must not be read as the tool's complaint.
        raise ToolError(str(error), complaint="") from error
    except OSError as error:
        raise ToolError(str(error), complaint=str(error)) from error
    if result.returncode != 0:
        complaint = " ".join(result.stderr.split())[:_MOST_COMPLAINT_CHARACTERS]
        message = f"{command[0]} {describe_status(result.returncode)}: {complaint}"
        raise ToolError(message, complaint)
    return result.stdout
