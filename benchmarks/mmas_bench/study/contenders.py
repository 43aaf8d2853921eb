"""Who takes part in a study on this host, and which of its settings each takes."""

from dataclasses import dataclass, field, replace
from typing import Any

from mmas_bench.contenders.acotsp import find_acotsp
from mmas_bench.contenders.external import External
from mmas_bench.contenders.functions import Function
from mmas_bench.contenders.interface import Contender
from mmas_bench.contenders.kernels import Kernels
from mmas_bench.records.run import NO_BASELINE, WITH_SET_UP, WITHOUT_SET_UP, Clock
from mmas_bench.study.keys import ACOTSP, SERIAL, Study
from mmas_core import InputError, Instance, Settings
from mmas_core.parameters import MAX_ANTS


@dataclass(frozen=True)
class Member:
    contender: Contender
    own: dict[str, Any] = field(default_factory=dict)  # a kernel's name, and what it overrides

    def follows(self, setting: str) -> bool:
        """Whether the study's value of it matters to this contender."""
        return setting in self.contender.takes and setting not in self.own


@dataclass(frozen=True)
class Lineup:
    members: dict[str, Member]
    baseline: str
    most_ants: int = MAX_ANTS  # ACOTSP's cap

    def clock_of(self, name: str, study: Study) -> Clock | None:
        """Unless the study says, set-up is left out only if it can be for all."""
        if not study.seconds:
            return None
        is_counted = study.count_set_up
        if is_counted is None:
            is_counted = not all(each.contender.marks_set_up for each in self.members.values())
        can_leave_out = self.members[name].contender.marks_set_up
        return WITHOUT_SET_UP if can_leave_out and not is_counted else WITH_SET_UP


def kernels_of(study: Study) -> Lineup:
    """Its kernels alone, with no baseline."""
    kernels = Kernels()
    names = [name for name in (*study.named, SERIAL) if name not in (ACOTSP, *study.solvers)]
    members = {name: Member(kernels, study.kernels.get(name, {"kernel": name})) for name in names}
    return Lineup(members, NO_BASELINE)


def line_up(study: Study, acotsp_executable: str | None, instances: list[Instance]) -> Lineup:
    members = kernels_of(study).members
    for name, solver in study.solvers.items():
        members[name] = Member(
            Function(name, solver.function, study.folder, study.budget)
            if solver.function
            else External(name, solver, study.folder)
        )
    is_wanted = study.baseline is None or ACOTSP in study.named
    program = find_acotsp(acotsp_executable) if is_wanted else None
    if ACOTSP in study.named and not program:
        role = "baseline" if study.baseline == ACOTSP else "contender"
        raise InputError(f"the study's {role} is acotsp: give --acotsp EXE or set ACOTSP")
    lineup = Lineup(members, study.baseline or (ACOTSP if program else SERIAL))
    if not program:
        return lineup
    program.check()
    members[ACOTSP] = Member(program)
    cap = program.most_ants(wanted := _most_ants_asked(study, instances))
    return replace(lineup, most_ants=cap) if cap < wanted else lineup


def _most_ants_asked(study: Study, instances: list[Instance]) -> int:
    cities = max(instance.cities for instance in instances)
    return max(
        Settings(ants=ants, local_search=search).ants_on(cities)
        for lists in (study, *study.also)
        for ants in lists.sweep.get("ants", [Settings.ants])
        for search in lists.sweep.get("local_search", [Settings.local_search])
    )
