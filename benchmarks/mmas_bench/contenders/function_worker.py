"""The process in which a user's function runs: `function_worker REQUEST_JSON`.

It answers in files, since the function may print what it likes.
"""

import importlib
import importlib.util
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
from typing import Any

from mmas_bench.contenders.job import FUNCTION_BEGINS
from mmas_bench.contenders.python_imports import is_library, is_ours, with_imports
from mmas_bench.contenders.returned import understand
from mmas_bench.records.run import RunFailedError
from mmas_core import load_instance
from mmas_core.machine import unpin

ANSWERS = "answer.*"
FAULT, FACTS, SECONDS, TOUR = "answer.fault", "answer.facts", "answer.seconds", "answer.tour-"
_SLOT_GAP = 1.02  # of the tours within 2% of one time, the last is kept


def main(request: str) -> None:
    asked, folder = json.loads(request), Path.cwd()
    unpin()
    try:
        os.chdir(asked["folder"])
        function, source = _imported(*asked["function"])
        if "arguments" in asked:
            _call(function, asked, folder)
        else:
            (folder / FACTS).write_text(json.dumps(_described(function, source)))
    except RunFailedError as error:  # no traceback would help
        (folder / FAULT).write_text(json.dumps([str(error), None]))
    except BaseException as error:
        (folder / FAULT).write_text(json.dumps(_explained(error)))
    for stream in (sys.__stdout__, sys.__stderr__):
        if stream and not stream.closed:
            stream.flush()
    os._exit(0)  # threads that it left would keep Python waiting


def _imported(place: str, name: str) -> tuple[Callable[..., object], str | None]:
    module = _from_file(Path(place)) if place.endswith(".py") else _from_path(place)
    found: Any = module
    for part in name.split("."):
        found = getattr(found, part, None)
    if not callable(found):
        raise RunFailedError(f"{os.path.basename(place)} has no function {name}")
    return found, getattr(module, "__file__", None)


def _from_file(path: Path) -> ModuleType:
    sys.path[:1] = [str(path.parent)]
    specification = importlib.util.spec_from_file_location(path.stem, path)
    assert specification
    assert specification.loader
    module = importlib.util.module_from_spec(specification)
    sys.modules.setdefault(path.stem, module)  # where pickle and dataclasses look for it
    specification.loader.exec_module(module)
    return module


def _from_path(name: str) -> ModuleType:
    sys.path[:1] = [os.getcwd()]
    return importlib.import_module(name)


def _described(function: Callable[..., object], source: str | None) -> dict[str, object]:
    others = list(inspect.signature(function).parameters.values())[1:]
    named = [
        each for each in others if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    ]
    return {
        "named": [each.name for each in named],
        "required": [each.name for each in named if each.default is each.empty],
        "takes_any": any(each.kind == each.VAR_KEYWORD for each in others),
        "defaults": {each.name: _plain(each.default) for each in named},
        "files": sorted(map(str, _users_files(source))),
    }


def _plain(value: object) -> object:
    """As JSON can hold it."""
    return value if isinstance(value, bool | int | float) else f"{value!r:.40}"


def _users_files(source: str | None) -> set[Path]:
    """The function's file, and the user's modules that it has imported or will import."""
    files = {Path(source).absolute()} if source else set()
    for name, module in list(sys.modules.items()):
        # Not by getattr, which makes a lazy module load itself.
        file = inspect.getattr_static(module, "__file__", None)
        is_harness = is_ours(name) or file == __file__
        if isinstance(file, str) and not is_harness and not is_library(Path(file)):
            files.add(Path(file).absolute())
    folders = [Path(entry).absolute() for entry in sys.path if not is_library(Path(entry))]
    return {file for file in with_imports(files, folders) if file.is_file()}


def _call(function: Callable[..., object], asked: dict[str, Any], folder: Path) -> None:
    instance = load_instance(folder / asked["instance"], scale=1)
    instance.name, deadline = asked["name"], asked["deadline"] or math.inf
    earlier: tuple[int, Path] | None = None  # the latest tour that came in time
    os.write(1, f"{FUNCTION_BEGINS}\n".encode())
    began = time.perf_counter()
    try:
        for answer in _tours(function(instance, **asked["arguments"])):
            seconds = time.perf_counter() - began
            if seconds > deadline and earlier:
                break
            path = folder / f"{TOUR}{seconds:016.9f}"
            (folder / "unfinished").write_bytes(understand(answer).to_bytes())
            (folder / "unfinished").rename(path)
            if seconds > deadline:
                break
            slot = int(math.log(1e9 * seconds, _SLOT_GAP))
            if earlier and earlier[0] == slot:
                earlier[1].unlink()
            earlier = slot, path
    except BaseException:
        # What it does after the deadline cannot take away a tour that it yielded before.
        if not (earlier and time.perf_counter() - began > deadline):
            raise
    (folder / SECONDS).write_text(repr(time.perf_counter() - began))


def _tours(result: object) -> Iterator[object]:
    if isinstance(result, Generator):
        result = yield from result
        if result is None:
            return
    yield result


def _explained(error: BaseException) -> tuple[str, str]:
    """In a line, and as its traceback without the harness's frames."""
    trace = traceback.TracebackException.from_exception(error)
    ours = __file__, importlib.__file__
    trace.stack[:] = [
        f for f in trace.stack if f.filename not in ours and f.filename[:7] != "<frozen"
    ]
    where = [f" ({Path(f.filename).name}, line {f.lineno}, in {f.name})" for f in trace.stack[-1:]]
    message = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
    return message[:200] + "".join(where), "".join(trace.format())


if __name__ == "__main__":
    main(*sys.argv[1:])
