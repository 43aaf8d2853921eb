"""What is known of a contender without its executable, as a report on stored records needs."""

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
    # The order of its update, if that is known and is not a setting.
    fixed_order: str | None = None
    # Its own clock is CPU time.
    reports_cpu_time: bool = False
    # It is a finished program that no commit changes, so its time measures the host's speed.
    is_fixed_reference: bool = False
    # What `mmas-bench run` needs besides the study, with placeholders for the user to fill in.
    command_options: tuple[str, ...] = ()
    # A regular expression for each activity, to search for in a hot spot's "binary function".
    # The first match decides. With none, the contender's time is not shared out among activities.
    activity_patterns: Mapping[str, str] = field(default_factory=dict)
    # These two are as in `mmas_core.kernels.kernel.Kernel`.
    nanoseconds: Callable[[Resolved, int, int], Nanoseconds] = serial.nanoseconds
    work: Callable[[Resolved, int, float], ScanWork] | None = None
