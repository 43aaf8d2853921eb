"""This module is the command `mmas-bench instances`, with its subcommand `download`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option, Typer

from mmas_bench.cli.common import exiting_on_errors
from mmas_bench.study.download import download_instances
from mmas_core import InputError, load_instance
from mmas_core.instances.lookup import instance_files, search_folders
from mmas_reports.names import one_line

_NAME_WIDTH = 16

instances = Typer(rich_markup_mode=None)


@instances.command(help="Download TSPLIB instances and verify their checksums.")
@exiting_on_errors()
def download(
    names: Annotated[
        list[str] | None,
        Argument(
            help="The names of TSPLIB instances, or `all`. Default: the five instances of "
            "Lloyd and Amos's paper (lin318, pcb442, rat783, pr1002 and pr2392)."
        ),
    ] = None,
    url: Annotated[
        str | None,
        Option(
            help="The address of a web folder that has the files NAME.tsp.gz. Default: "
            "$TSPLIB_URL if it is set, and otherwise TSPLIB's website and then a mirror."
        ),
    ] = None,
) -> None:
    """Download the instances, and print each file's path as soon as the file is there."""
    for line in download_instances(names or [], url):
        print(line, flush=True)


@instances.callback(invoke_without_command=True)
@exiting_on_errors()
def _list_instances(context: Context) -> None:
    """Print a table of the instance files in each searched folder, unless a subcommand follows."""
    if context.invoked_subcommand:
        return
    paragraphs = []
    for folder in search_folders():
        paths = instance_files(folder)
        if paths:
            header = _format_row("Name", "Cities", "Distances", "Optimum")
            rows = [_describe_file(path) for path in paths]
            paragraphs.append("\n".join([f"In {folder}:", header, *rows]))
    if not paragraphs:
        paragraphs.append(
            "No TSPLIB files were found. Run `mmas-bench instances download` to fetch the five "
            "instances of Lloyd and Amos's paper, or set TSPLIB_DIR to a folder with your own "
            "copies."
        )
    paragraphs.append(
        "Generated instances need no file: use uniform-N or clustered-N for N cities, such as "
        "uniform-318."
    )
    print("\n\n".join(paragraphs))


def _describe_file(path: Path) -> str:
    """Return a file's row of the table, which describes its instance or says why it is unusable."""
    name = one_line(path.name.removesuffix(".gz").removesuffix(".tsp").removesuffix(".atsp"))
    try:
        instance = load_instance(path)
    except InputError as error:
        return f"{name:<{_NAME_WIDTH}}cannot be used: {one_line(str(error))}"
    return _format_row(name, instance.cities, instance.rule, instance.optimum or "unknown")


def _format_row(name: str, cities: int | str, rule: str, optimum: int | str) -> str:
    return f"{name:<{_NAME_WIDTH}}{cities:>8}  {rule:<10}{optimum:>11}"
