"""The command line. Each command has a file, which is loaded only when the command is named."""

import importlib
import signal
import sys
from typing import Annotated

import typer

from mmas_bench.cli.common import clear_errors
from mmas_bench.workflow.system import check_system

_COMMANDS = {
    "run": "Run a study and write its report.",
    "report": "Rebuild the report from stored results.",
    "compare": "Tell whether NEW is slower than BASE, or finds worse tours.",
    "solve": "Run one kernel on one instance.",
    "score": "Print the length of a tour.",
    "profile": "Measure the counters of Table I and the hot spots of any command.",
    "doctor": "Tell what this host can measure, and what will add noise.",
    "instances": "List the instances at hand, or download some.",
}


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from mmas_core import build_info  # late, so that `--help` needs no numpy

        build = build_info()
        print(f"mmas-bench {build['version']} (commit {build['commit'] or 'unknown'})")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def _unwind(number: int, _: object) -> None:
    """End as for Ctrl-C, so that children are stopped and temporary folders removed."""
    # A terminal that closes sends a second SIGHUP, which would cut the cleaning short.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    sys.exit(128 + number)


def main() -> None:
    with clear_errors():
        check_system()
    signal.signal(signal.SIGTERM, _unwind)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        signal.signal(signal.SIGHUP, _unwind)
    app = typer.Typer(
        help="Time vectorised MAX-MIN Ant System kernels against ACOTSP.",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
        callback=_options,
    )
    named = next((word for word in sys.argv[1:] if word in _COMMANDS), None)
    with clear_errors():
        module = importlib.import_module(f"{__name__}.{named}") if named else None
    for name, summary in _COMMANDS.items():
        command = getattr(module, name) if name == named else lambda: None
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, help=summary)
        else:
            # The words after the command that `profile` runs are that command's own.
            context = {"allow_interspersed_args": name != "profile"}
            text = f"{summary}\n\n{command.__doc__ or ''}"
            app.command(name, help=text, context_settings=context)(clear_errors()(command))
    app(prog_name="mmas-bench")
