"""This module reads a study's TOML file into a `Study`.

It is lenient about the form: keys may be in any case, one value may stand for a list of one, and
the first line may be a title.
"""

import os
import tomllib
from importlib import resources
from pathlib import Path

from mmas_bench.contenders.solvers import parse_solver
from mmas_bench.contenders.tables import TomlTable, convert_table
from mmas_bench.records.settings import SWEPT
from mmas_bench.study.kernel_tables import KERNEL_TABLE_KEYS, KernelTable, parse_kernel_table
from mmas_bench.study.keys import NOT_KEYS, AlsoTable, Study, StudyLists
from mmas_bench.study.set_tables import SetTable, parse_set_table
from mmas_bench.study.typography import describe_typographic_character
from mmas_core import KERNELS, InputError
from mmas_core.errors import check_choice
from mmas_core.text import read_text

# An editable install gives a real path for a package's file, but not for its folder.
_BUILT_IN_FOLDER = Path(str(resources.files("mmas_bench.study") / "built_in" / "quick.toml")).parent

_LIST_FIELDS = [name for name in StudyLists.__struct_fields__ if name not in NOT_KEYS]
_LIST_KEYS = (*_LIST_FIELDS, *SWEPT)
_OTHER_KEYS = [name for name in Study.__struct_fields__ if name not in (*_LIST_FIELDS, *NOT_KEYS)]
_STUDY_KEYS = (*_LIST_KEYS, *_OTHER_KEYS)
_ALSO_KEYS = (*_LIST_KEYS, "runs")

_TOML_MARKS = "=[#"  # Every key, table header and comment has one of these characters.


def load_study(source: str) -> Study:
    """Return the built-in study of this name, or else the study in the TOML file at this path.

    Raise InputError if there is no such study, or if it is invalid.
    """
    built_in = {path.stem: path for path in sorted(_BUILT_IN_FOLDER.glob("*.toml"))}
    is_built_in = source in built_in
    if not is_built_in and not os.path.exists(source) and not Path(source).suffix:
        try:
            check_choice("study", source, built_in)  # This suggests the nearest name.
        except InputError as error:
            raise InputError(f"{error}, or give the path of a study file") from error
    path = built_in[source] if is_built_in else Path(source)
    text = read_text(path)
    origin = {"name": path.stem, "folder": path.parent, "text": text, "is_built_in": is_built_in}
    try:
        table = tomllib.loads(_with_title_as_comment(text))
        return _study_from(table, origin)
    except tomllib.TOMLDecodeError as error:
        cause = describe_typographic_character(text, error)
        if cause is None:
            cause = f"this is not valid TOML: {error}"
        raise InputError(f"{path}: {cause}") from error
    except (RecursionError, InputError) as error:
        raise InputError(f"{path}: {error}") from error


def _with_title_as_comment(text: str) -> str:
    """Return the text with any title made into a comment, which keeps the lines' numbers."""
    first_line = text.lstrip().partition("\n")[0]
    if not _is_title(first_line):
        return text
    return text.replace(first_line, f"# {first_line}", 1)


def _is_title(line: str) -> bool:
    """Return whether the line is mere words. One that starts with a key is a mistyped setting."""
    if not line or any(mark in line for mark in _TOML_MARKS):
        return False
    words = line.lower().replace(":", " ").split()
    return not words or words[0] not in _STUDY_KEYS


