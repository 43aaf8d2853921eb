"""This module reads and checks a study's `[sets.NAME]` tables."""

from typing import Annotated

from msgspec import Struct

from mmas_bench.contenders.tables import TomlTable, convert_table
from mmas_core import InputError


class SetTable(Struct, frozen=True, kw_only=True):
    """One `[sets.NAME]` table, which gives many instances one name.

    Attributes
    ----------
    file
        A file with many instances, a folder of instances, or a pattern such as "data/*.tsp".
    points
        The name of the instances' array in an `.npz` file.
    references
        The name of an array in that file with a reference length for each instance, or a file that
        has those lengths.
    """

    file: Annotated[str, "a path in quotes"]
    points: Annotated[str | None, "the name of an array, in quotes"] = None
    references: Annotated[str | None, "a path or the name of an array, in quotes"] = None


def parse_set_table(name: str, table: TomlTable) -> SetTable:
    """Return the table `[sets.NAME]`, whose keys are known ones, or raise InputError."""
    try:
        return convert_table(table, SetTable)
    except InputError as error:
        raise InputError(f"sets.{name}: {error}") from error
