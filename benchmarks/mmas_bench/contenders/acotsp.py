"""The user's ACOTSP executable (Thomas Stützle's reference program, version 1.03)."""

import contextlib
import os
import re
import shutil
from pathlib import Path

from mmas_bench.contenders import acotsp_overheads
from mmas_bench.contenders.interface import Capabilities, Contender, MeasureCpuSeconds
from mmas_bench.contenders.job import INSTANCE_FILE, Job, Output, Watch
from mmas_bench.contenders.outcome import Outcome, no_tour
from mmas_bench.contenders.process import run_job
from mmas_bench.contenders.solver_files import SolverFiles
from mmas_bench.contenders.traits import Traits
from mmas_bench.records.record import Measurements, Program
from mmas_bench.records.run import WITH_SET_UP, WITHOUT_SET_UP, Run, RunFailedError
from mmas_bench.records.settings import RunSettings
from mmas_core import InputError, Instance, load_instance
from mmas_core.kernels.common.costs import ScanWork, roulette_work
from mmas_core.parameters import EVAPORATE_FIRST, Parameters, Resolved
from mmas_results import activities

NAME = "acotsp"  # in studies and records
MAX_NEIGHBORS = 100
MAX_CITIES = 5999
RULES = ("EUC_2D", "CEIL_2D", "GEO", "ATT")

_PROBE_TIMEOUT = 10
_BYTES_PER_EDGE = 24  # a distance, a trail and a weight
_TWO_OPT, _THREE_OPT = 1, 3  # its values of ls_flag
_ECHO_TOLERANCE = 0.0051  # it echoes two decimals
_ROUNDING_SECONDS = 0.005
_SET_UP_OVER = "Initialization took"
_NUMBER = r"([0-9]+(?:\.[0-9]+)?)"
_PROGRESS = rf"^best ([0-9]+), iteration: ([0-9]+), time {_NUMBER}"


def find_acotsp(given: str | None = None) -> "Acotsp | None":
    """The executable that is given, or that ACOTSP names, or else `acotsp` on PATH."""
    named = given or os.environ.get("ACOTSP")
    if not named:
        found = shutil.which("acotsp")
        return Acotsp(Path(found)) if found else None
    path = os.path.expanduser(named)
    found = shutil.which(os.path.abspath(path)) or shutil.which(path)
    if not found:
        cause = "is not an executable file" if os.path.exists(path) else "does not exist"
        raise InputError(f"the ACOTSP executable {named!r} {cause}")
    return Acotsp(Path(found))


def _work(settings: Resolved, cities: int, list_steps: float) -> ScanWork:
    """Return a lower bound on the work of an iteration. ACOTSP's weights are doubles."""
    functions = "neighbour_choose_and_move_to_next|choose_best_next"
    steps = settings.ants * (cities - 1)
    return roulette_work(functions, steps, settings.neighbors, cities, bytes_per_weight=8)


TRAITS = Traits(
    fixed_order=EVAPORATE_FIRST,
    reports_cpu_time=True,
    is_fixed_reference=True,
    command_options=("--acotsp", "path/to/acotsp"),
    activity_patterns={
        activities.LOCAL_SEARCH: r" (\w+_opt_first|local_search|generate_random_permutation)$",
        activities.UPDATE: (
            r"^libm[.-]| \w*(evaporation|pheromone|total_information|mmas_update)\w*$"
        ),
        activities.SELECTION: (
            r" (\w*choose\w+|construct_solutions|ran01|\w+_ant|ant_\w+|compute_tour_length)$"
        ),
    },
    work=_work,
)


