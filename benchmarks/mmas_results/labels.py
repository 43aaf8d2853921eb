"""The labels of contenders and settings, such as "vRoulette-1 (ρ 0.1, 2 threads)".

The analysis needs these as well as the report, because a label identifies a ranked contender
across instances, in tables and in CSV files.
"""

import math
from collections.abc import Mapping

from mmas_core.kernels.registry import REGISTRY
from mmas_results.columns import USER_PARAMETER_PREFIX, is_user_parameter

ISA_NAMES = {"portable": "portable", "avx2": "AVX2", "avx512": "AVX-512"}
DEFAULT_VARIANT = "mmas"
VARIANT_NAMES = {
    "mmas": "MAX-MIN Ant System",
    "as": "Ant System",
    "eas": "elitist Ant System",
    "ras": "rank-based Ant System",
    "acs": "Ant Colony System",
}

_ALGORITHM_NAMES = {name: kernel.label for name, kernel in REGISTRY.items()} | {"acotsp": "ACOTSP"}
_SETTING_NAMES = {"alpha": "α", "beta": "β", "rho": "ρ", "neighbors": "neighbours", "isa": "ISA"}
_SETTINGS_NAMED_BY_VALUE = ("isa", "deposit", "order")  # "AVX2" needs no "ISA" before it


def algorithm_name(algorithm: str, role: str = "contender") -> str:
    """Return what a reader calls a contender. A user's solver keeps the name that it was given."""
    name = _ALGORITHM_NAMES.get(algorithm, algorithm)
    if role == "baseline":
        return f"{name} (baseline)"
    return name


def setting_name(key: str) -> str:
    """Return what a reader calls the setting with this key."""
    if is_user_parameter(key):
        return key.removeprefix(USER_PARAMETER_PREFIX)
    return _SETTING_NAMES.get(key, key.replace("_", " "))


def setting_value(value: object) -> str:
    """Return a setting's value as text, which is empty if the contender does not take it."""
    if value is None:
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    text = str(value)  # as text, so that numpy's booleans are caught too
    if text == "True":
        return "on"
    if text == "False":
        return "off"
    return text


def settings_label(settings: Mapping[str, object]) -> str:
    """Return these settings in a few words, such as "ρ 0.1, 2 threads"."""
    phrases = []
    for key, value in settings.items():
        text = setting_value(value)
        if not text:
            continue
        if key == "threads":
            phrases.append("1 thread" if text == "1" else f"{text} threads")
        elif key == "variant":
            phrases.append(VARIANT_NAMES.get(text, text))
        elif key in _SETTINGS_NAMED_BY_VALUE:
            phrases.append(ISA_NAMES.get(text, text))
        else:
            phrases.append(f"{setting_name(key)} {text}")
    return ", ".join(phrases)


def with_settings(name: str, settings: str) -> str:
    """Return the name, followed by a label of settings in brackets unless that is empty."""
    return f"{name} ({settings})" if settings else name
