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
from mmas_profiling.interface import ABBREVIATIONS, L1_HIT_RATIO, VECTOR_INTENSITY, Reading
from mmas_profiling.profiler import choose_sources, sources

_LABEL_WIDTH = 17
_METRIC_NAMES = {L1_HIT_RATIO: "L1 hit ratio", VECTOR_INTENSITY: "vectorisation intensity"}
# perf and VTune are known by name, but the trace is mmas-bench's own and needs an introduction.
_SOURCE_DESCRIPTIONS = {
    "trace": "the built-in `trace`, which follows samples of a program's instructions and "
    "simulates the L1 cache",
}


class _DoctorLine(NamedTuple):
    """This is one line of the output: what was looked at, and what was found."""

    label: str
    text: str


def doctor(
    ceilings: Annotated[
        bool,
        Option(
            "--ceilings",
            help="Measure this machine's cache and memory bandwidths and its peak rate of "
            "vector operations, instead of the usual checks.",
        ),
    ] = False,
    counters: Annotated[
        bool,
        Option(
            "--counters",
            help="Test perf, VTune and the built-in trace on programs whose L1 hit ratio or "
            "vectorisation intensity is known, instead of the usual checks.",
        ),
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
        _format_section("Profiling metrics and their sources", _counter_lines()),
        _format_section("Causes of noise in timings", _noise_lines()),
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
            return (
                "the kernel `serial`, because ACOTSP was not found. To measure speed-ups against "
                "ACOTSP, set the environment variable ACOTSP to the path of ACOTSP's executable."
            )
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
    return f"found the instances of the study `paper`: {', '.join(names)}"


def _counter_lines() -> list[_DoctorLine]:
    """Return each metric's best source, and below it whether each source can measure the metric."""
    lines = []
    for metric, best_source in choose_sources().items():
        if isinstance(best_source, Reading):
            text = f"{_METRIC_NAMES[metric]} cannot be measured on this machine"
        else:
            origin = _SOURCE_DESCRIPTIONS.get(best_source.name, f"`{best_source.name}`")
            text = f"{_METRIC_NAMES[metric]} will come from {origin}"
        lines.append(_DoctorLine(ABBREVIATIONS[metric], text))
        for name, source in sources().items():
            obstacle = source.obstacle(metric)
            state = f"not available: {obstacle}" if obstacle else "works"
            lines.append(_DoctorLine(f"  {name}", state))
    lines.append(_DoctorLine("TU", "thread usage will come from the threads' CPU clocks"))
    return lines


def _noise_lines() -> list[_DoctorLine]:
    lines = []
    for label, check in CHECKS.items():
        try:
            warning = check()
        except FactHiddenError:
            lines.append(_DoctorLine(label, "unknown: this machine does not report this setting"))
        else:
            lines.append(_DoctorLine(label, f"WARNING: {warning}" if warning else "ok"))
    cpu_flags = cpu_facts().get("flags", "").split()
    if "hypervisor" in cpu_flags:
        text = (
            "WARNING: other virtual machines may share these cores and caches, which adds "
            "noise to timings. Use more runs, or a dedicated machine."
        )
        lines.append(_DoctorLine("Virtual machine", text))
    return lines
