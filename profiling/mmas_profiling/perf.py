"""This module is the counter source that counts hardware events with `perf stat`."""

import os
import re
import select
import shutil
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from mmas_profiling.counts import CountProblem, CountsByScope, total_count
from mmas_profiling.events import (
    EXTENDED_UMASK_BIT,
    Event,
    EventSet,
    event_key,
    event_set_for,
    parse_raw_code,
    this_cpu,
)
from mmas_profiling.interface import L1_HIT_RATIO, Probe, ProbeContext, ProfilingError, Reading
from mmas_profiling.limits import trial
from mmas_profiling.perf_files import read_perf
from mmas_profiling.tools import EventProbe, ToolError, call_tool, no_events_obstacle

_REPLY_TIMEOUT_SECONDS = 5
_LONGEST_REPLY_BYTES = 64
_PMU_FOLDER = Path("/sys/bus/event_source/devices")

_FILTERED_REMEDY = (
    "A virtual machine may block some events. Allow them in the hypervisor, or use a physical "
    "machine"
)
_NO_PMU_REMEDY = (
    "this machine does not expose the hardware counter that perf needs. Use a physical machine, "
    "or a virtual machine with access to the CPU's counters (its PMU)"
)
_PERMISSION_REMEDY = (
    "perf has no permission to read the hardware counters. Set kernel.perf_event_paranoid to 2 or "
    "less. A container also needs the capability PERFMON"
)
_OLD_PERF_REMEDY = "this perf is too old to pause and resume. Install 5.10 or later"
# Each key is a regular expression for words in perf's error message, and the first that matches
# gives the remedy. Permission comes first, since perf mentions it only where it is the cause.
_REMEDIES = {
    "paranoid|Access to performance|[Pp]ermission": _PERMISSION_REMEDY,
    "[Nn]o supported events|not supported": _NO_PMU_REMEDY,
    "control|fifo|delay": _OLD_PERF_REMEDY,
}


class _TrialFailure(NamedTuple):
    """Why perf cannot measure a metric. `is_miscount` says that its events open but mislead."""

    reason: str
    is_miscount: bool = False


class _PerfFiles(NamedTuple):
    """The file that perf writes its counts to, and its named pipes for commands and replies."""

    counts: Path
    control: Path
    reply: Path


class Perf:
    """The source that runs a command under `perf stat`, by default with the host's events."""

    name = "perf"

    def __init__(self, event_set: EventSet | None = None) -> None:
        self._event_set = event_set or event_set_for(this_cpu())
        # A metric has an entry once it has been tried out. The entry is None if the trial passed.
        self._failures: dict[str, _TrialFailure | None] = {}

    def obstacle(self, metric: str) -> str | None:
        """Return why perf cannot measure the metric, or None. The first call runs a trial."""
        if not shutil.which("perf"):
            return "perf is not installed (Debian: linux-perf; Ubuntu: linux-tools-generic)"
        if not self._event_set or metric not in self._event_set.formulas:
            return no_events_obstacle()
        if metric not in self._failures:
            self._failures[metric] = _try_out(self._event_set, metric)
        failure = self._failures[metric]
        return failure.reason if failure else None

    def distrust_reason(self, metric: str) -> str | None:
        """Return the obstacle if the trial showed that the metric's events open but miscount."""
        failure = self._failures.get(metric)
        if failure and failure.is_miscount:
            return failure.reason
        return None

    def probe(self, context: ProbeContext) -> Probe:
        """Return a probe that runs the command under `perf stat`."""
        return _PerfProbe(self._event_set, context)


class _PerfProbe(EventProbe):
    """A probe that pauses and resumes `perf stat` through its control pipe."""

    def __init__(self, event_set: EventSet | None, context: ProbeContext) -> None:
        super().__init__(event_set, context)
        self._files = _files_in(context.folder)

    def wrap(self, command: list[str]) -> list[str]:
        """Return a command line that runs `command` under `perf stat`."""
        events = self._event_set.host_events(self._context.metrics)
        perf_stat = _prepare_perf_stat(events, self._files, self._context.starts_paused)
        # perf needs the C locale for its numbers, and the command must keep the user's.
        user_locale = os.environ.get("LC_ALL")
        restore_locale = "--unset=LC_ALL" if user_locale is None else f"LC_ALL={user_locale}"
        return ["env", "LC_ALL=C", *perf_stat, "--", "env", restore_locale, *command]

    def enable(self) -> None:
        """Make perf start counting, if it was started paused."""
        if self._context.starts_paused:
            self._send("enable")

    def disable(self) -> None:
        """Make perf stop counting."""
        self._send("disable")

    def readings(self) -> dict[str, Reading]:
        """Return the readings from the counts that perf wrote."""
        counts = read_perf(self._files.counts.read_text())
        return self._evaluate(counts, Perf.name)

    def _send(self, request: str) -> None:
        """Send perf a request, and wait for its reply. None is needed once the command is gone."""
        # The pipes are opened for both reading and writing, so that opening does not block if perf
        # has already ended with its command.
        with (
            self._files.control.open("r+b", buffering=0) as control,
            self._files.reply.open("r+b", buffering=0) as reply,
        ):
            control.write(f"{request}\n".encode())
            readable, _, _ = select.select([reply], [], [], _REPLY_TIMEOUT_SECONDS)
            if readable:
                reply.read(_LONGEST_REPLY_BYTES)
            elif self._context.threads.all():
                raise ProfilingError(f"perf did not answer {request!r}")


