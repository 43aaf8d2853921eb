"""The harness runs on Linux alone, since it relies on /proc, ptrace and process limits."""

import sys


def check_system() -> None:
    """Raise OSError on any other system. Call it before an import fails for that reason."""
    if not sys.platform.startswith("linux"):
        raise OSError(f"this needs Linux, and cannot run on {sys.platform}")
