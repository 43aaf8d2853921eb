"""What perf and VTune share."""

import os
import subprocess

from mmas_profiling.child import describe_status
from mmas_profiling.events import Counts, EventSet
from mmas_profiling.interface import Context, Probe, ProfilingError, Reading

_TIMEOUT = 300


class EventProbe(Probe):
    def __init__(self, event_set: EventSet | None, context: Context) -> None:
        assert event_set
        self._event_set, self._context = event_set, context

    def _evaluate(self, counts: Counts, source: str) -> dict[str, Reading]:
        return {m: self._event_set.evaluate(m, counts, source) for m in self._context.metrics}


def call_tool(command: list[str]) -> subprocess.CompletedProcess[str]:
    """Raises ProfilingError with the tool's own words if it fails."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env=os.environ | {"LC_ALL": "C"},
            timeout=_TIMEOUT,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise ProfilingError(str(error)) from error
    if done.returncode != 0:
        words = " ".join(done.stderr.split())[:300]
        raise ProfilingError(f"{command[0]} {describe_status(done.returncode)}: {words}")
    return done
