"""This module reads the key `parameters` of a study's tables, which holds a user's own settings."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

from mmas_core import InputError
from mmas_results.columns import USER_PARAMETER_PREFIX

# The values of each parameter, by its name. A study runs every combination.
UserParameters = dict[str, tuple[Any, ...]]

_MOST_PARAMETER_COMBINATIONS = 10_000


def parameter_combinations(parameters: UserParameters) -> Iterator[dict[str, Any]]:
    """Yield each combination of the parameters' values, by their names in a record."""
    names = [USER_PARAMETER_PREFIX + name for name in parameters]
    for values in product(*parameters.values()):
        yield dict(zip(names, values, strict=True))


def parse_parameters(given: object) -> UserParameters:
    """Return the values of each parameter. One value may stand for a list of one."""
    if not isinstance(given, dict):
        raise InputError("`parameters` must be a table such as { gamma = [0.1, 0.5] }")
    parameters = {}
    for name, listed in given.items():
        if not name.isidentifier():
            raise InputError(f"{name!r} under `parameters` cannot be the name of an argument")
        values = listed if isinstance(listed, list) else [listed]
        if not values or not all(map(_is_plain_value, values)):
            raise InputError(
                f"the parameter `{name}` must be a finite number, true, false or text, or a list "
                f"of those, not {listed!r:.80}"
            )
        if len({isinstance(value, str) for value in values}) > 1:
            raise InputError(
                f"the values of the parameter `{name}` must be all text or all numbers"
            )
        parameters[name] = tuple(dict.fromkeys(values))

    combinations = math.prod(len(values) for values in parameters.values())
    if combinations > _MOST_PARAMETER_COMBINATIONS:
        raise InputError(
            f"`parameters` makes {combinations} combinations, but the limit is "
            f"{_MOST_PARAMETER_COMBINATIONS}. Shorten the lists"
        )
    return parameters


def _is_plain_value(value: object) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return isinstance(value, int | str)
