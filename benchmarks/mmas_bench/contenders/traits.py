"""Traits are the facts about a contender that need no executable, so that a report can use them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from mmas_core.kernels import serial
from mmas_core.kernels.common.costs import Nanoseconds, ScanWork
from mmas_core.parameters import Resolved


@dataclass(frozen=True, kw_only=True)
class Traits:
    """The facts about a kind of contender. The defaults are those of a user's solver."""

    # Each ant builds a whole tour, so that its time per iteration can be set against another's.
    builds_whole_tours: bool = True
    # Whether it evaporates or deposits first, if that is known and is not a setting.
    fixed_order: str | None = None
    # The time that it reports is CPU time, and not wall time.
    reports_cpu_time: bool = False
    # It is a finished program that no commit changes, so its time measures the host's speed.
    is_fixed_reference: bool = False
    # What `mmas-bench run` needs besides the study, with placeholders for the user to fill in.
    command_options: tuple[str, ...] = ()
    # A regular expression for each activity. It is searched for in a hot spot's binary and function
    # name, joined by a space, and the first activity that matches gets the hot spot's time. With no
    # patterns, the contender's time is not shared out among activities.
    activity_patterns: Mapping[str, str] = field(default_factory=dict)
    # These two model the time and the work of an iteration, as the fields with the same names in
    # `mmas_core.kernels.kernel.Kernel` do.
    nanoseconds: Callable[[Resolved, int, int], Nanoseconds] = serial.nanoseconds
    work: Callable[[Resolved, int, float], ScanWork] | None = None
