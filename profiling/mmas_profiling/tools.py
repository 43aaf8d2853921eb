"""Short calls to perf and VTune."""

import os
import subprocess

from mmas_profiling.child import describe_status
from mmas_profiling.interface import ProfilingError

_TIMEOUT = 300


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
        words = " ".join(done.stderr.split())[:200]
        raise ProfilingError(f"{command[0]} {describe_status(done.returncode)}: {words}")
    return done
