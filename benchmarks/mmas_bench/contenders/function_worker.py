"""The process in which a user's function runs: `function_worker REQUEST_JSON`.

It answers in files, since the function may print what it likes.
"""

import hashlib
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

import numpy as np

from mmas_core import load_instance
from mmas_core.machine import unpin

BEGIN = "mmas-bench calls the function"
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
    except _MisuseError as error:
        (folder / FAULT).write_text(json.dumps([str(error), None]))
    except BaseException as error:
        (folder / FAULT).write_text(json.dumps(_explained(error)))
    for stream in (sys.__stdout__, sys.__stderr__):
        if stream and not stream.closed:
            stream.flush()
    os._exit(0)  # threads that it left would keep Python waiting


class _MisuseError(Exception):
    """No traceback would help."""


def _imported(place: str, name: str) -> tuple[Callable[..., object], str | None]:
    module = _from_file(Path(place)) if place.endswith(".py") else _from_path(place)
    found: Any = module
    for part in name.split("."):
        found = getattr(found, part, None)
    if not callable(found):
        raise _MisuseError(f"{os.path.basename(place)} has no function {name}")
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
        "sha256": source and hashlib.sha256(Path(source).read_bytes()).hexdigest(),
    }


def _call(function: Callable[..., object], asked: dict[str, Any], folder: Path) -> None:
    instance = load_instance(folder / asked["instance"], scale=1)
    instance.name, deadline = asked["name"], asked["deadline"] or math.inf
    earlier: tuple[int, Path] | None = None
    os.write(1, f"{BEGIN}\n".encode())
    began = time.perf_counter()
    for tour in _tours(function(instance, **asked["arguments"])):
        seconds = time.perf_counter() - began
        slot, path = int(math.log(1e9 * seconds, _SLOT_GAP)), folder / f"{TOUR}{seconds:016.9f}"
        (folder / "unfinished").write_bytes(_cities(tour).tobytes())
        (folder / "unfinished").rename(path)
        if seconds > deadline:
            break
        if earlier and earlier[0] == slot:
            earlier[1].unlink()
        earlier = slot, path
    (folder / SECONDS).write_text(repr(time.perf_counter() - began))


def _tours(result: object) -> Iterator[object]:
    if isinstance(result, Generator):
        result = yield from result
        if result is None:
            return
    yield result


def _cities(tour: object) -> np.ndarray[Any, Any]:
    try:
        cities = np.asarray(tour)
    except (TypeError, ValueError):
        cities = np.empty(())
    if cities.ndim != 1 or (cities.dtype.kind not in "iu" and cities.size):
        raise _MisuseError(f"invalid tour: expected a list of whole numbers, not {tour!r:.60}")
    return cities.astype(np.int64)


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
