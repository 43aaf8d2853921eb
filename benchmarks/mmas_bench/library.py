"""The command `instances`: what is at hand."""

from pathlib import Path

from mmas_core import InputError, load_instance
from mmas_core.instances.lookup import instance_files, search_folders
from mmas_reports.names import one_line


def describe_library() -> str:
    blocks = []
    for folder in search_folders():
        if paths := instance_files(folder):
            header = f"{'Name':<16}{'Cities':>8}  {'Distances':<10}{'Optimum':>11}"
            blocks.append("\n".join([f"In {folder}:", header, *map(_describe, paths)]))
    if not blocks:
        blocks.append(
            "No TSPLIB files were found. `mmas-bench instances download` fetches the paper's five; "
            "or set TSPLIB_DIR to your copies."
        )
    blocks.append("Always at hand: uniform-N and clustered-N, such as uniform-318.")
    return "\n\n".join(blocks)


def _describe(path: Path) -> str:
    name = f"{one_line(path.name.removesuffix('.gz').removesuffix('.tsp')):<16}"
    try:
        instance = load_instance(path)
    except InputError as error:
        return f"{name}refused{one_line(str(error).removeprefix(str(path)))}"
    return f"{name}{instance.cities:>8}  {instance.rule:<10}{instance.optimum or 'unknown':>11}"
