"""One run: what is asked of a contender, and how it can fail."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from mmas_core import Instance

Json = dict[str, Any]


class RunFailedError(Exception):
    """The run gave no number. The message says why."""


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """Nothing is left open: no "auto", no "all"."""

    contender: str
    isa: str | None = None  # None for another's program
    threads: int = 1
    ants: int
    neighbors: int
    alpha: float
    beta: float
    rho: float
    deposit: str | None = None  # None where the program has its own rule
    local_search: bool = False
    iterations: int | None  # exactly one of these two budgets is set
    seconds: float | None = None
    seed: int


@dataclass(frozen=True, kw_only=True)
class Run:
    instance: Instance
    settings: RunSettings
    role: Literal["baseline", "contender"] = "contender"
    kind: Literal["timing", "profile"] = "timing"
    round: int = 0
    extra: bool = False  # from an [[also]] table: for the figures, not for Table I
    repeats: int = 1  # a kernel can do a short run again and again, for the profiler
    notes: tuple[str, ...] = ()  # what a reader of its numbers must know

    def describe(self) -> Json:
        """The part of the run's record that is known beforehand."""
        return {
            "kind": self.kind,
            "role": self.role,
            "round": self.round,
            "extra": self.extra,
            "settings": asdict(self.settings),
            "instance": {
                "name": self.instance.name,
                "cities": self.instance.cities,
                "content_hash": self.instance.content_hash,
                "optimum": self.instance.optimum,
            },
            "notes": list(self.notes),
        }