class Acotsp(Contender):
    takes = frozenset(
        ["ants", "neighbors", "alpha", "beta", "rho", "local_search", "iterations", "seconds"]
    )
    capabilities = Capabilities(
        marks_set_up=True,
        takes_turns=True,
        keeps_deadline=True,
        has_limits=True,
        has_own_local_search=True,
    )

    def __init__(self, executable: Path) -> None:
        self._executable = executable.absolute()
        self.files = SolverFiles(NAME, self._executable.parent, [self._executable])
        self.identity: Program | None = {"sha256": self.files.digest}

    def check(self) -> None:
        """Refuses an executable that fails a trial run, by the name that it gives itself."""
        trial = _trial(ants=3)
        try:
            output = run_job(self.job(trial), trial.instance, _PROBE_TIMEOUT)
            _check_echo(trial.settings, output.text)
            _total_seconds(output.text)
        except RunFailedError as failure:
            raise InputError(
                f"{self._executable} is {self._what_it_is()}. Give ACOTSP 1.03, or set the "
                f"study's baseline to serial. Its trial run: {failure}"
            ) from failure

    def refusal(self, instance: Instance, neighbors: int) -> str | None:
        """The limit of ACOTSP's that a run would break."""
        if instance.rule not in RULES:
            return f"ACOTSP reads only {', '.join(RULES)} distances"
        if instance.cities > MAX_CITIES:
            return f"ACOTSP takes at most {MAX_CITIES} cities"
        if neighbors > MAX_NEIGHBORS:
            return f"ACOTSP takes at most {MAX_NEIGHBORS} neighbours"
        return None

    def bytes_needed(self, run: Run) -> float:
        return _BYTES_PER_EDGE * run.instance.cities**2

    def with_overheads(
        self, run: Run, measured: Measurements, measure_cpu_seconds: MeasureCpuSeconds
    ) -> Measurements:
        return acotsp_overheads.with_overheads(run, measured, measure_cpu_seconds)

    def most_ants(self, wanted: int) -> int:
        """`wanted`, or the cap that this executable was built with. Users raise it, so ask."""
        ants = wanted
        for _ in range(3):
            complaint = self._complaint_about(ants)
            if stated := re.search(r"n_ants' out of range \[1, ([0-9]+)\]", complaint):
                ants = int(stated[1])
            elif "n_ants < MAX_ANTS" in complaint:  # the range that it states is one too wide
                ants -= 1
            else:
                return ants  # any other fault shows in the runs, with its reason
        return ants

    def job(self, run: Run) -> Job:
        words = [str(word) for option in _options(run.settings).values() for word in option]
        given = ["-i", INSTANCE_FILE, "-x", *words, "--seed", str(run.settings.seed), "--quiet"]
        watch = None
        if run.clock and run.settings.seconds:
            # Its own limit is in CPU time without set-up, so on a busy host it has to be stopped.
            watch = Watch(None if run.clock == WITH_SET_UP else _SET_UP_OVER, run.settings.seconds)
        return Job([str(self._executable), *given], start_after=_SET_UP_OVER, watch=watch)

    def read(self, run: Run, output: Output) -> Outcome:
        steps = list(re.finditer(_PROGRESS, output.text, re.MULTILINE))
        if output.was_stopped and not steps:
            raise no_tour(run.settings.seconds, ())
        _check_echo(run.settings, output.text)
        if output.was_stopped:  # before it printed its totals
            length, seconds = int(steps[-1][1]), None
        else:
            length = int(_find(r"Best Solution in try 0 is ([0-9]+)", output.text, "best length"))
            seconds = _total_seconds(output.text)
        set_up = _find(rf"{_SET_UP_OVER} {_NUMBER} seconds", output.text, "set-up time")
        if seconds == 0:
            raise RunFailedError("too short for ACOTSP's clock: it reports 0 s")
        if length <= 1:
            raise RunFailedError("ACOTSP stops early at a tour of length 1 or less")
        iterations = run.settings.iterations  # under a time budget, it does not tell
        counted = [step for step in steps if not iterations or int(step[2]) <= iterations]
        if 0 < len(counted) < len(steps):  # one is from the iteration that it got on top
            length = int(counted[-1][1])

        def found_at(step: re.Match[str]) -> float:
            own, seen = float(step[3]), output.printed.seconds_at(step.end())
            return max(seen, own - _ROUNDING_SECONDS) if run.clock else own

        wall_seconds = output.wall_seconds
        if run.clock and run.settings.seconds:  # nothing that it does after the deadline counts
            wall_seconds = min(wall_seconds, run.settings.seconds)
        if run.clock != WITHOUT_SET_UP:
            wall_seconds = max(0, wall_seconds - set_up)
        measurements = Measurements(
            length=length,
            iterations=iterations,
            seconds_per_iteration=seconds / iterations if seconds and iterations else None,
            improvements=tuple((found_at(step), int(step[1])) for step in counted),
            cpu_seconds=seconds,
            wall_seconds=wall_seconds,
            set_up_seconds=set_up if run.clock == WITH_SET_UP else None,
            thread_usage=1.0,  # it has one thread
        )
        return Outcome(measurements)

    def _complaint_about(self, ants: int) -> str:
        probe = _trial(ants)
        try:
            run_job(self.job(probe), probe.instance, _PROBE_TIMEOUT)
        except RunFailedError as failure:
            return str(failure)
        return ""

    def _what_it_is(self) -> str:
        # Every version names itself before it reads its options, and some fail on any of ours.
        asking = Job(["/bin/sh", "-c", '"$0" --help; true', str(self._executable)])
        with contextlib.suppress(RunFailedError):
            text = run_job(asking, _trial(1).instance, _PROBE_TIMEOUT).text
            if fork := re.search(r"ACO algorithms for the \w+, version ([0-9.]+)", text):
                return f"the fork ACOTSPQAP {fork[1]}, which takes other options"
            if own := re.search(r"ACO algorithms for the TSP, v([0-9]+\.[0-9]+)", text):
                return f"ACOTSP {own[1]}" + ", which has no --seed" * (float(own[1]) < 1.02)
        return "no ACOTSP known here"


