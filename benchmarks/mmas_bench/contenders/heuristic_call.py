"""This module calls a user's heuristic function, in the process that then runs the kernel."""

import contextlib
import sys
from typing import Any

from mmas_bench.contenders.function_imports import find_function, import_module
from mmas_bench.contenders.function_messages import FunctionRequest
from mmas_core import InputError, Instance


def call_heuristic(request: FunctionRequest, instance: Instance, arguments: dict[str, Any]) -> Any:  # noqa: ANN401
    """Return what the function gives for the instance, which the colony then checks.

    The function runs in the study's folder. What it prints goes to standard error, because the
    harness reads standard output.
    """
    with contextlib.chdir(request.study_folder), contextlib.redirect_stdout(sys.stderr):
        function = find_function(import_module(request.location), request)
        matrix = function(instance, **arguments)
    if matrix is None:  # to a colony, this would mean the usual heuristic
        raise InputError(f"{request.function_name} returned None, but must return a matrix")
    return matrix
