"""This module finds a study's contenders on this host, and the settings that each follows."""

from dataclasses import dataclass, field
from typing import Any

from mmas_bench.contenders import acotsp
from mmas_bench.contenders.external import ProgramContender
from mmas_bench.contenders.functions import FunctionContender
from mmas_bench.contenders.heuristics import HeuristicContender
from mmas_bench.contenders.interface import Contender
from mmas_bench.contenders.kernels import KernelContender
from mmas_bench.contenders.user_parameters import UserParameters
from mmas_bench.records.run import NO_BASELINE, WITH_SET_UP, WITHOUT_SET_UP, Clock
from mmas_bench.study.kernel_tables import KernelTable
from mmas_bench.study.keys import SERIAL, Study
from mmas_core import InputError, Instance, Settings


@dataclass(frozen=True)
class NamedContender:
    """This is what one name in a study stands for: a contender, and any settings of that name."""

    contender: Contender
    table: KernelTable | None = None  # for a kernel or ACOTSP, even if the study has no such table
    parameters: UserParameters = field(default_factory=dict)

    @property
    def kernel(self) -> str | None:
        """The kernel behind the name, or None for any other program."""
        return self.table.kernel if self.table and not self.table.is_program else None

    @property
    def overrides(self) -> dict[str, Any]:
        """The settings that the name's table fixes."""
        return self.table.settings if self.table else {}

    def follows(self, setting: str) -> bool:
        """Return whether the study's value of this setting matters to the contender."""
        return setting in self.contender.takes and setting not in self.overrides


@dataclass(frozen=True)
class StudyContenders:
    """These are all the contenders of a study, with the baseline among them."""

    by_name: dict[str, NamedContender]
    baseline: str
    # A contender that cannot run as many ants as the study asks is listed here, with its limit.
    ant_caps: dict[str, int] = field(default_factory=dict)

    def clock_of(self, name: str, study: Study) -> Clock | None:
        """Return whether a contender's set-up counts towards the time budget, if there is one.

        Unless the study says, set-up is left out only if it can be left out for all contenders.
        """
        if not study.seconds:
            return None
        counts_set_up = study.count_set_up
        if counts_set_up is None:
            counts_set_up = not all(self._marks_set_up(contender) for contender in self.by_name)
        if self._marks_set_up(name) and not counts_set_up:
            return WITHOUT_SET_UP
        return WITH_SET_UP

    def _marks_set_up(self, name: str) -> bool:
        return self.by_name[name].contender.capabilities.marks_set_up


def kernels_of(study: Study) -> StudyContenders:
    """Return the study's kernels alone, with no baseline. `serial` is always among them."""
    contender = KernelContender()
    by_name = {}
    for name in (*study.contender_names, SERIAL):
        if study.is_kernel(name):
            by_name[name] = NamedContender(contender, _table_of(study, name))
    return StudyContenders(by_name, NO_BASELINE)


def contenders_of(
    study: Study, acotsp_executable: str | None, instances: list[Instance]
) -> StudyContenders:
    """Find and check every contender of the study. Raise InputError if one cannot be run."""
    by_name = kernels_of(study).by_name
    for name, table in study.kernels.items():
        if table.heuristic:
            with_heuristic = HeuristicContender(
                name, table.heuristic, table.parameters, study.folder
            )
            by_name[name] = NamedContender(with_heuristic, table, table.parameters)
    for name, solver in study.solvers.items():
        contender: Contender
        if solver.function:
            contender = FunctionContender(
                name, solver.function, study.folder, study.budget_key, solver.parameters
            )
        else:
            contender = ProgramContender(name, solver, study.folder)
        by_name[name] = NamedContender(contender, parameters=solver.parameters)

    default_baseline = SERIAL if study.has_default_baseline else NO_BASELINE
    reference_program = _checked_acotsp(study, acotsp_executable)
    if reference_program:
        names = _names_for_acotsp(study)
        if study.has_default_baseline:
            names.append(acotsp.NAME)
            default_baseline = acotsp.NAME
        for name in names:
            by_name[name] = NamedContender(reference_program, _table_of(study, name))

    wanted_ants = _most_ants_asked(study, instances)
    ant_caps = {}
    for name, named in by_name.items():
        _check_own_ants(name, named)
        cap = named.contender.most_ants(wanted_ants)
        if cap < wanted_ants:
            ant_caps[name] = cap
    return StudyContenders(by_name, study.baseline or default_baseline, ant_caps)


def _table_of(study: Study, name: str) -> KernelTable:
    return study.kernels.get(name) or KernelTable(kernel=name)


def _names_for_acotsp(study: Study) -> list[str]:
    """Return the names under which the study lists ACOTSP, as a contender or as its baseline."""
    return [name for name in study.contender_names if _table_of(study, name).kernel == acotsp.NAME]


def _checked_acotsp(study: Study, executable: str | None) -> Contender | None:
    """Return ACOTSP if the study names it, or if it is at hand and the study names no baseline."""
    names = _names_for_acotsp(study)
    if not study.has_default_baseline and not names:
        return None
    program = acotsp.find_acotsp(executable)
    if program:
        program.check()
    elif names:
        role = "its baseline" if study.baseline in names else "a contender"
        raise InputError(
            f"the study uses ACOTSP as {role}, but ACOTSP was not found. Give the path of its "
            "executable with --acotsp, or in the environment variable ACOTSP"
        )
    return program


def _check_own_ants(name: str, named: NamedContender) -> None:
    """Raise InputError if the name's table asks for more ants than its contender can run."""
    ants = named.overrides.get("ants")
    if ants is None:
        return
    cap = named.contender.most_ants(ants)
    if cap < ants:
        raise InputError(f"kernels.{name}: `ants` is {ants}, but this program takes at most {cap}")


def _most_ants_asked(study: Study, instances: list[Instance]) -> int:
    """Return the largest number of ants that any run of the study asks for."""
    cities = max(instance.cities for instance in instances)
    most = 0
    for lists in study.all_lists:
        for ants in lists.sweep.get("ants", [Settings.ants]):
            for local_search in lists.sweep.get("local_search", [Settings.local_search]):
                most = max(most, Settings(ants=ants, local_search=local_search).ants_on(cities))
    return most