def _study_from(table: TomlTable, origin: TomlTable) -> Study:
    """Return the study in a file's top-level table. `origin` holds the fields about the file."""
    table = _with_checked_keys(table, "key", _STUDY_KEYS)
    if "columns" in table:
        table["columns"] = _columns_as_text(table["columns"])
    _check_nested_tables(table)
    solvers = table.get("solvers", {})
    kernels = table.get("kernels", {})
    also_tables = [
        _with_checked_keys(also, "key in [[also]]", _ALSO_KEYS) for also in table.get("also", [])
    ]
    # The kernels and solvers that a study defines are its contenders, unless it lists others.
    unplaced = _without_a_place([*kernels, *solvers], table.get("baseline"), also_tables)
    if unplaced and "contenders" not in table:
        table["contenders"] = unplaced

    sets = table.get("sets", {})
    if sets and "instances" not in table:  # likewise, its sets are its instances
        table["instances"] = list(sets)

    # An [[also]] table inherits every list that it does not replace.
    inherited = {key: value for key, value in table.items() if key != "runs"}
    nested = {
        "solvers": {name: parse_solver(name, solver) for name, solver in solvers.items()},
        "kernels": {name: _kernel_table(name, kernel) for name, kernel in kernels.items()},
        "sets": {name: _set_table(name, set_table) for name, set_table in sets.items()},
        "also": [convert_table(_with_lists(inherited | also), AlsoTable) for also in also_tables],
    }
    return convert_table(_with_lists(table) | nested | origin, Study)


def _columns_as_text(columns: object) -> object:
    """Return the key `columns` with "x,y" for each list such as ["x", "y"]."""
    if isinstance(columns, dict):
        return {instance: _columns_as_text(listed) for instance, listed in columns.items()}
    if isinstance(columns, list):
        return ",".join(map(str, columns))
    return columns


def _check_nested_tables(table: TomlTable) -> None:
    """Raise InputError if a key that takes tables is given in another form."""
    if not isinstance(table.get("solvers", {}), dict):
        raise InputError("each solver needs a table of its own, [solvers.NAME]")
    kernels = table.get("kernels", {})
    if not (isinstance(kernels, dict) and _are_tables(list(kernels.values()))):
        raise InputError(
            "to choose which kernels run, list them under `contenders`. The key `kernels` is only "
            "for tables headed [kernels.NAME], which give a kernel its own settings"
        )
    sets = table.get("sets", {})
    if not (isinstance(sets, dict) and _are_tables(list(sets.values()))):
        raise InputError('each set needs a table of its own, [sets.NAME], with `file = "..."`')
    if not _are_tables(table.get("also", [])):
        raise InputError(
            "`also` must be written as tables, each headed [[also]] with double brackets"
        )


def _are_tables(values: object) -> bool:
    return isinstance(values, list) and all(isinstance(value, dict) for value in values)


def _without_a_place(names: list[str], baseline: object, also_tables: list[TomlTable]) -> list[str]:
    """Return the names that are neither the baseline nor a contender of an `[[also]]` table."""
    placed = [baseline]
    for also in also_tables:
        placed += _as_list(also.get("contenders", []))
    return [name for name in names if name not in placed]


def _kernel_table(name: str, table: TomlTable) -> KernelTable:
    what = f"key under kernels.{name}"
    return parse_kernel_table(name, _with_checked_keys(table, what, KERNEL_TABLE_KEYS))


def _set_table(name: str, table: TomlTable) -> SetTable:
    what = f"key under sets.{name}"
    return parse_set_table(name, _with_checked_keys(table, what, SetTable.__struct_fields__))


def _with_checked_keys(table: TomlTable, what: str, allowed_keys: tuple[str, ...]) -> TomlTable:
    """Return a copy of the table with its keys in lower case.

    Raise InputError if a key is repeated or not allowed. The message calls such a key `what`.
    """
    in_lower_case = {key.lower(): value for key, value in table.items()}
    if len(in_lower_case) < len(table):
        raise InputError("a key is given twice, in upper and lower case")
    for key in in_lower_case:
        check_choice(what, key, allowed_keys)
    return in_lower_case


def _with_lists(table: TomlTable) -> TomlTable:
    """Return the table with a list for each key that takes one, and with the field `sweep`."""
    lists = {key: _as_list(value) for key, value in table.items() if key in _LIST_KEYS}
    for key, values in lists.items():
        if not values:
            raise InputError(f"the list `{key}` is empty. Give it at least one value")
    has_solver_called_all = "all" in table.get("solvers", {})
    if lists.get("contenders") == ["all"] and not has_solver_called_all:
        lists["contenders"] = list(KERNELS)
    # The settings go in a fixed order, so that their order in the file cannot change the plan.
    sweep = {key: lists[key] for key in SWEPT if key in lists}
    return table | lists | {"sweep": sweep}


def _as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]
