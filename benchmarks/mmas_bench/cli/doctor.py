"""This module is the command `mmas-bench doctor`."""

from typing import Annotated, NamedTuple

from typer import Option

from mmas_bench.contenders.acotsp import find_acotsp
from mmas_bench.measure.host import describe_host
from mmas_bench.measure.noise import CHECKS, FactHiddenError
from mmas_bench.study.file import load_study
from mmas_core import InputError, load_instance
from mmas_core.machine import unpin
from mmas_profiling.events import cpu_facts
from mmas_profiling.interface import ABBREVIATIONS, Reading
from mmas_profiling.profiler import choose_sources, sources

_LABEL_WIDTH = 17


class _DoctorLine(NamedTuple):
    """This is one line of the output: what was looked at, and what was found."""

    label: str
    text: str


def doctor(
    ceilings: Annotated[
        bool, Option("--ceilings", help="Measure bandwidths and the vector rate instead.")
    ] = False,
    counters: Annotated[
        bool, Option("--counters", help="Check each counter source on known programs instead.")
    ] = False,
) -> None:
    """Print this host's facts, counter sources and noise, or do the checks that options ask for."""
    if ceilings or counters:
        # This import is late, because pandas takes a second to load.
        from mmas_bench.cli import host_checks

        unpin()
        if ceilings:
            host_checks.show_ceilings()
        if counters:
            host_checks.check_counters()
        return
    sections = [
        _format_section("Host", _host_lines()),
        _format_section("Counters", _counter_lines()),
        _format_section("Noise", _noise_lines()),
    ]
    print("\n\n".join(sections))


def _format_section(title: str, lines: list[_DoctorLine]) -> str:
    formatted = [f"  {line.label:<{_LABEL_WIDTH}} {line.text}" for line in lines]
    return "\n".join([title, *formatted])


def _host_lines() -> list[_DoctorLine]:
    host = describe_host()
    return [
        _DoctorLine("CPU", f"{host.cpu}, {host.usable_cores} usable cores"),
        _DoctorLine("Instruction sets", ", ".join(host.isas)),
        _DoctorLine("Baseline", _describe_default_baseline()),
        _DoctorLine("TSPLIB", _describe_paper_instances()),
    ]


def _describe_default_baseline() -> str:
    """Return which baseline a study gets by default, or what is wrong with this host's ACOTSP."""
    try:
        program = find_acotsp()
        if not program:
            return "serial. Set ACOTSP to use that program."
        program.check()
    except InputError as error:
        return str(error)
    return "ACOTSP"


def _describe_paper_instances() -> str:
    """Return the names of the paper's instances, or why one of them cannot be loaded."""
    try:
        names = [load_instance(source).name for source in load_study("paper").instances]
    except InputError as error:
        return str(error)
    return ", ".join(names)


def _counter_lines() -> list[_DoctorLine]:
    """Return each metric's best source, and below it whether each source can measure the metric."""
    lines = []
    for metric, best_source in choose_sources().items():
        if isinstance(best_source, Reading):
            lines.append(_DoctorLine(ABBREVIATIONS[metric], "cannot be measured here"))
        else:
            lines.append(_DoctorLine(ABBREVIATIONS[metric], f"from {best_source.name}"))
        for name, source in sources().items():
            lines.append(_DoctorLine(f"  {name}", source.obstacle(metric) or "works"))
    lines.append(_DoctorLine("TU", "from thread clocks"))
    return lines


def _noise_lines() -> list[_DoctorLine]:
    lines = []
    for label, check in CHECKS.items():
        try:
            warning = check()
        except FactHiddenError:
            lines.append(_DoctorLine(label, "unknown: this host does not show it"))
        else:
            lines.append(_DoctorLine(label, f"WARNING: {warning}" if warning else "ok"))
    cpu_flags = cpu_facts().get("flags", "").split()
    if "hypervisor" in cpu_flags:
        text = (
            "WARNING: other guests may share these cores and caches unseen. "
            "Use more runs, or a dedicated host."
        )
        lines.append(_DoctorLine("Virtual machine", text))
    return lines
