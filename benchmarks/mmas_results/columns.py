"""The names of the columns that hold settings, and where those columns stand in a CSV file."""

from collections.abc import Iterable
from dataclasses import fields

from mmas_core.parameters import Parameters

# A parameter of a user's function, such as `gamma`, goes by `parameter_gamma`. So its name can
# clash with no setting and no other column.
USER_PARAMETER_PREFIX = "parameter_"

_DECLARED = [declared.name for declared in fields(Parameters)]
# Released files have the columns of the settings before `variant` among their other columns.
_LATER_SETTINGS = (
    *_DECLARED[_DECLARED.index("variant") :],
    "program",
    "heuristic",
    "tours",
    "set_size",
    "set_finished",
    "reference_length",
)


def is_user_parameter(name: str) -> bool:
    """Return whether a setting or a column is a parameter of a user's function."""
    return name.startswith(USER_PARAMETER_PREFIX)


def with_later_settings_last(columns: Iterable[str]) -> list[str]:
    """Return the columns in an order that moves no released column, as users' scripts may count."""
    return sorted(columns, key=_is_later_setting)


def _is_later_setting(column: str) -> bool:
    setting = column.removeprefix("baseline_")
    return setting in _LATER_SETTINGS or is_user_parameter(setting)
