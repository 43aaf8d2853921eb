"""`mmas-bench doctor --ceilings` and `--counters`."""

from mmas_bench.analysis.roofline import ceilings_frame
from mmas_bench.cli.common import fail
from mmas_bench.measure.limits import host_ceilings
from mmas_profiling.interface import ABBREVIATIONS, L1_HIT_RATIO
from mmas_profiling.limits.check import ProgramCheck, check_sources
from mmas_profiling.profiler import sources
from mmas_reports.formats import MISSING, Table, print_table
from mmas_reports.roofline import ceilings_table


def show_ceilings() -> None:
    ceilings = host_ceilings()
    print_table(ceilings_table(ceilings_frame(ceilings), ceilings.cores, ceilings.lanes))


def check_counters() -> None:
    checks, names = list(check_sources(sources())), list(sources())
    rows = [
        [
            each.program.name,
            ABBREVIATIONS[each.program.metric],
            f"{_number(each, each.program.low)} to {_number(each, each.program.high)}",
            *(_cell(each, name) for name in names),
        ]
        for each in checks
    ]
    readings = [reading for each in checks for reading in each.readings.values()]
    notes = [f"{each.source}: {each.reason}." for each in readings if each.value is None]
    notes += ["* Modelled, with a prefetcher."] * any(each.modelled for each in readings)
    header = ["Program", "Metric", "Expected", *names]
    print_table(
        Table("Counter sources on known programs", header, rows, 2, [*dict.fromkeys(notes)])
    )
    if wrong := [name for name in names if any(each.is_wrong(name) for each in checks)]:
        fail(f"{' and '.join(wrong)} misread a program: do not trust that metric from it here")
    if all(each.value is None for each in readings):
        fail("no source works on this host, so nothing was checked")


def _cell(checked: ProgramCheck, source: str) -> str:
    if (reading := checked.readings[source]).value is None:
        return MISSING
    marks = "*" * reading.modelled + " WRONG" * checked.is_wrong(source)
    return _number(checked, reading.value) + marks


def _number(checked: ProgramCheck, value: float) -> str:
    return f"{value:.1%}" if checked.program.metric == L1_HIT_RATIO else f"{value:.2f}"
