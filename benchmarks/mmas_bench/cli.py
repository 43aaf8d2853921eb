"""The command line: arguments in, exit status out."""

import contextlib
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, NoReturn

import typer
from typer import Argument, Option

RUN_FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

app = typer.Typer(
    help="Time vectorised MAX-MIN Ant System kernels against ACOTSP.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

instances_app = typer.Typer(rich_markup_mode=None)
app.add_typer(instances_app, name="instances")

InstanceName = Annotated[
    str, Argument(help="A TSPLIB file, a list of points, a TSPLIB name, uniform-N or clustered-N.")
]
Scale = Annotated[float | None, Option(help="Multiply distances by this before they are rounded.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]


@app.command()
def run(
    study: Annotated[str, Argument(help="quick, paper, scaling, or a TOML file.")] = "quick",
    out: Annotated[Path, Option(help="The folder for records and the report.")] = Path("results"),
    acotsp: Annotated[
        str | None, Option(metavar="EXE", help="ACOTSP. Default: $ACOTSP, then acotsp on PATH.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on each host of this Dask cluster.")
    ] = None,
    split: Annotated[
        bool, Option("--split", help="Share the study among the cluster's hosts instead.")
    ] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Only check the study and estimate its duration.")
    ] = False,
    no_report: Annotated[bool, Option("--no-report", help="Write the records alone.")] = False,
) -> None:
    """Run a study and write its report. Run it again to continue after an interruption."""
    with _clear_errors():
        from mmas_bench import commands

        if problem := commands.run(
            study,
            out,
            acotsp,
            scheduler=scheduler,
            split=split,
            dry_run=dry_run,
            with_report=not no_report,
        ):
            _fail(problem, RUN_FAILED)


@app.command()
def report(
    results: Annotated[
        list[Path], Argument(help="Result folders, runs.jsonl files or asv results folders.")
    ],
    out: Annotated[Path, Option(help="The folder for the report.")],
) -> None:
    """Rebuild the report from stored results."""
    with _clear_errors():
        from mmas_bench import commands

        commands.report(results, out)


@app.command()
def compare(
    base: Annotated[str, Argument(help="A result folder or a git revision.")],
    new: Annotated[str, Argument(help="The same, or . for the uncommitted tree.")] = ".",
    threshold: Annotated[
        float, Option(metavar="PERCENT", help="The smallest change in time that counts.")
    ] = 5,
    quality_threshold: Annotated[
        float, Option(metavar="PERCENT", help="The same for tour length.")
    ] = 1,
    study: Annotated[
        str | None, Option(help="What to time on two revisions. Default: the study gate.")
    ] = None,
    markdown: Annotated[
        bool, Option("--markdown", help="Print Markdown for a pull request.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Tell whether NEW is slower than BASE, or finds worse tours. Exits 1 if so."""
    with _clear_errors():
        from mmas_bench.gate import command

        if problem := command.compare(
            base, new, threshold, quality_threshold, study, markdown, as_json
        ):
            _fail(problem, RUN_FAILED)


@app.command()
def solve(
    instance: InstanceName,
    kernel: Annotated[
        str, Option(help="vroulette1, vroulette2, candidates or serial.")
    ] = "vroulette1",
    isa: Annotated[str, Option(help="auto, avx512, avx2 or portable.")] = "auto",
    threads: Annotated[int | None, Option(help="Default: every usable core.")] = None,
    ants: Annotated[int | None, Option(help="Default: one a city; 32 with local search.")] = None,
    neighbors: Annotated[str, Option(metavar="K|all", help="Neighbour list size.")] = "20",
    alpha: Annotated[float, Option(help="Exponent of the trail.")] = 1.0,
    beta: Annotated[float, Option(help="Exponent of the inverse distance.")] = 2.0,
    rho: Annotated[float, Option(help="Evaporation rate.")] = 0.5,
    deposit: Annotated[str, Option(help="iteration-best or best-so-far.")] = "iteration-best",
    seed: int = 1,
    local_search: Annotated[
        bool, Option("--local-search", help="Improve each tour by 3-opt.")
    ] = False,
    iterations: Annotated[int | None, Option(help="Default: 512.")] = None,
    seconds: Annotated[float | None, Option(help="A time budget, in place of iterations.")] = None,
    tour: Annotated[Path | None, Option(help="Write the best tour to this file.")] = None,
    scale: Scale = None,
    as_json: AsJson = False,
) -> None:
    """Run one kernel on one instance."""
    settings = {
        "kernel": kernel, "isa": isa, "threads": threads, "ants": ants,
        "neighbors": int(neighbors) if neighbors.isdecimal() else neighbors,
        "alpha": alpha, "beta": beta, "rho": rho, "deposit": deposit, "seed": seed,
        "local_search": local_search,
    }  # fmt: skip
    with _clear_errors():
        from mmas_bench import commands

        commands.solve(instance, scale, settings, iterations, seconds, tour, as_json)


@app.command()
def score(
    instance: InstanceName,
    tour: Annotated[Path, Argument(help="A TSPLIB tour file.")],
    scale: Scale = None,
    as_json: AsJson = False,
) -> None:
    """Print the length of a tour."""
    with _clear_errors():
        from mmas_bench import commands

        commands.score(instance, scale, tour, as_json)


@app.command(context_settings={"allow_interspersed_args": False})
def profile(
    command: Annotated[list[str] | None, Argument(help="The command, after --.")] = None,
    source: Annotated[str, Option(help="auto, perf, vtune or trace.")] = "auto",
    start_after: Annotated[
        str | None, Option(metavar="TEXT", help="Measure from when the command prints this.")
    ] = None,
    stop_at: Annotated[
        str | None, Option(metavar="TEXT", help="Measure until the command prints this.")
    ] = None,
    imported: Annotated[
        Path | None, Option("--import", help="Read a perf stat or VTune file; run nothing.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Measure L1 hit ratio, vectorisation intensity and thread usage of any command."""
    with _clear_errors():
        from mmas_bench import profile_command

        if failure := profile_command.profile(
            command or [], source, start_after, stop_at, imported, as_json
        ):
            _fail(failure, RUN_FAILED)


@app.command()
def doctor() -> None:
    """Tell what this host can measure, and what will add noise."""
    with _clear_errors():
        from mmas_bench.doctor import examine

        print(examine())


@instances_app.callback(invoke_without_command=True)
def instances(context: typer.Context) -> None:
    """List the instances at hand, or download some."""
    if context.invoked_subcommand is None:
        with _clear_errors():
            from mmas_bench.library import describe_library

            print(describe_library())


@instances_app.command()
def download(
    names: Annotated[
        list[str] | None, Argument(help="TSPLIB names, or all. Default: the paper's five.")
    ] = None,
    url: Annotated[
        str | None, Option(help="Where NAME.tsp.gz is. Default: $TSPLIB_URL, then TSPLIB's home.")
    ] = None,
) -> None:
    """Fetch TSPLIB instances into your cache, verifying their checksums."""
    with _clear_errors():
        from mmas_bench.download import download_instances

        for line in download_instances(names or [], url):
            print(line, flush=True)


def main() -> None:
    # Unwind as for Ctrl-C, so that children are stopped and temporary folders removed.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    app(prog_name="mmas-bench")


@contextlib.contextmanager
def _clear_errors() -> Iterator[None]:
    try:
        from mmas_core import InputError

        try:
            yield
        except InputError as error:
            _fail(str(error), BAD_INPUT)
    except BrokenPipeError:
        raise
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        _fail(f"{where}{error.strerror or error}", BAD_INPUT)
    except MemoryError:
        _fail("out of memory", BAD_INPUT)
    except KeyboardInterrupt:
        _fail("interrupted", INTERRUPTED)


def _fail(message: str, status: int) -> NoReturn:
    print(f"mmas-bench: {message}", file=sys.stderr)
    raise typer.Exit(status)
