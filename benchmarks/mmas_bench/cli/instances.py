"""`mmas-bench instances`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option, Typer

from mmas_bench.cli.common import clear_errors
from mmas_bench.study.download import download_instances
from mmas_core import InputError, load_instance
from mmas_core.instances.lookup import instance_files, search_folders
from mmas_reports.names import one_line

instances = Typer(rich_markup_mode=None)


@instances.command()
@clear_errors()
def download(
    names: Annotated[
        list[str] | None, Argument(help="TSPLIB names, or all. Default: the paper's five.")
    ] = None,
    url: Annotated[
        str | None,
        Option(
            help="Where NAME.tsp.gz is. Default: $TSPLIB_URL, or else TSPLIB's home and "
            "then a mirror."
        ),
    ] = None,
) -> None:
    """Fetch TSPLIB instances into your cache, verifying their checksums."""
    for line in download_instances(names or [], url):
        print(line, flush=True)


@instances.callback(invoke_without_command=True)
@clear_errors()
def _list_all(context: Context) -> None:
    if context.invoked_subcommand:
        return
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
    print(*blocks, sep="\n\n")


def _describe(path: Path) -> str:
    name = f"{one_line(path.name.removesuffix('.gz').removesuffix('.tsp')):<16}"
    try:
        instance = load_instance(path)
    except InputError as error:
        return f"{name}refused{one_line(str(error).removeprefix(str(path)))}"
    return f"{name}{instance.cities:>8}  {instance.rule:<10}{instance.optimum or 'unknown':>11}"
