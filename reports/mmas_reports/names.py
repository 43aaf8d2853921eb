"""What things are called for a reader."""

from collections.abc import Iterable, Mapping

from mmas_core.kernels.registry import REGISTRY

_ALGORITHMS = {name: kernel.label for name, kernel in REGISTRY.items()} | {"acotsp": "ACOTSP"}
ISAS = {"portable": "portable", "avx2": "AVX2", "avx512": "AVX-512"}
_SETTINGS = {"alpha": "α", "beta": "β", "rho": "ρ", "neighbors": "neighbours", "isa": "ISA"}
_NAMED_BY_VALUE = ("isa", "deposit", "order")


def algorithm_name(algorithm: str, role: str = "contender") -> str:
    return _ALGORITHMS.get(algorithm, algorithm) + " (baseline)" * (role == "baseline")


def setting_name(key: str) -> str:
    return _SETTINGS.get(key, key.replace("_", " "))


def setting_heading(key: str) -> str:
    name = setting_name(key)
    return name[0].upper() + name[1:] if name.isascii() else name


def setting_value(value: object) -> str:
    """Empty for a setting that the contender does not take."""
    if value is None or value != value:
        return ""
    words = {"True": "on", "False": "off"}
    return f"{value:.10g}" if isinstance(value, float) else words.get(str(value), str(value))


def combination(settings: Mapping[str, object]) -> str:
    def phrase(key: str, value: str) -> str:
        if key == "threads":
            return f"{value} thread{'s' * (value != '1')}"
        return ISAS.get(value, value) if key in _NAMED_BY_VALUE else f"{setting_name(key)} {value}"

    values = {key: setting_value(value) for key, value in settings.items()}
    return ", ".join(phrase(key, value) for key, value in values.items() if value)


def with_combination(name: str, words: str) -> str:
    return f"{name} ({words})" if words else name


def listed(words: Iterable[object], last: str = "and") -> str:
    *first, final = dict.fromkeys(map(str, words))
    return f"{', '.join(first)} {last} {final}" if first else final


def few_or_count(names: Iterable[object], plural: str) -> str:
    """List up to three names, or else say how many there are, as in "5 others"."""
    distinct = list(dict.fromkeys(names))
    return listed(distinct) if len(distinct) <= 3 else f"{len(distinct)} {plural}"


def on_instances(names: list[str], count: int) -> str:
    """List the instances, or say "all 5 instances" if they are all `count` of the study's."""
    return f"all {count} instances" if len(names) == count > 2 else listed(names)


def span(numbers: Iterable[float]) -> str:
    low, *_, high = sorted([*numbers] * 2)
    return f"{low:.10g}" if low == high else f"{low:.10g} to {high:.10g}"


def one_line(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else " " for character in text)
