"""The contender that calls a user's own Python function, in a process of its own for each run."""

import json
import os
import sys
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from mmas_bench.contenders import function_worker
from mmas_bench.contenders.environment import fixed_environment
from mmas_bench.contenders.function_messages import (
    ANSWER_FILES,
    DESCRIPTION_FILE,
    FAILURE_FILE,
    SECONDS_FILE,
    FunctionCall,
    FunctionDescription,
    FunctionFailure,
    FunctionRequest,
    seconds_of_tour_file,
)
from mmas_bench.contenders.interface import Capabilities, Contender
from mmas_bench.contenders.job import (
    FUNCTION_BEGINS,
    INSTANCE_FILE,
    Job,
    Output,
    Watch,
    end_of_grace,
)
from mmas_bench.contenders.outcome import Outcome
from mmas_bench.contenders.process import run_job
from mmas_bench.contenders.returned import ReturnedTour
from mmas_bench.contenders.solver_files import SolverFiles
from mmas_bench.contenders.solver_tours import (
    ScoredTour,
    deadline_of,
    outcome_of_last_tour,
    time_measurements,
)
from mmas_bench.contenders.solvers import BUDGETS, SOLVER_SETTINGS, split_function
from mmas_bench.records.record import Program
from mmas_bench.records.run import Run, RunFailedError
from mmas_core import InputError, load_instance
from mmas_core.errors import nearest_hint
from mmas_profiling.usage import NO_SPINNING

# The time that importing the user's module may take.
_IMPORT_SECONDS = 120
# The time that is added to the time-out under an iteration budget, because Python can be a thousand
# times slower than the usual time-out assumes.
_EXTRA_ITERATING_SECONDS = 600
_MOST_TRACEBACK_CHARACTERS = 10_000


class FunctionContender(Contender):
    """A user's Python function, as the study's table `[solvers.NAME]` names it.

    Creating the contender imports the function in another process, and raises InputError if the
    study could not call it.

    Parameters
    ----------
    name
        The solver's name in the study.
    function
        Where the function is, as in "my_solver.py:solve" or "package.module:solve".
    study_folder
        The folder from which a relative path starts, and in which the function runs.
    budget
        The kind of budget that the study has: "iterations", "seconds" or "tours".
    parameters
        The names of the user's own parameters, which the table gives values.
    """

    capabilities = Capabilities()

    def __init__(
        self,
        name: str,
        function: str,
        study_folder: Path,
        budget: str,
        parameters: Collection[str] = (),
    ) -> None:
        self._request = request_for(f"solvers.{name}", function, study_folder)
        description = ask_for_description(f"solvers.{name}", self._request)
        subject = f"solvers.{name}: {self._request.function_name}"
        self.takes = _arguments_to_give(subject, description, budget).difference(parameters)
        check_parameters(subject, description, parameters, also_supplied=self.takes)
        self.kept_defaults = {
            setting: default
            for setting, default in description.defaults.items()
            if setting in SOLVER_SETTINGS and setting not in (*self.takes, *parameters)
        }
        self._libraries = tuple(description.libraries)
        self.files = SolverFiles(name, study_folder, map(Path, description.source_files))
        self.identity: Program | None = {
            "sha256": self.files.digest,
            "function": function,
            "code_sha256": self.files.code_hashes,
        }

    def job(self, run: Run) -> Job:
        """Return the command of a worker process that calls the function once."""
        values = run.settings.flat()
        arguments = {name: values[name] for name in sorted(self.takes)}
        call = FunctionCall(
            instance_file=INSTANCE_FILE,
            instance_name=run.instance.name,
            instance_unit=run.instance.unit,
            deadline=deadline_of(run),
            arguments=arguments | run.settings.user_parameters,
        )
        environment = fixed_environment(run.settings.threads)
        if run.kind == "profile":
            environment |= NO_SPINNING  # a thread that spins while it waits would look busy
        job = _worker_job(self._request._replace(call=call), environment, run.settings.seconds)
        return replace(job, forks_after_importing=self._libraries) if run.set_name else job

    def read(self, run: Run, output: Output) -> Outcome:
        """Return the outcome of the function's last tour in time, or raise RunFailedError."""
        answers = _answer_files(output)
        tours = _scored_tours(run, answers)

        # A function that only returns a tour needs a moment after the deadline, so it is allowed
        # the grace period. A function that has yielded a tour in time is not.
        deadline = deadline_of(run)
        has_tour_in_time = bool(tours) and tours[0].seconds <= deadline
        accepted_until = deadline if has_tour_in_time else end_of_grace(deadline)

        # A worker that was killed has not written the time of the call.
        call_seconds = float(answers.get(SECONDS_FILE) or output.wall_seconds)
        times = time_measurements(run, min(call_seconds, accepted_until))
        return outcome_of_last_tour(run, times, tours, accepted_until)


