"""Checking a table of a study file against its type, in words for the file's author."""

import re
from typing import Any, TypeVar, get_type_hints

import msgspec

from mmas_core import InputError

Table = dict[str, Any]
_Keys = TypeVar("_Keys", bound=msgspec.Struct)


def checked(table: Table, kind: type[_Keys]) -> _Keys:
    """The last annotation of each field completes the sentence "KEY must be ..."."""
    for field in msgspec.structs.fields(kind):
        if field.required and not table.get(field.name):
            raise InputError(f"{field.name} is missing")
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        if not (place := re.search(r"`\$\.(\w+)[^`]*`$", str(error))) or error.__cause__:
            raise InputError(str(error)) from error  # from a check of the type's own
        wanted = get_type_hints(kind, include_extras=True)[place[1]].__metadata__[-1]
        raise InputError(f"{place[1]} must be {wanted}, not {table[place[1]]!r:.80}") from error
