"""This module converts between a `Record` and the JSON object for it in `runs.jsonl`.

The two have the same keys, except for these:

- The JSON has a run's parameters flat under `settings`, with null for those that are not taken.
- The JSON has each note twice: as values under `typed_notes`, which is what this package reads, and
  as a sentence under `notes`, for people and their own programs.
"""

from dataclasses import fields
from typing import Any

import msgspec

from mmas_bench.records.record import SCHEMA, Record
from mmas_bench.records.settings import SETTINGS, RunSettings, without_none
from mmas_bench.records.upgrade import upgraded
from mmas_core.parameters import Resolved
from mmas_results.columns import is_user_parameter
from mmas_results.notes import PlanNote, Wording

# A record without one of these parameters is damaged. `upgraded` supplies any other that is absent.
_REQUIRED = ("threads", "ants", "neighbors", "alpha", "beta", "rho", "local_search", "seed")
_NEVER_NULL = ("threads", "seed")


def _parameter_fields() -> list[tuple[str, Any] | tuple[str, Any, None]]:
    """Return a field for each declared parameter, in the form that `msgspec.defstruct` takes."""
    stored_fields: list[tuple[str, Any] | tuple[str, Any, None]] = []
    for declared in fields(Resolved):
        declared_type: Any = declared.type
        if declared.name in _NEVER_NULL:
            stored_fields.append((declared.name, declared_type))
        elif declared.name in _REQUIRED:
            stored_fields.append((declared.name, declared_type | None))
        else:
            stored_fields.append((declared.name, declared_type | None, None))
    return stored_fields


# A record's `settings`, in the form in which they are stored.
_FlatSettings = msgspec.defstruct(
    "_FlatSettings",
    [
        *_parameter_fields(),
        ("contender", str),
        ("iterations", int | None),
        ("seconds", float | None, None),
        ("tours", int | None, None),
        ("kernel", str | None, None),
        ("program", str | None, None),
        ("heuristic", str | None, None),
    ],
    kw_only=True,
)
# The keys whose form differs from that of the record's fields.
_ReshapedKeys = msgspec.defstruct(
    "_ReshapedKeys",
    [
        ("settings", _FlatSettings),
        ("notes", tuple[str, ...]),
        ("typed_notes", tuple[PlanNote, ...], ()),
        ("cell", int | None, None),
    ],
)


def to_stored(record: Record, wording: Wording) -> dict[str, Any]:
    """Return the record as a JSON object."""
    stored: dict[str, Any] = msgspec.to_builtins(record)
    stored["settings"] = record.settings.flat()
    stored["typed_notes"] = stored["notes"]
    stored["notes"] = [wording(note) for note in record.notes]
    return stored


def from_stored(stored: object) -> Record:
    """Return the record that a JSON object stands for, checked and upgraded.

    Raise ValueError or msgspec.ValidationError if the object is no record.
    """
    if not isinstance(stored, dict):
        raise ValueError("not a JSON object")
    if stored.get("schema") != SCHEMA:
        raise ValueError(
            f"its format version (`schema`) is {stored.get('schema')!r}, but this release of "
            f"mmas-bench reads only version {SCHEMA}"
        )
    reshaped: Any = msgspec.convert(stored, _ReshapedKeys)
    flat = reshaped.settings
    declared = without_none({name: getattr(flat, name) for name in SETTINGS})
    users = {name: value for name, value in stored["settings"].items() if is_user_parameter(name)}
    settings = RunSettings(
        contender=flat.contender,
        kernel=flat.kernel,
        program=flat.program,
        heuristic=flat.heuristic,
        iterations=flat.iterations,
        seconds=flat.seconds,
        tours=flat.tours,
        parameters=declared | msgspec.convert(users, dict[str, bool | int | float | str]),
    )
    # Where the object has no typed notes or no cell, `upgraded` replaces what stands in for them.
    as_fields = {"settings": settings, "notes": reshaped.typed_notes, "cell": reshaped.cell or 0}
    record = msgspec.convert(stored | as_fields, Record)
    return upgraded(record, stored)