def request_for(table: str, function: str, study_folder: Path) -> FunctionRequest:
    """Return the request that names the function. Raise InputError if its file does not exist.

    `table` is the heading of the study's table, for the error.
    """
    location, function_name = split_function(function)
    if location.endswith(".py"):
        location = os.path.abspath(study_folder / os.path.expanduser(location))
        if not os.path.isfile(location):
            raise InputError(f"{table}: {location} does not exist")
    return FunctionRequest(location, function_name, os.path.abspath(study_folder))


def ask_for_description(table: str, request: FunctionRequest) -> FunctionDescription:
    """Have a worker import the function, and return its description, or raise InputError."""
    job = _worker_job(request, fixed_environment(threads=1), deadline=None)
    try:
        # Every job is given an instance, although this one does not read it.
        output = run_job(job, load_instance("uniform-8"), _IMPORT_SECONDS)
        description = _answer_files(output).get(DESCRIPTION_FILE)
        if not description:
            raise RunFailedError(
                "Python exited while importing the function's module. Put any script code under "
                '`if __name__ == "__main__":`'
            )
    except RunFailedError as failure:
        message = f"{table}: {failure}"
        if failure.traceback:
            message += f"\n{failure.traceback.rstrip()}"
        raise InputError(message) from failure
    return FunctionDescription(**json.loads(description))


def check_parameters(
    function: str,
    description: FunctionDescription,
    parameters: Collection[str],
    also_supplied: Collection[str],
) -> None:
    """Raise InputError, which starts with `function`, unless it can be called with these."""
    for name in parameters:
        if name not in description.keywords and not description.takes_any_keyword:
            raise InputError(
                f"{function} has no parameter `{name}`{nearest_hint(name, description.keywords)}. "
                "Add it to the function, or remove it from `parameters`"
            )
    for name in description.required:
        if name in BUDGETS and name not in also_supplied:
            raise InputError(
                f"{function} requires the argument `{name}`, but the study has another kind of "
                "budget. Give that argument a default, or change the budget"
            )
        if name not in parameters and name not in also_supplied:
            raise InputError(
                f"{function} requires the argument `{name}`. Give it a value, as in "
                f"`parameters = {{ {name} = 1 }}`, or a default in the function"
            )


def _arguments_to_give(
    function: str, description: FunctionDescription, budget: str
) -> frozenset[str]:
    """Return the names of the budget and the settings that the function is given.

    It gets the budget and the seed if it accepts them. It gets any other setting only if that
    parameter has no default, because the same name may mean something else: `alpha` may be a rate
    of cooling. Raises InputError, which starts with `function`, if it cannot be told the budget.
    """
    arguments = set(description.required).intersection(SOLVER_SETTINGS)
    for name in (budget, "seed"):
        if description.takes_any_keyword or name in description.keywords:
            arguments.add(name)
    counts_iterations = {"iterations", "ants"}.issubset(description.keywords)
    if budget == "tours" and "tours" not in description.keywords and counts_iterations:
        return frozenset(arguments - {"tours"} | {"iterations", "ants"})
    if budget != "seconds" and budget not in arguments:
        needed = "an argument `iterations`"
        if budget == "tours":
            needed = "an argument `tours`, or both `iterations` and `ants`"
        raise InputError(
            f"{function} must take {needed}, because the study's budget is in {budget}. Change "
            "the function, or give the study a budget in `seconds`"
        )
    return frozenset(arguments)


def _worker_job(
    request: FunctionRequest, environment: dict[str, str], deadline: float | None
) -> Job:
    """Return the job of a worker process. With a deadline, it is watched from the call onwards."""
    return Job(
        [sys.executable, "-m", function_worker.__name__, request.to_json()],
        environment,
        start_after=FUNCTION_BEGINS,
        output_files=ANSWER_FILES,
        watch=Watch(FUNCTION_BEGINS, deadline) if deadline else None,
        extra_timeout_seconds=_IMPORT_SECONDS if deadline else _EXTRA_ITERATING_SECONDS,
        is_users_solver=True,
        reads_inf=True,
    )


def _answer_files(output: Output) -> dict[str, bytes]:
    """Return the worker's files by name. Raise RunFailedError if the worker reports a failure."""
    answers = {snapshot.name: snapshot.content for snapshot in output.snapshots}
    if not answers.get(FAILURE_FILE):
        return answers
    failure = FunctionFailure(**json.loads(answers[FAILURE_FILE]))
    traceback = failure.traceback
    if traceback:
        traceback = traceback[-_MOST_TRACEBACK_CHARACTERS:]
    raise RunFailedError(failure.reason, traceback)


def _scored_tours(run: Run, answers: dict[str, bytes]) -> list[ScoredTour]:
    """Return the tours among the worker's files, the earliest first.

    Raises RunFailedError if any of them is invalid, or comes with a false length.
    """
    tours = []
    for name, content in answers.items():
        seconds = seconds_of_tour_file(name)
        if seconds is None:
            continue
        returned = ReturnedTour.from_bytes(content)
        length = run.score(returned.cities)
        returned.check_claim(run.instance, length)
        tours.append(ScoredTour(round(seconds, 6), length, returned.cities))
    return tours
