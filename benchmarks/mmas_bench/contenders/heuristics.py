"""The contender that runs a kernel with a heuristic from a user's Python function."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from mmas_bench.contenders.function_messages import FunctionDescription
from mmas_bench.contenders.functions import ask_for_description, request_for
from mmas_bench.contenders.job import Job
from mmas_bench.contenders.kernels import KernelContender
from mmas_bench.contenders.solver_files import SolverFiles
from mmas_bench.contenders.worker import HeuristicCall, KernelRequest
from mmas_bench.records.run import Run
from mmas_core import InputError
from mmas_core.errors import nearest_hint

# This is added to a run's time-out, for importing the user's module and calling the function.
_HEURISTIC_SECONDS = 600
_BYTES_PER_EDGE = 8  # in the matrix that the function returns


class HeuristicContender(KernelContender):
    """A kernel whose table `[kernels.NAME]` has the key `heuristic`.

    Creating the contender imports the function in another process, and raises InputError if the
    study could not call it with these `parameters`.
    """

    def __init__(
        self, name: str, function: str, parameters: Collection[str], study_folder: Path
    ) -> None:
        super().__init__()
        table = f"kernels.{name}"
        self._function = request_for(table, function, study_folder)
        description = ask_for_description(table, self._function)
        _check_parameters(f"{table}: {self._function.function_name}", description, parameters)
        self._takes_seed = "seed" in description.keywords and "seed" not in parameters
        self.files = SolverFiles(name, study_folder, map(Path, description.source_files))
        self.identity = {
            "sha256": self.files.digest,
            "heuristic": function,
            "code_sha256": self.files.code_hashes,
        }

    def request(self, run: Run) -> KernelRequest:
        """Return what the worker is asked to do, which includes calling the function."""
        arguments = run.settings.user_parameters
        if self._takes_seed:
            arguments["seed"] = run.settings.seed
        call = HeuristicCall(self._function.to_json(), run.instance.name, arguments)
        return super().request(run)._replace(heuristic=call._asdict())

    def job(self, run: Run) -> Job:
        """Return the command of a worker process, with time for the function."""
        return replace(super().job(run), extra_timeout_seconds=_HEURISTIC_SECONDS)

    def bytes_needed(self, run: Run) -> float:
        """Return the memory of the kernel and of the heuristic's matrix."""
        return super().bytes_needed(run) + _BYTES_PER_EDGE * run.instance.cities**2


def _check_parameters(
    function: str, description: FunctionDescription, parameters: Collection[str]
) -> None:
    """Raise InputError, which starts with `function`, unless it can be called with these."""
    for name in parameters:
        if name not in description.keywords and not description.takes_any_keyword:
            raise InputError(
                f"{function} has no parameter `{name}`{nearest_hint(name, description.keywords)}. "
                "Add it to the function, or remove it from `parameters`"
            )
    for name in description.required:
        if name not in parameters and name != "seed":
            raise InputError(
                f"{function} requires the argument `{name}`. Give it a value, as in "
                f"`parameters = {{ {name} = 1 }}`, or a default in the function"
            )
