"""This module groups samples by the function and the source line that they fell in."""

import functools
from collections import defaultdict
from dataclasses import dataclass

from mmas_profiling.spots.binaries import BinaryFunction
from mmas_profiling.spots.lines import SourceLine, SourceLines
from mmas_profiling.spots.samples import AddressSample, AddressSamples, CodeSite, effective_size


@dataclass(frozen=True)
class HotLine:
    """A line's CPU time. The field names are keys in the JSON of `mmas-bench profile`.

    Attributes
    ----------
    location
        The line, as `file:line`.
    seconds, share
        Its CPU time in one function, and that as a share of the whole command's, from 0 to 1.
    inlined_function
        The inlined function that has the line, or None if the line was not inlined.
    called_from
        The call to that inlined function through which the line got the most time.
    """

    location: str
    seconds: float
    share: float
    inlined_function: str | None = None
    called_from: str | None = None


@dataclass(frozen=True)
class SampledFunction:
    """A function's samples.

    Attributes
    ----------
    function, samples
        The function, and the samples that fell in it.
    source_lines
        The lines of its binary, or None if they are not to be read for this function.
    unit_offset
        Its compilation unit, if that is known.
    """

    function: BinaryFunction
    samples: list[AddressSample]
    source_lines: SourceLines | None = None
    unit_offset: int | None = None

    @property
    def seconds(self) -> float:
        """Return the function's CPU time."""
        return sum(sample.seconds for sample in self.samples)

    @property
    def effective_samples(self) -> float:
        """Return how many samples of equal weight would tell as much as the function's samples."""
        return effective_size(self.samples)

    @property
    def location(self) -> str:
        """Return the line at which the function begins, or else its binary and an offset in it."""
        binary = self.function.binary
        if not binary.elf:
            return binary.name
        return self._first_line or binary.describe_address(self._start)

    @property
    def file(self) -> str | None:
        """Return the name of the source file that defines the function, or None if unknown."""
        return self._first_line.rpartition(":")[0] if self._first_line else None

    def holds(self, site: CodeSite) -> bool:
        """Return whether an instruction is one of this function's."""
        if site.function != self.function:
            return False
        return not self.source_lines or _unit_of(site, self.source_lines) == self.unit_offset

    def hot_lines(self, total_seconds: float) -> list[HotLine]:
        """Return the sampled lines, hottest first. `total_seconds` is the whole command's time."""
        if not self.source_lines:
            return []
        # An inlined line is in the code once for each call to its function.
        copies_by_location: dict[str, dict[SourceLine, float]] = defaultdict(dict)
        for address, seconds in _seconds_by_address(self.samples).items():
            if line := self.source_lines.innermost_at(address):
                copies = copies_by_location[line.location]
                copies[line] = copies.get(line, 0) + seconds

        lines = []
        for location, copies in copies_by_location.items():
            seconds = sum(copies.values())
            hottest = max(copies, key=copies.__getitem__)
            share = seconds / total_seconds
            lines.append(
                HotLine(location, seconds, share, hottest.inlined_function, hottest.called_from)
            )
        return sorted(lines, key=lambda line: line.seconds, reverse=True)

    @property
    def _start(self) -> int:
        return self.function.binary.part_at(hottest_address(self.samples)).start

    @property
    def _first_line(self) -> str | None:
        return self.source_lines.at(self._start) if self.source_lines else None


def sampled_functions(
    samples: AddressSamples, least_share_for_lines: float
) -> list[SampledFunction]:
    """Return the functions that have any CPU time, hottest first.

    Debug information is read only for a function with at least the given share of the time. It
    tells apart the static functions of one name in one binary, which otherwise count as one.
    """
    source_lines_of = functools.cache(SourceLines)
    functions = []
    for function, taken in samples.by_function().items():
        if samples.seconds_by_function[function] < least_share_for_lines * samples.total_seconds:
            functions.append(SampledFunction(function, taken))
            continue
        source_lines = source_lines_of(function.binary)
        samples_by_unit = defaultdict(list)
        for sample in taken:
            samples_by_unit[_unit_of(sample.site, source_lines)].append(sample)
        for unit_offset, unit_samples in samples_by_unit.items():
            functions.append(SampledFunction(function, unit_samples, source_lines, unit_offset))
    functions = [function for function in functions if function.seconds > 0]
    return sorted(functions, key=lambda function: function.seconds, reverse=True)


def hottest_address(samples: list[AddressSample]) -> int:
    """Return the address with the most CPU time among samples from one binary."""
    seconds_by_address = _seconds_by_address(samples)
    return max(seconds_by_address, key=lambda address: seconds_by_address[address])


def _seconds_by_address(samples: list[AddressSample]) -> dict[int, float]:
    seconds_by_address: dict[int, float] = defaultdict(float)
    for sample in samples:
        seconds_by_address[sample.site.address] += sample.seconds
    return seconds_by_address


def _unit_of(site: CodeSite, source_lines: SourceLines) -> int | None:
    return source_lines.unit_offset_at(site.binary.part_at(site.address).start)
