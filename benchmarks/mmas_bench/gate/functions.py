"""This module finds the functions whose cost changed in a row, from counts or from samples."""

import functools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mmas_bench.gate import callgrind
from mmas_bench.gate.builds import BuiltRevision
from mmas_bench.gate.interleaved import BASE, NEW
from mmas_bench.gate.timer_process import set_up_request, started_timer
from mmas_bench.measure.durations import default_timeout
from mmas_bench.records.record import ChangedFunction
from mmas_bench.records.run import Run, RunFailedError
from mmas_profiling.spots.binaries import Binary
from mmas_profiling.spots.changes import FunctionCost, function_changes
from mmas_profiling.spots.lines import SourceLines
from mmas_profiling.spots.names import plain_name
from mmas_profiling.spots.noise import SampledCosts, sampled_changes
from mmas_profiling.spots.running import ProcessSampler

# Reading a function's lines is slow, so only so many of the functions that grew get a line.
_FUNCTIONS_WITH_LINES = 3
_SAMPLED_SECONDS = 0.6  # for each side of a row


def counted_changes(base: callgrind.Counts, new: callgrind.Counts) -> tuple[ChangedFunction, ...]:
    """Return every function with its counts on both sides, with the largest change first."""
    changes = function_changes(_costs(base, ()), _costs(new, ()))
    grown = [change.function for change in changes if change.new > change.base]
    with_lines = grown[:_FUNCTIONS_WITH_LINES]
    changes = function_changes(_costs(base, with_lines), _costs(new, with_lines))
    return tuple(
        ChangedFunction(change.function, change.base, change.new, change.line) for change in changes
    )


def _costs(counts: callgrind.Counts, with_lines: Sequence[str]) -> list[FunctionCost]:
    """Return each function's count, and the counts of its lines if it is among `with_lines`."""
    costs = []
    for function, by_address in counts.items():
        lines: Counter[str] = Counter()
        if plain_name(function.symbol) in with_lines:
            for address, executions in by_address.items():
                location = _location(function.library, address)
                if location:
                    lines[location] += executions
        # A run uses one instruction set, so functions of one name need no file to tell them apart.
        costs.append(FunctionCost(function.symbol, "", by_address.total(), lines))
    return costs


@functools.cache
def _location(library: str, address: int) -> str | None:
    """Return the innermost line of the kernel's source at an address, as `file:line`."""
    line = _source_lines(library).innermost_at(address)
    return line.location if line else None


@functools.cache
def _source_lines(library: str) -> SourceLines:
    return SourceLines(Binary(library))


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
    repeats = math.ceil(_SAMPLED_SECONDS / run_seconds)
    sides = []
    for side in (BASE, NEW):
        costs = _sample(revisions[side], replace(run, repeats=repeats), instance_file)
        sides.append(_scaled(costs, seconds_per_iteration[side] / costs.total))

    grown = []
    for change in sampled_changes(sides[BASE], sides[NEW]):
        if change.is_clear and change.growth > 0:
            line = change.lines[0].line if change.lines else None
            grown.append(ChangedFunction(change.function, change.base, change.new, line))
    return tuple(grown)


def _sample(revision: BuiltRevision, run: Run, instance_file: Path) -> SampledCosts:
    """Return where one build spends its time in the run and its repeats."""
    timeout = default_timeout(run)
    with started_timer(revision.folder, run.settings.threads) as timer:
        timer.ask(set_up_request(run, instance_file), timeout)
        sampler = ProcessSampler(timer.pid, expected_seconds=_SAMPLED_SECONDS)
        timer.ask({"iterations": run.settings.iterations, "repeats": run.repeats}, timeout, sampler)
    costs = sampler.result()
    if costs.reason:
        raise RunFailedError(costs.reason)
    return costs


def _scaled(costs: SampledCosts, factor: float) -> SampledCosts:
    """Return the costs with every time multiplied by a factor."""
    functions = []
    for cost in costs.functions:
        lines = {location: factor * seconds for location, seconds in cost.lines.items()}
        functions.append(replace(cost, amount=factor * cost.amount, lines=lines))
    weights = {key: factor * weight for key, weight in costs.sample_weights.items()}
    return replace(
        costs, functions=functions, sample_weights=weights, unlisted=factor * costs.unlisted
    )
