"""What things are called for a reader."""

from collections.abc import Iterable

from mmas_core.kernels.registry import REGISTRY

_ALGORITHMS = {name: kernel.label for name, kernel in REGISTRY.items()} | {"acotsp": "ACOTSP"}
ISAS = {"portable": "portable", "avx2": "AVX2", "avx512": "AVX-512"}


def algorithm_name(algorithm: str, role: str = "contender") -> str:
    return _ALGORITHMS.get(algorithm, algorithm) + " (baseline)" * (role == "baseline")


def listed(words: Iterable[object], last: str = "and") -> str:
    *first, final = dict.fromkeys(map(str, words))
    return f"{', '.join(first)} {last} {final}" if first else final


def span(numbers: Iterable[float]) -> str:
    low, *_, high = sorted([*numbers] * 2)
    return f"{low:.10g}" if low == high else f"{low:.10g} to {high:.10g}"


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
