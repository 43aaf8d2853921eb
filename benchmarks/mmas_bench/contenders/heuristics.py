"""The contender that runs a kernel with a heuristic from a user's Python function."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from mmas_bench.contenders.functions import ask_for_description, check_parameters, request_for
from mmas_bench.contenders.job import Job
from mmas_bench.contenders.kernels import KernelContender
from mmas_bench.contenders.solver_files import SolverFiles
from mmas_bench.contenders.worker import HeuristicCall, KernelRequest
from mmas_bench.records.run import Run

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
        subject = f"{table}: {self._function.function_name}"
        check_parameters(subject, description, parameters, also_supplied=["seed"])
        self._libraries = tuple(description.libraries)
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
        call = HeuristicCall(
            self._function.to_json(), run.instance.name, run.instance.unit, arguments
        )
        return super().request(run)._replace(heuristic=call._asdict())

    def job(self, run: Run) -> Job:
        """Return the command of a worker process, with time for the function."""
        return replace(super().job(run), extra_timeout_seconds=_HEURISTIC_SECONDS)

    def bytes_needed(self, run: Run) -> float:
        """Return the memory of the kernel and of the heuristic's matrix."""
        return super().bytes_needed(run) + _BYTES_PER_EDGE * run.instance.cities**2
