"""This module converts a table of a study file to a struct, with errors for the file's author."""

import re
from typing import Any, TypeVar, get_type_hints

import msgspec

from mmas_core import InputError

TomlTable = dict[str, Any]  # a table of a TOML file, as `tomllib` reads it
_StructType = TypeVar("_StructType", bound=msgspec.Struct)

# msgspec ends an error with the path to the wrong value, as in "... - at `$.threads[0]`". This
# matches that path, and takes the table's key from its start.
_ERROR_PATH = re.compile(r"`\$\.(?P<key>\w+)[^`]*`$")


def convert_table(table: TomlTable, struct_type: type[_StructType]) -> _StructType:
    """Return the table as a struct of this type. Raise InputError if a key is missing or wrong.

    Each field's type must be `Annotated`, and its last annotation must be text that completes the
    sentence "KEY must be ...". A required key that is empty counts as missing.
    """
    for field in msgspec.structs.fields(struct_type):
        if field.required and not table.get(field.name):
            raise InputError(f"the required key `{field.name}` is missing")
    try:
        return msgspec.convert(table, struct_type)
    except msgspec.ValidationError as error:
        path = _ERROR_PATH.search(str(error))
        # An error with a cause was raised by a struct's `__post_init__`, in words for the author.
        if error.__cause__ or not path:
            raise InputError(str(error)) from error
        key = path["key"]
        field_type = get_type_hints(struct_type, include_extras=True)[key]
        expected = field_type.__metadata__[-1]
        raise InputError(f"{key} must be {expected}, not {table[key]!r:.80}") from error
