"""The contender that runs the user's executable of ACOTSP 1.03, Thomas Stützle's reference program.

Its command line is in `acotsp_command`, and the reading of its output is in `acotsp_output`.
"""

import os
import shutil
from pathlib import Path

from mmas_bench.contenders import acotsp_command, acotsp_output, acotsp_overheads
from mmas_bench.contenders.acotsp_output import SET_UP_MARKER
from mmas_bench.contenders.interface import Capabilities, Contender, MeasureCpuSeconds
from mmas_bench.contenders.job import Job, Output, Watch
from mmas_bench.contenders.outcome import Outcome
from mmas_bench.contenders.process import run_job
from mmas_bench.contenders.solver_files import SolverFiles
from mmas_bench.contenders.traits import Traits
from mmas_bench.records.record import Measurements, Program
from mmas_bench.records.run import WITH_SET_UP, Run, RunFailedError
from mmas_bench.records.settings import RunSettings
from mmas_core import InputError, Instance, load_instance
from mmas_core.kernels.common.costs import ScanWork, roulette_work
from mmas_core.parameters import EVAPORATE_FIRST, VARIANT_OF_SETTING, Parameters, Resolved
from mmas_results import activities

NAME = "acotsp"  # in studies and records

SETTINGS_TAKEN = (
    "ants", "neighbors", "alpha", "beta", "rho", "local_search", "variant", *VARIANT_OF_SETTING,
)  # fmt: skip

# These are ACOTSP's fixed limits. Its cap on ants depends on the build: see `most_ants`.
MAX_NEIGHBORS = 100
MAX_CITIES = 5999
DISTANCE_RULES = ("EUC_2D", "CEIL_2D", "GEO", "ATT")

_BYTES_PER_EDGE = 24  # a distance, a trail and a weight
_TRIAL_TIMEOUT_SECONDS = 10
_MOST_TRIALS_FOR_ANT_CAP = 3
_UNKNOWN_PROGRAM = "not a version of ACOTSP that mmas-bench recognises"


def find_acotsp(given: str | None = None) -> "AcotspContender | None":
    """Return the contender for the executable that is given, or else for the variable ACOTSP's.

    Raises InputError if that is no executable. If neither names one, return the contender for
    `acotsp` on PATH, or None if there is no such program.
    """
    requested = given or os.environ.get("ACOTSP")
    if not requested:
        on_path = shutil.which("acotsp")
        return AcotspContender(Path(on_path)) if on_path else None
    path = os.path.expanduser(requested)
    # A file in the current folder comes before a program of the same name on PATH.
    executable = shutil.which(os.path.abspath(path)) or shutil.which(path)
    if not executable:
        cause = "is not an executable file" if os.path.exists(path) else "does not exist"
        raise InputError(f"the ACOTSP executable {requested!r} {cause}")
    return AcotspContender(Path(executable))


def _work(settings: Resolved, cities: int, list_steps: float) -> ScanWork:
    """Return a lower bound on the work of an iteration. ACOTSP's weights are doubles."""
    functions = "neighbour_choose_and_move_to_next|(neighbour_)?choose_best_next"
    steps = settings.ants * (cities - 1)
    return roulette_work(functions, steps, settings.neighbors, cities, bytes_per_weight=8)


TRAITS = Traits(
    fixed_order=EVAPORATE_FIRST,
    reports_cpu_time=True,
    is_fixed_reference=True,
    command_options=("--acotsp", "path/to/acotsp"),
    # These match the names of ACOTSP's functions. All time in the maths library, libm, is put down
    # to the update, which raises trails and heuristic values to their powers.
    activity_patterns={
        activities.LOCAL_SEARCH: r" (\w+_opt_first|local_search|generate_random_permutation)$",
        activities.UPDATE: (
            r"^libm[.-]| \w*(evaporation|pheromone|total_information|[a-z]+s_update)\w*$"
        ),
        activities.SELECTION: (
            r" (\w*choose\w+|construct_solutions|ran01|\w+_ant|ant_\w+|compute_tour_length)$"
        ),
    },
    work=_work,
)


