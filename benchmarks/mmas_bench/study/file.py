"""Reading a study file, however it was saved."""

import os
import re
import tomllib
import unicodedata
from importlib import resources
from pathlib import Path

from mmas_bench.contenders.solvers import parse_solver
from mmas_bench.contenders.tables import Table, checked
from mmas_bench.records.settings import SETTINGS, SWEPT
from mmas_bench.study.keys import Extra, Lists, Study
from mmas_core import KERNELS, InputError
from mmas_core.errors import check_choice
from mmas_core.text import read_text

_BUILT_IN = Path(str(resources.files("mmas_bench.study") / "built_in" / "quick.toml")).parent
_LISTS = (*(key for key in Lists.__struct_fields__ if key != "sweep"), *SWEPT)
_OTHERS = Study.__struct_fields__[
    len(Lists.__struct_fields__) : Study.__struct_fields__.index("name")
]
_KEYS = (*_LISTS, *_OTHERS)
_PLAIN = {
    **dict.fromkeys(("Pi", "Pf", "Ps"), 'type a straight quote, "'),
    **dict.fromkeys(("Pd", "Sm"), "type a plain hyphen, -"),
    "Zs": "type a plain space",
    "Cf": "delete it",
}


def load_study(source: str) -> Study:
    """A built-in study by name, or a TOML file."""
    built_in = {path.stem: path for path in sorted(_BUILT_IN.glob("*.toml"))}
    if source not in built_in and not os.path.exists(source) and not Path(source).suffix:
        check_choice("study", source, built_in)
    path = built_in.get(source, Path(source))
    text = read_text(path)
    origin = {"name": path.stem, "folder": path.parent, "is_built_in": source in built_in}
    try:
        return _study_from(tomllib.loads(_without_title(text)), origin | {"text": text})
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {_typeset_character(text, str(error)) or error}") from error
    except (RecursionError, InputError) as error:
        raise InputError(f"{path}: {error}") from error


def _typeset_character(text: str, fault: str) -> str | None:
    """Word processors and web pages put in quotes, spaces and dashes that look like TOML's."""
    place = re.search(r"at line (\d+)", fault)
    for number, line in enumerate(text.split("\n"), start=1):
        if place and number != int(place[1]):
            continue
        for character in re.findall(r"[^\x00-\x7f]", re.sub(r"(^|\s)#.*", "", line)):
            if character < "\xa0":  # saved in Windows' code page, and read as Latin-1
                character = character.encode("latin-1").decode("cp1252", "replace")
            if plain := _PLAIN.get(unicodedata.category(character)):
                name = f"{unicodedata.name(character).lower()} (U+{ord(character):04X})"
                return f"line {number} has {character!r}, a {name}: {plain}"
    return None


def _without_title(text: str) -> str:
    """A first line of mere words becomes a comment, so that line numbers stay."""
    first = text.lstrip().partition("\n")[0]
    words = first.lower().replace(":", " ").split()
    is_title = not set(first) & set("=[#") and not set(words[:1]) & set(_KEYS)
    return text.replace(first, f"# {first}", 1) if first and is_title else text


def _study_from(table: Table, origin: Table) -> Study:
    table = _with_known_keys(table, "key", _KEYS)
    solvers, kernels, also = (
        table.get("solvers", {}),
        table.get("kernels", {}),
        table.get("also", []),
    )
    if not isinstance(solvers, dict):
        raise InputError("each solver needs a table of its own, [solvers.NAME]")
    if not (isinstance(kernels, dict) and all(isinstance(own, dict) for own in kernels.values())):
        raise InputError("each of kernels needs a table, [kernels.NAME]; list them as contenders")
    if not (isinstance(also, list) and all(isinstance(lists, dict) for lists in also)):
        raise InputError("also must be tables, each headed [[also]]")
    own = [_with_known_keys(extra, "key under also", (*_LISTS, "runs")) for extra in also]
    placed = [table.get("baseline"), *(n for e in own for n in _listed(e.get("contenders", [])))]
    if defined := [name for name in (*kernels, *solvers) if name not in placed]:
        table.setdefault("contenders", defined)
    inherited = {key: value for key, value in table.items() if key != "runs"}
    parts = {
        "solvers": {name: parse_solver(name, entry) for name, entry in solvers.items()},
        "kernels": {name: _kernel_from(name, entry) for name, entry in kernels.items()},
        "also": [checked(_with_lists(inherited | extra), Extra) for extra in own],
    }
    return checked(_with_lists(table) | parts | origin, Study)


def _kernel_from(name: str, table: Table) -> Table:
    own = _with_known_keys(table, f"key under kernels.{name}", ("kernel", *SETTINGS))
    if "kernel" not in own and name not in KERNELS:
        raise InputError(f"kernels.{name}: kernel is missing: choose from {', '.join(KERNELS)}")
    if lists := [key for key, value in own.items() if isinstance(value, list)]:
        raise InputError(f"kernels.{name}: {lists[0]} takes one value here; a list goes at the top")
    return {"kernel": name} | own


def _with_known_keys(table: Table, what: str, keys: tuple[str, ...]) -> Table:
    lower_case = {key.lower(): value for key, value in table.items()}
    if len(lower_case) < len(table):
        raise InputError("a key is given twice, in upper and lower case")
    for key in lower_case:
        check_choice(what, key, keys)
    return lower_case


def _with_lists(table: Table) -> Table:
    lists = {key: _listed(value) for key, value in table.items() if key in _LISTS}
    if empty := [key for key, values in lists.items() if not values]:
        raise InputError(f"{empty[0]} is empty")
    if lists.get("contenders") == ["all"] and "all" not in table.get("solvers", ()):
        lists["contenders"] = list(KERNELS)
    # In one order however the file has them, so that the plan is the same.
    return table | lists | {"sweep": {key: lists[key] for key in SWEPT if key in lists}}


def _listed(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]
