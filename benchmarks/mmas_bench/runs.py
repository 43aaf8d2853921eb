"""One run: what is asked of a contender, and how it can fail."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from mmas_core import Instance

Json = dict[str, Any]


class RunFailedError(Exception):
    """The run gave no number. The message says why."""


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """Nothing is left open: no "auto", no "all"."""

    contender: str
    isa: str | None  # None for another's program
    threads: int
    ants: int
    neighbors: int
    alpha: float
    beta: float
    rho: float
    deposit: str | None  # None where the program has its own rule
    iterations: int
    seed: int


@dataclass(frozen=True, kw_only=True)
class Run:
    instance: Instance
    settings: RunSettings
    role: Literal["baseline", "contender"] = "contender"
    kind: Literal["timing", "profile"] = "timing"
    round: int = 0
    notes: tuple[str, ...] = field(default=())  # what a reader of its numbers must know

    def describe(self) -> Json:
        """The part of the run's record that is known beforehand."""
        return {
            "kind": self.kind,
            "role": self.role,
            "round": self.round,
            "settings": asdict(self.settings),
            "instance": {
                "name": self.instance.name,
                "cities": self.instance.cities,
                "content_hash": self.instance.content_hash,
                "optimum": self.instance.optimum,
            },
            "notes": list(self.notes),
        }
