"""The checks of `mmas-bench doctor --ceilings` and `mmas-bench doctor --counters`."""

from mmas_bench.analysis.roofline import ceilings_frame
from mmas_bench.cli.common import fail
from mmas_bench.measure.limits import host_ceilings
from mmas_profiling.interface import ABBREVIATIONS, L1_HIT_RATIO, Reading
from mmas_profiling.limits.check import ProgramCheck, check_sources
from mmas_profiling.limits.known import KnownProgram
from mmas_profiling.profiler import sources
from mmas_reports.formats import print_table
from mmas_reports.items.ceilings import ceilings_table
from mmas_reports.tables.cells import (
    MISSING,
    Notation,
    NumberFormat,
    Reason,
    Span,
    TableCell,
    number,
)
from mmas_reports.tables.table import Caption, Table, label_column, number_column

_PERCENT_FORMAT = NumberFormat(Notation.DECIMALS, 1)  # for hit ratios
_LANES_FORMAT = NumberFormat(Notation.DECIMALS, 2)  # for vectorisation intensities


def show_ceilings() -> None:
    """Measure this host's bandwidths and vector rate, and print them."""
    ceilings = host_ceilings()
    print_table(ceilings_table(ceilings_frame(ceilings), ceilings.cores, ceilings.lanes))


def check_counters() -> None:
    """Print what each counter source reads from programs whose true metrics are known.

    Exit with status 1 if a source misread a program, or if no source works.
    """
    sources_by_name = sources()
    checks = list(check_sources(sources_by_name))
    print_table(_counters_table(checks, list(sources_by_name)))

    wrong_sources = []
    for source in sources_by_name:
        if any(check.is_wrong(source) for check in checks):
            wrong_sources.append(source)
    if wrong_sources:
        names = " and ".join(wrong_sources)
        fail(
            f"{names} gave a reading outside the expected range. "
            f"On this machine, do not trust {names} for the metrics that the table marks as wrong."
        )
    if all(reading.value is None for reading in _all_readings(checks)):
        fail(
            "nothing was checked, because none of perf, VTune and the built-in trace works on "
            "this machine. The notes under the table say why"
        )


def _all_readings(checks: list[ProgramCheck]) -> list[Reading]:
    readings: list[Reading] = []
    for check in checks:
        readings += check.readings.values()
    return readings


def _counters_table(checks: list[ProgramCheck], source_names: list[str]) -> Table:
    """Return a row for each program and a column for each source, and why readings are missing."""
    programs = [check.program for check in checks]
    columns = [
        label_column("Program", [program.name for program in programs]),
        label_column("Metric", [ABBREVIATIONS[program.metric] for program in programs]),
        number_column("Expected", [_expected_cell(program) for program in programs]),
    ]
    for source in source_names:
        columns.append(number_column(source, [_reading_cell(check, source) for check in checks]))

    readings = _all_readings(checks)
    obstacles = [(reading.source, reading.reason) for reading in readings if reading.value is None]
    notes = [Caption("L1HR is the L1 hit ratio. VI is the active lanes per vector instruction.")]
    notes += [Caption(f"{source}: {reason}.") for source, reason in dict.fromkeys(obstacles)]
    if any(reading.modelled for reading in readings):
        notes.append(
            Caption(
                "* From a simulated cache with a prefetcher, not from hardware counters.",
                explains=Reason.MODELLED,
            )
        )
    return Table("Readings of each counter source on programs with known values", columns, notes)


def _expected_cell(program: KnownProgram) -> TableCell:
    if program.metric == L1_HIT_RATIO:
        low, high = 100 * program.low, 100 * program.high
        return Span(low, high, _PERCENT_FORMAT, unit="%", is_expectation=True)
    return Span(program.low, program.high, _LANES_FORMAT, is_expectation=True)


def _reading_cell(check: ProgramCheck, source: str) -> TableCell:
    reading = check.readings[source]
    if reading.value is None:
        return MISSING
    if check.program.metric == L1_HIT_RATIO:
        cell = number(100 * reading.value, _PERCENT_FORMAT, unit="%")
    else:
        cell = number(reading.value, _LANES_FORMAT)
    if reading.modelled:
        cell = cell.marked(Reason.MODELLED)
    if check.is_wrong(source):
        cell = cell.marked(Reason.WRONG)
    return cell