class AcotspContender(Contender):
    """One executable of ACOTSP."""

    takes = frozenset([*SETTINGS_TAKEN, "iterations", "seconds"])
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
        """Raise InputError if the executable fails a trial run. The error says what it is."""
        trial = _trial_run(ants=3)
        try:
            output = run_job(self.job(trial), trial.instance, _TRIAL_TIMEOUT_SECONDS)
            acotsp_output.check_echoed_settings(trial.settings, output.text)
            acotsp_output.total_seconds(output.text)  # raises if the total time is missing
        except RunFailedError as failure:
            raise InputError(
                f"{self._executable} is {self._describe_executable()}. A short test run of it "
                f'failed: {failure}. Use ACOTSP 1.03, or set `baseline = "serial"` in the study'
            ) from failure

    def refusal(self, instance: Instance, neighbors: int) -> str | None:
        """Return the limit of ACOTSP's that a run would break, if any."""
        if not instance.is_symmetric:
            return "ACOTSP takes only symmetric instances, whereas `serial` takes any"
        if instance.rule not in DISTANCE_RULES:
            return f"ACOTSP reads only {', '.join(DISTANCE_RULES)} distances"
        if instance.cities > MAX_CITIES:
            return f"ACOTSP takes at most {MAX_CITIES} cities"
        if neighbors > MAX_NEIGHBORS:
            return f"ACOTSP takes at most {MAX_NEIGHBORS} neighbours"
        return None

    def most_ants(self, wanted: int) -> int:
        """Return `wanted`, or the cap on ants that this executable was built with if that is lower.

        Some users raise the cap, so it is found by trial runs.
        """
        ants = wanted
        for _ in range(_MOST_TRIALS_FOR_ANT_CAP):
            fewer_ants = acotsp_output.fewer_ants_to_try(ants, self._output_of_failed_trial(ants))
            if fewer_ants is None:
                return ants  # any other fault will show in the study's runs, with its reason
            ants = fewer_ants
        return ants

    def bytes_needed(self, run: Run) -> float:
        """Return the size of ACOTSP's matrices."""
        return _BYTES_PER_EDGE * run.instance.cities**2

    def job(self, run: Run) -> Job:
        """Return ACOTSP's command for a run. Under a time budget, the job is watched."""
        watch = None
        if run.clock and run.settings.seconds:
            # ACOTSP measures its own limit in CPU time, without set-up. So on a busy host it
            # overruns, and has to be stopped.
            clock_starts_after = None if run.clock == WITH_SET_UP else SET_UP_MARKER
            watch = Watch(clock_starts_after, deadline=run.settings.seconds)
        arguments = [str(self._executable), *acotsp_command.arguments_for(run.settings)]
        return Job(arguments, start_after=SET_UP_MARKER, watch=watch)

    def read(self, run: Run, output: Output) -> Outcome:
        """Return what the run measured. The outcome has no tour, because ACOTSP prints none."""
        return Outcome(acotsp_output.read_measurements(run, output))

    def with_overheads(
        self, run: Run, measured: Measurements, measure_cpu_seconds: MeasureCpuSeconds
    ) -> Measurements:
        """Return the measurements, allowing for ACOTSP's first trails and its statistics."""
        return acotsp_overheads.with_overheads(run, measured, measure_cpu_seconds)

    def _output_of_failed_trial(self, ants: int) -> str:
        """Do a trial run. Return the end of what ACOTSP printed if it fails, and otherwise ""."""
        trial = _trial_run(ants)
        try:
            run_job(self.job(trial), trial.instance, _TRIAL_TIMEOUT_SECONDS)
        except RunFailedError as failure:
            return f"{failure.stderr_tail}\n{failure.stdout_tail}"
        return ""

    def _describe_executable(self) -> str:
        """Return which version or fork of ACOTSP the executable says that it is."""
        # Every version prints its banner before it reads its options. Some then fail on any option
        # that they are given, so a shell hides the exit status.
        help_job = Job(["/bin/sh", "-c", '"$0" --help; true', str(self._executable)])
        try:
            output = run_job(help_job, _trial_run(ants=1).instance, _TRIAL_TIMEOUT_SECONDS)
        except RunFailedError:
            return _UNKNOWN_PROGRAM
        return acotsp_output.describe_banner(output.text) or _UNKNOWN_PROGRAM


def _trial_run(ants: int) -> Run:
    """Return a run of one iteration on a tiny instance, which takes next to no time."""
    parameters = {"threads": 1, "seed": Parameters.seed, "ants": ants, "neighbors": 3}
    settings = RunSettings(contender=NAME, iterations=1, parameters=parameters)
    return Run(instance=load_instance("uniform-8"), settings=settings)
