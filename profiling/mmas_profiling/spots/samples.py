"""This module holds the samples of a command's instruction pointer.

The measured region is the part of the command's run that is profiled, by default all of it. A
window is a short stretch of instructions through which the trace follows a thread after some
samples.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from mmas_profiling.spots.binaries import Binary, BinaryFunction


class CodeSite(NamedTuple):
    """The place of an instruction: its binary, and its address in that file."""

    binary: Binary
    address: int

    @property
    def function(self) -> BinaryFunction:
        """Return the function that holds the instruction."""
        return self.binary.function_at(self.address)


class AddressSample(NamedTuple):
    """One sample of a thread's instruction pointer.

    Attributes
    ----------
    moment
        When the sample was taken, in seconds into the measured region.
    seconds
        The sample's weight, which is its thread's CPU time since that thread's previous sample.
    site
        Where the thread was.
    """

    moment: float
    seconds: float
    site: CodeSite


def effective_size(samples: list[AddressSample]) -> float:
    """Return how many samples of equal weight would tell as much as these, which have some time."""
    weights = [sample.seconds for sample in samples]
    return sum(weights) ** 2 / sum(weight**2 for weight in weights)


@dataclass
class AddressSamples:
    """All the address samples of one run, and the vector instructions that its windows saw.

    Attributes
    ----------
    taken
        The samples, in the order in which they were taken.
    total_seconds
        The CPU time that all the samples stand for.
    seconds_by_function, count_by_function
        Each function's part of that CPU time, and its number of samples.
    executions_by_site
        How often each vector instruction ran within the trace's windows.
    lanes_by_site
        Each vector instruction's active lanes, added up over those executions.
    """

    taken: list[AddressSample] = field(default_factory=list)
    total_seconds: float = 0
    seconds_by_function: dict[BinaryFunction, float] = field(
        default_factory=lambda: defaultdict(float)
    )
    count_by_function: Counter[BinaryFunction] = field(default_factory=Counter)
    executions_by_site: Counter[CodeSite] = field(default_factory=Counter)
    lanes_by_site: dict[CodeSite, float] = field(default_factory=lambda: defaultdict(float))

    @property
    def effective_size(self) -> float:
        """Return the effective sample size: how many samples of equal weight would tell as much."""
        return effective_size(self.taken)

    def add(self, sample: AddressSample) -> None:
        """Store a sample, and add it to the totals."""
        function = sample.site.function
        self.taken.append(sample)
        self.total_seconds += sample.seconds
        self.seconds_by_function[function] += sample.seconds
        self.count_by_function[function] += 1

    def add_vector_execution(self, site: CodeSite, active_lanes: float) -> None:
        """Count one execution of a vector instruction that a window saw."""
        self.executions_by_site[site] += 1
        self.lanes_by_site[site] += active_lanes

    def mean_active_lanes(self, site: CodeSite) -> float | None:
        """Return an instruction's active lanes per execution, or None if none was counted."""
        executions = self.executions_by_site[site]
        if not executions:
            return None
        return self.lanes_by_site[site] / executions

    def by_function(self) -> dict[BinaryFunction, list[AddressSample]]:
        """Return the samples, grouped by their function."""
        groups = defaultdict(list)
        for sample in self.taken:
            groups[sample.site.function].append(sample)
        return groups
