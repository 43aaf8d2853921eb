"""This module finds the functions whose cost changed in a row, from counts or from samples."""

import functools
import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from mmas_bench.gate.builds import BuiltRevision
from mmas_bench.gate.callgrind import Function
from mmas_bench.gate.interleaved import BASE, NEW
from mmas_bench.gate.timer_process import set_up_request, started_timer
from mmas_bench.measure.durations import default_timeout
from mmas_bench.records.record import ChangedFunction
from mmas_bench.records.run import Run, RunFailedError
from mmas_profiling.spots.binaries import Binary
from mmas_profiling.spots.changes import FunctionCost, function_changes
from mmas_profiling.spots.lines import SourceLines
from mmas_profiling.spots.names import plain_name
from mmas_profiling.spots.noise import SampledChange, SampledCosts, sampled_changes
from mmas_profiling.spots.running import ProcessSampler
from mmas_profiling.spots.samples import AddressSample, effective_size

# Reading a function's lines is slow, so only so many of the functions that grew get a line.
_FUNCTIONS_WITH_LINES = 3
# Each side is sampled in batches of about this CPU time, until a function has clearly grown.
_BATCH_SECONDS = 0.5
_MOST_BATCHES = 4
# Every function that is tested widens the intervals of all, so smaller ones are not tested.
_LEAST_TESTED_SHARE = 0.01

# The instructions or the seconds at each address of each function.
_CostsByAddress = Mapping[Function, Mapping[int, float]]


def counted_changes(base: _CostsByAddress, new: _CostsByAddress) -> tuple[ChangedFunction, ...]:
    """Return every function with its counts on both sides, with the largest change first."""
    changes = function_changes(_costs(base, ()), _costs(new, ()))
    grown = [change.function for change in changes if change.new > change.base]
    with_lines = grown[:_FUNCTIONS_WITH_LINES]
    changes = function_changes(_costs(base, with_lines), _costs(new, with_lines))
    return tuple(
        ChangedFunction(change.function, change.base, change.new, change.line) for change in changes
    )


def sampled_growth(
    revisions: Sequence[BuiltRevision],
    run: Run,
    instance_file: Path,
    seconds_per_iteration: Sequence[float],
) -> tuple[ChangedFunction, ...]:
    """Return the functions whose time grew by more than sampling noise, with the largest first.

    Sampling disturbs a run, so the samples only share out each side's `seconds_per_iteration`,
    which was timed without them. Raises RunFailedError if either side cannot be sampled.
    """
    run_seconds = seconds_per_iteration[BASE] * (run.settings.iterations or 1)
    repeated = replace(run, repeats=math.ceil(_BATCH_SECONDS / run_seconds))
    samples_by_side: list[list[AddressSample]] = [[], []]
    grown: list[SampledChange] = []
    batches = 0
    while not grown and batches < _MOST_BATCHES:
        batches += 1
        for side in (BASE, NEW):
            seconds = seconds_per_iteration[side]
            samples_by_side[side] += _sample(revisions[side], repeated, instance_file, seconds)
        grown = _clearly_grown(samples_by_side, ())

    with_lines = [change.function for change in grown[:_FUNCTIONS_WITH_LINES]]
    functions = []
    for change in _clearly_grown(samples_by_side, with_lines):
        line = change.lines[0].line if change.lines else None
        base, new = change.base / batches, change.new / batches
        functions.append(ChangedFunction(change.function, base, new, line))
    return tuple(functions)


def _sample(
    revision: BuiltRevision, run: Run, instance_file: Path, seconds_per_iteration: float
) -> list[AddressSample]:
    """Return a batch of samples of one build, weighted so that they stand for one iteration."""
    timeout = default_timeout(run)
    # While the sampler holds one thread up, the others would spin, and get most of the samples.
    with started_timer(revision.folder, run.settings.threads, may_spin=False) as timer:
        timer.ask(set_up_request(run, instance_file), timeout)
        sampler = ProcessSampler(timer.pid, expected_seconds=_BATCH_SECONDS)
        request: dict[str, object] = {"iterations": run.settings.iterations, "repeats": run.repeats}
        answer = timer.ask(request, timeout, meanwhile=sampler)
    if sampler.obstacle:
        raise RunFailedError(sampler.obstacle)
    factor = seconds_per_iteration / (answer.share_in_runs * sampler.samples.total_seconds)
    return [sample._replace(seconds=factor * sample.seconds) for sample in sampler.samples.taken]


def _clearly_grown(
    samples_by_side: Sequence[list[AddressSample]], with_lines: Collection[str]
) -> list[SampledChange]:
    base, new = (_sampled_costs(samples, with_lines) for samples in samples_by_side)
    changes = sampled_changes(base, new, _LEAST_TESTED_SHARE)
    return [change for change in changes if change.is_clear and change.growth > 0]


def _sampled_costs(samples: list[AddressSample], with_lines: Collection[str]) -> SampledCosts:
    """Return the time of each function that has samples."""
    seconds: dict[Function, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    samples_by_name = defaultdict(list)
    for sample in samples:
        site = sample.site
        seconds[Function(str(site.binary.path), site.function.name)][site.address] += sample.seconds
        samples_by_name[site.function.name].append(sample)

    costs = _costs(seconds, with_lines)
    weights = {
        (cost.function, cost.file): cost.amount / effective_size(samples_by_name[cost.function])
        for cost in costs
    }
    return SampledCosts(
        functions=sorted(costs, key=lambda cost: cost.amount, reverse=True),
        samples=len(samples),
        effective_samples=effective_size(samples),
        sample_weights=weights,
    )


def _costs(by_function: _CostsByAddress, with_lines: Collection[str]) -> list[FunctionCost]:
    """Return each function's cost, and the costs of its lines if it is among `with_lines`."""
    costs = []
    for function, by_address in by_function.items():
        lines: dict[str, float] = defaultdict(float)
        if plain_name(function.symbol) in with_lines:
            for address, amount in by_address.items():
                location = _location(function.library, address)
                if location:
                    lines[location] += amount
        # A run uses one instruction set, so functions of one name need no file to tell them apart.
        costs.append(FunctionCost(function.symbol, "", sum(by_address.values()), lines))
    return costs


@functools.cache
def _location(library: str, address: int) -> str | None:
    """Return the innermost line of the kernel's source at an address, as `file:line`."""
    line = _source_lines(library).innermost_at(address)
    return line.location if line else None


@functools.cache
def _source_lines(library: str) -> SourceLines:
    return SourceLines(Binary(library))
