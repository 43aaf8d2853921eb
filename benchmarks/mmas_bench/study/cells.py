"""A cell is one setting of the baseline on one instance, with the runs that are set against it.

With no baseline, it is one combination of the settings.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

from mmas_bench.contenders import acotsp
from mmas_bench.records.run import NO_BASELINE, SWEPT, Role, Run, RunSettings
from mmas_bench.study.keys import ACOTSP, SERIAL, Extra, Lists, Study
from mmas_bench.study.lineup import Lineup
from mmas_core import InputError, Instance, Settings, available_isas
from mmas_core.kernels.registry import REGISTRY
from mmas_core.machine import usable_cores
from mmas_core.parameters import MAX_ANTS
from mmas_core.repeats import merge_repeats
from mmas_core.settings import resolve, warning_about


def cells_for(study: Study, source: str, instance: Instance, lineup: Lineup) -> list[list[Run]]:
    """`source` is what the study calls the instance."""
    return _OnInstance(study, source, instance, lineup).cells()


@dataclass
class _OnInstance:
    study: Study
    source: str
    instance: Instance
    lineup: Lineup
    _distinct_points: dict[str, int | None] = field(default_factory=dict)  # by kernel, if it merges

    def cells(self) -> list[list[Run]]:
        cells: dict[Hashable, list[Run]] = defaultdict(list)
        notes: dict[Hashable, list[str]] = defaultdict(list)
        # A run that several combinations or parts of the study ask for happens in the first.
        planned: set[Hashable] = set()
        for part in [self.study, *(e for e in self.study.also if self.source in e.instances)]:
            for combination in part.combinations():
                key = self._cell_of(combination)
                notes[key] += self._cap_notes(combination)
                for run in self._runs(part, combination):
                    if refusal := self._refusal(run):
                        notes[key].append(refusal)
                    elif (identity := self._identity(run)) not in planned:
                        planned.add(identity)
                        cells[key].append(run)
                        notes[key] += self._merging_notes(run)
        noted = [_with_notes(cell, notes.pop(key)) for key, cell in cells.items()]
        if not any(run.role == "contender" for cell in noted for run in cell):
            raise InputError(next(note for each in notes.values() for note in each))
        if unplaced := tuple(dict.fromkeys(note for each in notes.values() for note in each)):
            noted[0] = [replace(run, notes=(*run.notes, *unplaced)) for run in noted[0]]
        return [[replace(run, cell=n) for run in cell] for n, cell in enumerate(noted)]

    def _runs(self, part: Lists, combination: dict[str, Any]) -> Iterator[Run]:
        baseline, codes = self.lineup.baseline, list(product(_isas(part), _threads(part)))

        def runs_of(name: str, role: Role, codes: list[tuple[str, int]]) -> Iterator[Run]:
            for isa, threads in codes:
                settings = self._settings(name, combination | {"isa": isa, "threads": threads})
                run = Run(instance=self.instance, settings=settings, role=role)
                yield replace(run, extra=True, rounds=part.runs) if isinstance(part, Extra) else run

        if part is self.study and baseline != NO_BASELINE:
            yield from runs_of(baseline, "baseline", codes)
        for name in part.contenders:
            yield from runs_of(name, "contender", codes)

    def _identity(self, run: Run) -> Hashable:
        """serial may be set against itself. Any other baseline runs once, listed or not."""
        return run.settings, run.settings.contender == SERIAL and run.role

    def _cell_of(self, combination: dict[str, Any]) -> Hashable:
        if self.lineup.baseline == NO_BASELINE:
            return tuple(combination.items())
        return self._settings(self.lineup.baseline, combination | {"threads": 1}).swept

    def _settings(self, name: str, combination: dict[str, Any]) -> RunSettings:
        member, cities = self.lineup.members[name], self.instance.cities
        asked = replace(Settings(seed=self.study.seed), **combination | member.own)
        ants = asked.ants_on(cities)
        ants = ants if "ants" in member.own else min(ants, self._most_ants)
        if (kernel := REGISTRY.get(member.own.get("kernel", ""))) and kernel.partial_ants:
            ants = asked.ants or kernel.partial_ants(cities)
        asked = replace(asked, ants=ants, neighbors=asked.neighbors_on(cities))
        iterations = self.study.iterations_for(self.source)
        job = {"contender": name, "iterations": iterations, "seconds": self.study.seconds}
        if "kernel" not in member.own:
            untaken = dict.fromkeys(key for key in SWEPT if not member.follows(key))
            threads = asked.threads if member.follows("threads") else 1
            return RunSettings.of(asked, threads=threads, isa=None, **untaken, **job)
        try:
            return RunSettings.of(resolve(asked, cities), kernel=asked.kernel, **job)
        except InputError as error:
            raise InputError(f"{self.instance.name}: {error}") from error

    @cached_property
    def _most_ants(self) -> int:
        """ACOTSP's cap holds for all, wherever it runs."""
        sizes = self.study.sweep.get("neighbors", [Settings.neighbors])
        least = min(Settings(neighbors=size).neighbors_on(self.instance.cities) for size in sizes)
        return MAX_ANTS if acotsp.refusal(self.instance, least) else self.lineup.most_ants

    def _cap_notes(self, combination: dict[str, Any]) -> list[str]:
        asked = Settings(**combination).ants_on(self.instance.cities)
        return [
            f"On {self.instance.name} both sides ran {self._most_ants} ants, not {asked}: "
            "this ACOTSP takes no more."
        ] * (asked > self._most_ants)

    def _merging_notes(self, run: Run) -> list[str]:
        """Where a kernel merges repeated points, its iterations are less work than another's."""
        settings = run.settings
        if not (settings.kernel and settings.local_search):
            return []
        if settings.kernel not in self._distinct_points:
            merged = merge_repeats(self.instance, REGISTRY[settings.kernel], local_search=True)
            self._distinct_points[settings.kernel] = merged.instance.cities if merged else None
        distinct = self._distinct_points[settings.kernel]
        if distinct is None:
            return []
        return [
            f"The {self.instance.cities} cities of {self.instance.name} lie at {distinct} distinct "
            f"points. With local search, {settings.contender} solves only those points, which is "
            "less work than a solver has that keeps every city."
        ]

    def _refusal(self, run: Run) -> str | None:
        neighbors = run.settings.neighbors or 0
        reason = run.settings.contender == ACOTSP and acotsp.refusal(self.instance, neighbors)
        lack = "No speed-up" if run.role == "baseline" and not self.study.seconds else "No ACOTSP"
        where = f"on {self.instance.name} with {neighbors} neighbours"
        return f"{lack} {where}: {reason}." if reason else None


def _with_notes(cell: list[Run], given: list[str]) -> list[Run]:
    notes = [
        *given,
        *filter(None, (warning_about(r.settings.colony) for r in cell if r.settings.is_kernel)),
    ]
    if any(run.settings.threads > usable_cores() for run in cell):
        notes.append(f"Some runs had more threads than the {usable_cores()} usable cores.")
    ordered = sorted(cell, key=lambda run: run.role != "baseline")
    return [replace(run, notes=tuple(dict.fromkeys(notes))) for run in ordered]


def _isas(lists: Lists) -> list[str]:
    return [isa for word in lists.isas for isa in (available_isas() if word == "all" else [word])]


def _threads(lists: Lists) -> list[int]:
    cores = usable_cores()
    words = {"all": [cores], "doubling": [*(2**n for n in range(cores.bit_length())), cores]}
    return [n for word in lists.threads for n in (words[word] if isinstance(word, str) else [word])]
