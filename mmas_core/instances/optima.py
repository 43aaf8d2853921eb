"""This module looks up the published optima of instances from TSPLIB (G. Reinelt, Heidelberg).

An optimum is looked up by the instance's content, since a name proves nothing: linhp318 calls
itself lin318.
"""

import csv
from functools import cache
from importlib import resources
from typing import NamedTuple


class KnownInstance(NamedTuple):
    """The published facts about one TSPLIB instance.

    `hash_prefix` is the start of its `Instance.content_hash`. `file_sha256` is the checksum of its
    uncompressed file, against which a download is verified. Only the symmetric instances can be
    downloaded, and have one.
    """

    cities: int
    optimum: int
    hash_prefix: str
    file_sha256: str

    @property
    def is_symmetric(self) -> bool:
        """Whether the instance is symmetric."""
        return bool(self.file_sha256)


@cache
def known_instances() -> dict[str, KnownInstance]:
    """Return the instances that `known.csv` lists, by name."""
    table = resources.files("mmas_core.instances").joinpath("known.csv").read_text()
    return {
        row["name"]: KnownInstance(
            cities=int(row["cities"]),
            optimum=int(row["optimum"]),
            hash_prefix=row["content_hash_prefix"],
            file_sha256=row["file_sha256"],
        )
        for row in csv.DictReader(table.splitlines())
    }


def known_optimum(content_hash: str) -> int | None:
    """Return the optimum of the instance with this content hash, or None if it is not listed."""
    for known in known_instances().values():
        if content_hash.startswith(known.hash_prefix):
            return known.optimum
    return None
