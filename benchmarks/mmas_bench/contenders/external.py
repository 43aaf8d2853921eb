"""The contender that runs a user's own program. Its output is read in `external_output`."""

import os
import re
import shutil
from functools import partial
from pathlib import Path

from msgspec.structs import asdict

from mmas_bench.contenders.environment import fixed_environment
from mmas_bench.contenders.external_output import reaches_target, read_outcome
from mmas_bench.contenders.interface import Capabilities, Contender
from mmas_bench.contenders.job import INSTANCE_FILE, Job, Output, Watch
from mmas_bench.contenders.outcome import Outcome
from mmas_bench.contenders.solver_files import files_of_command
from mmas_bench.contenders.solver_tours import deadline_of
from mmas_bench.contenders.solvers import PLACEHOLDER_PATTERN, TOUR_FILE, Solver
from mmas_bench.records.record import Program
from mmas_bench.records.run import WITH_SET_UP, Run
from mmas_bench.records.settings import RunSettings
from mmas_core import InputError
from mmas_profiling.usage import NO_SPINNING

# A watched program prints to a terminal. These variables ask it to use no colours or other codes.
_PLAIN_TERMINAL = {"TERM": "dumb", "NO_COLOR": "1"}


class ProgramContender(Contender):
    """A user's program, as the study's table `[solvers.NAME]` describes it.

    Relative paths in its command start from `study_folder`. Creating the contender raises
    InputError if the command does not begin with an executable.
    """

    def __init__(self, name: str, solver: Solver, study_folder: Path) -> None:
        self._solver = solver
        self._command = _command_with_full_paths(name, solver, study_folder)
        self.files = files_of_command(name, study_folder, self._command, solver.files.values())
        table = asdict(solver)
        del table["parameters"]  # they are among a run's settings, and are not another program
        self.identity: Program | None = {
            "sha256": self.files.digest,
            **table,
            "code_sha256": self.files.code_hashes,
        }
        self.takes = solver.takes
        self.capabilities = Capabilities(
            marks_set_up=bool(solver.start_after), keeps_deadline="seconds" in solver.takes
        )

    def job(self, run: Run) -> Job:
        """Return the program's command and files for a run, with their placeholders filled in."""
        watch = self._watch(run)
        environment = fixed_environment(run.settings.threads)
        if run.kind == "profile":
            # A program's thread usage is measured only in this run, and a thread that spins while
            # it waits would look busy.
            environment |= NO_SPINNING
        elif watch is not None:
            environment |= _PLAIN_TERMINAL

        values = _placeholder_values(run.settings)
        return Job(
            [_filled_in(word, values) for word in self._command],
            environment,
            start_after=self._solver.start_after,
            files={name: _filled_in(text, values) for name, text in self._solver.files.items()},
            output_files=TOUR_FILE if self._solver.writes_tour else None,
            watch=watch,
            is_users_solver=True,
        )

    def read(self, run: Run, output: Output) -> Outcome:
        """Return what the run measured. Raise RunFailedError if the output cannot be trusted."""
        return read_outcome(self._solver, run, output)

    def _watch(self, run: Run) -> Watch | None:
        """Return how to follow the run, or None if the run does not need the harness's clock."""
        if run.kind == "profile":
            return None
        has_deadline = bool(run.settings.seconds)
        if self._solver.time and not has_deadline:  # the program reports its own time
            return None
        return Watch(
            clock_starts_after=None if run.clock == WITH_SET_UP else self._solver.start_after,
            deadline=deadline_of(run),
            sends_sigterm="seconds" not in self.takes,
            rereads_files=has_deadline and self._solver.writes_tour,
            is_final=None if run.target_length is None else partial(reaches_target, run),
        )


def _command_with_full_paths(name: str, solver: Solver, study_folder: Path) -> list[str]:
    """Return the solver's command in a form that works in a run's temporary folder."""
    command = []
    for word in solver.command:
        if word in solver.files:  # the harness writes this file into the run's folder
            command.append(word)
        else:
            command.append(_expanded(word, study_folder))
    executable = shutil.which(command[0])
    if not executable:
        raise InputError(f"solvers.{name}: {solver.command[0]} is not an executable file")
    command[0] = os.path.abspath(executable)
    return command


def _expanded(word: str, study_folder: Path) -> str:
    """Return the word with `$VARIABLES` and `~` expanded, and as a full path if it names a file."""
    expanded = os.path.expanduser(os.path.expandvars(word))
    if os.path.isfile(study_folder / expanded):
        return os.path.abspath(study_folder / expanded)
    return expanded


def _placeholder_values(settings: RunSettings) -> dict[str, object]:
    """Return the value of each placeholder in a run with these settings."""
    colony = settings.resolved()
    return settings.flat() | {
        "instance": INSTANCE_FILE,
        "tour": TOUR_FILE,
        "keep": 1 - colony.rho,
        "local_search": colony.local_search,
        **settings.user_parameters,
    }


def _filled_in(template: str, values: dict[str, object]) -> str:
    """Return the template with its placeholders replaced. An unknown name in braces is kept."""

    def value_as_text(placeholder: re.Match[str]) -> str:
        value = values.get(placeholder["name"], placeholder.group())
        if isinstance(value, bool):
            return str(int(value))
        if isinstance(value, float):
            return f"{value:.15g}"  # so that 1 - 0.9 reads 0.1, and not 0.09999999999999998
        return str(value)

    return PLACEHOLDER_PATTERN.sub(value_as_text, template)