def _try_out(event_set: EventSet, metric: str) -> _TrialFailure | None:
    """Check that the metric's events open and count a known program well. Return what fails."""
    events = event_set.host_events([metric])
    try:
        # This run is paused, so it also shows whether perf has the options to pause and resume.
        counts = _count_events(events, ["true"], is_paused=True)
        if unsupported := _first_unsupported(events, counts):
            return _TrialFailure(f"the event {unsupported.name} is not supported: {_NO_PMU_REMEDY}")
        if reason := _dropped_umask(events):
            return _TrialFailure(reason, is_miscount=True)
        trial_command = [sys.executable, "-P", "-m", trial.__name__]
        counts = _count_events(events, trial_command, is_paused=False)
    except ToolError as error:
        return _failure_with_remedy(error, error.complaint)
    except OSError as error:
        return _failure_with_remedy(error, str(error))
    except ProfilingError as error:
        return _TrialFailure(str(error))
    if reason := _miscount(events, metric, counts):
        return _TrialFailure(reason, is_miscount=True)
    return None


def _failure_with_remedy(error: Exception, complaint: str) -> _TrialFailure:
    """Return the error as a failure, with a remedy if the complaint of perf or Linux is known."""
    for pattern, remedy in _REMEDIES.items():
        if re.search(pattern, complaint):
            return _TrialFailure(f"{remedy} ({error})")
    return _TrialFailure(str(error))


def _count_events(events: list[Event], command: list[str], is_paused: bool) -> CountsByScope:
    """Run a command under `perf stat`, and return the counts of the events."""
    with tempfile.TemporaryDirectory(prefix="mmas-perf-") as folder:
        files = _files_in(Path(folder))
        perf_stat = _prepare_perf_stat(events, files, is_paused)
        call_tool([*perf_stat, "--", *command])
        return read_perf(files.counts.read_text())


def _first_unsupported(events: list[Event], counts: CountsByScope) -> Event | None:
    """Return the first event that perf could open in no scope, or None.

    An event that is only "not counted" did open, since a paused run counts nothing.
    """
    for event in events:
        key = event_key(event.code)
        event_counts = [by_key[key] for by_key in counts.values() if key in by_key]
        if all(count.problem is CountProblem.NOT_SUPPORTED for count in event_counts):
            return event
    return None


def _dropped_umask(events: list[Event]) -> str | None:
    """Return a reason for distrust if an event needs an extended umask that Linux would drop."""
    for event in events:
        if _has_extended_umask(event) and not _linux_knows_extended_umask():
            return (
                f"{event.name} needs an extended umask, which this version of Linux ignores, so "
                "perf would count the wrong event. Use Linux 6.11 or later"
            )
    return None


def _has_extended_umask(event: Event) -> bool:
    number = parse_raw_code(event.code)
    return number is not None and number >> EXTENDED_UMASK_BIT != 0


def _linux_knows_extended_umask() -> bool:
    """Return whether a PMU lists the extended bits for its umask, as in "config:8-15,40-47"."""
    layouts = [file.read_text() for file in _PMU_FOLDER.glob("cpu*/format/umask")]
    return any(f"{EXTENDED_UMASK_BIT}-" in layout for layout in layouts)


def _miscount(events: list[Event], metric: str, counts: CountsByScope) -> str | None:
    """Return what is wrong with these counts of the trial program, or None if nothing is."""
    for event in events:
        if event.is_in_trial and total_count(event, counts) == 0:
            return (
                f"{event.name} counted 0 in a test program that is known to cause that event. "
                f"{_FILTERED_REMEDY}"
            )
    if metric == L1_HIT_RATIO:
        # The formula's denominator is the accesses, and its numerator is the hits.
        misses = sum(
            (event.denominator - event.numerator) * total_count(event, counts) for event in events
        )
        if misses < trial.MISSES / 2:
            return (
                f"{misses:.0f} misses were counted in a test program that is known to cause "
                f"{trial.MISSES}. {_FILTERED_REMEDY}"
            )
    return None


def _prepare_perf_stat(events: list[Event], files: _PerfFiles, is_paused: bool) -> list[str]:
    """Create perf's two pipes, and return its command line up to the command to be counted."""
    os.mkfifo(files.control)
    os.mkfifo(files.reply)
    # Only user mode is counted. That is what the trace source sees, and it needs no privilege.
    event_list = ",".join(f"{event.code}:u" for event in events)
    command = ["perf", "stat", "-x", ";", "-e", event_list, "-o", str(files.counts)]
    command += ["--control", f"fifo:{files.control},{files.reply}"]
    if is_paused:
        command += ["-D", "-1"]
    return command


def _files_in(folder: Path) -> _PerfFiles:
    return _PerfFiles(folder / "perf-counts", folder / "perf-control", folder / "perf-reply")
