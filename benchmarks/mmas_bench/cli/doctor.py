"""`mmas-bench doctor`."""

from collections.abc import Iterator
from typing import Annotated

from typer import Option

from mmas_bench.contenders.acotsp import find_acotsp
from mmas_bench.measure.host import describe_host
from mmas_bench.measure.noise import CHECKS, HiddenError
from mmas_bench.study.file import load_study
from mmas_core import InputError, load_instance
from mmas_core.machine import unpin
from mmas_profiling.events import cpu_facts
from mmas_profiling.interface import ABBREVIATIONS, Reading
from mmas_profiling.profiler import choose_sources, sources

_Lines = Iterator[tuple[str, str]]


def doctor(
    ceilings: Annotated[
        bool, Option("--ceilings", help="Measure bandwidths and the vector rate instead.")
    ] = False,
    counters: Annotated[
        bool, Option("--counters", help="Check each counter source on known programs instead.")
    ] = False,
) -> None:
    if ceilings or counters:
        from mmas_bench.cli import host_checks  # late, since pandas takes a second to load

        unpin()
        if ceilings:
            host_checks.show_ceilings()
        if counters:
            host_checks.check_counters()
        return
    sections = {"Host": _host(), "Counters": _counters(), "Noise": _noise()}
    blocks = [
        "\n".join([title, *(f"  {label:<17} {text}" for label, text in lines)])
        for title, lines in sections.items()
    ]
    print(*blocks, sep="\n\n")


def _host() -> _Lines:
    host = describe_host()
    yield "CPU", f"{host.cpu}, {host.usable_cores} usable cores"
    yield "Instruction sets", ", ".join(host.isas)
    try:
        if program := find_acotsp():
            program.check()
        yield "Baseline", "ACOTSP" if program else "serial. Set ACOTSP to use that program."
    except InputError as error:
        yield "Baseline", str(error)
    try:
        found = [load_instance(name).name for name in load_study("paper").instances]
        yield "TSPLIB", ", ".join(found)
    except InputError as error:
        yield "TSPLIB", str(error)


def _counters() -> _Lines:
    for metric, best in choose_sources().items():
        label = ABBREVIATIONS[metric]
        yield label, "cannot be measured here" if isinstance(best, Reading) else f"from {best.name}"
        for name, source in sources().items():
            yield f"  {name}", source.obstacle(metric) or "works"
    yield "TU", "from thread clocks"


def _noise() -> _Lines:
    for label, check in CHECKS.items():
        try:
            warning = check()
        except HiddenError:
            yield label, "unknown: this host does not show it"
        else:
            yield label, f"WARNING: {warning}" if warning else "ok"
    if "hypervisor" in cpu_facts().get("flags", "").split():
        warning = "other guests may share these cores and caches unseen"
        yield "Virtual machine", f"WARNING: {warning}. Use more runs, or a dedicated host."
