"""The three metrics of a command, each from the best source that works here, and its samples."""

import functools
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import IO, NamedTuple

from mmas_profiling.execution import Command, Execution
from mmas_profiling.interface import (
    ABBREVIATIONS,
    L1_HIT_RATIO,
    METRICS,
    VECTOR_INTENSITY,
    Context,
    Probe,
    Reading,
    Source,
)
from mmas_profiling.perf import Perf
from mmas_profiling.spots.samples import Samples
from mmas_profiling.trace import Trace
from mmas_profiling.usage import UsageProbe
from mmas_profiling.vtune import VTune

# A counted cache beats a modelled one. But only the trace sees masks and integer vectors, as the
# paper's vector intensity does.
_PREFERENCE = {
    L1_HIT_RATIO: ("perf", "vtune", "trace"),
    VECTOR_INTENSITY: ("trace", "perf", "vtune"),
}


class Profile(NamedTuple):
    readings: dict[str, Reading]
    samples: Samples  # none where the trace source cannot work


@functools.cache
def sources() -> dict[str, Source]:
    return {source.name: source for source in (Perf(), VTune(), Trace())}


def choose_sources(wanted: str = "auto") -> dict[str, Source | Reading]:
    """For each counter metric, its source, or the empty reading that says why there is none."""
    chosen: dict[str, Source | Reading] = {}
    for metric, preference in _PREFERENCE.items():
        obstacles = []
        for name in preference if wanted == "auto" else (wanted,):
            if (obstacle := sources()[name].obstacle(metric)) is None:
                chosen[metric] = sources()[name]
                break
            obstacles.append(f"{name}: {obstacle}")
        else:
            chosen[metric] = Reading(
                None, "none" if wanted == "auto" else wanted, "; ".join(obstacles)
            )
    return chosen


def fallback_notes(chosen: dict[str, Source | Reading]) -> list[str]:
    """Say why another source was chosen where perf's events open, and so seem to work."""
    perf = sources()["perf"]
    assert isinstance(perf, Perf)
    return [
        f"{ABBREVIATIONS[metric]} is from {source.name}, not from perf: {perf.miscounted[metric]}."
        for metric, source in chosen.items()
        if metric in perf.miscounted and not isinstance(source, Reading)
    ]


def profile(
    command: Command, chosen: dict[str, Source | Reading], output: IO[bytes], errors: IO[bytes]
) -> Profile:
    """Runs the command once. Raises ProfilingError if it, or a tool around it, fails."""
    readings, metrics_of = {}, defaultdict(list)
    for metric, source in chosen.items():
        if isinstance(source, Reading):
            readings[metric] = source
        else:
            metrics_of[source].append(metric)
    with tempfile.TemporaryDirectory(prefix="mmas-profile-") as name:
        folder, paused = Path(name), bool(command.start_after)
        execution = Execution(command, folder)

        def context(metrics: list[str]) -> Context:
            expected = command.expected_seconds
            return Context(tuple(metrics), folder, execution.threads, paused, expected)

        traced = [m for s in list(metrics_of) if isinstance(s, Trace) for m in metrics_of.pop(s)]
        tracer = None if Trace().obstacle() else Trace().probe(context(traced))
        probes: list[Probe] = [UsageProbe(execution.threads, paused)]
        probes += [source.probe(context(metrics)) for source, metrics in metrics_of.items()]
        probes += [tracer] if tracer else []
        execution.run(probes, output, errors)
        for probe in probes:
            readings |= probe.readings()
    return Profile({m: readings[m] for m in METRICS}, tracer.samples if tracer else Samples())
