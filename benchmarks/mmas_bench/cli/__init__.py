"""This package is the command line.

Each command has a module, which defines a function or a `Typer` under the command's name. Only
the module of the command that the user names is loaded, so that the others cost no time.
"""

import importlib
import signal
import sys
from typing import Annotated

import typer

from mmas_bench.cli.common import SIGNAL_STATUS_BASE, exiting_on_errors
from mmas_bench.workflow.system import check_system

# This is each command's whole help text. The list of commands shows only the first paragraph.
_HELP_BY_COMMAND = {
    "run": (
        "Run a study and write its report.\n\n"
        "A study says which kernels and solvers to measure, on which instances and with which "
        "settings. If the study is interrupted, the same command continues it."
    ),
    "report": "Write a report from stored results, without new runs.",
    "compare": (
        "Check a change for slower kernels or longer tours.\n\n"
        "Compares NEW with BASE, which are two git revisions or two result folders. The exit "
        "status is 1 if NEW is significantly slower or finds significantly longer tours, by at "
        "least the threshold, or if a run of NEW fails. With --instructions, it is also 1 if NEW "
        "executes more instructions without being faster."
    ),
    "bisect": (
        "Find the commit that made a kernel slower or its tours longer.\n\n"
        "Searches the commits after GOOD, up to BAD, and judges each as `compare` does. Commits "
        "that do not build are skipped, and your checkout is not touched. The exit status is 1 "
        "if no first bad commit is found."
    ),
    "solve": (
        "Find a short tour of one instance with one kernel.\n\n"
        "A kernel is one of mmas-bench's implementations of an ant colony. Ctrl-C stops the run "
        "early, and still gives the best tour so far."
    ),
    "score": "Verify a tour and print its length.",
    "profile": (
        "Measure any command's use of the CPU, and its hot spots.\n\n"
        "Runs the command once. Prints its L1 hit ratio, its vectorisation intensity (active "
        "lanes per vector instruction), its thread usage (the threads' mean CPU time divided by "
        "the busiest thread's), and the functions and lines that took the most CPU time. With "
        "--diff, compares two saved profiles instead."
    ),
    "doctor": "Show what this machine can measure, and causes of noise.",
    "instances": "List the available instances, or download TSPLIB's.",
}


def main() -> None:
    """Run the command that `sys.argv` names, and exit with its status."""
    with exiting_on_errors():
        check_system()
    _exit_cleanly_on_signals()
    app = typer.Typer(
        help="Benchmark ant colony solvers for the travelling salesman problem.",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
        callback=_global_options,
    )
    requested = _requested_command()
    for name, help_text in _HELP_BY_COMMAND.items():
        if name == requested:
            _load_command(app, name, help_text)
        else:
            app.command(name, help=help_text)(_unloaded_command)
    app(prog_name="mmas-bench")


def _requested_command() -> str | None:
    """Return the first word of the command line that is a command's name, if any is."""
    for word in sys.argv[1:]:
        if word in _HELP_BY_COMMAND:
            return word
    return None


def _load_command(app: typer.Typer, name: str, help_text: str) -> None:
    """Import a command's module, and add the command to the application."""
    with exiting_on_errors():
        module = importlib.import_module(f"{__name__}.{name}")
    command = getattr(module, name)
    if isinstance(command, typer.Typer):
        app.add_typer(command, name=name, help=help_text)
        return
    # Options after the program that `profile` runs belong to that program.
    context_settings = {"allow_interspersed_args": name != "profile"}
    register = app.command(name, help=help_text, context_settings=context_settings)
    with_clear_errors = exiting_on_errors()
    register(with_clear_errors(command))


def _unloaded_command() -> None:
    """Stand in for a command that was not named, so that `--help` still lists it."""


def _print_version(is_asked: bool) -> None:
    """Print the version and exit, if `--version` was given."""
    if not is_asked:
        return
    from mmas_core import build_info  # This import is late, so that `--help` needs no numpy.

    build = build_info()
    print(f"mmas-bench {build['version']} (commit {build['commit'] or 'unknown'})")
    raise typer.Exit


def _global_options(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_print_version,
            is_eager=True,
            help="Print the version and commit, and exit.",
        ),
    ] = False,
) -> None:
    """Declare the options that come before a command. typer reads them from this signature."""


def _exit_cleanly_on_signals() -> None:
    """Make SIGTERM and SIGHUP stop child processes and remove temporary folders, as Ctrl-C does."""
    signal.signal(signal.SIGTERM, _raise_system_exit)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # Under nohup, SIGHUP stays ignored.
        signal.signal(signal.SIGHUP, _raise_system_exit)


def _raise_system_exit(signal_number: int, _frame: object) -> None:
    # A terminal that closes sends a second SIGHUP, which would cut the cleaning up short.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    sys.exit(SIGNAL_STATUS_BASE + signal_number)
