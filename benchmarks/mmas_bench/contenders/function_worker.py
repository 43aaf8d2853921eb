"""The process in which a user's function runs: `python -m ...function_worker REQUEST_JSON`.

It imports the function, and then either describes it or calls it once. `function_messages` defines
the request and the files in which this process answers.
"""

import importlib
import inspect
import json
import math
import os
import sys
import time
import traceback
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from types import ModuleType

from mmas_bench.contenders import function_imports
from mmas_bench.contenders.function_imports import find_function, import_module
from mmas_bench.contenders.function_messages import (
    DESCRIPTION_FILE,
    FAILURE_FILE,
    SECONDS_FILE,
    FunctionCall,
    FunctionDescription,
    FunctionFailure,
    FunctionRequest,
    tour_file_name,
)
from mmas_bench.contenders.job import FUNCTION_BEGINS
from mmas_bench.contenders.python_imports import is_library, is_project_module, with_imports
from mmas_bench.contenders.returned import parse_answer
from mmas_bench.records.run import RunFailedError
from mmas_core import load_instance
from mmas_core.machine import unpin

_STDOUT_DESCRIPTOR = 1
_THINNING_FACTOR = 1.02  # each slot of time ends this many times as late as it begins
_MOST_MESSAGE_CHARACTERS = 200


def main(request_json: str) -> None:
    """Do what the request asks, write the answer into the current folder, and end the process."""
    request = FunctionRequest.from_json(request_json)
    harness_modules = set(sys.modules)
    run_folder = Path.cwd()
    unpin()
    try:
        os.chdir(request.study_folder)
        module = import_module(request.location)
        function = find_function(module, request)
        if request.call is None:
            description = _describe(function, module, _libraries_besides(harness_modules))
            _write_json(run_folder / DESCRIPTION_FILE, description)
        else:
            _call(function, request.call, run_folder)
    except RunFailedError as error:  # the harness's own check, for which no traceback would help
        _write_json(run_folder / FAILURE_FILE, FunctionFailure(str(error)))
    except BaseException as error:
        _write_json(run_folder / FAILURE_FILE, _failure_from(error))
    for stream in (sys.__stdout__, sys.__stderr__):
        if stream and not stream.closed:
            stream.flush()
    os._exit(0)  # a normal exit would wait for any threads that the function has left running


def _write_json(path: Path, answer: FunctionDescription | FunctionFailure) -> None:
    path.write_text(json.dumps(answer._asdict()))


def _describe(
    function: Callable[..., object], module: ModuleType, libraries: list[str]
) -> FunctionDescription:
    """Return the function's parameters and source files, without calling it."""
    parameters = list(inspect.signature(function).parameters.values())
    keywords = []
    required = []
    defaults = {}
    takes_any_keyword = False
    for parameter in parameters[1:]:  # the first takes the instance
        if parameter.kind == parameter.VAR_KEYWORD:
            takes_any_keyword = True
        elif parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            keywords.append(parameter.name)
            if parameter.default is parameter.empty:
                required.append(parameter.name)
            else:
                defaults[parameter.name] = _as_json_value(parameter.default)
    source_files = sorted(str(path) for path in _source_files(module))
    return FunctionDescription(
        keywords, required, defaults, takes_any_keyword, source_files, libraries
    )


def _libraries_besides(known_modules: set[str]) -> list[str]:
    """Return the installed packages, and their subpackages, that have been imported since."""
    libraries = []
    for name, module in list(sys.modules.items()):
        file = inspect.getattr_static(module, "__file__", None)
        is_new = name not in known_modules and name.count(".") <= 1
        if is_new and isinstance(file, str) and is_library(Path(file)):
            libraries.append(name)
    return libraries


def _as_json_value(value: object) -> object:
    """Return a number or a bool as it is, and any other value as the start of its `repr`."""
    return value if isinstance(value, bool | int | float) else f"{value!r:.40}"


def _source_files(function_module: ModuleType) -> set[Path]:
    """Return the function's file, and the user's modules that it has imported or will import."""
    files = set()
    function_file = getattr(function_module, "__file__", None)
    if function_file:
        files.add(Path(function_file).absolute())
    for name, module in list(sys.modules.items()):
        # A plain getattr would make a lazy module load itself.
        file = inspect.getattr_static(module, "__file__", None)
        is_harness = is_project_module(name) or file == __file__  # this file runs as `__main__`
        if isinstance(file, str) and not is_harness and not is_library(Path(file)):
            files.add(Path(file).absolute())
    folders = [Path(entry).absolute() for entry in sys.path if not is_library(Path(entry))]
    return {file for file in with_imports(files, folders) if file.is_file()}


