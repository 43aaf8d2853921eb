"""This module chooses the best source that works for each metric, and profiles a command.

A source is a way to measure the L1 hit ratio or the vector intensity: perf, VTune, or the trace,
which steps through samples of the command's instructions. A reading is one metric's value, or the
reason why there is none.
"""

import functools
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import IO, NamedTuple

from mmas_profiling.execution import Command, Execution
from mmas_profiling.interface import (
    L1_HIT_RATIO,
    METRICS,
    VECTOR_INTENSITY,
    CounterSource,
    Probe,
    ProbeContext,
    Reading,
)
from mmas_profiling.perf import Perf
from mmas_profiling.spots.samples import AddressSamples
from mmas_profiling.trace import Trace
from mmas_profiling.usage import UsageProbe
from mmas_profiling.vtune import VTune

# For the hit ratio, counts from the real cache are better than the trace's model of it. But only
# the trace sees masks and integer vectors, which vector intensity is defined to include.
_SOURCES_BY_PREFERENCE = {
    L1_HIT_RATIO: ("perf", "vtune", "trace"),
    VECTOR_INTENSITY: ("trace", "perf", "vtune"),
}


class Profile(NamedTuple):
    """The result of profiling a command.

    Attributes
    ----------
    readings
        A reading of each of the three metrics.
    samples
        The samples of the instruction pointer. There are none where the trace source cannot work.
    """

    readings: dict[str, Reading]
    samples: AddressSamples


class DistrustedSource(NamedTuple):
    """A source that was passed over for a metric, because its events open but cannot be trusted.

    Attributes
    ----------
    metric
        The metric's key, such as "l1_hit_ratio".
    source
        The name of the source that was passed over.
    reason
        Why its events cannot be trusted, and what would fix that.
    used
        The name of the source that was chosen instead.
    """

    metric: str
    source: str
    reason: str
    used: str


@functools.cache
def sources() -> dict[str, CounterSource]:
    """Return every source by name. Each call returns the same objects, which keep their trials."""
    return {source.name: source for source in (Perf(), VTune(), Trace())}


def choose_sources(wanted: str = "auto") -> dict[str, CounterSource | Reading]:
    """Return, for each counter metric, its source or a missing reading that says why it has none.

    `wanted` is the name of a source, or "auto" for the best source that works on this host.
    """
    return {metric: _choose_source(metric, wanted) for metric in _SOURCES_BY_PREFERENCE}


def distrusted_sources(chosen: dict[str, CounterSource | Reading]) -> list[DistrustedSource]:
    """Return the sources that seem to work on this host, but were passed over as untrustworthy.

    `chosen` is what `choose_sources` returned. A metric without a source is left out, since its
    missing reading already gives every obstacle.
    """
    distrusted = []
    for metric, used in chosen.items():
        if isinstance(used, Reading):
            continue
        for source in sources().values():
            if reason := source.distrust_reason(metric):
                distrusted.append(DistrustedSource(metric, source.name, reason, used.name))
    return distrusted


def profile(
    command: Command,
    chosen: dict[str, CounterSource | Reading],
    output: IO[bytes],
    errors: IO[bytes],
) -> Profile:
    """Run the command once under the chosen sources, and return its readings and samples.

    The command's two streams go to `output` and `errors`. Raise `ProfilingError` if the command,
    or a tool around it, fails.
    """
    readings = {}
    traced_metrics = []
    metrics_by_tool: dict[CounterSource, list[str]] = defaultdict(list)
    for metric, source in chosen.items():
        if isinstance(source, Reading):
            readings[metric] = source
        elif isinstance(source, Trace):
            traced_metrics.append(metric)
        else:
            metrics_by_tool[source].append(metric)

    with tempfile.TemporaryDirectory(prefix="mmas-profile-") as folder_name:
        folder = Path(folder_name)
        starts_paused = bool(command.start_after)
        execution = Execution(command, folder)

        def context_for(metrics: list[str]) -> ProbeContext:
            return ProbeContext(
                tuple(metrics), folder, execution.threads, starts_paused, command.expected_seconds
            )

        probes: list[Probe] = [UsageProbe(execution.threads, starts_paused)]
        for tool, metrics in metrics_by_tool.items():
            probes.append(tool.probe(context_for(metrics)))

        # The trace runs even if no metric is read from it, since it takes the hot spots' samples.
        samples = AddressSamples()
        trace = Trace()
        if not trace.obstacle():
            trace_probe = trace.probe(context_for(traced_metrics))
            probes.append(trace_probe)
            samples = trace_probe.samples

        execution.run(probes, output, errors)
        for probe in probes:
            readings.update(probe.readings())
    return Profile({metric: readings[metric] for metric in METRICS}, samples)


def _choose_source(metric: str, wanted: str) -> CounterSource | Reading:
    """Return the first wanted source that works, or a missing reading with each one's obstacle."""
    is_automatic = wanted == "auto"
    names = _SOURCES_BY_PREFERENCE[metric] if is_automatic else (wanted,)
    obstacles = []
    for name in names:
        source = sources()[name]
        obstacle = source.obstacle(metric)
        if obstacle is None:
            return source
        obstacles.append(f"{name}: {obstacle}")
    source_name = "none" if is_automatic else wanted
    return Reading(None, source_name, "; ".join(obstacles))