def _trial(ants: int) -> Run:
    parameters = {"threads": 1, "seed": Parameters.seed, "ants": ants, "neighbors": 3}
    settings = RunSettings(contender=NAME, iterations=1, parameters=parameters)
    return Run(instance=load_instance("uniform-8"), settings=settings)


def _total_seconds(text: str) -> float:
    return _find(rf"t_avgtotal = {_NUMBER}", text, "total time")


def _options(settings: RunSettings) -> dict[str, tuple[str, float]]:
    """Flags and values, by the name under which it echoes them."""
    colony = settings.resolved()
    ants, search = colony.ants, _THREE_OPT if colony.local_search else 0
    if settings.iterations == 0 and not colony.local_search:
        # Its first trails alone are to be timed, but it fails a run that builds no tour. One ant
        # with 2-opt adds the least: with local search, it updates only its neighbours' trails.
        ants, search = 1, _TWO_OPT
    iterations = 1 if settings.iterations is None else settings.iterations
    if search and settings.iterations is not None:
        iterations += 1  # it leaves its last iteration after the first ant, so one comes on top
    # It has counted two tours before the first iteration, which would cost so few ants one.
    tours = ants * iterations + (2 if ants <= 2 else 0)
    return {
        "max_tries": ("-r", 1),
        "max_tours": ("-s", tours),
        "max_time": ("-t", settings.seconds or 0),  # it stops once tours and time are both used up
        "n_ants": ("-m", ants),
        "nn_ants": ("-g", colony.neighbors),
        "alpha": ("-a", colony.alpha),
        "beta": ("-b", colony.beta),
        "rho": ("-e", colony.rho),
        "ls_flag": ("-l", search),
    }


def _check_echo(settings: RunSettings, text: str) -> None:
    expected = {name: value for name, (_, value) in _options(settings).items()}
    for name, value in (expected | {"q_0": 0, "mmas_flag": 1}).items():
        echoed = _find(rf"^{name}\s+{_NUMBER}", text, f"setting {name}")
        if abs(echoed - value) > _ECHO_TOLERANCE:
            raise RunFailedError(f"ACOTSP ran with {name} {echoed:g}, not {value:g}")


def _find(pattern: str, text: str, what: str) -> float:
    match = re.search(rf"{pattern}\s*$", text, re.MULTILINE)
    if not match:
        raise RunFailedError(f"unreadable output: no {what}")
    return float(match[1])
