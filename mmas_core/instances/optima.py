"""Published optima of instances from TSPLIB (G. Reinelt, Heidelberg).

They are looked up by content, since a name proves nothing: linhp318 calls itself lin318.
"""

import csv
from functools import cache
from importlib import resources
from typing import NamedTuple


class Known(NamedTuple):
    cities: int
    optimum: int
    hash_prefix: str
    file_sha256: str


@cache
def known_instances() -> dict[str, Known]:
    table = resources.files("mmas_core.instances").joinpath("known.csv").read_text()
    return {
        row["name"]: Known(
            int(row["cities"]), int(row["optimum"]), row["content_hash_prefix"], row["file_sha256"]
        )
        for row in csv.DictReader(table.splitlines())
    }


def known_optimum(content_hash: str) -> int | None:
    for known in known_instances().values():
        if content_hash.startswith(known.hash_prefix):
            return known.optimum
    return None