class _TourWriter:
    """Writes a function's tours to files as they come, so that they outlast a killed process."""

    def __init__(self, run_folder: Path) -> None:
        self._run_folder = run_folder
        # These describe the latest tour that came by the deadline.
        self._latest_file: Path | None = None
        self._latest_slot: int | None = None

    @property
    def has_tour_in_time(self) -> bool:
        """Whether a tour that came by the deadline has been written."""
        return self._latest_file is not None

    def write_in_time(self, answer: object, seconds: float) -> None:
        """Write a tour that came by the deadline.

        A function may yield thousands of tours, so only the last in each 2% of elapsed time is
        kept. The earlier file is removed only once the new one is there.
        """
        file = self._write(answer, seconds)
        nanoseconds = 1e9 * seconds
        slot = int(math.log(nanoseconds, _THINNING_FACTOR))
        if self._latest_file is not None and slot == self._latest_slot:
            self._latest_file.unlink()
        self._latest_file = file
        self._latest_slot = slot

    def write_late(self, answer: object, seconds: float) -> None:
        """Write a tour that came after the deadline, unless there is a tour that came in time."""
        if not self.has_tour_in_time:
            self._write(answer, seconds)

    def _write(self, answer: object, seconds: float) -> Path:
        """Write a tour and return its file, which gets its name only once it is complete."""
        file = self._run_folder / tour_file_name(seconds)
        unfinished = self._run_folder / "unfinished"
        unfinished.write_bytes(parse_answer(answer).to_bytes())
        unfinished.rename(file)
        return file


def _call(function: Callable[..., object], call: FunctionCall, run_folder: Path) -> None:
    """Call the function, and write its tours and the time that it took.

    A generator is not resumed after the first tour that it yields past the deadline.
    """
    instance = load_instance(run_folder / call.instance_file, scale=1)
    instance.name = call.instance_name
    instance.unit = call.instance_unit
    writer = _TourWriter(run_folder)
    # This bypasses `sys.stdout`, which has a buffer, and which the user's module may have replaced.
    os.write(_STDOUT_DESCRIPTOR, f"{FUNCTION_BEGINS}\n".encode())
    began = time.perf_counter()
    try:
        for answer in _answers_in(function(instance, **call.arguments)):
            seconds = time.perf_counter() - began
            if seconds > call.deadline:
                writer.write_late(answer, seconds)
                break
            writer.write_in_time(answer, seconds)
    except BaseException:
        # An exception after the deadline cannot take away a tour that came in time.
        is_after_deadline = time.perf_counter() - began > call.deadline
        if not (is_after_deadline and writer.has_tour_in_time):
            raise
    (run_folder / SECONDS_FILE).write_text(repr(time.perf_counter() - began))


def _answers_in(result: object) -> Iterator[object]:
    """Yield a plain function's result, or all that a generator yields and then what it returns."""
    if not isinstance(result, Generator):
        yield result
        return
    returned = yield from result
    if returned is not None:
        yield returned


def _failure_from(error: BaseException) -> FunctionFailure:
    """Return an exception in one line, and its traceback without the harness's frames."""
    trace = traceback.TracebackException.from_exception(error)
    trace.stack[:] = [frame for frame in trace.stack if not _is_harness_frame(frame)]

    words = f"{type(error).__name__}: {error}".split()
    message = " ".join(words).removesuffix(":")  # the colon is left over if the error has no text
    reason = message[:_MOST_MESSAGE_CHARACTERS]
    if trace.stack:
        frame = trace.stack[-1]
        reason += f" ({Path(frame.filename).name}, line {frame.lineno}, in {frame.name})"
    return FunctionFailure(reason, "".join(trace.format()))


def _is_harness_frame(frame: traceback.FrameSummary) -> bool:
    """Return whether a frame is in the harness, or in Python's code for importing a module."""
    harness_files = (__file__, function_imports.__file__, importlib.__file__)
    return frame.filename in harness_files or frame.filename.startswith("<frozen")


if __name__ == "__main__":
    main(sys.argv[1])
